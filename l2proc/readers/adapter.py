"""The one way in for imagers, for the command and for Python alike: from a satpy Scene to an `Observation`."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from pyorbital.astronomy import get_alt_az

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geolocation import NIGHT_ZENITH, Geolocation
from l2proc.algorithms.imager import registration
from l2proc.algorithms.imager.observation import GivenSurface, Observation
from l2proc.algorithms.imager.sensor import Sensor
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.errors import GranuleError
from l2proc.granules import Selection
from l2proc.instruments import Registry, platform_of
from l2proc.product.record import Origin
from l2proc.readers import calibration
from l2proc.readers.calibration import DEGREES, FRACTION, KELVIN, converted
from l2proc.readers.datasets import Datasets, choose_datasets
from l2proc.readers.geolocation import geolocation_of
from l2proc.readers.handler import LARGEST_IMAGE, values

FINE_FACTORS = (2, 4)
SAMPLED = 1.5  # pixels further apart than this many times their size are samples, not neighbours


def observe(scene: Any, instruments: Registry, selection: Selection, source: str) -> tuple[Origin, Observation]:
    """No band is read if the granule is not wanted. `source` names it in errors."""
    names = {name.lower() for name in scene.sensor_names} & set(instruments.imagers)
    if len(names) != 1:
        raise GranuleError(f"{source}: must be of one of the sensors {', '.join(instruments.imagers)}")
    sensor = instruments.imagers[names.pop()]
    datasets = choose_datasets(scene, sensor, source)
    window = next((datasets.nearest[band] for band in sensor.roles["window"] if band in datasets.nearest), None)
    if window is None:
        raise GranuleError(f"{source}: has no 11 um band (band {sensor.roles['window'][0]})")
    if window.ndim != 2 or not 0 < window.size <= LARGEST_IMAGE:
        raise GranuleError(
            f"{source}: has the shape {window.shape}; an image of up to {LARGEST_IMAGE:,} pixels is needed"
        )
    origin = _origin(window, sensor, source)
    time = _times(origin, window, datasets.nearest.get("utc_hours"))
    geolocation = _geolocation(datasets, window, time, source)
    selection.require(origin.start, geolocation.latitude, geolocation.longitude)

    has_atmosphere = window.attrs.get("atmosphere") != "none"
    bands, saturated = _bands(datasets, sensor, geolocation, has_atmosphere, source)
    if "rows_per_scan" in window.attrs and (moved := sensor.displaced.get(origin.platform)):
        # In broken cloud, bands that look a third of a pixel apart see different clouds, and the radius goes astray.
        for name in set(moved.bands) & set(bands):
            bands[name] = registration.resample(bands[name], -moved.rows, -moved.columns, sensor.scan_rows)
    return origin, Observation(
        sensor=sensor,
        time=time,
        geolocation=geolocation,
        bands=bands,
        saturated=saturated,
        fine_bands=_fine_bands(datasets, sensor, bands, window.shape),
        surface=_given_surface(datasets, sensor, window.shape, source),
        has_atmosphere=has_atmosphere,
        contiguous=(window.attrs.get("resolution") or 0) <= SAMPLED * sensor.pixel_size,
    )


def _origin(window: xr.DataArray, sensor: Sensor, source: str) -> Origin:
    about = window.attrs
    platform = platform_of(sensor, about.get("platform_name") or "")
    if platform is None:
        raise GranuleError(
            f"{source}: the platform {about.get('platform_name')!r} is none of {', '.join(sensor.platforms)}"
        )
    if not about.get("start_time"):
        raise GranuleError(f"{source}: has no start_time")
    start, end = about["start_time"], about.get("end_time") or about["start_time"]
    return Origin(platform, sensor.name, start, end, about.get("source", ""))


def _times(origin: Origin, window: xr.DataArray, hours: xr.DataArray | None) -> Array:
    rows = np.arange(window.shape[0])
    if hours is not None:
        seconds = 3600 * values(hours).astype(float)
    elif "scan_seconds" in window.attrs:
        seconds = rows // window.attrs["rows_per_scan"] * window.attrs["scan_seconds"]
    else:
        seconds = rows / rows.size * (origin.end - origin.start).total_seconds()
    time = np.datetime64(origin.start, "ms") + np.nan_to_num(1000 * seconds).astype("m8[ms]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "ms"), time)


def _on_grid(image: Array, shape: tuple[int, ...], name: str, source: str) -> Array:
    """A finer image is averaged over plain blocks."""
    if image.shape == shape:
        return image
    factor = len(image) // shape[0]
    if image.shape != (factor * shape[0], factor * shape[1]):
        raise GranuleError(f"{source}: {name} has the shape {image.shape}, and the 11 um band {shape}")
    return image.reshape(shape[0], factor, shape[1], factor).mean((1, 3), "f4")


def _geolocation(datasets: Datasets, window: xr.DataArray, time: Array, source: str) -> Geolocation:
    """What the reader does not offer comes from the area, the time and the satellite's position."""

    @cache
    def pair(first: str, second: str) -> tuple[Array, ...]:
        if all(name in datasets.nearest and datasets.nearest[name].shape == window.shape for name in (first, second)):
            return tuple(converted(datasets.nearest[name], DEGREES, source) for name in (first, second))
        if first == "solar_zenith_angle":
            latitude, longitude = pair("latitude", "longitude")
            elevation, azimuth = np.degrees(get_alt_az(time.reshape(len(time), -1), longitude, latitude))
            return 90 - elevation, azimuth
        if first == "latitude" and "area" in window.attrs:
            return tuple(
                np.where(np.isfinite(part), part, np.nan)
                for part in map(np.asarray, window.attrs["area"].get_lonlats()[::-1])
            )
        if first == "satellite_zenith_angle" and {"area", "orbital_parameters"} <= set(window.attrs):
            from satpy.modifiers.angles import get_angles

            azimuth, zenith, _, _ = get_angles(window.chunk())
            return zenith.values, azimuth.values
        raise GranuleError(f"{source}: has no {first} and {second} of the 11 um band's size")

    def read(name: str) -> Array:
        body = name.partition("_")[0]
        names = ("latitude", "longitude") if body == name else (f"{body}_zenith_angle", f"{body}_azimuth_angle")
        return pair(*names)[names.index(name)]

    return geolocation_of(read)


