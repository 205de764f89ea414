"""The one way in for imagers, for the command and for Python alike: from a satpy Scene to an `Observation`."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
from pyresample.geometry import AreaDefinition

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geolocation import NIGHT_ZENITH, Geolocation
from l2proc.algorithms.imager import registration
from l2proc.algorithms.imager.observation import GivenSurface, Observation
from l2proc.algorithms.imager.sensor import Sensor
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.conventions import Conventions
from l2proc.errors import GranuleError
from l2proc.granules import Selection
from l2proc.instruments import Registry, platform_of
from l2proc.product.record import Origin
from l2proc.readers import calibration, projection
from l2proc.readers.calibration import FRACTION, KELVIN, Possible, Units
from l2proc.readers.datasets import Datasets, choose_datasets
from l2proc.readers.handler import values
from l2proc.readers.viewing import locate

FINE_FACTORS = (2, 4)
SAMPLED = 1.5  # pixels further apart than this many times their size are samples, not neighbours
log = logging.getLogger("l2proc")


def observe(scene: Any, instruments: Registry, selection: Selection, source: str) -> tuple[Origin, Observation]:
    """No band is read if the granule is not wanted. `source` names it in errors."""
    names = {name.lower() for name in scene.sensor_names} & set(instruments.imagers)
    if len(names) != 1:
        raise GranuleError(f"{source}: must be of one of the sensors {', '.join(instruments.imagers)}")
    name = names.pop()
    datasets = choose_datasets(scene, instruments.imagers[name], instruments.instruments[name], source)
    projection.require_one_area(datasets)
    sensor = _as_delivered(instruments.imagers[name], datasets.conventions)
    about = datasets.window.attrs
    origin = _origin(datasets, sensor)
    time = _times(datasets, origin)
    if selection.box and datasets.conventions.cut_to_box and isinstance(about.get("area"), AreaDefinition):
        rows, columns = projection.part_in_box(about["area"], selection.box)
        datasets = projection.cut(datasets, rows, columns)
        time = time[(rows, columns)[: time.ndim]]
    geolocation = locate(datasets, time, sensor.pixel_size)
    selection.require(origin.start, geolocation.latitude, geolocation.longitude)

    has_atmosphere = about.get("atmosphere") != "none"
    bands, saturated = _bands(datasets, sensor, geolocation)
    if has_atmosphere and (visible := _first_visible(sensor, bands)):
        calibration.require_bright_air(bands[visible], sensor.bands[visible], source)
    if "rows_per_scan" in about and (moved := sensor.displaced.get(origin.platform)):
        # In broken cloud, bands that look a third of a pixel apart see different clouds, and the radius goes astray.
        for band in set(moved.bands) & set(bands):
            bands[band] = registration.resample(bands[band], -moved.rows, -moved.columns, sensor.scan_rows)
    return origin, Observation(
        sensor=sensor,
        time=time,
        geolocation=geolocation,
        bands=bands,
        saturated=saturated,
        fine_bands=_fine_bands(datasets, sensor, bands),
        surface=_given_surface(datasets, sensor),
        has_atmosphere=has_atmosphere,
        contiguous=(about.get("resolution") or 0) <= SAMPLED * sensor.pixel_size,
    )


def _as_delivered(sensor: Sensor, conventions: Conventions) -> Sensor:
    """A format may hold averages of the imager's pixels, which keep neither its scans nor its finer bands."""
    if conventions.pixel_size:
        sensor = replace(sensor, pixel_size=conventions.pixel_size, scan_rows=1, fine={})
    return replace(sensor, products={"fine": conventions.product}) if conventions.product else sensor


def _origin(datasets: Datasets, sensor: Sensor) -> Origin:
    """A geostationary reader's start and end may be those of the schedule, which several sectors share."""
    about = datasets.window.attrs
    stated = str(about.get("platform_name") or about.get("platform") or "")
    platform = platform_of(sensor, datasets.conventions.platforms.get(stated, stated))
    if platform is None:
        raise GranuleError(f"{datasets.source}: the platform {stated!r} is none of {', '.join(sensor.platforms)}")
    if not about.get("start_time"):
        raise GranuleError(f"{datasets.source}: has no start_time")
    measured = about.get("time_parameters", {})
    start = measured.get("observation_start_time") or about["start_time"]
    end = measured.get("observation_end_time") or about.get("end_time") or start
    return Origin(platform, sensor.name, start, end, about.get("source", ""))


