"""What every recipe is given."""

from dataclasses import dataclass, field
from pathlib import Path

from l2proc.luts import DATA
from l2proc.luts.simulate.sources import Sources


@dataclass(frozen=True)
class Job:
    sources: Sources
    work: Path  # for simulations and other intermediate files
    workers: int = field(default=1, compare=False)  # no part of a recipe
    pages: tuple[str, ...] = field(default=(), compare=False)  # of the validation; empty for all

    def output(self, group: str, name: str) -> Path:
        """Where a shipped table or model goes. Later recipes load it from there."""
        (DATA / group).mkdir(exist_ok=True)
        return DATA / group / name
