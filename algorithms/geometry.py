"""Sun and view geometry, in degrees. Azimuths point from the pixel, so a relative azimuth of 0 is backscatter."""

import numpy as np

from l2proc.algorithms.arrays import Array

EARTH_RADIUS = 6371.0  # km


def pixel_growth(view_zenith: Array, orbit_altitude: float) -> tuple[Array, Array]:
    """The size of a scanner's pixel across and along track, over its size at nadir."""
    cosine = np.cos(np.radians(view_zenith))
    slant = np.sqrt((EARTH_RADIUS * cosine) ** 2 + orbit_altitude * (2 * EARTH_RADIUS + orbit_altitude))
    along = (slant - EARTH_RADIUS * cosine) / orbit_altitude
    return along / cosine, along