def _bands(
    datasets: Datasets, sensor: Sensor, geolocation: Geolocation, has_atmosphere: bool, source: str
) -> tuple[dict[str, Array], Array]:
    """Those that hold a value, and where any is saturated."""
    shape, day = geolocation.latitude.shape, geolocation.solar_zenith_angle < NIGHT_ZENITH
    sun_cosine = np.where(day, np.cos(np.radians(geolocation.solar_zenith_angle)), np.nan)
    thermal, solar, saturated = {}, {}, np.zeros(shape, bool)
    for name, band in sensor.bands.items():
        if name not in datasets.nearest or not (band.is_thermal or day.any()):
            continue
        dataset = datasets.nearest[name]
        stored = _on_grid(
            converted(dataset, KELVIN if band.is_thermal else FRACTION, source), shape, f"band {name}", source
        )
        saturated |= np.isposinf(stored)
        if band.is_thermal:
            thermal[name] = calibration.brightness_temperature(stored, name, source)
        else:
            solar[name] = calibration.reflectance_factor(stored, dataset, sun_cosine)
    unitless = [name for name in solar if not calibration.unit_of(datasets.nearest[name])]
    visible = next((name for name in sensor.roles["visible"] if name in solar), None)
    scattering = (
        has_atmosphere and visible is not None and sensor.bands[visible].wavelength < calibration.LONGEST_BRIGHT_AIR
    )
    calibration.check_scale(solar, unitless, visible, scattering, source)
    if "saturated" in datasets.nearest:
        saturated |= _on_grid(values(datasets.nearest["saturated"]), shape, "saturated", source) > 0
    return thermal | {name: factor for name, factor in solar.items() if not np.isnan(factor).all()}, saturated


def _fine_bands(
    datasets: Datasets, sensor: Sensor, bands: dict[str, Array], shape: tuple[int, ...]
) -> dict[str, Array]:
    """For one visible band and for each absorbing band."""
    shapes = [(factor * shape[0], factor * shape[1]) for factor in FINE_FACTORS]
    usable = {
        band: datasets.finest[name] for band, name in sensor.fine.items() if name in datasets.finest and band in bands
    }
    fine = {}
    for role in SOLAR_ROLES:
        if band := next(
            (band for band in sensor.roles.get(role, ()) if band in usable and usable[band].shape in shapes), None
        ):
            fine[band] = values(usable[band])
    return fine


def _given_surface(datasets: Datasets, sensor: Sensor, shape: tuple[int, ...], source: str) -> GivenSurface:
    def given(name: str, units: calibration.Units) -> Array | None:
        if name not in datasets.nearest:
            return None
        return _on_grid(converted(datasets.nearest[name], units, source), shape, name, source)

    albedo = {band: found for band in sensor.bands if (found := given(f"surface_albedo_{band}", FRACTION)) is not None}
    return GivenSurface(land=given("land", FRACTION), temperature=given("surface_temperature", KELVIN), albedo=albedo)
