"""Telling emission from reflected sunlight, and the cloud's emission from the ground's."""

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.air import AirAbove
from l2proc.algorithms.atmosphere.gases import BandModel
from l2proc.algorithms.planck import Planck

ABSORPTION = 0.48  # optical thickness for absorption at 11 um, over the visible one


def reflectance_37(radiance: Array, window_temperature: Array, sunlight: Array, planck: Planck) -> Array:
    """Reflectance at 3.7 um, if the scene emits at its 11 um temperature whatever it does not reflect.

    `sunlight` is the radiance of a white surface. NaN where it hardly exceeds the emission.
    """
    emitted = planck.radiance(window_temperature)
    return (radiance - emitted) / np.where(sunlight > 1.3 * emitted, sunlight - emitted, np.nan)


def top_temperature(
    seen: Array, ground: Array, thickness: Array, view_cosine: Array, coldest: Array, planck: Planck
) -> Array:
    """Of a uniform cloud that lets through some of the ground's 11 um radiance; at most as warm as it looks."""
    emissivity = np.maximum(-np.expm1(-ABSORPTION * thickness / view_cosine), 0.15)
    own = (planck.radiance(seen) - (1 - emissivity) * planck.radiance(ground)) / emissivity
    return np.minimum(np.maximum(planck.temperature(own), coldest), seen)


def reflectance_37_below(air: AirAbove, model: BandModel, bt_37um: Array, bt_11um: Array) -> tuple[Array, Array]:
    """`reflectance_37` at the base of the `air`, and the ratio of emission to sunlight there.

    `bt_37um` is as seen from space, and `bt_11um` as seen at that level (Platnick and Fontenla 2008).
    """
    upward = air.gas_transmittance(model)
    downward = air.gas_transmittance(model, two_way=True) / upward
    sunlight = air.angles.sun_cosine * (model.solar_irradiance / np.pi) * downward
    radiance = model.radiance_below(model.planck.radiance(bt_37um), upward, bt_11um)
    return reflectance_37(radiance, bt_11um, sunlight, model.planck), model.planck.radiance(bt_11um) / sunlight
