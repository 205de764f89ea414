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
    return single * (phase + (1.7 + 0.25 * (angles.air_mass.clip(max=5) - 2)) * thickness), 1 / (
        (1 + thickness / (2 * sun)) * (1 + thickness / (2 * view))
    )


def remove_coupling(reflectance: Array, thickness: Array, angles: Angles, steps: int = 1) -> Array:
    """A cloud's reflectance, from what is left when `layer` has been taken out of the measurement.

    Light that the air scatters meets the cloud's albedo, not its reflectance toward the sensor, and some returns to
    the cloud (Wang and King 1997). The albedos are estimated as those of a thick, non-absorbing cloud.
    One step does for red light; blue needs three.
    """
    sun, view = angles.sun_cosine, angles.view_cosine
    thickest = (4.05 - 2.5 * (sun + view) + 10.66 * sun * view) / (4 * (sun + view))
    sun_escape, view_escape = 3 / 7 * (1 + 2 * sun), 3 / 7 * (1 + 2 * view)
    # Of the light that passes the air, the share that is scattered on the way.
    down, up = (1 - np.exp(-thickness / cosine) * (1 + thickness / (2 * cosine)) for cosine in (sun, view))
    returned, own = 0.93 * thickness / (1 + thickness), reflectance
    for _ in range(steps):
        passed = np.clip((thickest - own) / (sun_escape * view_escape), 0, 1)
        to_view, from_sun, mean = (
            np.clip(1 - passed * escape, 0, 2.5 * abs(own)) for escape in (view_escape, sun_escape, 1)
        )
        gained = down * (1 - up) * (to_view - own) + up * (1 - down) * (from_sun - own) + down * up * (mean - own)
        own = reflectance - gained - returned * to_view * from_sun / (1 - returned * mean)
    return own
