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


def remove_interplay(reflectance: Array, thickness: Array, angles: Angles) -> Array:
    """A cloud's reflectance, from what is left when `layer` has been taken out of the measurement.

    Light that the air scatters meets the cloud's albedo, not its reflectance toward the sensor, and some returns to
    the cloud (Wang and King 1997). The albedos are estimated as those of a thick, non-absorbing cloud.
    """
    sun, view = angles.sun_cosine, angles.view_cosine
    thickest = (4.05 - 2.5 * (sun + view) + 10.66 * sun * view) / (4 * (sun + view))
    sun_escape, view_escape = 3 / 7 * (1 + 2 * sun), 3 / 7 * (1 + 2 * view)
    passed = np.clip((thickest - reflectance) / (sun_escape * view_escape), 0, 1)
    to_view, from_sun = (np.clip(1 - passed * escape, 0, 2.5 * abs(reflectance)) for escape in (view_escape, sun_escape))
    gained = (to_view - reflectance) / (2 * sun) + (from_sun - reflectance) / (2 * view) + 0.9 * to_view * from_sun
    return reflectance - thickness * gained
