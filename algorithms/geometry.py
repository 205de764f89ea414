"""Sun and view geometry, in degrees. Azimuths point from the pixel, so a relative azimuth of 0 is backscatter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from l2proc.algorithms.arrays import Array

EARTH_RADIUS = 6371.0  # km
NODE_STEPS = (2.5, 2.5, 5.0)  # sun zenith, view zenith, relative azimuth


def pixel_growth(view_zenith: Array, orbit_altitude: float) -> tuple[Array, Array]:
    """The size of a scanner's pixel across and along track, over its size at nadir."""
    cosine = np.cos(np.radians(view_zenith))
    slant = np.sqrt((EARTH_RADIUS * cosine) ** 2 + orbit_altitude * (2 * EARTH_RADIUS + orbit_altitude))
    along = (slant - EARTH_RADIUS * cosine) / orbit_altitude
    return along / cosine, along


@dataclass(frozen=True)
class Angles:
    sun_zenith: Array
    view_zenith: Array
    relative_azimuth: Array  # 0-180

    @cached_property
    def sun_cosine(self) -> Array:
        return np.cos(np.radians(self.sun_zenith))

    @cached_property
    def view_cosine(self) -> Array:
        return np.cos(np.radians(self.view_zenith))

    @cached_property
    def air_mass(self) -> Array:
        """Down from the sun and up to the sensor."""
        return 1 / self.sun_cosine + 1 / self.view_cosine

    @cached_property
    def scattering_cosine(self) -> Array:
        sines = np.sin(np.radians(self.sun_zenith)) * np.sin(np.radians(self.view_zenith))
        return np.clip(-self.sun_cosine * self.view_cosine - sines * np.cos(np.radians(self.relative_azimuth)), -1, 1)

    @cached_property
    def scattering_angle(self) -> Array:
        return np.degrees(np.arccos(self.scattering_cosine))

    @cached_property
    def glint_cosine(self) -> Array:
        """Of the angle between the view and the sun's mirror image."""
        return self.scattering_cosine + 2 * self.sun_cosine * self.view_cosine

    def nearest_node(self) -> "Angles":
        """Angle bucketing (Cornet et al. 2004): the nearest node of a grid with `NODE_STEPS`."""
        angles = (self.sun_zenith, self.view_zenith, self.relative_azimuth)
        return Angles(*(np.rint(angle / step) * step for angle, step in zip(angles, NODE_STEPS, strict=True)))


def relative_azimuth(sun_azimuth: Array, view_azimuth: Array) -> Array:
    difference = sun_azimuth - view_azimuth
    return abs(difference - 360 * np.rint(difference / 360))


def unit_vectors(latitude: Array, longitude: Array) -> Array:
    """Components on the first axis. Serves any elevation and azimuth too."""
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    cosine = np.cos(latitude)
    return np.stack([cosine * np.cos(longitude), cosine * np.sin(longitude), np.sin(latitude)])


def vector_angles(vectors: Array) -> tuple[Array, Array]:
    """The inverse of `unit_vectors`; the vectors may have any length."""
    x, y, z = vectors
    return np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))


@dataclass(frozen=True)
class ImageAxes:
    """The sun's and the sensor's horizontal directions in an image, as unit vectors in rows and columns."""

    sun_column: Array
    sun_row: Array
    view_column: Array
    growth: Array  # the pixel's width across track, over that at nadir


def image_axes(
    latitude: Array, longitude: Array, sun_azimuth: Array, view_azimuth: Array, widest: Array, pixel_size: float = 1000
) -> ImageAxes:
    """From 2-D positions. Directions are zero where the positions do not show them; growth is at most `widest`.

    `pixel_size` is that at nadir, in m.
    """
    rows, columns = latitude.shape
    scale = np.cos(np.radians(latitude))

    def step(axis: int, later: Array, earlier: Array) -> tuple[Array, Array, Array]:
        east = longitude.take(later, axis) - longitude.take(earlier, axis)
        east, north = (
            (east - 360 * np.rint(east / 360)) * scale,
            latitude.take(later, axis) - latitude.take(earlier, axis),
        )
        length = np.sqrt(east**2 + north**2) + 1e-9
        return east / length, north / length, length * np.float32(np.radians(EARTH_RADIUS))

    # Rows go in pairs, which never straddle two scans: where scans overlap, the step between them runs backward.
    column, row = np.arange(1, columns + 1).clip(max=columns - 1), (np.arange(rows) | 1).clip(max=rows - 1)
    across_east, across_north, width = step(1, column, (column - 1).clip(0))
    along_east, along_north, _ = step(0, row, (row - 1).clip(0))
    handedness = np.sign(across_east * along_north - across_north * along_east)
    sun_east, sun_north = np.sin(np.radians(sun_azimuth)), np.cos(np.radians(sun_azimuth))
    view = across_east * np.sin(np.radians(view_azimuth)) + across_north * np.cos(np.radians(view_azimuth))
    return ImageAxes(
        np.nan_to_num(across_east * sun_east + across_north * sun_north),
        np.nan_to_num(handedness * (across_east * sun_north - across_north * sun_east)),
        np.nan_to_num(view),
        np.fmin(np.maximum(width * np.float32(1000 / pixel_size), 1), widest),
    )
