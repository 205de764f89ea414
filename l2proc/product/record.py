"""A product in memory, as the chains hand it over."""

from dataclasses import dataclass, field
from datetime import datetime

from l2proc.algorithms.arrays import Array

FORMAT_VERSION = 1
TITLES = {
    "cloud1km": "Cloud properties at 1 km, allowing for three-dimensional structure",
    "cloud4km": "Cloud properties at 4 km, allowing for three-dimensional structure",
    "sacura": "Cloud properties by the semi-analytical retrieval SACURA",
    "screen": "Cloud screen for carbon dioxide soundings",
    "sky": "Cloud optical thickness from a ground sky camera",
}


@dataclass(frozen=True)
class Origin:
    """Whose observation it is. Times are UTC, without a zone."""

    platform: str
    sensor: str
    start: datetime
    end: datetime
    note: str = ""  # what the input says of its own source; that it is simulated, say


@dataclass(frozen=True)
class Product:
    kind: str
    origin: Origin
    dimensions: tuple[str, ...]
    values: dict[str, Array]  # by their names in `VARIABLES`; an array of lower rank takes the first dimensions
    attributes: dict[str, str] = field(default_factory=dict)

    @property
    def file_name(self) -> str:
        o = self.origin
        return f"{o.platform}-{o.sensor}-{self.kind}_v{FORMAT_VERSION}-{o.start:%Y%m%d%H%M%S}-{o.end:%Y%m%d%H%M%S}.nc"
