"""What is known of each pixel before its radiances are looked at: angles, ground, air, and the clear sky they imply."""

from dataclasses import dataclass, replace

import numpy as np
from pyorbital.astronomy import sun_earth_distance_correction

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere import gases, rayleigh
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.atmosphere.gases import BandModel
from l2proc.algorithms.detection import clear_sky
from l2proc.algorithms.geometry import Angles, relative_azimuth
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.algorithms.surface import sea
from l2proc.ancillary import surface
from l2proc.ancillary.atmosphere import LAPSE
from l2proc.ancillary.provider import AtmosphereProvider
from l2proc.luts.tables import band_models
from l2proc.readers.geolocation import NIGHT_ZENITH
from l2proc.readers.imager import Image

SEA_COOLING = 0.6  # K by which the sea's emissivity lowers its brightness temperature
GLINT_WINDS = (3.0, 12.0)  # m s-1: the range that the cloud mask allows for
GRASSLAND = 10  # the class taken for land that the map shows as water


@dataclass(frozen=True)
class Air:
    """The air above a level, along each pixel's light paths."""

    angles: Angles
    pressure: Array  # hPa
    both_ways: gases.Path
    upward: gases.Path
    present: bool

    @classmethod
    def above(cls, angles: Angles, pressure: Array, vapor: Array, ozone: Array, present: bool) -> "Air":
        paths = (gases.Path.of(mass, pressure, vapor, ozone) for mass in (angles.air_mass, 1 / angles.view_cosine))
        return cls(angles, pressure, next(paths), next(paths), present)

    def transmittance(self, model: BandModel, both_ways: bool = False) -> Array:
        return (
            model.transmittance(self.both_ways if both_ways else self.upward)
            if self.present
            else np.ones_like(self.pressure)
        )

    def _scatters(self, model: BandModel) -> bool:
        return self.present and model.planck.wavelength < 1

    def _thickness(self, model: BandModel) -> Array:
        return rayleigh.optical_thickness(model.planck.wavelength) / rayleigh.SEA_LEVEL_PRESSURE * self.pressure

    def veil(self, model: BandModel) -> tuple[Array | float, Array]:
        """Seen from space, a dim surface's reflectance R at the level is the first of these plus R times the second."""
        through = self.transmittance(model, both_ways=True)
        if not self._scatters(model):
            return 0.0, through
        reflected, passed = rayleigh.layer(self._thickness(model), self.angles)
        return reflected * through, passed * through

    def cloud_reflectance(self, unveiled: Array, model: BandModel) -> Array:
        """What a bright cloud needs once the `veil` is taken out."""
        return (
            rayleigh.remove_interplay(unveiled, self._thickness(model), self.angles)
            if self._scatters(model)
            else unveiled
        )


@dataclass(frozen=True)
class Environment:
    """Images. Pixels without geolocation hold harmless stand-ins."""

    located: Array
    day: Array
    angles: Angles
    land: Array
    ice_sheet: Array
    column: Column
    air: Air  # above the ground
    from_weather: Array  # whether weather data gave the surface temperature
    albedo: dict[str, Array]  # by solar band
    albedo_given: Array
    clear: dict[str, Array]  # by solar band: modelled reflectance from space
    gain: dict[str, Array]  # by solar band: its change for a change of the ground's
    glint: Array  # reflectance of the sea's glint
    glint_doubt: Array  # how much brighter another wind could make it
    clear_window: Array  # modelled 11 um temperature from space
    cooling: Array  # K by which the surface looks colder than it is
    temperature_given: Array
    warmest: Array  # see `regional_warmth`


def models_of(image: Image) -> dict[str, BandModel]:
    """With the sunlight of the day."""
    squared = float(sun_earth_distance_correction(image.origin.start)) ** 2
    models = band_models(image.sensor.name, image.origin.platform)
    return {band: replace(model, solar_irradiance=model.solar_irradiance / squared) for band, model in models.items()}


