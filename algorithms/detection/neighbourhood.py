"""Statistics of the pixels around each pixel."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array, zero_for_nan

NEAR_ROWS, NEAR_CELLS, CELL = 8, 6, 4  # nearby is 8 rows, and 6 cells of 4 columns, either way
REACH = NEAR_ROWS + 2  # rows beyond a pixel that bear on its clear sky


def nearby(values: Array) -> Array:
    """The sum over the pixels nearby, with weights that fall from 1 to 0 with distance."""
    rows, columns = values.shape
    cells = np.pad(values, ((0, 0), (0, -columns % CELL))).reshape(rows, -1, CELL)
    total = sum(cells[..., i].astype("f4") for i in range(CELL))
    for axis, reach in enumerate((NEAR_ROWS, NEAR_CELLS)):
        total = ndimage.correlate1d(total, 1 - abs(np.arange(-reach, reach + 1)) / (reach + 1), axis, mode="constant")
    return np.repeat(total, CELL, 1)[:, :columns]


@dataclass(frozen=True, kw_only=True)
class LocalRange:
    """How far the least and the greatest of the 3 x 3 pixels around lie from each pixel; 0 if it has no value."""

    below: Array
    above: Array

    @classmethod
    def of(cls, image: Array) -> "LocalRange":
        """Over the last two axes. Missing neighbours are left out."""
        padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(1, 1), (1, 1)], "edge")

        def extreme(pairwise: np.ufunc) -> Array:
            rows = pairwise(pairwise(padded[..., :-2, :], padded[..., 2:, :]), padded[..., 1:-1, :])
            return pairwise(pairwise(rows[..., :-2], rows[..., 2:]), rows[..., 1:-1])

        return cls(below=zero_for_nan(image - extreme(np.fmin)), above=zero_for_nan(extreme(np.fmax) - image))
