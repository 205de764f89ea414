"""Loader of the fast infrared model."""

from functools import cache
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.infrared import InfraredGases
from l2proc.algorithms.cloud_top.infrared import InfraredModel, ParticleOptics
from l2proc.instruments import registry
from l2proc.luts import DATA
from l2proc.luts.tables import band_models


@cache
def infrared_model(sensor: str, platform: str, folder: Path | None = None) -> InfraredModel:
    """For each role whose first band is thermal. A user's imager has its YAML file and tables in `folder`."""
    gases, optics = {}, {}
    with np.load((folder or DATA / "infrared") / f"{sensor}-{platform}.npz") as stored:
        for role, (band, *_) in registry((folder,) if folder else ()).imagers[sensor].roles.items():
            if f"{band}.weight" not in stored:
                continue
            gases[role] = InfraredGases(
                planck=band_models(sensor, platform, folder)[band].planck,
                **{name: stored[f"{band}.{name}"] for name in ("weight", "solar_weight", "coefficients")},
            )
            optics[role] = ParticleOptics(
                **{name: stored[f"{band}.{name}"] for name in ("absorption", "scattering", "asymmetry")}
            )
    return InfraredModel(gases=gases, optics=optics, layer_table=_layer_table())


@cache
def _layer_table() -> Array:
    with np.load(DATA / "infrared" / "layers.npz") as stored:
        return stored["table"].astype("f4")
