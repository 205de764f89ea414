"""The cloud mask."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.cloud_top.emission import reflectance_37_below
from l2proc.algorithms.detection import threshold_tests
from l2proc.algorithms.detection.clear_sky import ClearSky
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.imager.tables import Tables
from l2proc.algorithms.surface.properties import Surface


@dataclass(frozen=True, kw_only=True)
class CloudMask:
    """Images."""

    probability: Array  # NaN if undetermined
    threshold: float  # above which a pixel is cloudy
    snow: Array
    excess_reflectance: Array  # above the clear sky's
    reflectance_37: Array

    @property
    def cloudy(self) -> Array:
        return self.probability > self.threshold


def detect_clouds(
    observation: Observation,
    surface: Surface,
    column: Column,
    clear_sky: ClearSky,
    warmest: Array,
    tables: Tables,
    threshold: float,
) -> CloudMask:
    air, day, has_atmosphere = clear_sky.air, observation.day, observation.has_atmosphere
    bt_11um, bt_37um = observation.measured("window"), observation.measured("swir37")
    window = tables.band_models[observation.sensor.roles["window"][0]]
    reflectance_37 = np.full(observation.shape, np.nan, "f4")
    if band := observation.band_for("swir37"):
        at_ground = window.temperature_below(bt_11um, air.gas_transmittance(window))
        reflectance_37 = np.where(
            day, reflectance_37_below(air, tables.band_models[band], bt_37um, at_ground)[0], np.nan
        )

    # Land is darkest in the visible; over the sea the air is clearer in the near infrared.
    excess, expected = np.full((2, *observation.shape), np.nan, "f4")
    for role, applies in (("near_infrared", ~surface.land & ~surface.albedo_given), ("visible", observation.located)):
        for band in observation.bands_for(role):
            first = applies & np.isnan(excess)
            excess = np.where(first, observation.bands[band] - clear_sky.reflectance[band], excess)
            expected = np.where(first, clear_sky.reflectance[band], expected)
    haze = 0.0058 * air.angles.air_mass * has_atmosphere
    margin = np.where(
        surface.land, 0.07 + 0.3 * expected, 0.006 + 1.2 * clear_sky.glint_excess + 0.15 * clear_sky.glint
    )
    margin = haze + np.where(surface.albedo_given, 0.005 + 0.03 * expected, margin)

    absorbing = observation.measured("swir21")
    absorbing = np.where(np.isnan(absorbing), observation.measured("swir16"), absorbing)
    snow = threshold_tests.snow_covered(
        observation.measured("visible"), absorbing, reflectance_37, bt_11um, clear_sky.bt_11um
    )
    snow = (snow | surface.ice_sheet) & observation.located & ~surface.albedo_given
    frozen = surface.land | snow | (column.surface_temperature < 273)
    cold = np.where(column.from_weather, np.where(frozen, 12, 5), np.where(frozen, 26, 10))
    cold = np.where(surface.temperature_given, 0.5 + 2.5 * has_atmosphere, cold).astype("f4")

    signals = threshold_tests.Signals(
        day=day,
        land=frozen & ~snow & (surface.land | ~day),
        snow=snow,
        brightness=excess,
        doubt=margin,
        cirrus=observation.measured("cirrus"),
        reflectance_37=reflectance_37,
        vapor=column.vapor * has_atmosphere,
        window=bt_11um,
        expected=clear_sky.bt_11um,
        expected_doubt=cold,
        warmest=warmest,
        window_37=bt_37um,
        split_window=observation.measured("split_window"),
        split_expected=np.maximum(bt_11um - 262, 0) * (0.065 * has_atmosphere) / np.sqrt(air.angles.view_cosine),
    )
    return CloudMask(
        probability=np.where(observation.located, threshold_tests.cloud_probability(signals), np.nan),
        threshold=threshold,
        snow=snow,
        excess_reflectance=excess,
        reflectance_37=reflectance_37,
    )
