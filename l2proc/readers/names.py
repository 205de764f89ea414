"""What a file is, told from its name alone."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

_NASA = re.compile(
    r"(M[OY]D|MAC)(021KM|02HKM|02QKM|03|021S[01])\.A(\d{4})(\d{3})\.(\d\d)(\d\d)\.(?:.*?(\d{13}))?.*(?i:hdf)"
)
_IMAPP = re.compile(r"([at]1)\.(\d\d)(\d{3})\.(\d\d)(\d\d)\.(1000m|500m|250m|geo)\.(?i:hdf)")
_GLI = re.compile(r"(A2GL1(\d{6})_gm(?:al|ds|as)00)_P([VSM])1B\.\d+_\d+")
_OCO = re.compile(r"(oco[23])_(L1bSc|L2Met|ECMWF)([A-Z]{2}_\d+[a-z]_\d{6})_(.*?)(\d{12})?[^_]*\.(?i:h5)")
_SCIAMACHY = re.compile(r"SCI_NL[C_]_1P.{4}(\d{8}_\d{6}).*\.(?i:N1|child)")
_IMAGES = (".jpg", ".jpeg", ".png", ".tif", ".tiff")
_ROLES = {
    "021KM": "main", "021S0": "main", "021S1": "main", "1000m": "main", "02HKM": "500m", "02QKM": "250m", "03": "geo",
    "V": "main", "S": "shortwave", "M": "thermal", "L1bSc": "main", "L2Met": "met", "ECMWF": "met",
}  # fmt: skip

# Files that may follow the main one, and that a station therefore waits for.
COMPANIONS = {"modis": ("geo", "250m"), "gli": ("shortwave", "thermal"), "oco": ("met",)}


@dataclass(frozen=True)
class Name:
    kind: str
    key: str  # shared by the files of one granule
    role: str = "main"
    start: datetime | None = None
    stamp: str = ""  # of production; the later sorts last


def identify(path: Path, images: bool = False) -> Name | None:
    """None for a file that is no input. Photographs count only if `images` is true."""
    try:
        return _identify(path, images)
    except ValueError:  # an impossible date
        return None


def _identify(path: Path, images: bool) -> Name | None:
    name = path.name
    if match := _NASA.fullmatch(name):
        family, product, year, day, hour, minute, stamp = match.groups("")
        start = _day_of_year(int(year), day, hour, minute)
        return Name("modis", f"{family} {start}", _ROLES[product], start, stamp)
    if match := _IMAPP.fullmatch(name):
        family, year, day, hour, minute, product = match.groups()
        start = _day_of_year(2000 + int(year), day, hour, minute)
        return Name("modis", f"{family} {start}", _ROLES.get(product, product), start)
    if match := _GLI.fullmatch(name):
        return Name("gli", match[1], _ROLES[match[3]], datetime.strptime(match[2], "%y%m%d"))
    if match := _OCO.fullmatch(name):
        return Name("oco", f"{match[1]} {match[3]}", _ROLES[match[2]], stamp=match[5] or "")
    if match := _SCIAMACHY.fullmatch(name):
        return Name("sciamachy", name, start=datetime.strptime(match[1], "%Y%m%d_%H%M%S"))
    if name.lower().endswith(".scene.nc"):
        return Name("scene", str(path))
    if images and name.lower().endswith(_IMAGES):
        return Name("sky", str(path))
    return None


def _day_of_year(year: int, day: str, hour: str, minute: str) -> datetime:
    if not 1 <= int(day) <= 366:
        raise ValueError(day)
    return datetime(year, 1, 1, int(hour), int(minute)) + timedelta(int(day) - 1)
