"""Position, time, angles and flags, which every product has."""

from dataclasses import replace

import numpy as np

from l2proc.algorithms.flags import Quality, Status
from l2proc.product.variables.declaration import Variable, classes, flag_names


def _angle(name: str, long_name: str) -> Variable:
    return Variable(long_name, "degree", name, bits=13, content="auxiliaryInformation")


VARIABLES = {
    "latitude": Variable("latitude", "degrees_north", "latitude", bits=19, content="coordinate"),
    "longitude": Variable("longitude", "degrees_east", "longitude", bits=20, content="coordinate"),
    "time": Variable(
        "time of observation",
        "seconds since 1970-01-01 00:00:00",
        "time",
        dtype="f8",
        content="coordinate",
        extra={"calendar": "standard", "units_metadata": "leap_seconds: none"},
    ),
    "solar_zenith_angle": _angle("solar_zenith_angle", "sun zenith angle"),
    "solar_azimuth_angle": _angle("solar_azimuth_angle", "azimuth toward the sun, clockwise from north"),
    "sensor_zenith_angle": _angle("sensor_zenith_angle", "view zenith angle"),
    "sensor_azimuth_angle": _angle("sensor_azimuth_angle", "azimuth toward the sensor, clockwise from north"),
    "quality_flag": replace(
        classes("overall quality", flag_names(Quality), "quality_flag"), content="qualityInformation"
    ),
    "status_flag": Variable(
        "conditions of the retrieval",
        None,
        "status_flag",
        dtype="u4",
        content="qualityInformation",
        extra={"flag_masks": np.array(list(Status), "u4"), "flag_meanings": flag_names(Status)},
    ),
}
