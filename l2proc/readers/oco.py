"""A satpy reader for OCO-2 and OCO-3 L1bSc files and their met files. Frames are `y` and footprints `x`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np
import xarray as xr

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.oco.bands import BANDS
from l2proc.algorithms.oco.conditions import mean_temperature
from l2proc.product.record import Origin
from l2proc.readers.handler import Handler, reading

MOST_SOUNDINGS, MOST_SAMPLES = 400_000, 2048  # an orbit has 70,000 of 1016
BLOCK_FRAMES = 512
FILL = -999999
IDS = "SoundingGeometry/sounding_id"
GEOMETRY = {
    "latitude": "latitude",
    "longitude": "longitude",
    "solar_zenith_angle": "solar_zenith",
    "solar_azimuth_angle": "solar_azimuth",
    "satellite_zenith_angle": "zenith",
    "satellite_azimuth_angle": "azimuth",
}
OPTIONAL = ("altitude", "land_fraction", "qual_flag", "solar_distance", "relative_velocity")
DISPERSION, NOISE, BAD_SAMPLES = (
    f"InstrumentHeader/{name}" for name in ("dispersion_coef_samp", "snr_coef", "bad_sample_list")
)


def times_of(ids: Array) -> Array:
    """An id is the UTC time to a tenth of a second, then the footprint. NaT for one that is not."""
    year, month, day, hour, minute, tenths = (
        ids // 10**place % size for place, size in ((12, 10**4), (10, 100), (8, 100), (6, 100), (4, 100), (1, 1000))
    )
    valid = (
        (ids > 0)
        & (year > 1970)
        & (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (day <= 31)
        & (hour < 24)
        & (minute < 60)
    )
    within = 100 * (tenths + 600 * (minute + 60 * (hour + 24 * (day - 1))))
    return np.where(
        valid,
        (12 * (year - 1970) + month - 1).astype("M8[M]").astype("M8[ms]") + within.astype("m8[ms]"),
        np.datetime64("NaT", "ms"),
    )


class _OcoFile(Handler):
    def __init__(self, filename: str, filename_info: Any, filetype_info: Any, **options: Any) -> None:
        super().__init__(filename, filename_info, filetype_info, **options)
        with reading(filename, self.description):
            self.file = h5py.File(filename, locking=False)
            self.close_with(self.file.close)
            self.shape = self.require(
                IDS if IDS in self.file or "ECMWF" not in self.file else "ECMWF/sounding_id"
            ).shape
            if len(self.shape) != 2 or not 0 < np.prod(self.shape, dtype=float) <= MOST_SOUNDINGS:
                raise self.refuse(f"its {self.shape} soundings are outside the limit of 1 to {MOST_SOUNDINGS:,}")
            self.ids = self.file[IDS if IDS in self.file else "ECMWF/sounding_id"][:].astype("i8")
            self.check()
        times = times_of(self.ids)
        times = times[~np.isnat(times)]
        if not times.size:
            raise self.refuse("has no valid sounding id")
        self.origin = Origin(f"OCO{filename_info['number']}", "oco", times.min().item(), times.max().item())

    def check(self) -> None:
        """Refuse a file that lacks anything needed."""

    def require(self, name: str, *leading: int) -> h5py.Dataset:
        group = name.split("/")[0]
        if name not in self.file:
            raise self.refuse(f"has no {name if group in self.file else 'group ' + group}")
        shape = self.file[name].shape
        if shape[: len(leading)] != leading or (leading and max(shape[len(leading) :], default=1) > MOST_SAMPLES):
            raise self.refuse(f"{name} has the shape {shape}, which does not match the soundings")
        return self.file[name]

    def numbers(self, name: str) -> Array:
        stored = self.file[name][:].astype(float)
        return np.where(stored == FILL, np.nan, stored)


class SpectraHandler(_OcoFile):
    """Radiances keep their fill value, as masking it would cost as much as reading them."""

    description = "an OCO L1bSc file"

    def check(self) -> None:
        for name in GEOMETRY.values():
            self.require(f"SoundingGeometry/sounding_{name}", *self.shape)
        for name in (f"SoundingGeometry/sounding_{name}" for name in OPTIONAL):
            if name in self.file:
                self.require(name, *self.shape)
        self.require(DISPERSION, 3, self.shape[1])
        self.samples = self.require(NOISE, 3, self.shape[1]).shape[2]
        for band in BANDS:
            self.require(f"SoundingMeasurements/radiance_{band}", *self.shape, self.samples)
        if BAD_SAMPLES in self.file:
            self.require(BAD_SAMPLES, 3, self.shape[1], self.samples)

    def offered(self) -> Iterator[dict[str, Any]]:
        located = {"coordinates": ("longitude", "latitude")}
        yield from (
            {"name": name} | ({"standard_name": name} if name.endswith("itude") else located) for name in GEOMETRY
        )
        yield from (
            {"name": name} | located
            for name in ("sounding_id", *OPTIONAL)
            if f"SoundingGeometry/sounding_{name.removeprefix('sounding_')}" in self.file
        )
        yield {"name": "time"} | located
        for band in BANDS:
            yield {"name": f"radiance_{band}", "band": band, "units": "s-1 m-2 sr-1 um-1", "_FillValue": FILL} | located
            yield from (
                {"name": f"{name}_{band}", "band": band}
                for name in ("wavelength", "bad_sample", "photon_noise", "background_noise")
            )

    def get_dataset(self, key: Any, info: dict[str, Any]) -> xr.DataArray:
        name, sizes = key["name"], dict(zip("yx", self.shape, strict=True))
        if name == "sounding_id":
            return self.lazily(lambda: self.ids, sizes, info, "i8")
        if name == "time":
            return self.lazily(partial(times_of, self.ids), sizes, info, "M8[ms]")
        if name.startswith("radiance"):
            return self._radiance(self.file[f"SoundingMeasurements/{name}"], info)
        if "band" in info:
            return self.lazily(
                partial(self._header, name, BANDS.index(info["band"])),
                {"x": self.shape[1], "sample": self.samples},
                info,
                "?" if name.startswith("bad") else "f8",
            )
        return self.lazily(partial(self.numbers, f"SoundingGeometry/sounding_{GEOMETRY.get(name, name)}"), sizes, info)

    def _radiance(self, stored: h5py.Dataset, info: dict[str, Any]) -> xr.DataArray:
        """In blocks of frames that part none of the file's own chunks."""
        (frames, footprints), unit = self.shape, (stored.chunks or (1,))[0]
        step = -(-BLOCK_FRAMES // unit) * unit
        blocks = [
            self.lazily(
                partial(stored.__getitem__, slice(first, first + step)),
                {"y": min(step, frames - first), "x": footprints, "sample": self.samples},
                info,
            )
            for first in range(0, frames, step)
        ]
        return xr.concat(blocks, "y")

    def _header(self, name: str, band: int) -> Array:
        if name.startswith("wavelength"):  # in um; samples count from 1
            return np.polynomial.polynomial.polyval(
                np.arange(1, self.samples + 1), self.file[DISPERSION][band].T.astype(float)
            )
        terms = self.file[NOISE][band]
        if name.startswith("bad"):  # before build 8 the list was a third noise term
            return (self.file[BAD_SAMPLES][band] if BAD_SAMPLES in self.file else terms[..., 2:3].sum(-1)) != 0
        return terms[..., int(name.startswith("background"))]


class MetHandler(_OcoFile):
    """Surface pressure in hPa, and the column's mean temperature, with the file's own ids."""

    description = "an OCO met file"

    def check(self) -> None:
        pattern = "ECMWF/{}_ecmwf" if "ECMWF" in self.file else "Meteorology/{}_met"
        self.names = [
            pattern.format(name) for name in ("surface_pressure", "vector_pressure_levels", "temperature_profile")
        ]
        for name in self.names:
            self.require(name, *self.shape)

    def offered(self) -> Iterator[dict[str, Any]]:
        yield from (
            {"name": "met_sounding_id"},
            {"name": "surface_pressure", "units": "hPa"},
            {"name": "mean_temperature", "units": "K"},
        )

    def get_dataset(self, key: Any, info: dict[str, Any]) -> xr.DataArray:
        sizes = dict(zip("yx", self.shape, strict=True))
        if key["name"] == "met_sounding_id":
            return self.lazily(lambda: self.ids, sizes, info, "i8")
        return self.lazily(self._pressure if key["name"] == "surface_pressure" else self._temperature, sizes, info)

    def _pressure(self) -> Array:
        return self.numbers(self.names[0]) / 100

    def _temperature(self) -> Array:
        with np.errstate(all="ignore"):
            return mean_temperature(*(self.file[name][:] for name in self.names[1:]))
