"""The cloud mask, and the clear sky as the clear pixels nearby show it."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.cloud_top import emission
from l2proc.algorithms.detection import clear_sky, cloud_mask
from l2proc.ancillary import surface
from l2proc.chains.imager.environment import Air, Environment, models_of
from l2proc.readers.imager import Image

SURELY_CLEAR = 0.2  # cloud probability below which a pixel informs its neighbours
MOST_KNOWN = 0.85  # what nearby pixels are worth, where a given value is worth 1
HALF_KNOWN = 3.0  # weighted clear pixels that are worth half of that


@dataclass(frozen=True)
class Sky:
    """Images. `clear` and `clear_window` are as seen from space."""

    probability: Array
    cloudy: Array
    snow: Array
    brightness: Array  # reflectance above the clear sky's
    reflectance_37: Array
    albedo: dict[str, Array]
    clear: dict[str, Array]
    ground_known: Array
    clear_window: Array
    temperature_known: Array


def band_of(image: Image, role: str) -> Array:
    """The first valid value among the role's bands; NaN if there is none."""
    bands = [image.bands[band] for band in image.sensor.roles.get(role, ()) if band in image.bands]
    if not bands:
        return np.full(image.shape, np.nan, "f4")
    return reduce(lambda found, other: np.where(np.isnan(found), other, found), bands)


def reflectance_37(image: Image, air: Air, seen: Array, window: Array, day: Array | bool = True) -> tuple[Array, Array]:
    """Reflectance at 3.7 um at the air's base, where the 11 um temperature is `window`; and emission over sunlight."""
    band = image.band_for("swir37")
    if band is None:
        return np.full_like(window, np.nan), np.zeros_like(window)
    model = models_of(image)[band]
    upward = air.transmittance(model)
    sunlight = (
        air.angles.sun_cosine * (model.solar_irradiance / np.pi) * air.transmittance(model, both_ways=True) / upward
    )
    radiance = model.radiance_below(model.planck.radiance(seen), upward, window)
    return emission.reflectance_37(radiance, window, sunlight * day, model.planck), model.planck.radiance(
        window
    ) / sunlight


def screen(image: Image, around: Environment, threshold: float) -> Sky:
    signals = _signals(image, around)
    probability = np.where(around.located, cloud_mask.cloud_probability(signals), np.nan)
    clear = (probability < SURELY_CLEAR) & image.contiguous
    sunlit = clear & around.day & np.isfinite(signals.brightness)
    snow = signals.snow | (_share(sunlit & signals.snow, sunlit & ~signals.snow) > 0.5) & (probability > threshold)
    solid = around.land | snow

    albedo, model = dict(around.albedo), dict(around.clear)
    for band in albedo if snow.any() else ():
        white = np.where(
            snow & ~around.albedo_given,
            surface.albedo(np.array(surface.ICE), image.sensor.bands[band].wavelength),
            albedo[band],
        )
        model[band], albedo[band] = model[band] + 0.9 * (white - albedo[band]), white
    seen = {band: image.bands[band] for band in model}
    if emitting := image.band_for("swir37"):
        seen[emitting] = signals.reflectance_37 * around.gain[emitting]
    shifts, ground_known = _from_nearby(
        {band: seen[band] - model[band] for band in model}, sunlit, solid, around.albedo_given
    )
    for band, shift in shifts.items():
        model[band] = model[band] + shift
        if solid.any():
            albedo[band] = np.clip(albedo[band] + solid * shift / around.gain[band], 0, 0.95)

    # Under a wide sheet of cloud even the warmest pixel is cloud, and then the climate is the better guess.
    from_data = around.from_weather | around.temperature_given
    guess = np.where(
        from_data,
        around.clear_window,
        np.fmax(around.warmest - np.where(solid, 3, 0.3).astype("f4"), around.clear_window - 2),
    )
    guess_known = np.where(around.temperature_given, 1, np.where(around.from_weather, 0.6, 0.1)).astype("f4")
    shifts, known = _from_nearby({"window": signals.window - guess}, clear, solid, around.temperature_given)
    return Sky(
        probability,
        probability > threshold,
        snow,
        signals.brightness,
        signals.reflectance_37,
        albedo,
        model,
        ground_known,
        guess + shifts["window"],
        np.maximum(known, guess_known),
    )


