"""What decides whether a product is up to date."""

import hashlib
import json
from pathlib import Path

from l2proc import __version__
from l2proc.granules import Granule, Order
from l2proc.luts import digests

MODELS = {
    "modis": ("imager", "sacura"),
    "scene": ("imager", "sacura"),
    "gli": ("imager",),
    "oco": ("screen",),
    "sciamachy": ("sacura",),
    "sky": ("sky",),
}


def fingerprint(granule: Granule, order: Order) -> str:
    """Of the inputs' names, sizes and times of change, the science settings, the models and the version.

    Raises `OSError` if an input is gone.
    """
    science = order.settings.science
    others = [*sorted({analysis.path for analysis in order.analyses}), science.cloud_fraction]
    files = [*granule.files.values(), *(path for path in others if isinstance(path, Path))]
    states = [(path.name, (state := path.stat()).st_size, state.st_mtime_ns) for path in files]
    camera = order.camera.identity() if order.camera and granule.kind == "sky" else None
    settings = science.recorded() | {"weather": None}  # only the weather files that were near in time count
    parts = [__version__, states, settings, camera, [digests(group) for group in MODELS[granule.kind]]]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]
