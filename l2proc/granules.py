"""What is to be processed: a granule's files, and what is wanted of it."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.camera import Camera
from l2proc.config import Settings
from l2proc.errors import UnwantedError

if TYPE_CHECKING:
    from l2proc.ancillary.weather import Analysis

# The products of each kind of input; the first group is made by default.
PRODUCTS = {
    "modis": (("cloud1km", "cloud4km"), ("sacura",)),
    "scene": (("cloud1km", "cloud4km"), ("sacura",)),
    "gli": (("cloud1km",), ()),
    "oco": (("screen",), ()),
    "sciamachy": (("sacura",), ()),
    "sky": (("sky",), ()),
}


@dataclass(frozen=True)
class Granule:
    kind: str  # a key of `PRODUCTS`
    key: str  # the same for all deliveries of one granule
    files: dict[str, Path]  # by role; "main" comes first
    start: datetime | None = None  # if the names tell it

    @property
    def main(self) -> Path:
        return self.files["main"]


@dataclass(frozen=True)
class Selection:
    """Granules are wanted if they start from `start` and before `end`, and have a pixel in the box."""

    start: datetime | None = None
    end: datetime | None = None
    box: tuple[float, float, float, float] | None = None  # west, south, east, north

    def admits(self, start: datetime) -> bool:
        return (self.start or start) <= start and (self.end is None or start < self.end)

    def require(self, start: datetime, latitude: Array, longitude: Array) -> None:
        if not self.admits(start):
            raise UnwantedError("outside the times asked for")
        if self.box:
            west, south, east, north = self.box
            width = east - west if east >= west else east - west + 360
            if not np.any((latitude >= south) & (latitude <= north) & ((longitude - west) % 360 <= width)):
                raise UnwantedError("outside the box asked for")


@dataclass(frozen=True)
class Order:
    """Everything but the files that a chain needs to know."""

    settings: Settings = field(default_factory=Settings)
    products: tuple[str, ...] = ()  # empty for the defaults
    selection: Selection = Selection()
    camera: Camera | None = None
    analyses: tuple["Analysis", ...] = ()  # what the settings' weather files hold
    quicklook: bool = False

    def products_of(self, kind: str) -> tuple[str, ...]:
        default, others = PRODUCTS[kind]
        return tuple(name for name in default + others if name in (self.products or default))
