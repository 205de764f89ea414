"""Vertical profiles of the air, on levels that follow the ground."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array

# Pressure over surface pressure, from the top down. Steps are some 150 m at the ground, and 900 m at the tropopause.
SIGMA = np.array(
    [0.001, 0.003, 0.007, 0.015, 0.03, 0.05, 0.07, 0.085, 0.1, 0.115, 0.13, 0.15, 0.175, 0.2, 0.23, 0.26, 0.3, 0.35,
     0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.79, 0.83, 0.865, 0.895, 0.92, 0.945, 0.965, 0.983, 1.0],
    "f4",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Profiles:
    """Arrays (profile, level) at the levels of `SIGMA`; the last level is the air just above the ground."""

    pressure: Array  # hPa
    altitude: Array  # m above sea level
    temperature: Array  # K
    specific_humidity: Array  # kg kg-1
    ozone: Array  # kg kg-1
