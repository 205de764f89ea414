"""Scattering by air."""

from typing import TypeVar

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import Angles

SEA_LEVEL_PRESSURE = 1013.25  # hPa
Number = TypeVar("Number", float, Array)


def optical_thickness(wavelength: Number) -> Number:
    """Of the whole atmosphere at sea level, at a wavelength in um (Hansen and Travis 1974)."""
    return 0.008569 * wavelength**-4 * (1 + 0.0113 * wavelength**-2 + 0.00013 * wavelength**-4)


def layer(thickness: Array, angles: Angles) -> tuple[Array, Array]:
    """Reflectance of a layer of air over black, and its total transmittance down and up.

    Single scattering, with a factor for the higher orders; within 5 % of DISORT for optical thickness up to 0.1.
    """
    sun, view = angles.sun_cosine, angles.view_cosine
    phase = 0.75 * (1 + angles.scattering_cosine**2)
    single = -np.expm1(-thickness * angles.air_mass) / (4 * (sun + view))
    return single * (phase + 2.4 * thickness), 1 / ((1 + thickness / (2 * sun)) * (1 + thickness / (2 * view)))
