"""Loaders of the shipped tables."""

import json
from functools import cache

import numpy as np

from l2proc.algorithms.gases import BandModel
from l2proc.algorithms.planck import Planck
from l2proc.algorithms.slab import SlabTable
from l2proc.luts import DATA


@cache
def band_models(sensor: str, platform: str) -> dict[str, BandModel]:
    stored = json.loads((DATA / "imager" / f"{sensor}-bands.json").read_text(encoding="utf-8"))[platform]
    return {band: BandModel(**about | {"planck": Planck(**about["planck"])}) for band, about in stored.items()}


@cache
def slab_table(sensor: str, band: str, phase: str) -> SlabTable:
    with np.load(DATA / "imager" / f"{sensor}-{band}-{phase}.npz") as stored:
        return SlabTable(**{name: values.astype("f4") for name, values in stored.items()})
