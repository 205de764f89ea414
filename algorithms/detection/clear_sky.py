"""What a pixel would show without cloud: from a model, and from the clear pixels near it."""

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.surface import sea

AEROSOL_THICKNESS, ANGSTROM = 0.08, 0.6  # at 0.55 um: a clean marine day
NEAR_ROWS, NEAR_CELLS, CELL = 8, 6, 4  # nearby is 8 rows, and 6 cells of 4 columns, either way
WARM_CELL, WARM_CELLS = 10, 4


def haze(angles: Angles, wavelength: float) -> tuple[Array, Array]:
    """Single-scattering reflectance of the usual aerosol, and the share of a glint that it lets through."""
    thickness = AEROSOL_THICKNESS * (wavelength / 0.55) ** -ANGSTROM

    def phase(cosine: Array) -> Array:
        return 0.51 / (1.49 - 1.4 * cosine) ** 1.5  # Henyey-Greenstein with g = 0.7

    mirrored = phase(angles.glint_cosine) * 0.05
    reflectance = (
        thickness * (phase(angles.scattering_cosine) + mirrored) / (4 * angles.sun_cosine * angles.view_cosine)
    )
    return reflectance, np.exp(-0.6 * thickness * angles.air_mass)


def sea_reflectance(angles: Angles, wind_speed: float | Array) -> Array:
    """Glint, with a little for foam, reflected sky and light from within the water."""
    return sea.glint(angles, wind_speed) + 0.003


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