def _times(datasets: Datasets, origin: Origin) -> Array:
    """Of each row or each pixel. Where the reader gives none, the rows follow each other evenly."""
    shape = datasets.window.shape
    stated = datasets.nearest.get("time")
    if stated is not None and stated.dtype.kind == "M" and stated.shape in (shape[:1], shape):
        return values(stated).astype("M8[ms]")
    if "utc_hours" in datasets.nearest:
        seconds = 3600 * values(datasets.nearest["utc_hours"]).astype(float)
    else:
        seconds = np.arange(shape[0]) / shape[0] * (origin.end - origin.start).total_seconds()
    time = np.datetime64(origin.start, "ms") + np.nan_to_num(1000 * seconds).astype("m8[ms]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "ms"), time)


def _first_visible(sensor: Sensor, bands: dict[str, Any]) -> str | None:
    return next((name for name in sensor.roles["visible"] if name in bands), None)


def _bands(datasets: Datasets, sensor: Sensor, geolocation: Geolocation) -> tuple[dict[str, Array], Array]:
    """Those that hold a value, and where any is saturated."""
    day = geolocation.solar_zenith_angle < NIGHT_ZENITH
    sun_cosine = np.where(day, np.cos(np.radians(geolocation.solar_zenith_angle)), np.nan)
    wanted = [name for name, band in sensor.bands.items() if band.is_thermal or day.any()]
    if datasets.conventions.file_per_band and (absent := [name for name in wanted if name not in datasets.nearest]):
        log.warning("%s: no file was given for band %s; going on without", datasets.source, ", ".join(absent))
    unitless_is_percent = _unitless_is_percent(datasets, sensor, sun_cosine)
    thermal, solar, saturated = {}, {}, np.zeros(day.shape, bool)
    for name in (name for name in wanted if name in datasets.nearest):
        dataset, is_thermal = datasets.nearest[name], sensor.bands[name].is_thermal
        label, source = f"band {name}", datasets.file_of(dataset)
        stored = datasets.read(name, KELVIN if is_thermal else FRACTION)
        saturated |= np.isposinf(stored)
        if datasets.conventions.zeros_in_gaps:
            stored = np.where(np.isnan(geolocation.latitude), np.nan, stored)
        if is_thermal:
            thermal[name] = calibration.possible(stored, calibration.BRIGHTNESS_TEMPERATURE, label, source)
        else:
            fraction = stored / 100 if unitless_is_percent and not calibration.unit_of(dataset) else stored
            solar[name] = calibration.reflectance_factor(fraction, dataset, sun_cosine, label, source)
    if "saturated" in datasets.nearest:
        saturated |= datasets.read("saturated", FRACTION) > 0
    return thermal | {name: factor for name, factor in solar.items() if not np.isnan(factor).all()}, saturated


def _unitless_is_percent(datasets: Datasets, sensor: Sensor, sun_cosine: Array) -> bool:
    """satpy's reflectances are in percent, but a user's may be fractions. The visible band tells."""
    visible = _first_visible(sensor, datasets.nearest)
    if visible is None or calibration.unit_of(datasets.nearest[visible]):
        return False
    return calibration.is_too_bright(datasets.read(visible, FRACTION), datasets.nearest[visible], sun_cosine)


def _fine_bands(datasets: Datasets, sensor: Sensor, bands: dict[str, Array]) -> dict[str, Array]:
    """For one visible band and for each absorbing band."""
    usable = {
        band: name
        for band, name in sensor.fine.items()
        if band in bands and name in datasets.finest and datasets.factor(name, datasets.finest[name]) in FINE_FACTORS
    }
    fine = {}
    for role in SOLAR_ROLES:
        if band := next((band for band in sensor.roles.get(role, ()) if band in usable), None):
            fine[band] = datasets.read_fine(usable[band])
    return fine


def _given_surface(datasets: Datasets, sensor: Sensor) -> GivenSurface:
    def given(name: str, units: Units, limits: Possible) -> Array | None:
        if name not in datasets.nearest:
            return None
        return calibration.possible(datasets.read(name, units), limits, name, datasets.source)

    albedo = {band: given(f"surface_albedo_{band}", FRACTION, calibration.SHARE) for band in sensor.bands}
    return GivenSurface(
        land=given("land", FRACTION, calibration.SHARE),
        temperature=given("surface_temperature", KELVIN, calibration.SURFACE_TEMPERATURE),
        albedo={band: image for band, image in albedo.items() if image is not None},
    )
