"""What a pixel's neighbours and its finer samples say about the shape of the cloud.

Slopes are taken toward the sun and the sensor, never along the image's axes: the same cloud gives the same
numbers however the image is turned or mirrored.
"""

import numpy as np

from l2proc.algorithms.arrays import Array, logistic
from l2proc.algorithms.geometry import ImageAxes
from l2proc.algorithms.imager.footprint import Footprint

ALONG_GROWTH_POWER = 0.44  # a pixel's growth along track is about this power of that across


def neighbour_indices(index: Array, shape: tuple[int, ...], scan_rows: int, growth: Array) -> Array:
    """Flat indices (3, 3, pixel). Past a scan's edge, the rows that only repeat this scan's are stepped over."""
    row, column = np.divmod(index, shape[1])
    overlap = np.rint(scan_rows * (1 - growth**-ALONG_GROWTH_POWER)).astype(np.intp)
    before, after = row - 1 - overlap * (row % scan_rows == 0), row + 1 + overlap * (row % scan_rows == scan_rows - 1)
    rows = np.stack([np.where(before < 0, row, before), row, np.where(after >= shape[0], row, after)])
    return (rows * shape[1])[:, None] + (column + np.arange(-1, 2)[:, None]).clip(0, shape[1] - 1)


def sun_direction(axes: ImageAxes) -> tuple[Array, Array]:
    """In columns and rows, allowing for pixels that are wider than long."""
    column = axes.sun_column * axes.growth ** (ALONG_GROWTH_POWER - 1)
    length = np.sqrt(column**2 + axes.sun_row**2) + 1e-6
    return column / length, axes.sun_row / length


class Line:
    """Least squares against `values` (neighbour, pixel). Where they vary by less than `least`, slopes shrink to 0."""

    def __init__(self, values: Array, least: float) -> None:
        self.centred = values - values.mean(0)
        self.variance = (self.centred**2).mean(0) + least**2

    def fit(self, values: Array) -> tuple[Array, Array]:
        """The slope, and the scatter about the line."""
        centred = values - values.mean(0)
        covariance = (centred * self.centred).mean(0)
        slope = covariance / self.variance
        return slope, np.sqrt(np.maximum((centred**2).mean(0) - slope * covariance, 0))


def neighbourhood(d: Array, sun: tuple[Array, Array], view_column: Array) -> dict[str, Array]:
    """From the differences `d` (3, 3, pixel) of the neighbours from each pixel."""
    x, y = sun
    slope_x = (d[0, 2] - d[0, 0] + d[2, 2] - d[2, 0]) / 8 + (d[1, 2] - d[1, 0]) / 4
    slope_y = (d[2, 0] - d[0, 0] + d[2, 2] - d[0, 2]) / 8 + (d[2, 1] - d[0, 1]) / 4
    curve_x, curve_y = d[1, 0] + d[1, 2], d[0, 1] + d[2, 1]
    twist = (d[0, 0] + d[2, 2] - d[0, 2] - d[2, 0]) / 2
    flat = d.reshape(9, -1)
    return {
        "mean": flat.sum(0) / 8,
        "least": flat.min(0),
        "most": flat.max(0),
        "sun_slope": slope_x * x + slope_y * y,
        "cross_slope": abs(slope_x * y - slope_y * x),
        "view_slope": slope_x * view_column,
        "sun_curve": curve_x * x * x + twist * x * y + curve_y * y * y,
        "view_curve": curve_x,
        "curve": curve_x + curve_y,
    }


def contrast(patches: Array, footprint: Footprint) -> tuple[Array, Array, Array]:
    """Each sample over its pixel's mean, less 1; their deviation; and whether the pixel has all its samples."""
    mean = footprint_mean(patches, footprint)
    known = np.isfinite(mean) & (mean > 0)
    relative = patches / np.where(known, mean, 1) - 1
    relative[..., ~known] = 0
    return relative, np.sqrt(footprint_mean(relative * relative, footprint)), known


def footprint_mean(values: Array, footprint: Footprint) -> Array:
    return (values.sum(0) * (footprint.weights / footprint.factor)[:, None]).sum(0)


def inside_pixel(
    anomaly: Array,
    deviation: Array,
    above_clear: Array,
    footprint: Footprint,
    sun: tuple[Array, Array],
    view_column: Array,
) -> dict[str, Array]:
    """From the fine reflectance (row, column, pixel) less the pixel's, which is `above_clear` above the ground's."""
    x, y = sun
    across, along = anomaly[:, 1:] - anomaly[:, :-1], anomaly[1:] - anomaly[:-1]
    count = across.shape[-1]
    slope_x, slope_y = across.reshape(-1, count).mean(0), along.reshape(-1, count).mean(0)
    across, along = (across[1:] + across[:-1]).reshape(-1, count), (along[:, 1:] + along[:, :-1]).reshape(-1, count)
    xx, xy, yy = (across * across).mean(0), (across * along).mean(0), (along * along).mean(0)
    flat = anomaly.reshape(-1, count)
    return {
        "skew": footprint_mean(anomaly * anomaly * anomaly, footprint) / (deviation + 0.01) ** 3,
        "least": flat.min(0),
        "most": flat.max(0),
        "sun_slope": slope_x * x + slope_y * y,
        "view_slope": slope_x * view_column,
        **roughness(xx, xy, yy, sun),
        "clear_share": footprint_mean(logistic((0.025 - above_clear - anomaly) * 80), footprint),
        "dim_share": footprint_mean(logistic((0.1 - above_clear - anomaly) * 35), footprint),
    }


def subpixel_texture(fine: Array, reflectance: Array) -> dict[str, Array]:
    """Images of the structure within each pixel's block of `fine` samples, scaled to the pixel's `reflectance`.

    They are zero where a sample is missing, as `known` is.
    """
    (rows, columns), factor = reflectance.shape, len(fine) // len(reflectance)
    block = fine.reshape(rows, factor, columns, factor).transpose(1, 3, 0, 2).astype("f4", order="C")
    mean = block.mean((0, 1))
    known = np.isfinite(mean + reflectance) & (mean > 0)
    block[..., ~known] = 0
    block -= np.where(known, mean, 0)
    block *= np.where(known, reflectance / np.where(known, mean, 1), 0)
    across, along = block[:, 1:] - block[:, :-1], block[1:] - block[:-1]

    def mean_product(first: Array, second: Array) -> Array:
        return np.einsum("ijyx,ijyx->yx", first, second) / (first.shape[0] * first.shape[1])

    deviation = np.sqrt(mean_product(block, block))
    return {
        "known": known.astype("f4"),
        "deviation": deviation,
        "skew": mean_product(block * block, block) / (deviation + 0.01) ** 3,
        "least": block.min((0, 1)),
        "most": block.max((0, 1)),
        "xx": mean_product(across, across),
        "xy": mean_product(across[1:] + across[:-1], along[:, 1:] + along[:, :-1]) / 4,
        "yy": mean_product(along, along),
    }


def roughness(xx: Array, xy: Array, yy: Array, sun: tuple[Array, Array]) -> dict[str, Array]:
    """Toward the sun and across it, from the mean products of the slopes along the image's axes."""
    x, y = sun
    sunward = np.maximum(xx * x * x + 2 * xy * x * y + yy * y * y, 0)
    return {"sun_roughness": np.sqrt(sunward), "cross_roughness": np.sqrt(np.maximum(xx + yy - sunward, 0))}
