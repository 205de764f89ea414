"""A satpy reader for scene files: calibrated arrays of any supported imager, in netCDF."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import xarray as xr

from l2proc.instruments import load_sensor, platform_of, sensor_names
from l2proc.product.record import Origin
from l2proc.readers.handler import LARGEST_IMAGE, Handler, reading

REQUIRED = ("latitude", "longitude", "sensor_zenith_angle", "sensor_azimuth_angle")
OPTIONAL = re.compile(r"solar_(zenith|azimuth)_angle|surface_albedo_\w+|surface_temperature")
BAND = re.compile(r"band_(\d+)(_fine)?")


class SceneHandler(Handler):
    description = "a netCDF scene file"

    def __init__(self, filename: str, filename_info: Any, filetype_info: Any, **options: Any) -> None:
        super().__init__(filename, filename_info, filetype_info, **options)
        with reading(filename, self.description):
            self.file = xr.open_dataset(
                filename, engine="netcdf4", decode_times=False, cache=False, create_default_indexes=False
            )
        self.close_with(self.file.close)
        self.origin = self._read_origin()
        self.atmosphere = str(self.file.attrs.get("atmosphere", "present")).strip().lower()
        if self.atmosphere not in ("present", "none"):
            raise self.refuse(f"the attribute atmosphere is {self.atmosphere!r}, not 'present' or 'none'")
        if missing := [name for name in REQUIRED if name not in self.file.variables]:
            raise self.refuse(f"has no variable {', '.join(missing)}")
        rows, columns = (self.file.sizes.get(name, 0) for name in "yx")
        if not 0 < rows * columns <= LARGEST_IMAGE:
            raise self.refuse(
                f"dimensions y and x hold {rows} x {columns} pixels; from 1 to {LARGEST_IMAGE:,} are accepted"
            )
        for info in self.offered():
            variable, fine = self.file[info["file_key"]], info["resolution"] == 250
            expected = {"y_fine": 4 * rows, "x_fine": 4 * columns} if fine else {"y": rows, "x": columns}
            if any(expected.get(name) != size for name, size in variable.sizes.items()):
                raise self.refuse(f"{variable.name} has the dimensions {dict(variable.sizes)}, not {expected}")

    def _read_origin(self) -> Origin:
        attributes = {name: str(value).strip() for name, value in self.file.attrs.items()}
        if missing := [
            name for name in ("platform_name", "sensor", "start_time", "end_time") if name not in attributes
        ]:
            raise self.refuse(f"has no global attribute {', '.join(missing)}")
        sensor = attributes["sensor"].lower()
        if sensor not in sensor_names():
            raise self.refuse(f"the sensor {sensor!r} is none of {', '.join(sensor_names())}")
        platform = platform_of(load_sensor(sensor), attributes["platform_name"])
        if platform is None:
            raise self.refuse(
                f"the platform {attributes['platform_name']!r} is none of {', '.join(load_sensor(sensor).platforms)}"
            )
        try:
            start, end = (datetime.fromisoformat(attributes[name]) for name in ("start_time", "end_time"))
        except ValueError as error:
            raise self.refuse(f"start_time and end_time must be ISO 8601 ({error})") from error
        start, end = (time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time for time in (start, end))
        return Origin(platform, sensor, start, end, attributes.get("source", ""))

    def offered(self) -> Iterator[dict[str, Any]]:
        bands = load_sensor(self.origin.sensor).bands
        for stored in map(str, self.file.variables):
            info: dict[str, Any] = {
                "name": stored.replace("sensor_", "satellite_"),
                "file_key": stored,
                "resolution": 1000,
            }
            if match := BAND.fullmatch(stored):
                thermal = match[1] in bands and bands[match[1]].is_thermal
                info |= {"name": match[1], "units": "K" if thermal else "%", "resolution": 250 if match[2] else 1000}
                info |= {} if thermal else {"modifiers": ("sunz_corrected",)}
            elif stored in ("latitude", "longitude"):
                yield info | {"standard_name": stored}
                continue
            elif stored not in REQUIRED and not OPTIONAL.fullmatch(stored):
                continue
            yield info | ({"coordinates": ("longitude", "latitude")} if info["resolution"] == 1000 else {})

    def get_dataset(self, key: Any, info: dict[str, Any]) -> xr.DataArray:
        """A variable that lacks a dimension, such as one sun angle for the whole scene, is spread along it."""
        sizes = {name: self.file.sizes[name] for name in (("y_fine", "x_fine") if key["resolution"] == 250 else "yx")}
        variable = self.file[info["file_key"]].variable
        scale = 100 if info.get("units") == "%" and variable.attrs.get("units") not in ("%", "percent") else 1
        lazy_sizes, about = dict(zip("yx", sizes.values(), strict=True)), info | {"atmosphere": self.atmosphere}
        return self.lazily(
            lambda: variable.set_dims(sizes).transpose(*sizes).values.astype("f4") * scale, lazy_sizes, about
        )
