"""What every recipe is given."""

from dataclasses import dataclass
from pathlib import Path

from l2proc.luts import DATA
from l2proc.luts.simulate.sources import Sources


@dataclass(frozen=True)
class Job:
    sources: Sources
    work: Path  # for simulations and other intermediate files
    workers: int = 1

    def output(self, group: str, name: str) -> Path:
        """Where a shipped table or model goes. Later recipes load it from there."""
        (DATA / group).mkdir(exist_ok=True)
        return DATA / group / name
