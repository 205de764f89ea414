"""What SACURA is given of a spectrometer's pixels, and how they would look without cloud."""

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from l2proc.algorithms.arrays import Array, apply
from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.cloud_top.oxygen import OxygenBand
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.optical.asymptotic import ThickCloud
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.surface import sea

# Wavelengths in nm. All but the A band are windows, where gases hardly absorb.
VIOLET, BLUE, OVER_SNOW, ABSORBING, PHASE_REFERENCE = WINDOWS = (412, 443, 1240, 1550, 1670)
A_BAND = 764
WAVELENGTHS = (*WINDOWS, A_BAND)
PHASES = ("liquid", "ice")


@dataclass(frozen=True, kw_only=True)
class SceneParameters:
    night_zenith: float = parameter(85.0, "degree", "sun zenith from which nothing is retrieved", "the tables' end")
    view_zenith: float = parameter(70.0, "degree", "view zenith from which nothing is retrieved", "the tables' end")
    low_sun_zenith: float = parameter(75.0, "degree", "sun zenith above which a pixel is flagged `low_sun`")
    glint_cosine: float = parameter(0.94, "1", "of the glint angle, above which sea is flagged `sun_glint`")
    sea_reflectance: float = parameter(0.02, "1", "of clear sea outside the glint, haze included")
    clear_excess: float = parameter(0.06, "1", "a cloudy part that is not this much brighter than clear sky is clear")


PARAMETERS = SceneParameters()


@dataclass(frozen=True, kw_only=True)
class Tables:
    cloud: Mapping[tuple[int, str], ThickCloud]  # by wavelength and phase
    oxygen: OxygenBand


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Bidirectional reflectance factors at the sensor; NaN where they are missing."""

    angles: Angles
    back_scan: Array
    window_reflectance: dict[int, Array]  # in each of `WINDOWS`
    a_band_reflectance: Array  # (pixel, sample)
    a_band_wavelength: Array  # (pixel, sample), nm in vacuum


@dataclass(frozen=True, kw_only=True)
class Pixels(Measurement):
    """A measurement with its ancillary data."""

    water: Array
    snow: Array
    land_albedo: dict[int, Array]  # at each of `WAVELENGTHS`
    wind_speed: float  # m s-1
    surface_altitude: Array  # m
    surface_pressure: Array  # hPa
    from_weather: Array
    climate: Array  # (pixel, climate): the share of each standard atmosphere
    cloud_fraction: Array  # NaN where none is given

    def __getitem__(self, index: Array) -> "Pixels":
        return apply(itemgetter(index), self)

    @property
    def count(self) -> int:
        return self.water.size

    @property
    def cover(self) -> Array:
        """The cloud fraction that is assumed."""
        return np.nan_to_num(self.cloud_fraction, nan=1)

    def surface_albedo(self, wavelength: int) -> Array:
        """For the diffuse light under a cloud."""
        return np.where(self.water, sea.DIFFUSE_ALBEDO, self.land_albedo[wavelength])

    def surface_reflectance(self, wavelength: int) -> Array:
        """In direct sunlight."""
        with_glint = PARAMETERS.sea_reflectance + sea.glint(self.angles, self.wind_speed)
        return np.where(self.water, with_glint, self.land_albedo[wavelength])


def rayleigh_optical_thickness(wavelength: int, pressure: Array) -> Array:
    """Of the air above a `pressure` in hPa, at a wavelength in nm."""
    return rayleigh.optical_thickness(wavelength / 1000) / rayleigh.SEA_LEVEL_PRESSURE * pressure
