"""The temperature, snow and ice of the surface, kept apart for land and for water."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.climate import (
    FREEZING_SEA,
    GFS_DAY,
    Climate,
    blend,
    land_skin_excess,
    ramp,
    water_surface,
)
from l2proc.algorithms.atmosphere.lattice import Places
from l2proc.algorithms.atmosphere.merging import Sample, coverage
from l2proc.algorithms.atmosphere.profiles import LAPSE, MELTING_POINT
from l2proc.algorithms.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class SurfaceParameters:
    land_point: tuple[float, float] = parameter((0.5, 0.9), "1", "Land fractions from which a point counts as land")
    water_point: tuple[float, float] = parameter((0.1, 0.0), "1", "The same for water")
    stray_warmth: tuple[float, float] = parameter(
        (3.0, 5.0), "K", "Without a land mask, a coastal sea point so much warmer than its neighbours is land"
    )
    full_snow: float = parameter(15.0, "kg m-2", "Snow that covers the ground")
    thaw: tuple[float, float] = parameter((275.0, 281.0), "K", "Skin temperatures that rule out the maps' snow")
    open_water: tuple[float, float] = parameter((272.5, 275.0), "K", "Skin temperatures that rule out the maps' ice")
    frozen_water: tuple[float, float] = parameter((270.0, 264.0), "K", "Skin temperatures that prove ice")
    weather_sea_error: float = parameter(0.7, "K", "Error of the skin temperature of open water in weather data")
    weather_land_error: float = parameter(2.5, "K", "The same of land at night")
    weather_ice_error: float = parameter(4.0, "K", "The same of snow and ice")
    climate_sea_error: float = parameter(1.3, "K", "Error of the maps' open sea")
    climate_lake_error: float = parameter(4.0, "K", "The same of lakes")
    climate_land_error: tuple[float, float] = parameter((3.0, 5.5), "K", "Of land at 20 and at 50 degrees", GFS_DAY)
    climate_ice_error: float = parameter(7.5, "K", "The same of snow and ice", GFS_DAY)
    cycle_error: float = parameter(0.25, "1", "Share of the ground's warming by day that adds to its error")


@dataclass(frozen=True, kw_only=True)
class Surfaces:
    """At each place, both what land and what water would be like there."""

    land_temperature: Array  # K, reduced to sea level
    land_uncertainty: Array  # K
    land_from_weather: Array  # share, 0 to 1
    snow_fraction: Array
    sea_temperature: Array  # K, mean of ice and water
    sea_uncertainty: Array  # K
    sea_from_weather: Array  # share, 0 to 1
    water_temperature: Array  # K
    ice_temperature: Array  # K
    sea_ice_fraction: Array
    wind_speed: Array  # m s-1, or NaN
    inland: Array  # see `Climate`


def without_stray_land(weights: Array, temperature: Array, expected: Array) -> Array:
    """The weights (point, place) of supposed sea points, without those that must be sunlit land.

    Where a file has no land mask, its coast may not be the map's. The yardstick is the point nearest to `expected`.
    """
    misfit = np.where((weights > 0) & np.isfinite(temperature), abs(temperature - expected), np.inf)
    yardstick = np.take_along_axis(temperature, misfit.argmin(0)[None], 0)
    excess = temperature - np.maximum(yardstick, MELTING_POINT)
    return weights * (1 - ramp(excess, *SurfaceParameters().stray_warmth))


def describe_surfaces(places: Places, climate: Climate, weather: Mapping[str, Sequence[Sample]]) -> Surfaces:
    """`weather` may hold `land_skin` (at sea level, less `land_skin_excess`), `sea_skin`, `snow`, `sea_ice_fraction`,
    `eastward_wind` and `northward_wind`.
    """
    parameters = SurfaceParameters()

    def overlay(name: str, fallback: Array) -> Array:
        for sample in weather.get(name, ()):
            fallback = blend(fallback, sample.values, sample.share)
        return fallback

    def covered(name: str) -> Array:
        return coverage(weather.get(name, ()), places.latitude.size)

    excess = land_skin_excess(places, climate)
    land = overlay("land_skin", climate.land_air_temperature) + excess
    thawed = covered("land_skin") * ramp(land - LAPSE * climate.mean_altitude, *parameters.thaw)
    snow = climate.snow_fraction * (1 - thawed)
    for sample in weather.get("snow", ()):
        snow = blend(snow, ramp(sample.values, 0, parameters.full_snow), sample.share)
    snow = np.maximum(snow, climate.ice_sheet_fraction)
    usual_error = np.interp(abs(places.latitude), (20, 50), parameters.climate_land_error)
    land_error = blend(
        blend(usual_error, parameters.climate_ice_error, snow),
        blend(parameters.weather_land_error, parameters.weather_ice_error, snow),
        covered("land_skin"),
    )

    water, ice, ice_fraction = water_surface(climate)
    sea = overlay("sea_skin", blend(water, ice, ice_fraction))
    implied = np.clip(ice_fraction, ramp(sea, *parameters.frozen_water), 1 - ramp(sea, *parameters.open_water))
    ice_fraction = overlay("sea_ice_fraction", blend(ice_fraction, implied, covered("sea_skin"))).clip(0, 1)
    water = blend(water, blend(np.maximum(sea, FREEZING_SEA), FREEZING_SEA, ice_fraction), covered("sea_skin"))
    floes = np.minimum(water + (sea - water) / np.maximum(ice_fraction, 0.5), MELTING_POINT)
    ice = blend(ice, floes, covered("sea_skin") * ramp(ice_fraction, 0, 0.5))
    open_error = blend(parameters.climate_sea_error, parameters.climate_lake_error, climate.inland)
    icy = np.sqrt(ice_fraction)  # the ice edge is in doubt too
    sea_error = blend(
        blend(open_error, parameters.climate_ice_error, icy),
        blend(parameters.weather_sea_error, parameters.weather_ice_error, icy),
        covered("sea_skin"),
    )

    winds = zip(weather.get("eastward_wind", ()), weather.get("northward_wind", ()), strict=False)
    wind_speed = np.full(places.latitude.size, np.nan)
    for east, north in winds:
        wind_speed = np.where(east.share * north.share > 0.5, np.hypot(east.values, north.values), wind_speed)
    return Surfaces(
        land_temperature=land,
        land_uncertainty=np.hypot(land_error, parameters.cycle_error * np.maximum(excess, 0)),
        land_from_weather=covered("land_skin"),
        snow_fraction=snow,
        sea_temperature=sea,
        sea_uncertainty=sea_error,
        sea_from_weather=covered("sea_skin"),
        water_temperature=water,
        ice_temperature=ice,
        sea_ice_fraction=ice_fraction,
        wind_speed=wind_speed,
        inland=climate.inland,
    )
