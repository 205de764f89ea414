"""An imager, as its YAML file describes it."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Band:
    name: str
    wavelength: float  # um
    width: float | None = None  # um, of a flat response
    response: str | None = None

    @property
    def is_thermal(self) -> bool:
        """Whether the band is given as brightness temperature."""
        return self.wavelength > 3


@dataclass(frozen=True, kw_only=True)
class Displacement:
    """Where some bands look, in pixels from where the others do."""

    bands: list[str]
    rows: float
    columns: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Sensor:
    name: str
    platforms: list[str]
    pixel_size: float  # m at nadir, as satpy gives it
    orbit_altitude: float  # km
    scan_rows: int = 1  # rows that are recorded at once
    footprint: Literal["box", "triangle"] = "box"
    products: dict[Literal["fine", "coarse"], str]  # their names
    bands: dict[str, Band]
    roles: dict[str, list[str]]  # the bands that can serve each purpose, the best first
    fine: dict[str, str] = field(default_factory=dict)  # for a band, the finer one that shows its sub-pixel texture
    displaced: dict[str, Displacement] = field(default_factory=dict)  # by platform

    def __post_init__(self) -> None:
        if unknown := sorted({band for bands in self.roles.values() for band in bands} - set(self.bands)):
            raise ValueError(f"the roles name band {unknown[0]!r}, which is not among the bands")
        if missing := [role for role in ("visible", "window") if not self.roles.get(role)]:
            raise ValueError(f"no band has the role {missing[0]!r}")
        if min(self.pixel_size, self.orbit_altitude, self.scan_rows) <= 0:
            raise ValueError("pixel_size, orbit_altitude and scan_rows must be positive")
