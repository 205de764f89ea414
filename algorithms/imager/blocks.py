"""From 1 km pixels to blocks of 4 x 4."""

import numpy as np

from l2proc.algorithms.arrays import Array, zero_for_nan
from l2proc.algorithms.geometry import unit_vectors, vector_angles

SIDE = 4
LEAST_FRACTION = 0.05  # below which the 1 km network overrules a cloudy mask
# What the inverse networks give, each with its `_error`.
OUTPUTS = ("thickness", "thickness_std", "radius", "radius_std", "fraction", "top", "water_path")


def gather(image: Array) -> Array:
    """(pixel within the block, block row, block column); partial blocks are dropped."""
    rows, columns = (size // SIDE for size in image.shape)
    blocks = image[: rows * SIDE, : columns * SIDE].reshape(rows, SIDE, columns, SIDE)
    return blocks.transpose(1, 3, 0, 2).reshape(SIDE * SIDE, rows, columns)


def mean(values: Array, weight: Array | None = None) -> Array:
    """Over the first axis, of the values that are not NaN; NaN if none of them has weight."""
    weights = ~np.isnan(values) if weight is None else ~np.isnan(values) * np.fmax(weight, 0)
    total, known = weights.sum(0, dtype="f4"), zero_for_nan(values)
    summed = known.sum(0) if weight is None else np.einsum("i...,i...->...", known, weights)
    return summed / np.where(total > 0, total, np.nan)


def mean_direction(elevation: Array, azimuth: Array) -> tuple[Array, Array]:
    """Of positions or directions in degrees: right across the date line. NaN if any is unknown."""
    return vector_angles(unit_vectors(elevation, azimuth).mean(1))


def cleared(pixels: dict[str, Array], clear: Array) -> dict[str, Array]:
    """`OUTPUTS` and their errors with the clear pixels emptied: amounts are 0, and what belongs to cloud is NaN."""
    return {name: np.where(clear, np.nan if name.startswith(("radius", "top")) else 0, v) for name, v in pixels.items()}


def pool(pixels: dict[str, Array]) -> dict[str, Array]:
    """`OUTPUTS` and their errors for whole blocks, from those (pixel, ...) of their pixels.

    A deviation adds the variance between the pixels to that within them. Errors are taken as fully correlated.
    """
    pooled = {}
    for name in OUTPUTS:
        weight = np.nan_to_num(pixels["fraction"], nan=1) if name.startswith(("radius", "top")) else None
        pooled[name], pooled[f"{name}_error"] = mean(pixels[name], weight), mean(pixels[f"{name}_error"], weight)
        if name.endswith("_std"):
            centre = name.removesuffix("_std")
            pooled[name] = np.sqrt(mean(pixels[name] ** 2 + (pixels[centre] - pooled[centre]) ** 2, weight))
    return pooled


def block_features(pixels: dict[str, Array], pooled: dict[str, Array]) -> dict[str, Array]:
    """The 4 km network's inputs, for blocks with some liquid cloud. `pixels` also holds what `CONTEXT` names."""
    features = {f"pooled_{name}": values for name, values in pooled.items()}
    weight = pixels["fraction"]
    features |= {
        "thickness_between": np.sqrt(mean((pixels["thickness"] - pooled["thickness"]) ** 2)),
        "radius_between": np.sqrt(mean((pixels["radius"] - pooled["radius"]) ** 2, weight)),
        "top_between": np.sqrt(mean((pixels["top"] - pooled["top"]) ** 2, weight)),
        "thickest": np.fmax.reduce(pixels["thickness"]),
        "thinnest": np.fmin.reduce(pixels["thickness"]),
        "surest_radius": mean(pixels["radius"], pixels["radius_error"] ** -2),
        "top_offset": pooled["top"] - mean(pixels["temperature"], weight),
        "cloudy_share": (weight > 0).mean(0, dtype="f4"),
    }
    return features | {name: mean(pixels[name], weight) for name in CONTEXT if name != "temperature"}


# The 1 km features that the 4 km network sees too.
CONTEXT = (
    "temperature", "node_sun", "node_view", "node_scattering", "growth", "wavelength", "visible_fine", "visible_albedo",
    "swir16_present", "swir37_present", "slab_thickness", "slab_radius", "cooling", "temperature_known",
    "near_contrast", "hot_spot",
)  # fmt: skip
