"""What real cameras make of a simulated sky: glare and dust, and then a calibrated sensor or an auto-exposed JPEG."""

import numpy as np
from scipy.ndimage import uniform_filter

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.skycam import features
from l2proc.algorithms.skycam.fisheye import FIELD, Sun
from l2proc.algorithms.skycam.image import SOLAR_IRRADIANCE, SkyImage
from l2proc.luts.simulate.fields import log_uniform

GREY = np.full((3, 1), 1 / 3, "f4")
Picture = tuple[Array, Array]  # the image as `network_inputs` takes it, and where it is saturated


def network_inputs(image: Array, saturated: Array, sun_zenith: float, sun_azimuth: float, calibrated: bool) -> Array:
    nowhere = np.zeros(FIELD.shape, bool)
    seen = SkyImage(
        grid=FIELD,
        colours=np.moveaxis(image, -1, 0),
        saturated=saturated,
        white=nowhere,
        obstructed=nowhere,
        calibrated=calibrated,
    )
    return features.network_inputs(seen, Sun(zenith=sun_zenith, azimuth=sun_azimuth))


def with_glare(
    rng: np.random.Generator, radiance: Array, slant: Array, sun: tuple[float, float], strength: float
) -> Array:
    """The sun's disc, the veil that the dome spreads around it, and lit specks of dust."""
    distance, inside = FIELD.sun_distance(Sun(zenith=sun[0], azimuth=sun[1])), FIELD.inside
    nearest = np.argmin(np.where(inside, distance, 999))
    shining = np.exp(-slant.flat[nearest] * 0.6 - 0.25 / np.cos(np.radians(sun[0])))
    veil = (
        strength * (1 + (distance / rng.uniform(2, 7)) ** 2) ** -rng.uniform(0.8, 1.5)
        + strength * rng.uniform(0, 0.004)
        + 3e4 * (distance < 1)
    )
    specks = (rng.random(distance.shape, "f4") < 0.02 * rng.random() ** 2 * np.exp(-distance / 18)) * rng.uniform(
        20, 300
    )
    glare = (shining * (veil + specks * (strength > 200))).astype("f4")[..., None] * rng.normal(1, 0.04, 3).astype("f4")
    return radiance + glare + np.float32(rng.uniform(0, 0.03)) * radiance[inside][::9].mean(0)


def calibrated(rng: np.random.Generator, radiance: Array, slant: Array, sun: tuple[float, float]) -> Picture:
    image = with_glare(rng, radiance, slant, sun, log_uniform(rng, 20, 1200))
    image *= _shading(rng, rng.uniform(0, 0.25)) * (rng.lognormal(0, 0.04) * rng.lognormal(0, 0.015, 3)).astype("f4")
    image *= 1 + np.float32(rng.uniform(0, 0.015)) * rng.standard_normal(image.shape, "f4")
    ceiling = log_uniform(rng, 1200, 20000)
    return np.minimum(image, np.float32(ceiling)), image.max(-1) >= ceiling


def auto_exposed(rng: np.random.Generator, radiance: Array, slant: Array, sun: tuple[float, float]) -> Picture:
    """With a random gain, white balance, shading, colour matrix and tone curve, and a JPEG's loss of colour."""
    inside = FIELD.inside
    image = with_glare(rng, radiance, slant, sun, log_uniform(rng, 100, 5000)) / SOLAR_IRRADIANCE.astype("f4")
    image *= _shading(rng, rng.uniform(0, 1.5))
    usual = np.median(image[inside][::9], 0)
    image *= ((usual[1] / usual) ** rng.uniform(0, 0.45) * rng.lognormal([0, 0, 0.04], [0.09, 0.05, 0.1])).astype("f4")
    grey = image @ GREY
    vividness = (rng.uniform(0.6, 1.8) * rng.lognormal(0, 0.2, 3)).astype("f4")
    image = np.maximum(grey + (image - grey) * vividness, 0.15 * grey)
    if rng.random() < 0.4:  # local tone mapping
        dimmed = np.minimum(grey[..., 0], 5 * usual[1]) * inside
        around = uniform_filter(dimmed, 41) / (uniform_filter(inside.astype("f4"), 41) + 1e-3)
        image /= (around[..., None] + 1e-6) ** np.float32(rng.uniform(0, 0.5))
    image *= np.float32(log_uniform(rng, 0.08, 0.6)) / np.median(image[inside][::9, 1])
    shown = _compressed(rng, _toned(rng, image))
    return shown.clip(0, 1), shown.max(-1) >= 0.985


def _shading(rng: np.random.Generator, strength: float) -> Array:
    """Smooth factors (row, column, colour): vignetting, a lens's colour cast, and what the renderer's sky lacks."""
    waves = np.cos(np.outer(np.linspace(0, np.pi, FIELD.side), np.arange(4))).astype("f4")
    amplitudes = rng.normal(0, 0.025, (4, 4, 1)) + rng.normal(0, 0.012, (4, 4, 3))
    amplitudes /= np.maximum(np.add.outer(np.arange(4), np.arange(4)), 1)[..., None]
    pattern = waves @ np.tensordot(waves, amplitudes.astype("f4"), 1)
    radial = (rng.uniform(-0.2, 0.05) + rng.normal(0, 0.04, 3)).astype("f4")
    edge = (FIELD.zenith.astype("f4") / FIELD.widest_zenith)[..., None] ** 2
    return np.exp(np.float32(strength) * (pattern + edge * radial))


def _toned(rng: np.random.Generator, image: Array) -> Array:
    """Display values, through a shoulder, a gamma and an S-curve."""
    shoulder, white = np.float32(2.5 * rng.random() ** 2), np.float32(rng.uniform(1.5, 5))
    shown = (image * (1 + shoulder / white) / (1 + shoulder * image)) ** np.float32(1 / rng.uniform(1.4, 2.7))
    level = shown.clip(max=1)
    return shown + np.float32(rng.uniform(-0.2, 0.6)) * level * (1 - level) * (2 * level - 1)


def _compressed(rng: np.random.Generator, shown: Array) -> Array:
    """Noise, and colour that is blurred and rounded to a few levels."""
    brightness = shown.clip(max=1) @ GREY
    grain = np.float32(rng.uniform(0.0005, 0.005)) * rng.standard_normal(shown.shape, "f4")
    size, step = int(rng.choice([1, 3])), np.float32(rng.uniform(0.001, 0.008))
    colour = uniform_filter(shown.clip(max=1) - brightness + grain, (size, size, 1))
    return brightness + grain[..., :1] / 2 + np.rint(colour / step) * step
