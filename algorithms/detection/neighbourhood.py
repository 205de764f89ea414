"""Statistics of the pixels around each pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array, WithHalo, zero_for_nan
from l2proc.algorithms.elementary import known_or_zero
from l2proc.algorithms.kernels import Matrix, MatrixOut, kernel

NEAR_ROWS, NEAR_CELLS, CELL = 8, 6, 4  # nearby is 8 rows, and 6 cells of 4 columns, either way


def cell_sums(images: list[Array], chosen: Array) -> Array:
    """(row, image, cell): the sums of the `chosen` pixels' values, without NaN."""
    rows, columns = chosen.shape
    sums = np.zeros((len(images), rows, -(-columns // CELL)), "f4")
    if chosen.any():
        weight = chosen.astype("f4")
        for image, total in zip(images, sums, strict=True):
            _add_to_cells(image, weight, total)
    return sums.swapaxes(0, 1)


@kernel
def _add_to_cells(image: Matrix, weight: Matrix, total: MatrixOut) -> None:
    for row in range(len(image)):
        for column in range(image.shape[1]):
            total[row, np.uint64(column) // np.uint64(CELL)] += known_or_zero(weight[row, column] * image[row, column])


def nearby(sums: Array, halo: WithHalo[Any], columns: int) -> Array:
    """From `cell_sums` with their halo to (image, row, column): sums whose weights fall to 0 with distance."""

    def tent(reach: int) -> Array:
        return 1 - abs(np.arange(-reach, reach + 1)) / (reach + 1)

    along = halo.inner(ndimage.correlate1d(sums, tent(NEAR_ROWS), 0, mode="constant"))
    total = ndimage.correlate1d(along, tent(NEAR_CELLS), 2, mode="constant")
    return np.repeat(total.swapaxes(0, 1), CELL, 2)[..., :columns]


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
