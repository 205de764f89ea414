"""What was computed at the lattice's nodes for one block of an image serves the next, which shares most of them."""

from collections.abc import Callable
from typing import Generic

import numpy as np

from l2proc.algorithms.arrays import Array, Record, apply, join


class Memo(Generic[Record]):
    """It keeps the last answer alone, which must not be changed. Threads may share it."""

    def __init__(self) -> None:
        self._last: tuple[Array, Record] | None = None

    def at(self, keys: Array, compute: Callable[[Array], Record]) -> Record:
        """A record by key, for rising `keys`. `compute` is given the places among them of those that are new."""
        last = self._last
        place = np.searchsorted(last[0], keys) if last else np.zeros(keys.size, int)
        known = last[0].take(place, mode="clip") == keys if last else np.zeros(keys.size, bool)
        new = np.flatnonzero(~known)
        if last is None or new.size == keys.size:
            found = compute(new)
        else:
            place[new] = last[0].size + np.arange(new.size)
            found = apply(lambda values: values[place], join([last[1], compute(new)]) if new.size else last[1])
        self._last = (keys, found) if keys.size else None
        return found
