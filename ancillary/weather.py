"""Weather data from ERA5 single-level netCDF files, as the Climate Data Store delivers them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.column import Column
from l2proc.ancillary.atmosphere import StandardAtmosphere
from l2proc.errors import UsageError

# ERA5's name: the field of `Column`, and the factor to its units
FIELDS = {
    "skt": ("surface_temperature", 1),
    "sp": ("surface_pressure", 0.01),
    "tcwv": ("vapor", 1),
    "tco3": ("ozone", 46698),
}
LONGEST_GAP = np.timedelta64(3, "h")  # from a pixel to the nearest analysis


@dataclass(frozen=True)
class Field:
    """One quantity at one time, on a regular grid with rising coordinates."""

    latitude: Array
    longitude: Array
    values: Array

    def at(self, latitude: Array, longitude: Array) -> Array:
        """NaN outside the grid."""
        east = self.longitude[0] + (longitude - self.longitude[0]) % 360
        row = np.interp(latitude, self.latitude, np.arange(self.latitude.size), np.nan, np.nan)
        column = np.interp(east, self.longitude, np.arange(self.longitude.size), np.nan, np.nan)
        inside = np.isfinite(row + column)
        found = map_coordinates(self.values, np.nan_to_num([row, column]), np.float32, order=1, mode="nearest")
        return np.where(inside, found, np.nan)


def weather_files(paths: Iterable[Path]) -> list[Path]:
    return [file for path in paths for file in (sorted(path.rglob("[!.]*.nc")) if path.is_dir() else [path])]


def _open(path: Path) -> xr.Dataset:
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise UsageError(f"{path}: the weather file cannot be read as netCDF ({error})") from error
    names = {"valid_time": "time", "lat": "latitude", "lon": "longitude"}
    if "valid_time" in dataset.variables:
        dataset = dataset.drop_vars("time", errors="ignore")
    renamed = dataset.rename({old: new for old, new in names.items() if old in dataset.variables})
    renamed.set_close(dataset.close)
    if not {"time", "latitude", "longitude"} <= set(renamed.variables) or not set(FIELDS) & set(renamed.variables):
        dataset.close()
        raise UsageError(f"{path}: a weather file needs time, latitude, longitude and one of {', '.join(FIELDS)}")
    return renamed


@dataclass(frozen=True)
class Analysis:
    """Where one quantity at one time is stored."""

    time: np.datetime64
    name: str
    path: Path
    index: int


def list_analyses(paths: Iterable[Path]) -> list[Analysis]:
    """Everything that the files hold. Raises `UsageError` for a file that is not weather data."""
    analyses = []
    for path in weather_files(paths):
        with _open(path) as dataset:
            times = np.atleast_1d(dataset.time.values).astype("M8[s]")
            analyses += [
                Analysis(time, name, path, i) for name in FIELDS if name in dataset for i, time in enumerate(times)
            ]
    return analyses


def analyses_near(analyses: Iterable[Analysis], start: datetime, end: datetime) -> tuple[Analysis, ...]:
    """For each quantity, those from the last before `start` to the first after `end`, if near enough."""
    first, last = np.datetime64(start, "s"), np.datetime64(end, "s")
    near = sorted((a for a in analyses if first - LONGEST_GAP <= a.time <= last + LONGEST_GAP), key=lambda a: a.time)
    before = {a.name: a for a in near if a.time <= first}
    after = {a.name: a for a in reversed(near) if a.time >= last and a.time > first}
    return (*before.values(), *(a for a in near if first < a.time < last), *after.values())


class Weather:
    """An `AtmosphereProvider` that improves on the climate wherever its analyses reach."""

    def __init__(self, analyses: Iterable[Analysis], climate: StandardAtmosphere) -> None:
        self._fields = {analysis: _field(analysis) for analysis in sorted(analyses, key=lambda a: a.time)}
        self._climate = climate
        names = sorted({analysis.path.name for analysis in self._fields})
        self.source = f"ERA5 from {', '.join(names)}; elsewhere {climate.source}"

    def at(
        self,
        latitude: Array,
        longitude: Array,
        time: Array,
        *,
        altitude: Array | None = None,
        land: Array | None = None,
    ) -> Column:
        column = self._climate.at(latitude, longitude, time, altitude=altitude, land=land)
        found = {
            field: factor * self._interpolate(name, latitude, longitude, time)
            for name, (field, factor) in FIELDS.items()
        }
        merged = {name: np.where(np.isnan(values), getattr(column, name), values) for name, values in found.items()}
        return replace(column, **merged, from_weather=np.isfinite(found["surface_temperature"]))

    def _interpolate(self, name: str, latitude: Array, longitude: Array, time: Array) -> Array:
        """Linearly between the analyses on either side of each pixel's own time; NaN if neither is near."""
        steps = [analysis for analysis in self._fields if analysis.name == name]
        later = np.searchsorted(np.array([analysis.time for analysis in steps], "M8[ms]"), time)
        total, weights = np.zeros((2, *latitude.shape), "f4")
        for number, analysis in enumerate(steps):
            gap = abs(time - analysis.time) / LONGEST_GAP
            weight = np.where(((later == number) | (later == number + 1)) & (gap <= 1), 1 / (gap + 1e-6), 0)
            if weight.any():
                values = self._fields[analysis].at(latitude, longitude)
                total += weight * np.nan_to_num(values)
                weights += weight * np.isfinite(values)
        return total / np.where(weights > 0, weights, np.nan)


def _field(analysis: Analysis) -> Field:
    with _open(analysis.path) as dataset:
        values = dataset[analysis.name].isel(time=analysis.index, missing_dims="ignore").load()
    # Files that mix final and preliminary data have a dimension for that, with NaN in one of the two.
    values = values.mean([name for name in values.dims if name not in ("latitude", "longitude")])
    values = values.assign_coords(longitude=np.unwrap(values.longitude.values, period=360))
    values = values.sortby(["latitude", "longitude"]).transpose("latitude", "longitude")
    longitude, grid = values.longitude.values.astype(float), values.values
    if longitude.size > 1 and abs(2 * longitude[-1] - longitude[-2] - longitude[0] - 360) < 1e-3:  # the whole globe
        longitude, grid = np.append(longitude, longitude[0] + 360), np.concatenate([grid, grid[:, :1]], 1)
    return Field(values.latitude.values.astype(float), longitude, grid)
