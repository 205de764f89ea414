"""Shipped tables and ONNX models, with their loaders."""

import hashlib
from functools import cache
from pathlib import Path

DATA = Path(__file__).parent / "data"


@cache
def digests(group: str) -> dict[str, str]:
    """The SHA-256 of each table and model in one folder of `DATA`, cut to 16 digits."""
    return {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in sorted((DATA / group).glob("[!.]*"))
    }
