"""Weather files are opened only here, in a process of their own that ends itself if a library hangs.

One wrong bit can make HDF5 spin for ever or ecCodes crash. That then costs the one file, which is named.
"""

import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np

import l2proc
from l2proc.algorithms.arrays import Array
from l2proc.ancillary.analysis import Analysis, Item
from l2proc.ancillary.weather_quantities import PRESSURE_LEVEL, QUANTITIES, UnsuitableError, convert

CPU_PATIENCE = 15.0  # s of computing for one field
PATIENCE = 180  # s of waiting for one field, or for a member of a zip file
MOST_MEMORY = 4 << 30  # bytes; a damaged header may ask for any amount
LARGEST_MEMBER = 2**31  # bytes; a member is unpacked anew for each granule
SUFFIXES = (".nc", ".nc4", ".netcdf", ".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2", ".zip")
NETCDF_SIGNATURES = (b"CDF", b"\x89HDF")
_START = "import sys; sys.path.append(sys.argv[1]); from l2proc.ancillary.weather_reader import serve; serve()"


@dataclass(kw_only=True)
class Outcome:
    """What could be had from a file, and what was wrong with the rest."""

    analyses: list[Analysis] = field(default_factory=list)
    fields: dict[Item, Array] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    damaged: bool = False


def guarded(task: Callable[..., None], arguments: Sequence[tuple[Any, ...]]) -> Iterator[Outcome]:
    """The outcome of `scan` or `read` for each tuple of arguments. After a crash a new process takes the rest."""
    done = 0
    while done < len(arguments):
        command = [sys.executable, "-P", "-c", _START, str(Path(l2proc.__file__).parents[1])]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, **pipes, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}) as child:
            assert child.stdin and child.stdout
            try:
                with child.stdin:
                    pickle.dump((task, arguments[done:], CPU_PATIENCE), child.stdin)
                while done < len(arguments):
                    yield pickle.load(child.stdout)
                    done += 1
            except (EOFError, pickle.UnpicklingError, BrokenPipeError):
                hung = -child.wait() in (signal.SIGPROF, signal.SIGALRM)
                yield Outcome(faults=[f"it is damaged: reading it {'hangs' if hung else 'crashes'}"], damaged=True)
                done += 1
            finally:
                child.kill()


def serve() -> None:
    """The reading process. Its timers kill it even inside a library, and even if its parent is gone."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    for timer in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(timer, signal.SIG_DFL)
    with suppress(ValueError, OSError):  # there is a lower limit already
        resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    task, arguments, cpu_patience = pickle.load(sys.stdin.buffer)

    def progress() -> None:
        signal.setitimer(signal.ITIMER_PROF, cpu_patience)
        signal.alarm(PATIENCE)

    for given in arguments:
        progress()
        outcome = Outcome()
        with _noting_faults(outcome):
            task(outcome, progress, *given)
        pickle.dump(outcome, answers, pickle.HIGHEST_PROTOCOL)
        answers.flush()


def scan(outcome: Outcome, progress: Callable[[], None], path: Path) -> None:
    """List a file's analyses."""
    for member in _members(path):
        with _noting_faults(outcome, member), _open(path, member, progress) as file:
            outcome.analyses += _format(file).scan(file, path, member, progress)


def read(outcome: Outcome, progress: Callable[[], None], analysis: Analysis, strides: tuple[int, int]) -> None:
    """Read an analysis in our units, thinned by one stride for single levels and one for pressure levels."""
    with _open(analysis.path, analysis.member, progress) as file:
        for item, values, unit in _format(file).read(file, analysis):
            progress()
            stride = strides[item[0] in PRESSURE_LEVEL]
            with _noting_faults(outcome, analysis.member):
                converted = convert(values, unit, QUANTITIES[item[0]])
                outcome.fields[item] = np.ascontiguousarray(converted[::stride, ::stride])


@contextmanager
def _noting_faults(outcome: Outcome, member: str = "") -> Iterator[None]:
    where = f"in {member}, " if member else ""
    try:
        yield
    except UnsuitableError as error:
        outcome.faults.append(f"{where}{error}")
    except Exception as error:  # the libraries raise all kinds
        outcome.faults.append(f"{where}it cannot be read ({getattr(error, 'strerror', None) or error})")
        outcome.damaged = True


def _members(path: Path) -> list[str]:
    """The weather files in a zip file, whatever its name; or one empty name for any other file."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return [""]
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
    return [name for name in names if name.lower().endswith(SUFFIXES) and not Path(name).name.startswith(".")]


@contextmanager
def _open(path: Path, member: str, progress: Callable[[], None]) -> Iterator[IO[bytes]]:
    if not member:
        with path.open("rb") as file:
            yield file
        return
    with zipfile.ZipFile(path) as archive, tempfile.TemporaryFile() as file:  # nameless, so a kill leaves nothing
        if archive.getinfo(member).file_size > LARGEST_MEMBER:
            raise UnsuitableError(f"it is larger than {LARGEST_MEMBER >> 30} GB; unpack the zip file")
        signal.setitimer(signal.ITIMER_PROF, 0)
        with archive.open(member) as packed:
            shutil.copyfileobj(packed, file)
        file.flush()
        progress()
        yield file


def _format(file: IO[bytes]) -> Any:
    """The module that reads the file, by its first bytes."""
    head = os.pread(file.fileno(), 1024, 0)
    if head.startswith(NETCDF_SIGNATURES):
        return import_module("l2proc.ancillary.weather_netcdf")
    if b"GRIB" in head:
        return import_module("l2proc.ancillary.weather_grib")
    raise OSError("it is neither GRIB nor netCDF" if head else "it is empty")
