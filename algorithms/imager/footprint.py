"""How a 1 km pixel weights the finer samples within it."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array


@dataclass(frozen=True)
class Footprint:
    """Pixel (i, j) holds the fine rows from `factor` i on, evenly, and the fine columns `factor` j + `offsets`."""

    factor: int
    offsets: Array
    weights: Array

    @classmethod
    def of(cls, shape: str, factor: int) -> "Footprint":
        """A "triangle" is two pixels wide at its base, as the scan mirror moves during the exposure; a "box" is one."""
        offsets = np.arange(1 - factor if shape == "triangle" else 0, factor)
        weights = factor - abs(offsets) if shape == "triangle" else np.ones(factor)
        return cls(factor, offsets, (weights / weights.sum()).astype("f4"))

    def patches(self, fine: Array, row: Array, column: Array) -> Array:
        """The samples (fine row, fine column, pixel) of some pixels."""
        rows = (self.factor * row + np.arange(self.factor)[:, None]) * fine.shape[1]
        columns = (self.factor * column + self.offsets[:, None]).clip(0, fine.shape[1] - 1)
        return fine.ravel().take(rows[:, None] + columns)

    def average(self, fine: Array) -> Array:
        """Periodic images (..., row, column) at the coarser resolution."""
        rows = fine.reshape(*fine.shape[:-2], -1, self.factor, fine.shape[-1]).mean(-2)
        columns = (np.arange(0, fine.shape[-1], self.factor)[:, None] + self.offsets) % fine.shape[-1]
        return rows[..., columns] @ self.weights
