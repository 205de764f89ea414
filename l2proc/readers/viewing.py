"""An image's positions and angles: as its reader gives them, or from its area, its time and the satellite's place."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from pyorbital.astronomy import get_alt_az
from pyorbital.orbital import get_observer_look
from satpy.utils import get_satpos

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geolocation import Geolocation
from l2proc.errors import GranuleError
from l2proc.readers import calibration
from l2proc.readers.calibration import DEGREES, Possible
from l2proc.readers.datasets import GEOMETRY, Datasets
from l2proc.readers.geolocation import geolocation_of
from l2proc.readers.handler import values

STRIP_PIXELS = 500_000  # computed at once, in double precision
POSITION, SUN, SATELLITE = GEOMETRY[:2], GEOMETRY[2:4], GEOMETRY[4:]
CIRCLE = Possible(low=-360, high=360, meaning="angle in degrees")
ZENITH = Possible(low=0, high=180, meaning="zenith angle in degrees")
LIMITS = {
    "latitude": Possible(low=-90, high=90, meaning="latitude in degrees"),
    "solar_zenith_angle": ZENITH,
    "satellite_zenith_angle": ZENITH,
}
METRES_PER_DEGREE = 111_200
Pair = tuple[Array, Array]


def locate(datasets: Datasets, time: Array, pixel_size: float) -> Geolocation:
    """`time` is that of each row or pixel, and `pixel_size` is in m."""
    window = datasets.window
    position = _given(datasets, POSITION) or _from_area(datasets)
    sun = _given(datasets, SUN) or _by_strips(window, partial(_sun, position, time))
    satellite = _given(datasets, SATELLITE) or _from_orbit(datasets, position)
    _refuse_radians(datasets, position, sun, satellite, pixel_size)
    if datasets.conventions.zeros_in_gaps:
        gaps = np.logical_and.reduce([angle == 0 for angle in (*sun, *satellite)])
        position = np.where(gaps, np.nan, position[0]), position[1]
    arrays = dict(zip(GEOMETRY, (*position, *sun, *satellite), strict=True))
    del position, sun, satellite  # so that each is freed once it is copied
    return geolocation_of(arrays.pop)


def _given(datasets: Datasets, names: tuple[str, ...]) -> Pair | None:
    if not all(name in datasets.nearest for name in names):
        return None

    def read(name: str) -> Array:
        dataset = datasets.nearest[name]
        degrees = datasets.read(name, DEGREES)
        limits = LIMITS.get(name, CIRCLE)
        return calibration.possible(degrees, limits, calibration.label_of(dataset), datasets.file_of(dataset))

    if any(datasets.nearest[name].shape != datasets.window.shape for name in names):
        return None  # angles cannot be averaged as bands are
    return read(names[0]), read(names[1])


def _from_area(datasets: Datasets) -> Pair:
    window = datasets.window
    area = window.attrs.get("area")
    if area is None:
        raise GranuleError(
            f"{datasets.source}: has no latitude and longitude of the 11 um band's size; is a geolocation file missing?"
        )
    is_swath = isinstance(getattr(area, "lats", None), xr.DataArray)
    if area.shape != window.shape:
        raise GranuleError(
            f"{datasets.file_of(area.lats) if is_swath else datasets.source}: its positions have the shape "
            f"{area.shape}, and the 11 um band of {datasets.source} has {window.shape}"
        )
    if is_swath:
        return values(area.lats), values(area.lons)
    return _by_strips(window, lambda rows: area.get_lonlats(data_slice=(rows, slice(None)))[::-1])


def _sun(position: Pair, time: Array, rows: slice) -> Pair:
    latitude, longitude = position
    elevation, azimuth = np.degrees(get_alt_az(time.reshape(len(time), -1)[rows], longitude[rows], latitude[rows]))
    return 90 - elevation, azimuth


def _from_orbit(datasets: Datasets, position: Pair) -> Pair:
    """For a satellite that stands still over the Earth."""
    window = datasets.window
    try:
        below_longitude, below_latitude, altitude = get_satpos(window, preference="actual")
    except KeyError as error:
        raise GranuleError(f"{datasets.source}: has no {' and '.join(SATELLITE)} of the 11 um band's size") from error

    def look(rows: slice) -> Pair:
        latitude, longitude = (part[rows].astype(float) for part in position)
        satellite = (np.float64(below_longitude), np.float64(below_latitude), altitude / 1000)
        azimuth, elevation = get_observer_look(*satellite, window.attrs["start_time"], longitude, latitude, 0)
        return 90 - elevation, azimuth

    return _by_strips(window, look)


def _by_strips(window: xr.DataArray, compute: Callable[[slice], Pair]) -> Pair:
    """NaN in space, where a projection gives infinity."""
    first, second = np.empty(window.shape, "f4"), np.empty(window.shape, "f4")
    step = STRIP_PIXELS // window.shape[1] + 1
    for start in range(0, len(first), step):
        rows = slice(start, min(start + step, len(first)))
        with np.errstate(invalid="ignore"):
            first[rows], second[rows] = (np.where(np.isfinite(part), part, np.nan) for part in compute(rows))
    return first, second


def _refuse_radians(datasets: Datasets, position: Pair, sun: Pair, satellite: Pair, pixel_size: float) -> None:
    """Without a unit they would pass for an overhead sun and view, or for tiny pixels in the Gulf of Guinea."""

    def may_be_radians(names: tuple[str, ...], pair: Pair) -> bool:
        if any(name not in datasets.nearest or calibration.states_unit(datasets.nearest[name]) for name in names):
            return False
        first, second = (abs(calibration.sample_of(part)) for part in pair)
        telling = second if names == SATELLITE else first  # a view near nadir is common, but not with a small azimuth
        return not ((first > np.pi) | (second > 2 * np.pi)).any() and bool((telling % 0.5 > 0).any())

    suspects = [names for names, pair in ((SUN, sun), (SATELLITE, satellite)) if may_be_radians(names, pair)]
    if may_be_radians(POSITION, position):
        steps = METRES_PER_DEGREE * np.hypot(*(np.diff(part, axis=0) for part in position))
        if (steps > 0).any() and np.median(steps[steps > 0]) < pixel_size / 20:
            suspects.append(POSITION)
    if suspects:
        labels = " and ".join(calibration.label_of(datasets.nearest[name]) for name in suspects[0])
        raise GranuleError(f"{datasets.source}: {labels} look like radians; give them the attribute `units`")
