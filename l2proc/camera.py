"""A sky camera's file: where it stands, how its lens maps the sky, and its calibration if it has one."""

import cmath
import hashlib
import math
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from l2proc.algorithms.skycam.fisheye import Fisheye, Sun, sun_position
from l2proc.config import ExistingPath, MayBeEmpty
from l2proc.textfiles import Section

Positive = Annotated[float, Field(gt=0)]
# What each of strptime's codes looks like within a file name.
CODES = {"Y": r"\d{4}", "j": r"\d{3}", "f": r"\d{1,6}", "b": "[A-Za-z]{3}", "z": r"(?:Z|[+-]\d\d:?\d\d)", "%": "%"}


class Clock(Section):
    pattern: str | None = None  # of strptime, found anywhere in the file name; without it the time comes from EXIF
    utc_offset_hours: float | None = Field(default=None, ge=-14, le=14)
    zone: str | None = None

    @field_validator("zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        try:
            return zone and ZoneInfo(zone).key
        except (ZoneInfoNotFoundError, OSError) as error:
            raise ValueError(f"unknown time zone {zone!r}; give one such as Europe/Berlin") from error

    @model_validator(mode="after")
    def _one_zone(self) -> Self:
        if self.zone and self.utc_offset_hours is not None:
            raise ValueError("give either zone or utc_offset_hours")
        return self

    def in_name(self, name: str) -> datetime | None:
        """The time as a file name states it, by the camera's clock."""
        if not self.pattern:
            return None
        shape = "".join(
            CODES.get(part[1], r"\d\d") if part[0] == "%" and len(part) == 2 else re.escape(part)
            for part in re.findall("%.|.", self.pattern)
        )
        for match in re.finditer(f"(?=({shape}))", name):
            try:
                time = datetime.strptime(match[1], self.pattern)
            except (ValueError, re.error):
                continue
            if 1950 < time.year < 2200:
                return time
        return None


class Lens(Section):
    """row = center_row - r cos(azimuth + rotation), column = center_column - r sin(azimuth + rotation)"""

    projection: Literal["equidistant", "equisolid"] = "equidistant"
    center_row: float
    center_column: float
    pixels_per_degree: Positive  # at the zenith
    rotation: float = 0.0

    def fisheye(self) -> Fisheye:
        return Fisheye(
            projection=self.projection,
            centre=complex(self.center_row, self.center_column),
            scale=cmath.rect(self.pixels_per_degree, math.radians(self.rotation)),
        )


class Brackets(Section):
    """Photographs in one folder whose names give about the same time are exposures of one moment."""

    within_seconds: float = Field(default=0, ge=0, le=60)  # of the first
    exposure_seconds: list[Positive] | None = None  # in the order of time and name, for images that state none


class Calibration(Section):
    radiance_per_count_per_second: tuple[Positive, Positive, Positive]
    dark_count: float = 0.0
    exposure_seconds: Positive | None = None
    vignetting: list[float] = Field(default=[1.0], min_length=1)
    saturation_count: Positive | None = None  # by default the greatest that the file's type can hold


class Camera(Section):
    name: str = Field(pattern=r"^[A-Za-z0-9_]{1,64}$")
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=360)
    time: Annotated[Clock, MayBeEmpty] = Clock()
    lens: Lens | None = None  # `l2proc camera fit` finds it
    mask: ExistingPath | None = None  # an image of the photographs' size, black where the sky is hidden
    brackets: Brackets | None = None
    calibration: Calibration | None = None

    def is_mask(self, path: Path) -> bool:
        return self.mask is not None and path.name == self.mask.name and path.resolve() == self.mask.resolve()

    def sun_at(self, time: datetime) -> Sun:
        return sun_position(time, latitude=self.latitude, longitude=self.longitude)

    def identity(self) -> str:
        """Changes when anything that bears on the products does."""
        mask = hashlib.sha256(self.mask.read_bytes()).hexdigest() if self.mask else ""
        return self.model_dump_json(exclude={"mask"}) + mask
