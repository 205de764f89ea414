"""What real cameras make of a simulated sky: glare and dust, and then a calibrated sensor or an auto-exposed JPEG."""

import numpy as np
from scipy.ndimage import uniform_filter

from l2proc.algorithms import fisheye
from l2proc.algorithms.arrays import Array

Picture = tuple[Array, Array]  # the image as `fisheye.network_inputs` takes it, and where it is saturated


def with_glare(
    rng: np.random.Generator, radiance: Array, slant: Array, sun: tuple[float, float], strength: float
) -> Array:
    """The sun's disc, the veil that the dome spreads around it, and lit specks of dust."""
    distance, inside = fisheye.sun_distance(*sun), fisheye.in_field()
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
    image = with_glare(rng, radiance, slant, sun, np.exp(rng.uniform(np.log(20), np.log(1200))))
    image *= (rng.lognormal(0, 0.04) * rng.lognormal(0, 0.015, 3)).astype("f4")
    image *= 1 + np.float32(rng.uniform(0, 0.015)) * rng.standard_normal(image.shape, "f4")
    ceiling = np.exp(rng.uniform(np.log(1200), np.log(20000)))
    return np.minimum(image, np.float32(ceiling)), (image >= ceiling).any(-1)


def auto_exposed(rng: np.random.Generator, radiance: Array, slant: Array, sun: tuple[float, float]) -> Picture:
    """With a random gain, white balance, colour matrix, vignetting and tone curve."""
    inside, zenith = fisheye.in_field(), fisheye.sky_angles()[0].astype("f4") / fisheye.FIELD
    image = with_glare(
        rng, radiance, slant, sun, np.exp(rng.uniform(np.log(100), np.log(5000)))
    ) / fisheye.SOLAR_IRRADIANCE.astype("f4")
    image *= (1 - np.float32(rng.uniform(-0.05, 0.2)) * zenith**2)[..., None]
    usual = np.median(image[inside][::9], 0)
    image *= ((usual[1] / usual) ** rng.uniform(0, 0.35) * rng.lognormal([0, 0, 0.04], [0.08, 0.04, 0.09])).astype("f4")
    grey = image.mean(-1, keepdims=True)
    image = np.maximum(
        grey + (image - grey) * (rng.uniform(0.7, 1.8) * rng.lognormal(0, 0.15, 3)).astype("f4"), 0.15 * grey
    )
    if rng.random() < 0.4:  # local tone mapping
        image /= (uniform_filter(grey[..., 0], 41) / (uniform_filter(inside.astype("f4"), 41) + 1e-3) + 1e-6)[
            ..., None
        ] ** np.float32(rng.uniform(0, 0.5))
    image *= np.float32(np.exp(rng.uniform(np.log(0.12), np.log(0.6)))) / np.median(image[inside][::9, 1])
    shoulder = np.float32(rng.uniform(0, 1.2))
    shown = (image * (1 + shoulder / 2.5) / (1 + shoulder * image)) ** np.float32(1 / rng.uniform(1.5, 2.7))
    shown += np.float32(rng.uniform(0.001, 0.006)) * rng.standard_normal(image.shape, "f4")
    return shown.clip(0, 1), (shown >= 0.985).any(-1)
