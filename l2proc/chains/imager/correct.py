"""Cloudy pixels, brought from the top of the atmosphere down to the top of the cloud."""

from dataclasses import dataclass, replace

import numpy as np

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.atmosphere import gases
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.cloud_top import phase
from l2proc.algorithms.geometry import image_axes, pixel_growth
from l2proc.algorithms.optical.features import SOLAR_ROLES, CloudTop
from l2proc.algorithms.optical.slab import Ground
from l2proc.chains.imager.environment import Air, Environment, models_of
from l2proc.chains.imager.screen import Sky, band_of, reflectance_37
from l2proc.readers.imager import Image


@dataclass(frozen=True)
class Tops:
    """For each cloudy pixel that has an 11 um temperature."""

    index: Array  # flat, in the image
    column: Column  # with the surface temperature that the clear pixels show
    pressure: Array  # hPa
    vapor: Array  # kg m-2 above the cloud
    vapor_measured: Array
    temperature: Array  # at 11 um, at cloud top
    ground_temperature: Array  # the same without the cloud
    ice_odds: Array


@dataclass(frozen=True)
class Group:
    """Sunlit cloudy pixels that share a visible band and a phase."""

    among: Array  # their places in `Tops`
    bands: dict[str, str]  # by role, those that the image has
    phase: str
    top: CloudTop


def find_tops(image: Image, around: Environment, sky: Sky, rows: slice) -> Tops:
    """Within `rows`, and as far outside them as a neighbour can lie."""
    models, window_image = models_of(image), band_of(image, "window")
    index = np.flatnonzero(sky.cloudy & np.isfinite(window_image))
    reach = image.sensor.scan_rows // 2 + 2
    index = index[(index >= (rows.start - reach) * image.shape[1]) & (index < (rows.stop + reach) * image.shape[1])]
    seen, clear, angles = pick(window_image, index), pick(sky.clear_window, index), pick(around.angles, index)
    window, column = models[image.sensor.roles["window"][0]], pick(around.column, index)
    shown = window.temperature_below(clear, pick(around.air, index).transmittance(window)) + pick(around.cooling, index)
    column = replace(column, surface_temperature=shown)

    altitude = column.altitude_of(seen + 1)
    pressure, vapor = column.pressure_at(altitude, seen), column.vapor_above(altitude)
    measured = _vapor(image, index, Air.above(angles, pressure, vapor, column.ozone, image.atmosphere))
    measured = np.minimum(measured, 1.5 * column.vapor + 5)
    vapor = np.where(np.isnan(measured), vapor, measured)
    through = Air.above(angles, pressure, vapor, column.ozone, image.atmosphere).transmittance(window)
    # Both as if the gas above were colder than the cloud, so that their difference only grows by the gas's opacity.
    temperature = window.temperature_below(seen, through)
    ground = temperature + (clear - seen) / through
    signals = (
        band_of(image, "infrared85") - window_image,
        sky.brightness,
        sky.reflectance_37,
        band_of(image, "cirrus"),
    )
    odds = phase.ice_odds(seen, *(pick(values, index) for values in signals))
    return Tops(index, column, pressure, vapor, np.isfinite(measured), temperature, ground, odds)


def _vapor(image: Image, index: Array, guess: Air) -> Array:
    """From 0.94 um over the nearest window band that is valid; NaN if there is none."""
    models, band, found = models_of(image), image.band_for("vapor"), np.full(index.size, np.nan, "f4")
    if band is None or not image.atmosphere:
        return found
    for window in dict.fromkeys(
        b for role in ("near_infrared", "visible") for b in image.sensor.roles[role] if b in image.bands
    ):
        todo = np.flatnonzero(np.isnan(found))
        air, at = pick(guess, todo), index[todo]
        path, gain = air.veil(models[window])
        reference = (pick(image.bands[window], at) - path) / gain * air.transmittance(models[window], both_ways=True)
        ratio = pick(image.bands[band], at) / np.where(reference > 0.03, reference, np.nan)
        found[todo] = gases.vapor_from_ratio(ratio, models[band], models[window], air.both_ways)
    return found


