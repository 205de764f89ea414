"""An imager's granule as one record of arrays, from satpy's datasets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from pyorbital.astronomy import get_alt_az
from satpy.dataset import DataID, DataQuery

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.imager import registration
from l2proc.algorithms.imager.sensor import Sensor
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.errors import GranuleError
from l2proc.granules import Granule, Selection
from l2proc.instruments import load_sensor, platform_of, sensor_names
from l2proc.product.record import Origin
from l2proc.readers import gli, modis
from l2proc.readers.geolocation import NIGHT_ZENITH, Geolocation, geolocation_of
from l2proc.readers.handler import handlers, open_reader, values

TEMPERATURE_RANGE = (100, 500)  # K; what lies outside is taken as missing
Datasets = dict[tuple[str, int], xr.DataArray]  # by name and resolution in m


@dataclass(frozen=True)
class Image:
    """All arrays share their rows, so that any whole scans of an image are an image too."""

    sensor: Sensor
    origin: Origin
    time: Array  # of each row, or each pixel
    geolocation: Geolocation
    bands: dict[str, Array]  # reflectance factor, or brightness temperature in K; NaN if missing
    saturated: Array  # in any band
    fine: dict[str, Array]  # for a band of `bands`, the same 2 or 4 times finer, on any scale
    surface: dict[str, Array]  # what the input gives of "land", "surface_temperature" and "surface_albedo_N"
    atmosphere: bool = True  # false if gases, air and aerosol are already removed
    contiguous: bool = True  # false if the pixels are samples far apart

    @property
    def shape(self) -> tuple[int, ...]:
        return self.geolocation.latitude.shape

    def band_for(self, role: str) -> str | None:
        return next((band for band in self.sensor.roles.get(role, ()) if band in self.bands), None)


def read_image(granule: Granule, selection: Selection) -> Image:
    with open_reader(f"l2proc_{granule.kind}", granule.files.values(), saturated_value=np.inf) as reader:
        files = handlers(reader)
        if granule.kind != "scene":
            {"modis": modis, "gli": gli}[granule.kind].check_agreement(files)
        origin = files.get("1km", next(iter(files.values()))).origin
        return assemble(_datasets(reader, files), origin, str(granule.main), selection)


def _datasets(reader: Any, files: dict[str, Any]) -> Iterator[xr.DataArray]:
    """All at 1 km, and the bands that are finer. None is read yet."""
    ids: list[DataID] = list(reader.available_dataset_ids)
    for key in (key for key in ids if key["resolution"] >= 1000 or key["name"].isdigit()):
        info = reader.all_ids[key]
        file_type = next(name for name in np.atleast_1d(info["file_type"]) if name in files)
        if (dataset := files[file_type].get_dataset(key, info)) is not None:
            yield dataset.assign_attrs(key.to_dict())


def image_of_scene(scene: Any) -> Image:
    """From a satpy Scene, into which whatever else is needed and on offer is loaded first."""
    names = {name.lower() for name in scene.sensor_names} & set(sensor_names())
    if len(names) != 1:
        raise GranuleError(f"the scene must be of one of the sensors {', '.join(sensor_names())}")
    sensor = load_sensor(names.pop())
    held = {(key["name"], key.get("resolution")) for key in scene.keys()}  # noqa: SIM118 (a Scene iterates over values)
    wanted = {}
    for key in scene.available_dataset_ids():
        name, resolution = key["name"], key.get("resolution") or 0
        coarse = (
            name in sensor.bands
            or name.startswith(("surface_", "solar_", "satellite_"))
            or name in ("latitude", "longitude", "land", "utc_hours")
        )
        needed = coarse and resolution != 5000 if resolution >= 1000 else name in sensor.fine.values()
        if needed and (name, resolution) not in held:
            wanted[name, resolution] = DataQuery(name=name, resolution=resolution)
    scene.load(list(wanted.values()))
    datasets = [dataset for dataset in scene if dataset.attrs.get("resolution")]
    if not datasets:
        raise GranuleError("the scene holds no data")
    about = next((d for d in datasets if d.attrs["name"] in sensor.bands), datasets[0]).attrs
    platform = platform_of(sensor, about.get("platform_name", ""))
    if platform is None:
        raise GranuleError(
            f"the scene's platform {about.get('platform_name')!r} is none of {', '.join(sensor.platforms)}"
        )
    origin = Origin(platform, sensor.name, scene.start_time, scene.end_time, about.get("source", ""))
    return assemble(datasets, origin, "the scene", Selection())


def assemble(loaded: Iterable[xr.DataArray], origin: Origin, source: str, selection: Selection) -> Image:
    """Only the datasets that the chain needs are computed, and none of the bands if the image is not wanted."""
    datasets: Datasets = {(d.attrs["name"], min(d.attrs["resolution"], 1000)): d for d in loaded}
    sensor = load_sensor(origin.sensor)
    coarse = {name: dataset for (name, resolution), dataset in datasets.items() if resolution == 1000}
    _require_bands(sensor, coarse, source)
    window = coarse[sensor.roles["window"][0]]
    time = _times(origin, window, coarse.get("utc_hours"))
    geolocation = _geolocation(coarse, time, source)
    selection.require(origin.start, geolocation.latitude, geolocation.longitude)

    day = geolocation.solar_zenith_angle < NIGHT_ZENITH
    per_sun = np.where(day, 1 / np.cos(np.radians(geolocation.solar_zenith_angle)), np.nan)
    bands, saturated = {}, np.zeros(day.shape, bool)
    for name, band in sensor.bands.items():
        if name not in coarse or not (band.is_thermal or day.any()):
            continue
        stored = values(coarse[name])
        saturated |= np.isposinf(stored)
        if band.is_thermal:
            stored = np.where((stored > TEMPERATURE_RANGE[0]) & (stored < TEMPERATURE_RANGE[1]), stored, np.nan)
        else:
            divided = "sunz_corrected" in (coarse[name].attrs.get("modifiers") or ())
            stored = stored / 100 * (1 if divided else per_sun)
            stored[~day | (stored < -0.05) | (stored > 5)] = np.nan
        if band.is_thermal or not np.isnan(stored).all():
            bands[name] = stored.astype("f4", copy=False)
    if "rows_per_scan" in window.attrs:  # the instrument's own scans
        _register(bands, sensor, origin.platform)

    return Image(
        sensor, origin, time, geolocation, bands, saturated, _fine(sensor, bands, datasets),
        {name: values(dataset) for name, dataset in coarse.items() if name == "land" or name.startswith("surface_")},
        window.attrs.get("atmosphere") != "none", window.attrs["resolution"] <= 1000,
    )  # fmt: skip


def _register(bands: dict[str, Array], sensor: Sensor, platform: str) -> None:
    """In broken cloud, bands that look a third of a pixel apart see different clouds, and the radius goes astray."""
    if moved := sensor.displaced.get(platform):
        for name in set(moved.bands) & set(bands):
            bands[name] = registration.resample(bands[name], -moved.rows, -moved.columns, sensor.scan_rows)


def _require_bands(sensor: Sensor, coarse: dict[str, xr.DataArray], source: str) -> None:
    if not any(band in coarse for band in sensor.roles["window"]):
        raise GranuleError(f"{source}: has no 11 um band (band {sensor.roles['window'][0]})")


def _times(origin: Origin, window: xr.DataArray, hours: xr.DataArray | None) -> Array:
    start, rows = np.datetime64(origin.start, "ms"), np.arange(window.shape[0])
    if hours is not None:
        seconds = 3600 * values(hours).astype(float)
    elif "scan_seconds" in window.attrs:
        seconds = rows // window.attrs["rows_per_scan"] * window.attrs["scan_seconds"]
    else:
        seconds = rows / rows.size * (origin.end - origin.start).total_seconds()
    return np.where(
        np.isnan(seconds), np.datetime64("NaT", "ms"), start + np.nan_to_num(1000 * seconds).astype("m8[ms]")
    )


def _geolocation(coarse: dict[str, xr.DataArray], time: Array, source: str) -> Geolocation:
    def read(name: str) -> Array:
        if name.startswith("solar") and not {"solar_zenith_angle", "solar_azimuth_angle"} <= set(coarse):
            height, azimuth = np.degrees(get_alt_az(time.reshape(len(time), -1), read("longitude"), read("latitude")))
            return 90 - height if "zenith" in name else azimuth
        if name not in coarse:
            raise GranuleError(f"{source}: has no {name}")
        return values(coarse[name])

    return geolocation_of(read)


def _fine(sensor: Sensor, bands: dict[str, Array], datasets: Datasets) -> dict[str, Array]:
    """The finest data for one visible band and for each absorbing band."""
    fine = {}
    for role in SOLAR_ROLES:
        keys = ((band, (sensor.fine.get(band, ""), size)) for band in sensor.roles.get(role, ()) for size in (250, 500))
        band, key = next(((band, key) for band, key in keys if band in bands and key in datasets), ("", ("", 0)))
        if band:
            fine[band] = values(datasets[key])
    return fine
