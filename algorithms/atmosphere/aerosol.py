"""The aerosol that a clear sky is expected to hold."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class BackgroundAerosol:
    optical_thickness: float = parameter(0.08, "1", "at 0.55 um: a clean marine day")
    angstrom_exponent: float = parameter(0.6, "1", "of its fall with wavelength")
    asymmetry: float = parameter(0.7, "1", "of the Henyey-Greenstein phase function")
    sea_mirror: float = parameter(
        0.05, "1", "Fresnel reflectance, down and up, that turns forward scattering to the sensor"
    )
    glint_extinction: float = parameter(0.6, "1", "share of the optical thickness that dims the glint")


PARAMETERS = BackgroundAerosol()


def haze(angles: Angles, wavelength: float) -> tuple[Array, Array]:
    """Single-scattering reflectance at a wavelength in um, and the two-way transmittance for glint."""
    thickness = PARAMETERS.optical_thickness * (wavelength / 0.55) ** -PARAMETERS.angstrom_exponent
    g = PARAMETERS.asymmetry

    def phase_function(cosine: Array) -> Array:
        return (1 - g**2) / (1 + g**2 - 2 * g * cosine) ** 1.5

    phase = phase_function(angles.scattering_cosine) + PARAMETERS.sea_mirror * phase_function(angles.glint_cosine)
    reflectance = thickness * phase / (4 * angles.sun_cosine * angles.view_cosine)
    return reflectance, np.exp(-PARAMETERS.glint_extinction * thickness * angles.air_mass)
