"""The sky camera's geometry, and its network's inputs (Masuda et al. 2019)."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.ndimage import distance_transform_edt

from l2proc.algorithms.arrays import Array

SIDE, FIELD = 128, 45.0  # pixels of the product; degrees from its centre to the middle of an edge
WAVELENGTHS = (0.60, 0.535, 0.465)  # um, of a usual camera's red, green and blue
SOLAR_IRRADIANCE = np.array([1760.0, 1880.0, 2000.0])  # W m-2 um-1 there at 1 AU
RADIANCE_UNIT = 800.0  # W m-2 sr-1 um-1
SUN_WIDTH = 50.0  # pixels
CLOUDY = 0.2  # slant optical thickness


@cache
def sky_angles(side: int = SIDE) -> tuple[Array, Array]:
    """View zenith and azimuth in degrees over the equidistant grid: north is up, east is left."""
    south, west = (np.indices((side, side)) + 0.5) * (2 * FIELD / side) - FIELD
    return np.hypot(south, west), np.degrees(np.arctan2(-west, -south)) % 360


@cache
def in_field() -> Array:
    return sky_angles()[0] <= FIELD


def lens_radius(zenith: Array, projection: str) -> Array:
    """In units of the radius of one degree at the zenith."""
    return zenith if projection == "equidistant" else np.degrees(2 * np.sin(np.radians(zenith) / 2))


def image_position(zenith: Array, azimuth: Array, projection: str, centre: complex, scale: complex) -> Array:
    """Row + 1j column. `scale` is the pixels per degree, turned by the camera's rotation."""
    return centre - scale * lens_radius(zenith, projection) * np.exp(1j * np.radians(azimuth))


def fit_lens(zenith: Array, azimuth: Array, position: Array, projection: str) -> tuple[complex, complex, Array]:
    """Centre, scale and each sighting's miss in degrees: `image_position` is linear in the first two."""
    design = np.column_stack([np.ones(zenith.size), image_position(zenith, azimuth, projection, 0, 1)])
    centre, scale = np.linalg.lstsq(design, position)[0]
    return complex(centre), complex(scale), abs(design @ [centre, scale] - position) / abs(scale)


def sun_distance(sun_zenith: float, sun_azimuth: float) -> Array:
    """The angle in degrees between each pixel and the sun."""
    zenith, azimuth = np.radians(sky_angles()).astype("f4")
    sun = np.radians(np.float32(sun_zenith))
    cosine = np.cos(zenith) * np.cos(sun) + np.sin(zenith) * np.sin(sun) * np.cos(
        azimuth - np.radians(np.float32(sun_azimuth))
    )
    return np.degrees(np.arccos(cosine.clip(-1, 1)))


def to_log(slant: Array) -> Array:
    """The paper's transform: 0 up to a slant optical thickness of 0.1, and 1 at 100."""
    return (np.log10(np.maximum(slant, 0.1)) + 1) / 3


def from_log(transformed: Array) -> Array:
    """What comes out barely above 0.1 is clear sky."""
    return np.where(transformed > 0.03, 10 ** (3 * transformed - 1), 0)


def fill_hidden(image: Array, hidden: Array) -> Array:
    """Each hidden pixel takes the nearest one that shows the sky."""
    if not hidden.any() or hidden.all():
        return image
    return image[tuple(distance_transform_edt(hidden, return_distances=False, return_indices=True))]


def symmetric_mean(run: Callable[[Array], Array], inputs: Array) -> Array:
    """A network's outputs (channel, row, column), averaged over the eight ways to turn and mirror its inputs."""
    views = [(turns, step) for turns in range(4) for step in (1, -1)]
    found = run(np.stack([np.rot90(inputs, turns, (1, 2))[..., ::step] for turns, step in views]))
    return np.mean(
        [np.rot90(one[..., ::step], -turns, (1, 2)) for one, (turns, step) in zip(found, views, strict=True)], 0
    )


def network_inputs(image: Array, saturated: Array, sun_zenith: float, sun_azimuth: float, calibrated: bool) -> Array:
    """(channel, row, column).

    `image` (row, column, colour) is radiance at 1 AU if `calibrated`, else display values of 0-1.
    """
    inside, distance = in_field(), sun_distance(sun_zenith, sun_azimuth)
    linear = image / np.float32(RADIANCE_UNIT) if calibrated else np.maximum(image, 0) ** 2.2
    red, green, blue = np.log(np.maximum(np.moveaxis(linear, -1, 0), 0) + np.float32(1e-3))
    level, tint = np.median(green[inside][::7]), np.median((red - blue)[inside][::7])
    channels = [
        green - level,
        3 * (red - blue),
        3 * (green - (red + blue) / 2),
        6 * (red - blue - tint),
        saturated,
        np.exp(-0.5 * (distance * (SIDE / 2 / FIELD) / SUN_WIDTH) ** 2),
        np.exp(-distance / 10),
        sky_angles()[0] / FIELD,
        (level + 2) * calibrated,
        calibrated,
        np.cos(np.radians(sun_zenith)),
    ]
    return np.stack([np.where(inside, channel, 0) for channel in channels], dtype="f4")
