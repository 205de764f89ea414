"""Statistics of the pixels around each pixel."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from l2proc.algorithms.arrays import Array, WithHalo
from l2proc.algorithms.elementary import known_or_zero, zero_for_nan
from l2proc.algorithms.kernels import Cube, CubeOut, Matrix, MatrixOut, VectorOut, kernel, single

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


def nearby(sums: Array, halo: WithHalo[Any]) -> Array:
    """From `cell_sums` with their halo to (image, row, cell): sums whose weights fall to 0 with distance."""
    rows, images, cells = sums.shape
    totals = np.zeros((images, rows - halo.before - halo.after, cells), "f4")
    _sum_nearby(sums, halo.before, np.empty(cells + 2 * NEAR_CELLS, "f4"), totals)
    return totals


@kernel
def _sum_nearby(sums: Cube, first_row: int, padded: VectorOut, totals: CubeOut) -> None:
    """First down the rows, into the middle of `padded`, and then along that."""
    images, rows, cells = totals.shape
    for row in range(first_row, first_row + rows):
        for image in range(images):
            padded[:] = 0.0
            middle, total = padded[NEAR_CELLS:], totals[image, row - first_row]
            for other in range(max(row - NEAR_ROWS, 0), min(row + NEAR_ROWS + 1, len(sums))):
                weight = 1.0 - single(abs(other - row)) / single(NEAR_ROWS + 1)
                for cell in range(cells):
                    middle[cell] += weight * sums[other, image, cell]
            for shift in range(2 * NEAR_CELLS + 1):
                weight, shifted = 1.0 - single(abs(shift - NEAR_CELLS)) / single(NEAR_CELLS + 1), padded[shift:]
                for cell in range(cells):
                    total[cell] += weight * shifted[cell]


def by_pixel(cells: Array, columns: int) -> Array:
    """From (..., cell) to (..., column)."""
    return np.repeat(cells, CELL, -1)[..., :columns]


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
