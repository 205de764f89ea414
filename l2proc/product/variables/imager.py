"""What only the imagers' products hold."""

from l2proc.algorithms.quantities import Aggregation
from l2proc.product.variables.clouds import EFFECTIVE_RADIUS, OPTICAL_THICKNESS
from l2proc.product.variables.declaration import Variable, amount, in_cloud

_DEVIATION = {"cell_methods": "area: standard_deviation"}

VARIABLES = {
    "cloud_probability": Variable("confidence that the pixel is cloudy", "1", bits=6, aggregation=Aggregation.MEAN),
    "cloud_optical_thickness_std": amount(
        "deviation of optical thickness within the pixel",
        "1",
        OPTICAL_THICKNESS,
        bits=7,
        deviation_of="cloud_optical_thickness",
        needs_sun=True,
        needs_3d=True,
        has_uncertainty=True,
        extra=_DEVIATION,
    ),
    "cloud_effective_radius_std": in_cloud(
        "deviation of effective radius within the pixel",
        "um",
        EFFECTIVE_RADIUS,
        bits=7,
        deviation_of="cloud_effective_radius",
        needs_sun=True,
        needs_3d=True,
        has_uncertainty=True,
        extra=_DEVIATION,
    ),
    "cloud_optical_thickness_1d": amount("plane-parallel optical thickness", "1", OPTICAL_THICKNESS, needs_sun=True),
    "cloud_effective_radius_1d": in_cloud("plane-parallel effective radius", "um", EFFECTIVE_RADIUS, needs_sun=True),
    "water_vapor_above_cloud": in_cloud("water vapour above the cloud", "kg m-2", bits=6, needs_sun=True),
}
