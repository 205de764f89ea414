"""What the `sacura` products of all instruments share."""

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import Status
from l2proc.algorithms.optical import asymptotic
from l2proc.algorithms.optical.slab import WATER_PATH

USABLE = Status.NIGHT | Status.BACK_SCAN | Status.UNCERTAIN_PHASE | Status.SNOW_OR_ICE
POOR = Status.LOW_SUN | Status.THIN_CLOUD | Status.OUTSIDE_TABLE | Status.POOR_FIT


def optical_values(found: asymptotic.Retrieval, phase: str) -> tuple[dict[str, Array], dict[Status, Array]]:
    water = WATER_PATH[phase] * found.thickness * found.radius
    error = water * np.hypot(found.thickness_error / found.thickness, found.radius_error / found.radius)
    values = {
        "cloud_optical_thickness": found.thickness,
        "cloud_optical_thickness_uncertainty": found.thickness_error,
        "cloud_effective_radius": found.radius,
        "cloud_effective_radius_uncertainty": found.radius_error,
        "droplet_column_concentration": asymptotic.column_concentration(found.thickness, found.radius)
        * (phase == "liquid"),
    }
    for name in ("liquid", "ice"):
        values |= {
            f"{name}_water_path": water * (phase == name),
            f"{name}_water_path_uncertainty": error * (phase == name),
        }
    return values, {Status.THIN_CLOUD: found.thickness < asymptotic.THIN, Status.OUTSIDE_TABLE: ~found.inside}