def _share(these: Array, others: Array) -> Array:
    if not these.any():
        return np.zeros(these.shape, "f4")
    count = clear_sky.nearby(these)
    return count / (count + clear_sky.nearby(others) + 1e-3)


def _from_nearby(
    anomalies: dict[str, Array], clear: Array, solid: Array, given: Array
) -> tuple[dict[str, Array], Array]:
    """The anomalies of nearby clear pixels of like surface, shrunk where they are few; and how well they are known."""
    shifts, known = {name: np.zeros(clear.shape, "f4") for name in anomalies}, given.astype("f4")
    for kind in (solid & ~given, ~solid & ~given):
        if not (chosen := clear & kind).any():
            continue
        count = clear_sky.nearby(chosen)
        known += kind * (MOST_KNOWN * count / (count + HALF_KNOWN))
        weight = kind / (count + HALF_KNOWN / 3)
        for name, values in anomalies.items():
            shifts[name] += weight * clear_sky.nearby(np.where(chosen & np.isfinite(values), values, 0))
    return shifts, known


def _signals(image: Image, around: Environment) -> cloud_mask.Signals:
    models, air, roles = models_of(image), around.air, image.sensor.roles
    window, window_37, window_model = band_of(image, "window"), band_of(image, "swir37"), models[roles["window"][0]]
    at_ground = window_model.temperature_below(window, air.transmittance(window_model))
    solar_37, _ = reflectance_37(image, air, window_37, at_ground, around.day)

    # Land is darkest in the visible; over the sea the air is clearer in the near infrared.
    brightness, expected = np.full((2, *image.shape), np.nan, "f4")
    for role, applies in (("near_infrared", ~around.land & ~around.albedo_given), ("visible", around.located)):
        for band in (band for band in roles.get(role, ()) if band in image.bands):
            first = applies & np.isnan(brightness)
            brightness = np.where(first, image.bands[band] - around.clear[band], brightness)
            expected = np.where(first, around.clear[band], expected)
    haze = 0.0058 * air.angles.air_mass * image.atmosphere
    doubt = np.where(around.land, 0.07 + 0.3 * expected, 0.006 + 1.2 * around.glint_doubt + 0.15 * around.glint)
    doubt = haze + np.where(around.albedo_given, 0.005 + 0.03 * expected, doubt)

    absorbing = band_of(image, "swir21")
    absorbing = np.where(np.isnan(absorbing), band_of(image, "swir16"), absorbing)
    snow = around.ice_sheet | cloud_mask.snow_covered(
        band_of(image, "visible"), absorbing, solar_37, window, around.clear_window
    )
    snow &= around.located & ~around.albedo_given
    frozen = around.land | snow | (around.column.surface_temperature < 273)
    margin = np.where(around.from_weather, np.where(frozen, 12, 5), np.where(frozen, 26, 10))
    margin = np.where(around.temperature_given, 0.5 + 2.5 * image.atmosphere, margin).astype("f4")

    split = band_of(image, "split_window")
    split_expected = np.zeros(image.shape, "f4")
    if image.band_for("split_window"):
        split_expected = np.maximum(window - 262, 0) * (0.065 * image.atmosphere) / np.sqrt(air.angles.view_cosine)
    return cloud_mask.Signals(
        around.day,
        frozen & ~snow & (around.land | ~around.day),
        snow,
        brightness,
        doubt,
        band_of(image, "cirrus"),
        solar_37,
        around.column.vapor * image.atmosphere,
        window,
        around.clear_window,
        margin,
        around.warmest,
        window_37,
        split,
        split_expected,
    )
