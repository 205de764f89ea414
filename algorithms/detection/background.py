"""What lies under the cloud: the modelled clear sky, corrected by the clear pixels nearby."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.detection.clear_sky import ClearSky
from l2proc.algorithms.detection.cloud_mask import CloudMask
from l2proc.algorithms.detection.features import Sky
from l2proc.algorithms.detection.neighbourhood import nearby
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class BackgroundParameters:
    surely_clear: float = parameter(0.2, "1", "cloud probability below which a pixel informs its neighbours")
    most_confidence: float = parameter(
        0.85, "1", "what many clear neighbours are worth, where a given value is worth 1"
    )
    half_count: float = parameter(3.0, "pixels", "weighted clear neighbours that are worth half of that")
    worthless_error: float = parameter(4.0, "K", "error of a skin temperature that is worth 0", "the 3-D training")
    least_snow: float = parameter(0.1, "1", "estimated snow fraction below which there is none")
    snow_covered: float = parameter(
        0.5, "1", "snow fraction from which the pixel is flagged, and retrieved as over snow"
    )
    brightest_albedo: float = parameter(0.95, "1", "the most that an albedo may become")


PARAMETERS = BackgroundParameters()


@dataclass(frozen=True, kw_only=True)
class Background:
    """Images; dictionaries are by solar band. Confidences run from 0 for a guess to 1 for a given value."""

    snow: Array
    albedo: dict[str, Array]
    reflectance: dict[str, Array]  # of the clear sky, at the top of the atmosphere
    reflectance_confidence: Array
    bt_11um: Array  # K, likewise
    temperature_confidence: Array


def estimate_background(observation: Observation, sky: Sky, clear_sky: ClearSky, mask: CloudMask) -> Background:
    surface = sky.surface
    clear = (mask.probability < PARAMETERS.surely_clear) & observation.contiguous & ~mask.fire
    sunlit = clear & np.isfinite(sky.brightness)
    snow_fraction = _snow_fraction(mask, sunlit) * ~surface.albedo_given
    snow = observation.located & (snow_fraction > PARAMETERS.snow_covered)
    solid = surface.land | snow

    albedo, reflectance = dict(surface.albedo), dict(clear_sky.reflectance)
    if snow_fraction.any():
        for band, bare in surface.albedo.items():
            whitening = snow_fraction * (surface.snow_albedo[band] - bare)
            reflectance[band] = reflectance[band] + clear_sky.transmittance[band] * whitening
            albedo[band] = bare + whitening
    measured = {band: observation.bands[band] for band in reflectance}
    if band_37 := observation.band_for("swir37"):
        measured[band_37] = sky.reflectance_37 * clear_sky.transmittance[band_37]
    departures = {band: measured[band] - reflectance[band] for band in reflectance}
    shifts, reflectance_confidence = _from_nearby(departures, sunlit, solid, surface.albedo_given)
    for band, shift in shifts.items():
        reflectance[band] = reflectance[band] + shift
        if solid.any():
            albedo[band] = np.clip(
                albedo[band] + solid * shift / clear_sky.transmittance[band], 0, PARAMETERS.brightest_albedo
            )

    departure = {"window": sky.measured["window"] - clear_sky.bt_11um}
    shifts, confidence = _from_nearby(departure, clear, solid, surface.temperature_given)
    prior_confidence = 1 - (surface.temperature_uncertainty / PARAMETERS.worthless_error) ** (2 / 3)
    return Background(
        snow=snow,
        albedo=albedo,
        reflectance=reflectance,
        reflectance_confidence=reflectance_confidence,
        bt_11um=clear_sky.bt_11um + shifts["window"],
        temperature_confidence=np.maximum(confidence, prior_confidence),
    )


def _snow_fraction(mask: CloudMask, sunlit: Array) -> Array:
    """Cloud hides the ground, so there the clear pixels nearby count for more than the pixel's own estimate."""
    own = np.where(mask.snow_fraction > PARAMETERS.least_snow, mask.snow_fraction, 0)
    if not own.any():
        return own
    around = (nearby(own * sunlit) + PARAMETERS.half_count * own) / (nearby(sunlit) + PARAMETERS.half_count)
    return np.where(mask.cloudy, around, own)


def _from_nearby(
    departures: dict[str, Array], clear: Array, solid: Array, given: Array
) -> tuple[dict[str, Array], Array]:
    """The mean departures of nearby clear pixels of like surface, shrunk where they are few; and their confidence."""
    shifts = {name: np.zeros(clear.shape, "f4") for name in departures}
    confidence = given.astype("f4")
    for kind in (solid & ~given, ~solid & ~given):
        if not (chosen := clear & kind).any():
            continue
        count = nearby(chosen)
        confidence += kind * (PARAMETERS.most_confidence * count / (count + PARAMETERS.half_count))
        weight = kind / (count + PARAMETERS.half_count / 3)
        for name, values in departures.items():
            shifts[name] += weight * nearby(np.where(chosen & np.isfinite(values), values, 0))
    return shifts, confidence
