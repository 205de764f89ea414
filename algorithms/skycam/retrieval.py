"""Optical thickness, cloud mask and flags from a sky image."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import FILL, Status, quality_flag, status_flag
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.skycam import features
from l2proc.algorithms.skycam.fisheye import Sun, symmetric_mean
from l2proc.algorithms.skycam.image import SkyImage

USABLE = Status.UNCALIBRATED
POOR = Status.LOW_SUN | Status.SATURATED | Status.NEAR_SUN | Status.OUTSIDE_TRAINING_RANGE


@dataclass(frozen=True, kw_only=True)
class RetrievalParameters:
    cloudy: float = parameter(0.2, "1", "least slant optical thickness of cloud", "Masuda et al. (2019)")
    night: float = parameter(85.0, "degree", "solar zenith angle from which nothing is retrieved")
    low_sun: float = parameter(75.0, "degree", "solar zenith angle from which results are poor", "the training")
    near_sun: float = parameter(10.0, "degree", "distance from the sun within which only radiance is of use")
    at_sun: float = parameter(3.0, "degree", "distance from the sun within which nothing is retrieved")
    darkest: float = parameter(0.01, "1", "median display value below which a photograph holds no signal")
    radiance_range: tuple[float, float] = parameter(
        (1.0, 3000.0), "W m-2 sr-1 um-1", "range of an image's median radiance", "the training"
    )
    thickest: float = parameter(150.0, "1", "greatest slant optical thickness that is trusted", "the training")


PARAMETERS = RetrievalParameters()


def retrieve(image: SkyImage, sun: Sun, network: Callable[[Array], Array]) -> dict[str, Array]:
    """The product's retrieved variables and flags, by name."""
    grid = image.grid
    transformed, error = symmetric_mean(network, features.network_inputs(image, sun))
    distance = grid.sun_distance(sun)
    night = sun.zenith >= PARAMETERS.night
    dark = not image.calibrated and bool(np.median(image.colours.max(0)[grid.inside]) < PARAMETERS.darkest)
    least, greatest = PARAMETERS.radiance_range
    untrained = dark or (image.calibrated and not least < np.median(image.colours[:, grid.inside]) < greatest)
    in_glare = distance <= (PARAMETERS.at_sun if image.calibrated else PARAMETERS.near_sun)
    retrieved = grid.inside & ~image.obstructed & ~image.white & ~in_glare & (not night) & (not dark)
    slant = np.where(retrieved, features.from_log(transformed), np.nan)
    uncertainty = features.uncertainty_from_log(slant, error)
    conditions: dict[Status, Array | bool] = {
        Status.NIGHT: night,
        Status.LOW_SUN: PARAMETERS.low_sun < sun.zenith < PARAMETERS.night,
        Status.UNCALIBRATED: not image.calibrated,
        Status.SATURATED: image.saturated,
        Status.OBSTRUCTED: image.obstructed,
        Status.OUTSIDE_FIELD: ~grid.inside,
        Status.NEAR_SUN: distance < PARAMETERS.near_sun,
        Status.OUTSIDE_TRAINING_RANGE: (slant > PARAMETERS.thickest) | untrained,
    }
    status = status_flag(conditions, grid.shape)
    cosine = np.cos(np.radians(grid.zenith))
    return {
        "slant_optical_thickness": slant,
        "slant_optical_thickness_uncertainty": uncertainty,
        "cloud_optical_thickness": slant * cosine,
        "cloud_optical_thickness_uncertainty": uncertainty * cosine,
        "cloud_mask": np.where(retrieved, slant >= PARAMETERS.cloudy, FILL),
        "status_flag": status,
        "quality_flag": quality_flag(status, retrieved, USABLE, POOR),
    }
