"""A batch: skip what is up to date, run the rest, and publish in the order given."""

import hashlib
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from l2proc.batch import folder, isolation
from l2proc.batch.fingerprint import fingerprint, input_fingerprint
from l2proc.batch.moments import by_moment
from l2proc.batch.pools import Pool
from l2proc.batch.records import Record
from l2proc.batch.task import Result, Task
from l2proc.granules import Granule, Order

AHEAD = 8  # tasks started for each worker beyond the one that is awaited
NAME_ERROR = timedelta(minutes=5)  # by which a granule may start before the time in its name


def in_shard(key: str, shard: tuple[int, int]) -> bool:
    """Shards count from 1. A granule's shard follows from its name alone, whatever else is in the archive."""
    number, count = shard
    return (
        count == 1
        or int(hashlib.sha256(Path(key).name.encode(errors="surrogateescape")).hexdigest(), 16) % count == number - 1
    )


def wanted(granules: Iterable[Granule], order: Order, shard: tuple[int, int] = (1, 1)) -> list[Granule]:
    """As far as the names tell."""
    return [
        granule
        for granule in by_moment(granules, order.camera)
        if order.products_of(granule)
        and in_shard(granule.key, shard)
        and (not granule.start or order.selection.admits(granule.start))
    ]


@dataclass
class Batch:
    output: Path
    order: Order
    overwrite: bool = False
    _owners: dict[str, Granule] = field(default_factory=dict)  # by product name

    def plan(self, granules: Iterable[Granule]) -> Iterator[Record]:
        """What `run` would do. Nothing is written."""
        for granule in granules:
            found = self._examine(granule, self.output)
            yield (
                found
                if isinstance(found, Record)
                else Record("planned", list(granule.files.values()), reason="dry run")
            )

    def run(self, granules: list[Granule], pool: Pool) -> Generator[Record, None, None]:
        isolation.preload(granules)
        pending: deque[tuple[Granule, Record | tuple[Task, Callable[[], Result]]]] = deque()
        with folder.staging_folder(self.output) as staging:
            for granule in granules:
                found = self._examine(granule, staging)
                pending.append((granule, found if isinstance(found, Record) else (found, pool.start(found))))
                while pending and (isinstance(pending[0][1], Record) or len(pending) > AHEAD * pool.size()):
                    yield self._finish(*pending.popleft())
            while pending:
                yield self._finish(*pending.popleft())

    def _examine(self, granule: Granule, staging: Path) -> Record | Task:
        try:
            task = Task(granule, self._order_for(granule), staging, input_fingerprint(granule, self.order))
            return (None if self.overwrite else self._up_to_date(task)) or task
        except OSError as error:
            return Record("failed", list(granule.files.values()), reason=f"{error.filename}: {error.strerror}")

    def _order_for(self, granule: Granule) -> Order:
        """With only the weather that the granule may need, as the order is sent to its process."""
        if not (self.order.analyses and granule.start):
            return self.order
        from l2proc.ancillary.weather import analyses_near

        latest = granule.start + timedelta(hours=granule.input.longest_hours)
        return replace(self.order, analyses=analyses_near(self.order.analyses, granule.start - NAME_ERROR, latest))

    def _up_to_date(self, task: Task) -> Record | None:
        granule, order = task.granule, task.order
        receipt, wanted = folder.read_receipt(self.output, granule), order.products_of(granule)
        if not receipt or not all(product in receipt.products for product in wanted):
            return None
        paths = [self.output / name for product in wanted if (name := receipt.products[product])]
        stamp = fingerprint(task.input_fingerprint, granule, order, receipt.message)
        pictured = not order.quicklook or all(path.with_suffix(".png").exists() for path in paths)
        if paths and pictured and all(folder.stored_fingerprint(path) == stamp for path in paths):
            return Record("skipped", list(granule.files.values()), paths, 0, "up to date", receipt.message, stamp)
        return None

    def _finish(self, granule: Granule, state: Record | tuple[Task, Callable[[], Result]]) -> Record:
        if isinstance(state, Record):
            self._owners |= {path.name: granule for path in state.outputs}
            return state
        task, result = state[0], state[1]()
        record = Record(
            result.status,
            list(granule.files.values()),
            [],
            result.seconds,
            result.reason,
            result.message,
            result.fingerprint,
        )
        try:
            return self._publish(task, result, record) if result.status == "done" else record
        except OSError as error:
            return replace(
                record, status="failed", reason=f"{granule.main}: its product could not be stored ({error.strerror})"
            )
        finally:
            for part in result.parts.values():
                part.unlink(missing_ok=True)

    def _publish(self, task: Task, result: Result, record: Record) -> Record:
        granule = task.granule
        for name in result.products.values():
            if (owner := self._owners.get(name, granule)).key != granule.key:
                return replace(
                    record, status="failed", reason=f"{granule.main}: {name} was already made from {owner.main}"
                )
        kinds = task.order.products_of(granule)
        receipt = folder.Receipt({kind: result.products.get(kind) for kind in kinds}, result.message)
        folder.write_receipt(self.output, task.staging, granule, receipt)
        for name, part in result.parts.items():
            part.replace(self.output / name)
        self._owners |= dict.fromkeys(result.products.values(), granule)
        return replace(record, outputs=[self.output / name for name in result.products.values()])
