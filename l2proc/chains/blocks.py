"""The block runner. It owns the halos and the threads, so that a retrieval knows nothing of rows.

A retrieval is a series of stages. Each gets a block as the stage before left it, and the few images which that stage
shared, with a halo from the blocks on either side. So no pixel is computed twice, and blocks can be small.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from l2proc.algorithms.arrays import WithHalo, apply, join

Passed = tuple[Any, Any]  # a block's own record, and the record of images that its neighbours may see
Stage = Callable[[Any, WithHalo[Any]], Passed]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """In rows. Blocks are rounded up to whole `unit`s, and are no smaller than a halo."""

    rows: int
    block: int
    halo: int  # on each side of a block
    unit: int = 1

    @property
    def blocks(self) -> list[slice]:
        """A remainder that is smaller than a halo goes with the block before."""
        step = -(-max(self.block, self.halo) // self.unit) * self.unit
        starts = range(0, max(self.rows - self.halo + 1, 1), step)
        return [slice(start, stop) for start, stop in pairwise([*starts, self.rows])]


def run_blocks(read: Callable[[slice], Passed], stages: Sequence[Stage], layout: Layout, threads: int) -> Iterator[Any]:
    """The last stage's record of each block, in order. While one is being written, the next are computed.

    Blocks are read in the calling thread. Then a step takes each stage one block further, the later ones lagging by a
    block each; threads work on successive steps, and wait only for the stage before theirs in the step before.
    """
    blocks = layout.blocks
    own: dict[tuple[int, int], Any] = {}  # by level and block; level 0 is what was read
    shared: dict[tuple[int, int], Future[Any]] = {}

    def step(last_read: int, sharing: dict[tuple[int, int], Future[Any]]) -> Any:
        try:
            for level, stage in enumerate(stages, 1):
                if 0 <= (number := last_read - level) < len(blocks):
                    beside = [sharing.get((level - 1, number + offset)) for offset in (-1, 0, 1)]
                    around = _with_halo([future and future.result() for future in beside], layout.halo)
                    own[level, number], images = stage(own.pop((level - 1, number)), around)
                    sharing[level, number].set_result(images)
            return own.pop((len(stages), last_read - len(stages)), None)
        except BaseException as error:
            for (level, number), future in sharing.items():
                if level + number == last_read and not future.done():
                    future.set_exception(error)
            raise

    pending: deque[Future[Any]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for number in range(len(blocks) + len(stages)):
            shared = {key: future for key, future in shared.items() if sum(key) >= number - 2}
            shared |= {
                (level, number - level): Future()
                for level in range(len(stages) + 1)
                if 0 <= number - level < len(blocks)
            }
            if number < len(blocks):
                own[0, number], images = read(blocks[number])
                shared[0, number].set_result(images)
            if threads == 1:  # two threads that take turns on one core would only spoil each other's cache
                result = step(number, shared)
            else:
                pending.append(pool.submit(step, number, shared))
                # This thread writes and reads in the place of the one that has just ended, and so displaces none.
                result = pending.popleft().result() if len(pending) == threads else None
            if result is not None:
                yield result
        yield from (result for future in pending if (result := future.result()) is not None)


def _with_halo(beside: list[Any], halo: int) -> WithHalo[Any]:
    """From the images of the block before, this one, and the one after; None beyond the ends."""
    before, images, after = beside
    above = [] if before is None else [apply(lambda image: image[-halo:], before)]
    below = [] if after is None else [apply(lambda image: image[:halo], after)]
    return WithHalo(images=join([*above, images, *below]), before=halo * len(above), after=halo * len(below))
