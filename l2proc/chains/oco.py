"""The chain for carbon dioxide sounders: three bands of spectra to the `screen` product."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from l2proc.algorithms.geometry import Angles, relative_azimuth
from l2proc.algorithms.oco.bands import BANDS
from l2proc.algorithms.oco.conditions import choose_prior, classify_surface, mean_temperature, surface_altitude
from l2proc.algorithms.oco.reduction import BandReducer, concatenate
from l2proc.algorithms.oco.screen import screen_soundings
from l2proc.algorithms.oco.soundings import Conditions, ReducedSpectra
from l2proc.ancillary import atmosphere, surface
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.luts.screen import screen_models
from l2proc.luts.tables import spectral_basis
from l2proc.product.record import Product
from l2proc.readers.soundings import Soundings, open_soundings


def process(granule: Granule, order: Order) -> list[Product]:
    with open_soundings(granule) as soundings:
        origin, where = soundings.origin, soundings.geolocation
        order.selection.require(origin.start, where.latitude, where.longitude)
        conditions = _conditions(soundings)
        spectra = {band: _reduce(soundings, band, order.settings.site.threads_each) for band in BANDS}
        screened = screen_soundings(
            spectra,
            conditions,
            screen_models(),
            marked_bad=soundings.marked_bad,
            clear_threshold=order.settings.science.clear_threshold,
        )
        values = {"time": soundings.time, "sounding_id": soundings.sounding_id} | vars(where) | screened
    attributes = {
        "atmosphere_source": f"the met file; elsewhere {atmosphere.SOURCE}" if soundings.has_met else atmosphere.SOURCE,
        "land_cover_source": surface.SOURCES["land_cover_source"],
        "model_hashes": json.dumps(digests("screen")),
    }
    return [Product("screen", origin, ("sounding",), values, attributes)]


def _conditions(soundings: Soundings) -> Conditions:
    where = soundings.geolocation
    latitude, longitude = np.nan_to_num(where.latitude), np.nan_to_num(where.longitude)
    cover = surface.land_cover(latitude, longitude)
    surface_type = classify_surface(
        soundings.read("land_fraction"),
        water=cover == surface.WATER,
        ice=cover == surface.ICE,
        barren=cover == surface.BARREN,
    )
    altitude = surface_altitude(soundings.read("altitude"), surface.elevation(latitude, longitude))
    table, climate = atmosphere.profiles(), atmosphere.climate_weights(latitude, soundings.origin.start)
    temperature = climate @ mean_temperature(table["p"], table["t"]) - 0.0045 * altitude
    pressure = 1013.25 * np.exp(-0.034163 * altitude / (climate @ table["t"][:, 0] - 0.00325 * altitude))
    met = soundings.read_met("surface_pressure"), soundings.read_met("mean_temperature")
    azimuth = relative_azimuth(where.solar_azimuth_angle, where.sensor_azimuth_angle)
    return Conditions(
        angles=Angles(where.solar_zenith_angle, where.sensor_zenith_angle, azimuth),
        surface_type=surface_type,
        prior=choose_prior(*met, pressure, temperature),
    )


def _reduce(soundings: Soundings, band: str, threads: int) -> ReducedSpectra:
    """One block is read while others are reduced."""
    reduce = BandReducer(band, soundings.calibration(band), spectral_basis(band))
    with ThreadPoolExecutor(threads) as pool:
        return concatenate(list(pool.map(lambda block: reduce(soundings.frames(band, block)), soundings.blocks(band))))
