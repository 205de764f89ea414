"""What lies under the cloud: the modelled clear sky, corrected by the clear pixels nearby."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.detection.clear_sky import ClearSky
from l2proc.algorithms.detection.cloud_mask import CloudMask
from l2proc.algorithms.detection.neighbourhood import nearby
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.surface.properties import Surface


@dataclass(frozen=True, kw_only=True)
class BackgroundParameters:
    surely_clear: float = parameter(0.2, "1", "cloud probability below which a pixel informs its neighbours")
    most_confidence: float = parameter(
        0.85, "1", "what many clear neighbours are worth, where a given value is worth 1"
    )
    half_count: float = parameter(3.0, "pixels", "weighted clear neighbours that are worth half of that")
    weather_confidence: float = parameter(0.6, "1", "what a skin temperature from weather data is worth")
    climate_confidence: float = parameter(0.1, "1", "and one from the climate")
    snow_transmittance: float = parameter(0.9, "1", "two-way, for the change of reflectance that snow brings")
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


def estimate_background(
    observation: Observation, surface: Surface, column: Column, clear_sky: ClearSky, warmest: Array, mask: CloudMask
) -> Background:
    clear = (mask.probability < PARAMETERS.surely_clear) & observation.contiguous
    sunlit = clear & observation.day & np.isfinite(mask.excess_reflectance)
    snow = mask.snow | (_share(sunlit & mask.snow, sunlit & ~mask.snow) > 0.5) & mask.cloudy
    solid = surface.land | snow

    albedo, reflectance = dict(surface.albedo), dict(clear_sky.reflectance)
    for band in albedo if snow.any() else ():
        white = np.where(snow & ~surface.albedo_given, surface.snow_albedo[band], albedo[band])
        reflectance[band] = reflectance[band] + PARAMETERS.snow_transmittance * (white - albedo[band])
        albedo[band] = white
    measured = {band: observation.bands[band] for band in reflectance}
    if band_37 := observation.band_for("swir37"):
        measured[band_37] = mask.reflectance_37 * clear_sky.transmittance[band_37]
    departures = {band: measured[band] - reflectance[band] for band in reflectance}
    shifts, reflectance_confidence = _from_nearby(departures, sunlit, solid, surface.albedo_given)
    for band, shift in shifts.items():
        reflectance[band] = reflectance[band] + shift
        if solid.any():
            albedo[band] = np.clip(
                albedo[band] + solid * shift / clear_sky.transmittance[band], 0, PARAMETERS.brightest_albedo
            )

    # Under a wide sheet of cloud even the warmest pixel is cloud, and then the climate is the better guess.
    regional = np.fmax(warmest - np.where(solid, 3, 0.3).astype("f4"), clear_sky.bt_11um - 2)
    prior = np.where(column.from_weather | surface.temperature_given, clear_sky.bt_11um, regional)
    prior_confidence = np.where(column.from_weather, PARAMETERS.weather_confidence, PARAMETERS.climate_confidence)
    departure = {"window": observation.measured("window") - prior}
    shifts, confidence = _from_nearby(departure, clear, solid, surface.temperature_given)
    return Background(
        snow=snow,
        albedo=albedo,
        reflectance=reflectance,
        reflectance_confidence=reflectance_confidence,
        bt_11um=prior + shifts["window"],
        temperature_confidence=np.maximum(confidence, prior_confidence.astype("f4")),
    )


def _share(these: Array, others: Array) -> Array:
    if not these.any():
        return np.zeros(these.shape, "f4")
    count = nearby(these)
    return count / (count + nearby(others) + 1e-3)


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