def _ground(image: Image) -> tuple[Array, Array, Array]:
    """Land cover, land mask and altitude."""
    latitude, longitude = np.nan_to_num(image.geolocation.latitude), np.nan_to_num(image.geolocation.longitude)
    cover = surface.land_cover(latitude, longitude)
    land = cover != surface.WATER
    if "land" in image.surface:
        land = np.where(np.isnan(image.surface["land"]), land, image.surface["land"] > 0) | (cover == surface.ICE)
        cover = np.where(land & (cover == surface.WATER), np.uint8(GRASSLAND), cover)
    return cover, land, surface.elevation(latitude, longitude)


def regional_warmth(image: Image) -> Array:
    """The warmest 11 um temperature around each pixel, among pixels of its own kind: land or sea."""
    _, land, altitude = _ground(image)
    lift = LAPSE * altitude * land
    window = image.bands[image.sensor.roles["window"][0]] + lift
    warmest = np.full(image.shape, np.nan, "f4")
    for kind in (land, ~land) if image.contiguous else ():
        if kind.any():
            np.copyto(warmest, clear_sky.warmest_around(np.where(kind, window, np.nan)), where=kind)
    return warmest - lift


def describe(image: Image, warmest: Array, atmosphere: AtmosphereProvider, wind_speed: float) -> Environment:
    where, models = image.geolocation, models_of(image)
    located, latitude = np.isfinite(where.latitude), np.nan_to_num(where.latitude)
    azimuth = relative_azimuth(where.solar_azimuth_angle, where.sensor_azimuth_angle)
    angles = Angles(
        np.fmin(where.solar_zenith_angle, NIGHT_ZENITH),
        np.nan_to_num(where.sensor_zenith_angle).clip(max=80),
        np.nan_to_num(azimuth),
    )
    cover, land, altitude = _ground(image)
    time = image.time.reshape(len(latitude), -1)
    column = atmosphere.at(latitude, np.nan_to_num(where.longitude), time, altitude=altitude, land=land)
    from_weather = column.from_weather
    given = image.surface.get("surface_temperature", np.full(image.shape, np.nan, "f4"))
    temperature_given = (given > 150) & (given < 400)
    column = replace(column, surface_temperature=np.where(temperature_given, given, column.surface_temperature))
    air = Air.above(angles, column.surface_pressure, column.vapor, column.ozone, image.atmosphere)
    window = models[image.sensor.roles["window"][0]]
    cooling = np.float32(SEA_COOLING * image.atmosphere) * ~land

    bands = {
        band
        for role in (*SOLAR_ROLES, "near_infrared")
        for band in image.sensor.roles.get(role, ())
        if band in image.bands
    }
    known = {band: _given_albedo(image, band) for band in sorted(bands)}
    albedo_given = np.any([np.zeros(image.shape, bool), *map(np.isfinite, known.values())], 0)
    water = ~land & ~albedo_given
    shine = clear_sky.sea_reflectance(angles, wind_speed)
    albedo, clear, gain = {}, {}, {}
    for band, values in known.items():
        wavelength = image.sensor.bands[band].wavelength
        mapped = np.where(land, surface.albedo(cover, wavelength), np.float32(sea.DIFFUSE_ALBEDO))
        albedo[band] = np.where(np.isnan(values), mapped, values)
        haze, through = clear_sky.haze(angles, wavelength) if image.atmosphere else (0.0, 1.0)
        path, gain[band] = air.veil(models[band])
        clear[band] = path + gain[band] * (haze + np.where(water, shine * through, albedo[band]))
    brightest = np.maximum(*(clear_sky.sea_reflectance(angles, wind) for wind in GLINT_WINDS))
    return Environment(
        located, where.solar_zenith_angle < NIGHT_ZENITH, angles, land, cover == surface.ICE, column, air, from_weather,
        albedo, albedo_given, clear, gain, shine * water, np.maximum(brightest - shine, 0) * water,
        window.temperature_above(column.surface_temperature - cooling, air.transmittance(window)), cooling,
        temperature_given, warmest,
    )  # fmt: skip


def _given_albedo(image: Image, band: str) -> Array:
    given = image.surface.get(f"surface_albedo_{band}", np.full(image.shape, np.nan, "f4"))
    return np.where((given >= 0) & (given <= 1), given, np.nan)
