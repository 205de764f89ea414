"""What is reported of each granule."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

Outcome = Literal["done", "skipped", "failed", "planned"]


@dataclass(frozen=True)
class Record:
    status: Outcome
    inputs: list[Path]
    outputs: list[Path] = field(default_factory=list)
    seconds: float = 0.0
    reason: str = ""
    message: dict[str, str] = field(default_factory=dict)  # platform_name, sensor, start_time and end_time
    fingerprint: str = ""

    def to_json(self) -> str:
        """With the keys of a Pytroll message: `uri` and `uid` name the first product, and `dataset` all."""
        files = [{"uri": str(path), "uid": path.name} for path in self.outputs]
        entries = {
            "status": self.status,
            "inputs": list(map(str, self.inputs)),
            "outputs": list(map(str, self.outputs)),
        }
        return json.dumps(
            entries | {"seconds": round(self.seconds, 3)} | ({"reason": self.reason} if self.reason else {})
            | self.message | (files[0] | {"dataset": files} if files else {})
        )  # fmt: skip
