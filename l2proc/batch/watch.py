"""A station's inbox, where files arrive in any order and may still be growing."""

import logging
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from l2proc.batch.folder import BOOKS
from l2proc.batch.records import Record
from l2proc.granules import Granule

ATTEMPTS = 3  # at a granule that fails although its files have not changed: a full disk may have been cleared
log = logging.getLogger("l2proc")
State = tuple[tuple[Path, int, int], ...]


@dataclass
class _Seen:
    state: State
    first: float  # when its main file was first seen
    changed: float
    due: float = 0.0
    attempts: int = 0


@dataclass
class Inbox:
    """Decides when each granule is ready. Times are seconds on any clock that runs forward."""

    settle: float  # for which a granule's files must not have changed
    wait: float  # for companions
    _seen: dict[Path, _Seen] = field(default_factory=dict)  # by main file

    def ready(self, granules: Sequence[Granule], now: float) -> list[Granule]:
        earlier, self._seen, ready = self._seen, {}, []
        for granule in granules:
            try:
                state = tuple((path, (s := path.stat()).st_size, s.st_mtime_ns) for path in granule.files.values())
                age = max(time.time() - granule.main.stat().st_ctime, 0)  # a restart does not start the wait again
            except OSError:
                continue
            seen = earlier.get(granule.main)
            if seen is None or seen.state != state:
                self._seen[granule.main] = _Seen(state, seen.first if seen else now - age, now)
                continue
            self._seen[granule.main] = seen
            complete = not granule.missing
            if now >= max(seen.changed + self.settle, seen.due) and (complete or now >= seen.first + self.wait):
                ready.append(granule)
        return ready

    def handled(self, record: Record, now: float) -> None:
        """A granule comes up again when one of its files changes, or a late companion arrives."""
        seen = self._seen[record.inputs[0]]
        seen.attempts += 1
        again = record.status == "failed" and seen.attempts < ATTEMPTS
        seen.due = now + 60 * 5**seen.attempts if again else float("inf")

    @property
    def idle(self) -> bool:
        return all(seen.attempts for seen in self._seen.values())


def announce(record: Record, command: Sequence[str], timeout: float) -> bool:
    """Run the command for each product that it has not yet succeeded on.

    `{}` stands for the path; else that comes last.
    """
    succeeded = True
    for path in record.outputs:
        marker = path.parent / BOOKS / "announced" / path.stem
        arguments = [word.replace("{}", str(path)) for word in command] + (
            [] if any("{}" in word for word in command) else [str(path)]
        )
        try:
            if record.status == "done":
                marker.unlink(missing_ok=True)
            elif marker.exists() and marker.read_text() == record.fingerprint:
                continue
            subprocess.run(arguments, stdin=subprocess.DEVNULL, stdout=sys.__stderr__, timeout=timeout, check=True)
            marker.parent.mkdir(exist_ok=True)
            marker.write_text(record.fingerprint)
        except (OSError, subprocess.SubprocessError) as error:
            log.error("%s: the command failed: %s", path, error)
            succeeded = False
    return succeeded
