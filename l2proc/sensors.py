"""Imagers, as their YAML files in etc/sensors describe them."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

ETC = Path(__file__).parent / "etc"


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


@dataclass(frozen=True)
class Displacement:
    """Where some bands look, in pixels from where the others do."""

    bands: list[str]
    rows: float
    columns: float


@dataclass(frozen=True, eq=False)
class Sensor:
    name: str
    platforms: list[str]
    orbit_altitude: float  # km
    scan_rows: int
    footprint: str
    roles: dict[str, list[str]]
    fine: dict[str, str]
    bands: dict[str, Band]
    displaced: dict[str, Displacement]  # by platform


def sensor_names() -> list[str]:
    return sorted(path.stem for path in (ETC / "sensors").glob("*.yaml"))


@cache
def load_sensor(name: str) -> Sensor:
    entries = yaml.safe_load((ETC / "sensors" / f"{name}.yaml").read_text(encoding="utf-8"))
    bands = {band: Band(band, **about) for band, about in entries.pop("bands").items()}
    displaced = {platform: Displacement(**about) for platform, about in entries.pop("displaced", {}).items()}
    return Sensor(bands=bands, displaced=displaced, **entries)


def platform_of(sensor: Sensor, name: str) -> str | None:
    """Our spelling of one of the sensor's platforms, given as "EOS-Aqua" or "ADEOS-II", say."""
    plain = re.sub(r"^eos|[^a-z0-9]", "", name.lower()).replace("ii", "2")
    return next((platform for platform in sensor.platforms if platform.lower() == plain), None)
