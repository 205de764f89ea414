"""Shipped tables and ONNX models, with their loaders."""

import hashlib
from collections.abc import Container, Mapping
from functools import cache
from pathlib import Path

DATA = Path(__file__).parent / "data"


@cache
def folder_digests(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file in a folder, cut to 16 digits."""
    files = (path for path in sorted(folder.glob("[!.]*")) if path.is_file())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in files}


def digests(group: str) -> dict[str, str]:
    """Of the tables and models in one folder of `DATA`."""
    return folder_digests(DATA / group)


def tables_of(sensor: str, files: Mapping[str, str], sensors: Container[str]) -> dict[str, str]:
    """Those that are named for the sensor, as SENSOR-... or SENSOR.npz, and those that are named for none."""

    def owner(name: str) -> str:
        return Path(name).stem.partition("-")[0]

    return {name: digest for name, digest in files.items() if owner(name) == sensor or owner(name) not in sensors}
