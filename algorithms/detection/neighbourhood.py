"""Statistics of the pixels around each pixel."""

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array

NEAR_ROWS, NEAR_CELLS, CELL = 8, 6, 4  # nearby is 8 rows, and 6 cells of 4 columns, either way
REACH = NEAR_ROWS + 2  # rows beyond a pixel that bear on its clear sky
WARM_CELL, WARM_CELLS = 10, 4
LAPSE = 0.0065  # K m-1


def nearby(values: Array) -> Array:
    """The sum over the pixels nearby, with weights that fall from 1 to 0 with distance."""
    rows, columns = values.shape
    cells = np.pad(values, ((0, 0), (0, -columns % CELL))).reshape(rows, -1, CELL)
    total = sum(cells[..., i].astype("f4") for i in range(CELL))
    for axis, reach in enumerate((NEAR_ROWS, NEAR_CELLS)):
        total = ndimage.correlate1d(total, 1 - abs(np.arange(-reach, reach + 1)) / (reach + 1), axis, mode="constant")
    return np.repeat(total, CELL, 1)[:, :columns]


def warmest_around(temperature: Array) -> Array:
    """A smooth field of the warmest values within some 50 pixels; NaN where there are none."""
    rows, columns = temperature.shape
    padded = np.pad(temperature, ((0, -rows % WARM_CELL), (0, -columns % WARM_CELL)), constant_values=np.nan)
    cells = np.fmax.reduce(
        np.fmax.reduce(padded.reshape(-1, WARM_CELL, padded.shape[1]), 1).reshape(
            len(padded) // WARM_CELL, -1, WARM_CELL
        ),
        2,
    )
    warmest = ndimage.maximum_filter(np.nan_to_num(cells), 2 * WARM_CELLS + 1)
    total, weight = (ndimage.gaussian_filter(v, 1.5) for v in (warmest, (warmest > 0).astype("f4")))
    smooth = np.where(warmest > 0, total / np.maximum(weight, 1e-6), np.nan)
    for axis, size in enumerate((rows, columns)):
        place = np.clip((np.arange(size) + 0.5) / WARM_CELL - 0.5, 0, smooth.shape[axis] - 1)
        low, part = smooth.take(np.floor(place).astype(int), axis), np.expand_dims(place % 1, 1 - axis).astype("f4")
        smooth = low + part * (smooth.take(np.ceil(place).astype(int), axis) - low)
    return smooth


def local_range(values: Array) -> Array:
    """How far each value lies below the greatest of its 3 x 3 neighbourhood."""
    padded = np.pad(values, 1, "edge")
    rows = np.fmax(np.fmax(padded[:-2], padded[2:]), padded[1:-1])
    return np.fmax(np.fmax(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1]) - values


def regional_warmth(bt_11um: Array, land: Array, altitude: Array) -> Array:
    """The warmest 11 um temperature around each pixel, among pixels of its own kind: land or sea."""
    lift = LAPSE * altitude * land
    warmest = np.full(land.shape, np.nan, "f4")
    for kind in (land, ~land):
        if kind.any():
            np.copyto(warmest, warmest_around(np.where(kind, bt_11um + lift, np.nan)), where=kind)
    return warmest - lift
