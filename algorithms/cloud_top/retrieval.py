"""Phase and top of the cloudy pixels, from the 11 um band."""

from dataclasses import dataclass, replace

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.air import AirAbove
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.atmosphere.water_vapor import vapor_above_cloud
from l2proc.algorithms.cloud_top import emission, phase
from l2proc.algorithms.detection.background import Background
from l2proc.algorithms.detection.clear_sky import ClearSky
from l2proc.algorithms.detection.cloud_mask import CloudMask
from l2proc.algorithms.flags import Phase
from l2proc.algorithms.imager.cloudy import CloudyPixels
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.imager.tables import Tables
from l2proc.algorithms.planck import Planck


@dataclass(frozen=True, kw_only=True)
class CloudTop:
    """For each cloudy pixel."""

    phase: Array
    column: Column  # with the surface temperature that the clear pixels show
    pressure: Array  # hPa
    vapor_above: Array  # kg m-2
    vapor_measured: Array
    bt_11um: Array  # K, just above the cloud
    clear_bt_11um: Array  # the same without the cloud
    planck: Planck  # of that band

    def temperature(self, optical_thickness: Array, view_cosine: Array) -> tuple[Array, Array]:
        """With its nominal uncertainty, in K. Without an optical thickness the cloud is taken as opaque."""
        coldest = np.maximum(
            self.column.tropopause_temperature, self.bt_11um - np.where(self.phase == Phase.ICE, 60, 8).astype("f4")
        )
        corrected = emission.top_temperature(
            self.bt_11um, self.clear_bt_11um, optical_thickness, view_cosine, coldest, self.planck
        )
        opaque = np.isnan(optical_thickness)
        spread = np.where(opaque, 0.1 * abs(self.clear_bt_11um - self.bt_11um), 0.5 * (self.bt_11um - corrected))
        return np.where(opaque, self.bt_11um, corrected), 2 + spread


def retrieve_cloud_top(
    observation: Observation,
    cloudy: CloudyPixels,
    column: Column,
    clear_sky: ClearSky,
    mask: CloudMask,
    background: Background,
    tables: Tables,
) -> CloudTop:
    window = tables.band_models[observation.sensor.roles["window"][0]]
    bt_11um, clear_bt_11um = cloudy.gather(observation.measured("window")), cloudy.gather(background.bt_11um)
    angles = cloudy.gather(observation.angles)
    emitting = window.temperature_below(clear_bt_11um, cloudy.gather(clear_sky.air).gas_transmittance(window))
    column = replace(cloudy.gather(column), surface_temperature=emitting + cloudy.gather(clear_sky.emissivity_cooling))
    altitude = column.altitude_of(bt_11um + 1)
    pressure = column.pressure_at(altitude, bt_11um)

    def air(vapor: Array) -> AirAbove:
        return AirAbove.of(
            angles, pressure=pressure, vapor=vapor, ozone=column.ozone, present=observation.has_atmosphere
        )

    guess = column.vapor_above(altitude)
    measured = vapor_above_cloud(observation, cloudy, air(guess), column.vapor, tables)
    vapor = np.where(np.isnan(measured), guess, measured)
    transmittance = air(vapor).gas_transmittance(window)
    # Both as if the gas above were colder than the cloud, so that their difference only grows by the gas's opacity.
    at_top = window.temperature_below(bt_11um, transmittance)
    odds = phase.ice_odds(
        bt_11um,
        cloudy.gather(observation.measured("infrared85")) - bt_11um,
        cloudy.gather(mask.excess_reflectance),
        cloudy.gather(mask.reflectance_37),
        cloudy.gather(observation.measured("cirrus")),
    )
    return CloudTop(
        phase=np.select(
            [odds > phase.DOUBTFUL, odds < -phase.DOUBTFUL], [Phase.ICE, Phase.LIQUID], Phase.UNKNOWN
        ).astype("i1"),
        column=column,
        pressure=pressure,
        vapor_above=vapor,
        vapor_measured=np.isfinite(measured),
        bt_11um=at_top,
        clear_bt_11um=at_top + (clear_bt_11um - bt_11um) / transmittance,
        planck=window.planck,
    )
