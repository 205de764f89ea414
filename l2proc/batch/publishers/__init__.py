"""Those who are told of each granule. Its products are in place by then, so none of them can lose one."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from l2proc.batch.records import Record

log = logging.getLogger("l2proc")


@dataclass(frozen=True, kw_only=True)
class Pulse:
    """How a station stands."""

    waiting: int  # granules that have not yet been tried, or are under way
    inbox_readable: bool


class Publisher:
    """No method may wait long. One that raises is logged, and the work goes on."""

    title = "publishing"  # in the log
    failed = False  # whether something was left unpublished

    def publish(self, record: Record) -> None:
        """Take a granule's record."""

    def amend(self, record: Record) -> None:
        """Take the record again, with the outcome of a hook that was still running the first time."""

    def tick(self, pulse: Pulse) -> None:
        """A station calls this at each look, and more often while a publisher is `busy`."""

    @property
    def busy(self) -> bool:
        return False

    def close(self) -> None:
        """Let go of sockets and processes."""


class Publishers(Publisher):
    """Several, in order."""

    def __init__(self, members: Iterable[Publisher] = ()) -> None:
        self.members = list(members)

    def publish(self, record: Record) -> None:
        self._each(lambda member: member.publish(record))

    def amend(self, record: Record) -> None:
        self._each(lambda member: member.amend(record))

    def tick(self, pulse: Pulse) -> None:
        self._each(lambda member: member.tick(pulse))

    @property
    def busy(self) -> bool:
        return any(member.busy for member in self.members)

    def close(self) -> None:
        self._each(lambda member: member.close())

    def _each(self, call: Callable[[Publisher], None]) -> None:
        for member in self.members:
            try:
                call(member)
            except BrokenPipeError:  # nobody reads the records any more, as after `| head`
                raise
            except Exception as error:
                log.error("%s failed: %s", member.title, error)
                member.failed = True
            self.failed |= member.failed
