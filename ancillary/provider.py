"""The one way in which a chain gets its atmosphere."""

from collections.abc import Iterable
from datetime import datetime
from typing import Protocol

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.column import Column
from l2proc.ancillary.atmosphere import StandardAtmosphere
from l2proc.ancillary.weather import Analysis, Weather, analyses_near


class AtmosphereProvider(Protocol):
    @property
    def source(self) -> str:
        """For the product's attributes."""

    def at(
        self,
        latitude: Array,
        longitude: Array,
        time: Array,
        *,
        altitude: Array | None = None,
        land: Array | None = None,
    ) -> Column:
        """At finite positions in degrees, and times (datetime64) that broadcast against them.

        The ground's `altitude` in m, and whether it is `land`, come from the maps unless they are given.
        """


def atmosphere_provider(analyses: Iterable[Analysis], start: datetime, end: datetime) -> AtmosphereProvider:
    """For one granule: weather data where they cover a pixel, and the climate elsewhere."""
    climate, near = StandardAtmosphere(start), analyses_near(analyses, start, end)
    return Weather(near, climate) if near else climate
