"""The inputs of the coarse network. Training and the chain both make them here."""

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.imager.aggregation import mean
from l2proc.algorithms.optical.features import OUTPUTS_WITH_UNCERTAINTIES

# The fine network's inputs that the coarse one sees too.
CONTEXT = (
    "bt_11um", "node_sun", "node_view", "node_scattering", "growth", "wavelength", "visible_fine", "visible_albedo",
    "swir16_present", "swir37_present", "log_optical_thickness_1d", "log_effective_radius_1d", "thermal_contrast",
    "temperature_confidence", "near_contrast", "hot_spot",
)  # fmt: skip


def coarse_features(pixels: dict[str, Array], pooled: dict[str, Array]) -> dict[str, Array]:
    """For blocks with some liquid cloud, from their pixels' results and `CONTEXT` (pixel, block), and their means."""
    optical_thickness, radius = pixels["cloud_optical_thickness"], pixels["cloud_effective_radius"]
    fraction = pixels["cloud_fraction"]

    def between(name: str, weight: Array | None) -> Array:
        return np.sqrt(mean((pixels[name] - pooled[name]) ** 2, weight))

    features = {f"pooled_{name}": pooled[name] for name in OUTPUTS_WITH_UNCERTAINTIES} | {
        "thickness_between": between("cloud_optical_thickness", None),
        "radius_between": between("cloud_effective_radius", fraction),
        "top_between": between("cloud_top_temperature", fraction),
        "thickest": np.fmax.reduce(optical_thickness),
        "thinnest": np.fmin.reduce(optical_thickness),
        "surest_radius": mean(radius, pixels["cloud_effective_radius_uncertainty"] ** -2),
        "top_offset": pooled["cloud_top_temperature"] - mean(pixels["bt_11um"], fraction),
        "cloudy_share": (fraction > 0).mean(0, dtype="f4"),
    }
    return features | {name: mean(pixels[name], fraction) for name in CONTEXT[1:]}
