"""The surface, from the maps that ship with the package."""

from functools import cache

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.ancillary import DATA

WATER, ICE, BARREN = 0, 15, 16  # IGBP classes
SNOW_ALBEDO = ((0.4, 0.65, 0.86, 1.24, 1.63, 2.15, 3.75), (0.93, 0.9, 0.83, 0.45, 0.07, 0.05, 0.02))  # um, albedo
SOURCES = {
    "land_cover_source": "IGBP classes of NASA MCD12C1 for 2019, 0.05 degrees",
    "elevation_source": "pvlib's altitude map, from Mapzen's sources, 5 arc minutes; GTOPO on the ice sheets",
    "albedo_source": "libRadtran's IGBP albedo library on land; a Cox-Munk sea",
}


@cache
def _stored(name: str) -> dict[str, Array]:
    with np.load(DATA / f"{name}.npz") as file:
        return dict(file)


def _nearest(grid: Array, latitude: Array, longitude: Array) -> Array:
    rows, columns = grid.shape
    row = ((90 - latitude) * (rows / 180)).astype(np.intp).clip(0, rows - 1)
    column = ((longitude + 180) * (columns / 360)).astype(np.intp).clip(0, columns - 1)
    return grid.ravel().take(row * columns + column)


def land_cover(latitude: Array, longitude: Array) -> Array:
    """The IGBP class at finite positions, with longitudes from -180 to 180."""
    return _nearest(_stored("land_cover")["igbp"], latitude, longitude)


def elevation(latitude: Array, longitude: Array) -> Array:
    """In m, and never below sea level."""
    return _nearest(_stored("elevation")["steps"], latitude, longitude) * np.float32(_stored("elevation")["step"])


def albedo(cover: Array, wavelength: float) -> Array:
    """Of each IGBP class at a wavelength in um. Permanent ice takes that of aged snow."""
    table = _stored("albedo")
    by_class = np.array([np.interp(wavelength, table["wavelength"], values) for values in table["albedo"]], "f4")
    by_class[ICE] = np.interp(wavelength, *SNOW_ALBEDO)
    return by_class.take(cover, mode="clip")
