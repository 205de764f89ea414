"""Loaders of the shipped tables."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.gases import BandModel
from l2proc.algorithms.oco.soundings import Basis
from l2proc.algorithms.optical.asymptotic import ThickCloud
from l2proc.algorithms.optical.slab import SlabTable
from l2proc.algorithms.planck import Planck
from l2proc.luts import DATA


@cache
def band_models(sensor: str, platform: str, folder: Path | None = None) -> dict[str, BandModel]:
    stored = json.loads(((folder or DATA / "imager") / f"{sensor}-bands.json").read_text(encoding="utf-8"))[platform]
    return {band: BandModel(**about | {"planck": Planck(**about["planck"])}) for band, about in stored.items()}


def _arrays(group: str, name: str, folder: Path | None = None) -> dict[str, Array]:
    with np.load((folder or DATA / group) / f"{name}.npz") as stored:
        return {key: values.astype("f8" if key == "wavelength" else "f4") for key, values in stored.items()}


@cache
def slab_table(sensor: str, band: str, phase: str, folder: Path | None = None) -> SlabTable:
    return SlabTable(**_arrays("imager", f"{sensor}-{band}-{phase}", folder))


@cache
def thick_cloud(sensor: str, band: str, phase: str) -> ThickCloud:
    return ThickCloud(**_arrays("sacura", f"{sensor}-{band}-{phase}"))


@cache
def spectral_basis(band: str) -> Basis:
    return Basis(**_arrays("screen", band))


@cache
def column_regressions() -> dict[str, Array]:
    return _arrays("screen", "columns")
