"""The output folder: products appear in it by rename, and a hidden folder within keeps the books.

Each run writes into a hidden folder of its own, which it holds locked. So whatever a killed run leaves can be told
from the work of a run that is still going.
"""

import fcntl
import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from l2proc.errors import UsageError
from l2proc.granules import Granule

BOOKS = ".l2proc"


@dataclass(frozen=True)
class Receipt:
    """Where a granule's products are. Their names hold the end time, which only reading the inputs would tell."""

    products: dict[str, str | None]  # file name by kind; None for a kind that this granule cannot give
    message: dict[str, str]


def _receipt_path(folder: Path, granule: Granule) -> Path:
    key = hashlib.sha256(f"{granule.kind} {granule.key}".encode(errors="surrogateescape")).hexdigest()
    return folder / BOOKS / key[:2] / f"{key[2:32]}.json"


def read_receipt(folder: Path, granule: Granule) -> Receipt | None:
    try:
        return Receipt(**json.loads(_receipt_path(folder, granule).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def write_receipt(folder: Path, staging: Path, granule: Granule, receipt: Receipt) -> None:
    path, part, earlier = _receipt_path(folder, granule), staging / "receipt", read_receipt(folder, granule)
    part.write_text(
        json.dumps(asdict(receipt) | {"products": (earlier.products if earlier else {}) | receipt.products})
    )
    path.parent.mkdir(exist_ok=True)
    part.replace(path)


def stored_fingerprint(path: Path) -> str | None:
    """None if the product is absent or damaged."""
    import h5py

    try:
        with h5py.File(path, locking=False) as file:
            return bytes(file.attrs["fingerprint"]).decode()
    except (OSError, KeyError):
        return None


@contextmanager
def staging_folder(folder: Path) -> Iterator[Path]:
    """This run's hidden folder. Those of dead runs are removed first."""
    books = folder / BOOKS
    try:
        books.mkdir(parents=True, exist_ok=True)
        with (books / "lock").open("a") as turn:
            _lock(turn.fileno(), wait=True)
            for other in books.glob("run-*"):
                with suppress(OSError), (other / "lock").open("a") as theirs:
                    if _lock(theirs.fileno(), wait=False):
                        shutil.rmtree(other, ignore_errors=True)
            staging = Path(tempfile.mkdtemp(prefix="run-", dir=books))
            staging.chmod(books.stat().st_mode)
            ours = (staging / "lock").open("a")
            _lock(ours.fileno(), wait=True)
    except OSError as error:
        raise UsageError(f"{folder}: cannot write there ({error.strerror})") from error
    try:
        yield staging
    finally:
        ours.close()
        shutil.rmtree(staging, ignore_errors=True)


def _lock(descriptor: int, wait: bool) -> bool:
    """False if another run holds the lock, or the file system has no locks; then nothing is ever swept away."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError:
        return False
    return True
