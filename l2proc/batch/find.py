"""From files and folders to granules, by name alone."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from l2proc.errors import UsageError
from l2proc.granules import Granule
from l2proc.instruments import Registry
from l2proc.readers.names import Name, identify
from l2proc.textfiles import read_text

MOST_FILES = 2_000_000  # a year of one MODIS, with all companions, has 420,000
LARGEST_LIST = 256 << 20  # bytes


@dataclass
class Found:
    granules: list[Granule] = field(default_factory=list)
    refused: dict[Path, str] = field(default_factory=dict)  # what was asked for but is no input, with the reason
    orphans: list[Path] = field(default_factory=list)  # companions without their main file


def read_list(path: Path) -> list[Path]:
    """One name a line. Blank lines and those that start with # are skipped; quotes around a name are dropped."""
    lines = [line.strip() for line in read_text(path, LARGEST_LIST).splitlines()]
    if len(lines) > MOST_FILES:
        raise UsageError(f"{path}: more than the limit of {MOST_FILES:,} lines; split the list")
    if any("\0" in line for line in lines):
        raise UsageError(f"{path}: not a text file")
    names = (
        line[1:-1] if len(line) > 1 and line[0] == line[-1] == '"' else line
        for line in lines
        if line and line[0] != "#"
    )
    return [Path(name) for name in names]


def find(inputs: Iterable[Path], images: bool = False, known: Registry | None = None) -> Found:
    """Granules in a fixed order. Of several deliveries of a file, the last produced wins."""
    found = Found()
    deliveries: dict[tuple[str, str], dict[str, list[tuple[Name, Path]]]] = defaultdict(lambda: defaultdict(list))
    named = set()
    for count, (path, explicit) in enumerate(_files(inputs, found, known)):
        if count >= MOST_FILES:
            raise UsageError(f"more than the limit of {MOST_FILES:,} input files; give fewer folders at a time")
        if name := identify(path, images, known):
            deliveries[name.input.kind, name.key][name.role].append((name, path))
            named |= {path} if explicit else set()
        elif explicit:
            hint = (
                "a photograph needs --camera"
                if identify(path, True, known)
                else "the name is not that of any supported input"
            )
            found.refused[path] = f"{path}: {hint}"
    for (_, key), roles in sorted(deliveries.items()):
        newest = {role: _newest(roles[role]) for role in sorted(roles, key=lambda role: (role != "main", role))}
        if "main" in newest:
            main, files = newest["main"][0], {role: path for role, (_, path) in newest.items()}
            found.granules.append(
                Granule(instrument=main.instrument, input=main.input, key=key, files=files, start=main.start)
            )
            continue
        for _, path in newest.values():
            if path in named:
                found.refused[path] = f"{path}: a companion file, given without its granule's main file"
            else:
                found.orphans.append(path)
    return found


def _newest(deliveries: list[tuple[Name, Path]]) -> tuple[Name, Path]:
    if len(deliveries) == 1:
        return deliveries[0]
    return max(deliveries, key=lambda d: (d[0].stamp, d[1].stat().st_mtime_ns if d[1].exists() else 0, str(d[1])))


def _files(inputs: Iterable[Path], found: Found, known: Registry | None) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was named itself. A name that does not exist fails later, with its granule."""
    visited: set[str] = set()
    for given in inputs:
        path = Path(os.path.abspath(given))  # noqa: PTH100 (resolving links would lose the names that tell what files are)
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on names that are too long)
            yield from ((file, False) for file in _walk(path, visited, found))
        elif identify(path, True, known) or os.path.lexists(path):
            yield path, True
        else:
            found.refused[path] = f"{path}: no such file or folder"


def _walk(folder: Path, visited: set[str], found: Found) -> Iterator[Path]:
    """Hidden files are work in progress, or a file manager's."""
    real = os.path.realpath(folder)
    if real in visited:
        return
    visited.add(real)
    try:
        with os.scandir(folder) as listing:
            entries = [entry for entry in listing if not entry.name.startswith(".")]
    except OSError as error:
        found.refused[folder] = f"{folder}: {error.strerror}"
        return
    for entry in entries:
        if entry.is_dir():
            yield from _walk(Path(entry.path), visited, found)
        elif entry.is_file() or entry.is_symlink():
            yield Path(entry.path)
