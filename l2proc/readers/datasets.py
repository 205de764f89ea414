"""Choosing, among what a satpy Scene holds and offers, the datasets that the imager chain uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from l2proc.algorithms.imager.sensor import Sensor
from l2proc.errors import GranuleError
from l2proc.readers.calibration import is_calibrated

GEOMETRY = (
    "latitude",
    "longitude",
    "solar_zenith_angle",
    "solar_azimuth_angle",
    "satellite_zenith_angle",
    "satellite_azimuth_angle",
)
OTHERS = ("land", "surface_temperature", "utc_hours", "saturated")


@dataclass(frozen=True, kw_only=True)
class Datasets:
    """By name, and not yet read."""

    nearest: dict[str, xr.DataArray]  # to the sensor's own resolution; a band may be finer
    finest: dict[str, xr.DataArray]  # of the bands that show sub-pixel texture, where they are finer


def choose_datasets(scene: Any, sensor: Sensor, source: str) -> Datasets:
    """What the Scene holds is preferred; the rest is loaded into it."""
    names = {*sensor.bands, *GEOMETRY, *OTHERS, *(f"surface_albedo_{band}" for band in sensor.bands)}
    held = list(scene.keys())
    candidates: dict[str, list[Any]] = {}
    for key in (*held, *scene.available_dataset_ids()):
        about = dict(key) | (scene[key].attrs if key in held else {})
        if key["name"] not in sensor.bands or is_calibrated(about, sensor.bands[key["name"]]):
            candidates.setdefault(key["name"], []).append(key)
    if unusable := sorted({key["name"] for key in held} & set(sensor.bands) - set(candidates)):
        raise GranuleError(f"{source}: band {unusable[0]} is not a reflectance or a brightness temperature as measured")

    def resolution(key: Any) -> float:
        return key.get("resolution") or sensor.pixel_size

    def distance(key: Any) -> float:
        return abs(np.log(resolution(key) / sensor.pixel_size))

    nearest = {name: min(keys, key=distance) for name, keys in candidates.items() if name in names}
    finest = {name: min(keys, key=resolution) for name, keys in candidates.items() if name in sensor.fine.values()}
    finest = {name: key for name, key in finest.items() if resolution(key) < 0.75 * sensor.pixel_size}
    if missing := {*nearest.values(), *finest.values()} - set(held):
        scene.load(missing, generate=False)
    loaded = {key: scene[key] for key in scene.keys()}  # noqa: SIM118 (a Scene iterates over its values)

    def datasets(keys: dict[str, Any]) -> dict[str, xr.DataArray]:
        return {name: loaded[key] for name, key in keys.items() if key in loaded}

    return Datasets(nearest=datasets(nearest), finest=datasets(finest))
