"""The block runner. It owns the halo and the threads, so that a retrieval knows nothing of rows."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from operator import itemgetter
from typing import TypeVar

import numpy as np

from l2proc.algorithms.arrays import Array, apply

Block = TypeVar("Block")
Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """In rows. Blocks and halos are rounded up to whole `unit`s."""

    rows: int
    block: int
    halo: int  # on each side of a block
    unit: int = 1

    def whole(self, rows: int) -> int:
        return -(-rows // self.unit) * self.unit


def run_blocks(
    read: Callable[[slice], Block], retrieve: Callable[[Block, Array], Result], layout: Layout, threads: int
) -> Iterator[Result]:
    """Each block's result without its halo, in order. While one is being written, the next are computed.

    `retrieve` gets a block with its halo, and whether each row is wanted. It returns a record of images.
    """
    step, halo = layout.whole(layout.block), layout.whole(layout.halo)

    def compute(start: int) -> Result:
        stop = min(start + step, layout.rows)
        rows = slice(max(start - halo, 0), min(stop + halo, layout.rows))
        inner = slice(start - rows.start, stop - rows.start)
        wanted = np.zeros(rows.stop - rows.start, bool)
        wanted[inner] = True
        return apply(itemgetter(inner), retrieve(read(rows), wanted))

    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for start in range(0, layout.rows, step):
            pending.append(pool.submit(compute, start))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