def usable_bands(image: Image) -> dict[str, Array]:
    """The solar bands. Where dead detectors stripe the 1.6 um band, the 2.1 um band serves the whole scan alone."""
    bands, striped, other = dict(image.bands), image.band_for("swir16"), image.band_for("swir21")
    if striped and other:
        dead = np.isnan(bands[striped]).all(1) & ~np.isnan(bands[other]).all(1)
        scan = np.arange(dead.size) // image.sensor.scan_rows
        bands[striped] = np.where((np.bincount(scan, dead) > 0)[scan, None], np.nan, bands[striped])
    return bands


def correct(
    image: Image, around: Environment, sky: Sky, tops: Tops, bands: dict[str, Array], visible_role: str
) -> list[Group]:
    where, groups = image.geolocation, []
    widest, _ = pixel_growth(around.angles.view_zenith, image.sensor.orbit_altitude)
    axes = image_axes(where.latitude, where.longitude, where.solar_azimuth_angle, where.sensor_azimuth_angle, widest)
    todo, models = pick(around.day, tops.index), models_of(image)
    for visible in (band for band in image.sensor.roles[visible_role] if band in bands):
        valid = todo & np.isfinite(pick(bands[visible], tops.index))
        todo = todo & ~valid
        named = {role: band for role in SOLAR_ROLES if (band := image.band_for(role))} | {"visible": visible}
        for name, chosen in (("liquid", tops.ice_odds <= phase.DOUBTFUL), ("ice", tops.ice_odds > phase.DOUBTFUL)):
            among = np.flatnonzero(valid & chosen)
            if not among.size:
                continue
            these = pick(tops, among)
            index, nothing = these.index, np.zeros(among.size, "f4")
            air = Air.above(
                pick(around.angles, index), these.pressure, these.vapor, these.column.ozone, image.atmosphere
            )
            reflectance, gain = dict.fromkeys(SOLAR_ROLES, nothing + np.nan), dict.fromkeys(SOLAR_ROLES, nothing)
            ground = dict.fromkeys(SOLAR_ROLES, Ground(nothing, nothing))
            for role, band in named.items():
                path, through = air.veil(models[band])
                if role != "swir37":
                    unveiled = (pick(bands[band], index) - path) / through
                    reflectance[role] = air.cloud_reflectance(unveiled, models[band])
                gain[role] = 1 / through
                ground[role] = Ground(pick(sky.albedo[band], index), (pick(sky.clear[band], index) - path) / through)
            seen_37 = pick(bands[named["swir37"]], index) if "swir37" in named else nothing
            reflectance["swir37"], emission = reflectance_37(image, air, seen_37, these.temperature)
            if "swir37" in named:
                ground["swir37"] = replace(
                    ground["swir37"], reflectance=ground["swir37"].reflectance + _moist_glow(image, around, air, these)
                )
            top = CloudTop(
                air.angles, pick(axes, index), reflectance, gain, ground, pick(sky.ground_known, index),
                these.temperature, these.ground_temperature, pick(sky.temperature_known, index), emission,
            )  # fmt: skip
            groups.append(Group(among, named, name, top))
    return groups


def _moist_glow(image: Image, around: Environment, air: Air, tops: Tops) -> Array:
    """Vapour under the cloud dims the ground more at 11 um than at 3.7 um, which passes for reflected sunlight."""
    model = models_of(image)[image.sensor.roles["swir37"][0]]
    emitting = tops.column.surface_temperature - pick(around.cooling, tops.index)
    whole = pick(around.air, tops.index)
    glow, _ = reflectance_37(
        image, air, model.temperature_above(emitting, whole.transmittance(model)), tops.ground_temperature
    )
    return np.nan_to_num(glow)
