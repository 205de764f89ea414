"""Where a cloud top stands, given where the line of sight through it meets the ellipsoid."""

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geolocation import Geolocation
from l2proc.algorithms.geometry import EARTH_RADIUS, radians, vector_angles


def cloud_top_position(where: Geolocation, height: Array) -> tuple[Array, Array]:
    """Latitude and longitude in degrees of a point `height` m above the pixel's position, toward the sensor.

    On a sphere, by the sine rule in the triangle of pixel, cloud top and the Earth's centre.
    """
    zenith, azimuth, latitude = map(radians, (where.sensor_zenith_angle, where.sensor_azimuth_angle, where.latitude))
    arc = zenith - np.arcsin(np.sin(zenith) / (1 + height / (1000.0 * EARTH_RADIUS)))
    up, north, east = np.cos(arc), np.sin(arc) * np.cos(azimuth), np.sin(arc) * np.sin(azimuth)
    cosine, sine = np.cos(latitude), np.sin(latitude)
    top_latitude, eastward = vector_angles(np.stack([up * cosine - north * sine, east, up * sine + north * cosine]))
    longitude = where.longitude + eastward
    return top_latitude, longitude - 360 * np.floor((longitude + 180) / 360)
