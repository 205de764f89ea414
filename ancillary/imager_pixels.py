"""The surface and the atmosphere at an imager's pixels: from the input where it gives them, else from our data."""

from dataclasses import replace

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.algorithms.surface import sea
from l2proc.algorithms.surface.properties import Surface
from l2proc.ancillary import surface
from l2proc.ancillary.provider import AtmosphereProvider

GRASSLAND = 10  # the IGBP class taken for land that the map shows as water
TEMPERATURE_RANGE = (150, 400)  # K, outside which a given surface temperature is a fill value


def ground_of(observation: Observation) -> tuple[Array, Array, Array]:
    """Land cover, land mask and altitude in m."""
    latitude, longitude = _positions(observation)
    cover = surface.land_cover(latitude, longitude)
    land = cover != surface.WATER
    if (given := observation.surface.land) is not None:
        land = np.where(np.isnan(given), land, given > 0) | (cover == surface.ICE)
        cover = np.where(land & (cover == surface.WATER), np.uint8(GRASSLAND), cover)
    return cover, land, surface.elevation(latitude, longitude)


def look_up(observation: Observation, atmosphere: AtmosphereProvider) -> tuple[Surface, Column]:
    cover, land, altitude = ground_of(observation)
    time = observation.time.reshape(len(land), -1)
    column = atmosphere.at(*_positions(observation), time, altitude=altitude, land=land)
    temperature = _within(observation.surface.temperature, *TEMPERATURE_RANGE, land.shape)
    column = replace(
        column, surface_temperature=np.where(np.isnan(temperature), column.surface_temperature, temperature)
    )

    albedo, snow_albedo, albedo_given = {}, {}, np.zeros(land.shape, bool)
    for band in sorted({band for role in (*SOLAR_ROLES, "near_infrared") for band in observation.bands_for(role)}):
        wavelength = observation.sensor.bands[band].wavelength
        given = _within(observation.surface.albedo.get(band), 0, 1, land.shape)
        mapped = np.where(land, surface.albedo(cover, wavelength), np.float32(sea.DIFFUSE_ALBEDO))
        albedo[band] = np.where(np.isnan(given), mapped, given)
        snow_albedo[band] = float(surface.albedo(np.array(surface.ICE), wavelength))
        albedo_given |= np.isfinite(given)
    ground = Surface(
        land=land,
        ice_sheet=cover == surface.ICE,
        albedo=albedo,
        snow_albedo=snow_albedo,
        albedo_given=albedo_given,
        temperature_given=np.isfinite(temperature),
    )
    return ground, column


def sources(observation: Observation, atmosphere: AtmosphereProvider) -> dict[str, str]:
    """For the product's attributes."""
    given, about = observation.surface, surface.SOURCES | {"atmosphere_source": atmosphere.source}
    if given.albedo:
        about["albedo_source"] = f"the input; where it gives none, {about['albedo_source']}"
    if given.land is not None:
        about["land_cover_source"] += "; coastline from the input"
    temperature = "nearby clear pixels, else atmosphere_source" if given.temperature is None else "the input"
    return about | {"surface_temperature_source": temperature}


def _positions(observation: Observation) -> tuple[Array, Array]:
    return np.nan_to_num(observation.geolocation.latitude), np.nan_to_num(observation.geolocation.longitude)


def _within(given: Array | None, least: float, most: float, shape: tuple[int, ...]) -> Array:
    if given is None:
        return np.full(shape, np.nan, "f4")
    return np.where((given >= least) & (given <= most), given, np.nan)
