"""The sky camera's geometry: grids of directions, the sun, and the lens that maps them into a photograph.

Angles are in degrees, azimuths clockwise from north. A position in a photograph is row + 1j column.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
from pyorbital.astronomy import get_alt_az

from l2proc.algorithms.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Sun:
    zenith: float
    azimuth: float


def sun_position(time: datetime, *, latitude: float, longitude: float) -> Sun:
    """At a UTC time, without refraction."""
    elevation, azimuth = np.degrees(get_alt_az(time, longitude, latitude))
    return Sun(zenith=90 - float(elevation), azimuth=float(azimuth % 360))


@dataclass(frozen=True, kw_only=True)
class SkyGrid:
    """A square equidistant grid as seen from below: north is up and east is left."""

    side: int  # pixels
    widest_zenith: float  # at the middle of an edge

    @property
    def shape(self) -> tuple[int, int]:
        return self.side, self.side

    @cached_property
    def offsets(self) -> Array:
        """(2, row, column): degrees toward the south and toward the west of the zenith."""
        return (np.indices(self.shape) + 0.5) * (2 * self.widest_zenith / self.side) - self.widest_zenith

    @cached_property
    def zenith(self) -> Array:
        return np.hypot(*self.offsets)

    @cached_property
    def azimuth(self) -> Array:
        south, west = self.offsets
        return np.degrees(np.arctan2(-west, -south)) % 360

    @cached_property
    def inside(self) -> Array:
        return self.zenith <= self.widest_zenith

    def sun_distance(self, sun: Sun) -> Array:
        """The angle between each pixel and the sun, which is the scattering angle."""
        zenith, azimuth = np.radians([self.zenith, self.azimuth]).astype("f4")
        sun_zenith, sun_azimuth = np.radians(np.array([sun.zenith, sun.azimuth], "f4"))
        along = np.cos(zenith) * np.cos(sun_zenith)
        across = np.sin(zenith) * np.sin(sun_zenith) * np.cos(azimuth - sun_azimuth)
        return np.degrees(np.arccos((along + across).clip(-1, 1)))


FIELD = SkyGrid(side=128, widest_zenith=45.0)  # of the product, as in Masuda et al. (2019)


def lens_radius(zenith: Array, projection: str) -> Array:
    """The distance from the image's centre, in units of that of one degree at the zenith."""
    return zenith if projection == "equidistant" else np.degrees(2 * np.sin(np.radians(zenith) / 2))


@dataclass(frozen=True, kw_only=True)
class Fisheye:
    """An upright lens."""

    projection: str  # equidistant or equisolid
    centre: complex  # the zenith's position
    scale: complex  # pixels per degree at the zenith, times exp(1j rotation)

    def position(self, zenith: Array, azimuth: Array) -> Array:
        return self.centre - self.scale * lens_radius(zenith, self.projection) * np.exp(1j * np.radians(azimuth))


def symmetric_mean(run: Callable[[Array], Array], inputs: Array) -> Array:
    """A network's outputs (channel, row, column), averaged over the eight ways to turn and mirror its inputs."""
    views = [(turns, step) for turns in range(4) for step in (1, -1)]
    found = run(np.stack([np.rot90(inputs, turns, (1, 2))[..., ::step] for turns, step in views]))
    return np.mean(
        [np.rot90(one[..., ::step], -turns, (1, 2)) for one, (turns, step) in zip(found, views, strict=True)], 0
    )
