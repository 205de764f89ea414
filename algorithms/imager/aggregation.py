"""From pixels to blocks of 4 x 4."""

from collections.abc import Mapping

import numpy as np

from l2proc.algorithms.arrays import Array, zero_for_nan
from l2proc.algorithms.geometry import unit_vectors, vector_angles
from l2proc.algorithms.quantities import Aggregation, Quantity

SIDE = 4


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


def mean_direction(elevation: Array, azimuth: Array, skip_unknown: bool = False) -> tuple[Array, Array]:
    """Of positions or directions in degrees, right across the date line. An unknown one makes NaN, unless skipped."""
    vectors = unit_vectors(elevation, azimuth)
    return vector_angles(mean(vectors.swapaxes(0, 1)) if skip_unknown else vectors.mean(1))


def aggregate(pixels: Mapping[str, Array], quantities: Mapping[str, Quantity]) -> dict[str, Array]:
    """Each quantity (pixel, ...) as it declares. Cloud without a `cloud_fraction` counts as filling its pixel.

    A deviation adds the variance between the pixels to that within them.
    """
    weights = {Aggregation.MEAN: None, Aggregation.CLOUD_MEAN: np.nan_to_num(pixels["cloud_fraction"], nan=1)}
    rules = {name: quantities[name] for name in pixels if quantities[name].aggregation in weights}
    means = {
        name: mean(pixels[name], weights[rule.aggregation]) for name, rule in rules.items() if not rule.deviation_of
    }
    for name, rule in rules.items():
        if centre := rule.deviation_of:
            variance = pixels[name] ** 2 + (pixels[centre] - means[centre]) ** 2
            means[name] = np.sqrt(mean(variance, weights[rule.aggregation]))
    return means
