"""The air column, in the few numbers that the chains need, and the level of a cloud top in it."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array

GRAVITY_OVER_GAS_CONSTANT = 0.034163  # K m-1, for dry air
BOUNDARY_LAYER_LAPSE = 0.0071  # K m-1
BOUNDARY_LAYER_COOLING = 16.0  # K, over which that lapse rate holds
LOWEST_TOP = 200.0  # m above the ground
VAPOR_SCALE_HEIGHT = 1900.0  # m


@dataclass(frozen=True, kw_only=True)
class Column:
    surface_altitude: Array  # m
    surface_pressure: Array  # hPa
    surface_temperature: Array  # K
    tropopause_altitude: Array  # m
    tropopause_temperature: Array  # K
    vapor: Array  # kg m-2
    ozone: Array  # DU
    from_weather: Array  # whether weather data gave the surface temperature

    def altitude_of(self, temperature: Array) -> Array:
        """The altitude in m of a cloud top.

        Low clouds lie under an inversion, where a profile holds their temperature again a kilometre or two too high. So
        they are placed by a fixed lapse rate from the surface; above them the profile runs straight to the tropopause.
        """
        cooling = np.maximum(self.surface_temperature - temperature, 0)
        depth = BOUNDARY_LAYER_COOLING / BOUNDARY_LAYER_LAPSE
        span = np.maximum(self.surface_temperature - BOUNDARY_LAYER_COOLING - self.tropopause_temperature, 10)
        rest = np.maximum(self.tropopause_altitude - self.surface_altitude - depth, 1000)
        height = np.minimum(cooling / BOUNDARY_LAYER_LAPSE, depth) + rest * np.clip(
            (cooling - BOUNDARY_LAYER_COOLING) / span, 0, 1.1
        )
        return self.surface_altitude + np.maximum(height, LOWEST_TOP)

    def pressure_at(self, altitude: Array, temperature: Array) -> Array:
        """In hPa, at a level of known altitude and temperature, by the hypsometric equation."""
        mean = (self.surface_temperature + temperature) / 2
        return self.surface_pressure * np.exp(-GRAVITY_OVER_GAS_CONSTANT * (altitude - self.surface_altitude) / mean)

    def vapor_above(self, altitude: Array) -> Array:
        return self.vapor * np.exp((self.surface_altitude - altitude) / VAPOR_SCALE_HEIGHT)
