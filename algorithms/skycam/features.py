"""What the sky camera's network takes and gives (after Masuda et al. 2019)."""

import numpy as np
from scipy.ndimage import distance_transform_edt

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.skycam.fisheye import Sun
from l2proc.algorithms.skycam.image import GAMMA, SkyImage

RADIANCE_UNIT = 800.0  # W m-2 sr-1 um-1, the paper's
SUN_WIDTH = 50.0  # pixels, of the paper's Gaussian around the sun


def to_log(slant_optical_thickness: Array) -> Array:
    """The paper's equation 10: 0 up to a slant optical thickness of 0.1, and 1 at 100."""
    return (np.log10(np.maximum(slant_optical_thickness, 0.1)) + 1) / 3


def from_log(transformed: Array) -> Array:
    """What comes out barely above 0.1 is clear sky."""
    return np.where(transformed > 0.03, 10 ** (3 * transformed - 1), 0)


def uncertainty_from_log(slant_optical_thickness: Array, error: Array) -> Array:
    """The error of the slant optical thickness, from that of its transform."""
    return (slant_optical_thickness + 0.1) * 3 * np.log(10) * error


def _fill_obstructed(image: SkyImage) -> Array:
    """Each obstructed pixel takes the colours of the nearest one that shows the sky."""
    if not image.obstructed.any() or image.obstructed.all():
        return image.colours
    row, column = distance_transform_edt(image.obstructed, return_distances=False, return_indices=True)
    return image.colours[:, row, column]


def network_inputs(image: SkyImage, sun: Sun) -> Array:
    """(channel, row, column)"""
    grid, colours = image.grid, _fill_obstructed(image)
    distance = grid.sun_distance(sun)
    linear = colours / np.float32(RADIANCE_UNIT) if image.calibrated else np.maximum(colours, 0) ** GAMMA
    red, green, blue = np.log(np.maximum(linear, 0) + np.float32(1e-3))
    level = np.median(green[grid.inside][::7])
    tint = np.median((red - blue)[grid.inside][::7])
    channels = [
        green - level,
        3 * (red - blue),
        3 * (green - (red + blue) / 2),
        6 * (red - blue - tint),
        image.saturated,
        np.exp(-0.5 * (distance * (grid.side / 2 / grid.widest_zenith) / SUN_WIDTH) ** 2),
        np.exp(-distance / 10),
        grid.zenith / grid.widest_zenith,
        (level + 2) * image.calibrated,
        image.calibrated,
        np.cos(np.radians(sun.zenith)),
    ]
    return np.stack([np.where(grid.inside, channel, 0) for channel in channels], dtype="f4")
