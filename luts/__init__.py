"""Shipped tables and ONNX models, with their loaders."""

import hashlib
import os
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

DATA = Path(__file__).parent / "data"
MODELS_VARIABLE = "L2PROC_MODELS"  # by which `train --output` points its own processes to what it has made


@dataclass(frozen=True)
class Library:
    """Where a table or model is looked for: among a user's own imager's, then the retrained, then the shipped."""

    models: Path | None = None  # laid out as `DATA` is, with a folder for each group
    own_imager: Path | None = None  # holds that imager's tables of every group

    def path(self, group: str, name: str) -> Path:
        """For a file that is nowhere, where it would first have been."""
        candidates = [folder / name for folder in self._folders(group)]
        return next((path for path in candidates if path.exists()), candidates[0])

    def digests(self, group: str) -> dict[str, str]:
        """Of the files that would be taken, by name."""
        return {
            name: digest for folder in self._folders(group)[::-1] for name, digest in folder_digests(folder).items()
        }

    def _folders(self, group: str) -> list[Path]:
        models = self.models or os.environ.get(MODELS_VARIABLE)
        return [folder for folder in (self.own_imager, models and Path(models, group), DATA / group) if folder]


DEFAULT = Library()


@cache
def folder_digests(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file in a folder, cut to 16 digits."""
    files = (path for path in sorted(folder.glob("[!.]*")) if path.is_file())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in files}


def tables_of(sensor: str, files: Mapping[str, str], sensors: Container[str]) -> dict[str, str]:
    """Those that are named for the sensor, as SENSOR-... or SENSOR.npz, and those that are named for none."""

    def owner(name: str) -> str:
        return Path(name).stem.partition("-")[0]

    return {name: digest for name, digest in files.items() if owner(name) == sensor or owner(name) not in sensors}
