"""The spectrometers' chain: nadir spectra to the `sacura` product."""

import json
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from l2proc.algorithms.spectrometer.pixels import WAVELENGTHS, Pixels
from l2proc.algorithms.spectrometer.retrieval import retrieve
from l2proc.ancillary import surface
from l2proc.ancillary.atmosphere import climate_weights
from l2proc.ancillary.cloud_fraction import CloudFractions, cloud_fractions
from l2proc.ancillary.provider import AtmosphereProvider, atmosphere_provider
from l2proc.config import Science
from l2proc.granules import Granule, Order
from l2proc.luts.spectrometer_tables import spectrometer_tables, table_digests
from l2proc.product.record import Product
from l2proc.product.variables import VARIABLES
from l2proc.readers.spectrometer import Block, open_spectrometer


def process(granule: Granule, order: Order) -> Iterator[Product]:
    science = order.settings.science
    fractions = cloud_fractions(science.cloud_fraction)
    with open_spectrometer(granule) as file:
        origin = file.origin
        order.selection.require(origin.start, *file.positions())
        atmosphere = atmosphere_provider(order.analyses, origin.start, origin.end)
        tables = spectrometer_tables()
        attributes = surface.SOURCES | {
            "atmosphere_source": atmosphere.source,
            "cloud_fraction_source": "none was given: full cover was assumed"
            if science.cloud_fraction is None
            else "the settings; elsewhere full cover was assumed",
            "model_hashes": json.dumps(table_digests()),
        }
        for block in file.blocks():
            pixels = _with_ancillary(block, origin.start, atmosphere, fractions, science)
            values = {"time": block.time} | block.bounds | vars(block.geolocation)
            values |= retrieve(pixels, tables, VARIABLES)
            if science.cloud_fraction is not None:
                values["cloud_fraction"] = pixels.cloud_fraction
            yield Product("sacura", origin, ("pixel",), values, attributes, total_rows=file.count)


def _with_ancillary(
    block: Block, season: datetime, atmosphere: AtmosphereProvider, fractions: CloudFractions, science: Science
) -> Pixels:
    latitude = np.nan_to_num(block.geolocation.latitude)
    longitude = np.nan_to_num(block.geolocation.longitude)
    land_cover = surface.land_cover(latitude, longitude)
    air = atmosphere.at(latitude, longitude, block.time)
    return Pixels(
        **vars(block.measurement),
        water=land_cover == surface.WATER,
        snow=land_cover == surface.ICE,
        land_albedo={nanometres: surface.albedo(land_cover, nanometres / 1000) for nanometres in WAVELENGTHS},
        wind_speed=science.wind_speed,
        surface_altitude=air.surface_altitude,
        surface_pressure=air.surface_pressure,
        from_weather=air.from_weather,
        climate=climate_weights(latitude, season),
        cloud_fraction=fractions(block.time),
    )
