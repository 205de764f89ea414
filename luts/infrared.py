"""Loader of the fast infrared model."""

from functools import cache

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.infrared import InfraredGases
from l2proc.algorithms.cloud_top.infrared import InfraredModel, ParticleOptics
from l2proc.instruments import registry
from l2proc.luts import DEFAULT, Library
from l2proc.luts.tables import band_models, loading, stored_table


@cache
def infrared_model(sensor: str, platform: str, library: Library = DEFAULT) -> InfraredModel:
    """For each role whose first band is thermal."""
    gases, optics = {}, {}
    roles = registry((library.own_imager,) if library.own_imager else ()).imagers[sensor].roles
    models = band_models(sensor, platform, library)
    with loading(path := library.path("infrared", f"{sensor}-{platform}.npz")), np.load(path) as stored:
        for role, (band, *_) in roles.items():
            if f"{band}.weight" not in stored:
                continue
            gases[role] = InfraredGases(
                planck=models[band].planck,
                **{name: stored[f"{band}.{name}"] for name in ("weight", "solar_weight", "coefficients")},
            )
            optics[role] = ParticleOptics(
                **{name: stored[f"{band}.{name}"] for name in ("absorption", "scattering", "asymmetry")}
            )
    layers: dict[str, Array] = stored_table(dict, "infrared", "layers", library)
    return InfraredModel(gases=gases, optics=optics, layer_table=layers["table"])
