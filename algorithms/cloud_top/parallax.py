"""Where a cloud top stands, given where the line of sight through it meets the ellipsoid."""

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geolocation import Geolocation
from l2proc.algorithms.geometry import EARTH_RADIUS


def cloud_top_position(where: Geolocation, height: Array) -> tuple[Array, Array]:
    """Latitude and longitude in degrees of a point `height` m above the pixel's position, toward the sensor.

    On a sphere, by the sine rule in the triangle of pixel, cloud top and the Earth's centre.
    """
    zenith, azimuth, latitude = np.radians(
        [where.sensor_zenith_angle, where.sensor_azimuth_angle, where.latitude], dtype=float
    )
    arc = zenith - np.arcsin(np.sin(zenith) / (1 + height / (1000.0 * EARTH_RADIUS)))
    sine = np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(azimuth)
    eastward = np.arctan2(np.sin(azimuth) * np.sin(arc) * np.cos(latitude), np.cos(arc) - np.sin(latitude) * sine)
    longitude = (where.longitude + np.degrees(eastward) + 180) % 360 - 180
    return np.degrees(np.arcsin(sine.clip(-1, 1))).astype("f4"), longitude.astype("f4")
