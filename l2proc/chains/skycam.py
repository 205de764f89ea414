"""The sky camera's chain: a photograph to the `sky` product."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from pyorbital.astronomy import get_alt_az, sun_earth_distance_correction

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import Status, quality_flag, status_flag
from l2proc.algorithms.skycam import fisheye
from l2proc.algorithms.skycam.fisheye import SIDE
from l2proc.camera import Calibration, Camera, Lens
from l2proc.errors import GranuleError
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.luts.networks import network
from l2proc.product.record import Origin, Product
from l2proc.product.variables import FILL
from l2proc.readers.geolocation import NIGHT_ZENITH
from l2proc.readers.photograph import Photograph, read_mask, read_photograph

SAMPLES = 3  # of the photograph, along each side of a product's pixel
LOWEST_SUN, NEAR_SUN, AT_SUN = 75.0, 10.0, 3.0  # degrees
SATURATION = 0.985  # of the greatest count
DARKEST = 0.01  # of the greatest count, below which the image holds no signal
TRAINED_RADIANCE = (1.0, 3000.0)  # W m-2 sr-1 um-1, of an image's median
THICKEST = 150.0
USABLE = Status.UNCALIBRATED
POOR = Status.LOW_SUN | Status.SATURATED | Status.NEAR_SUN | Status.OUTSIDE_TRAINING_RANGE


@dataclass(frozen=True)
class Dome:
    """A photograph on the product's grid."""

    counts: Array  # (row, column, colour), over the saturating count
    saturated: Array  # in any colour
    white: Array  # in all three
    hidden: Array


def sun_position(time: datetime, camera: Camera) -> tuple[float, float]:
    """Zenith angle and azimuth in degrees."""
    height, azimuth = np.degrees(get_alt_az(time, camera.longitude, camera.latitude))
    return 90 - float(height), float(azimuth % 360)


def process(granule: Granule, order: Order) -> list[Product]:
    camera, path = order.camera, granule.main
    if camera is None or camera.lens is None:
        raise GranuleError(f"{path}: the camera file has no lens; `l2proc camera fit` finds it")
    photograph = read_photograph(path, camera.time)
    order.selection.require(photograph.time, np.array(camera.latitude), np.array(camera.longitude))
    calibration = camera.calibration if photograph.linear else None
    full = (
        calibration.saturation_count
        if calibration and calibration.saturation_count
        else np.iinfo(photograph.counts.dtype).max
    )
    dome, sun = _project(photograph, camera.lens, camera.mask, full, path), sun_position(photograph.time, camera)
    image = _radiance(dome.counts * full, photograph, calibration, path) if calibration else dome.counts
    values = _retrieve(image, dome, sun, calibration is not None)

    def everywhere(value: float) -> Array:
        return np.full((SIDE, SIDE), value)

    zenith, azimuth = fisheye.sky_angles()
    shown = (
        (dome.counts / max(np.percentile(dome.counts, 97), 1e-6)).clip(0, 1) ** (1 / 2.2)
        if calibration
        else dome.counts.clip(0, 1)
    )
    values |= {
        f"photograph_{colour}": np.rint(255 * shown[..., i]) for i, colour in enumerate(("red", "green", "blue"))
    } | {
        "time": np.array(np.datetime64(photograph.time, "ms")),
        "latitude": everywhere(camera.latitude),
        "longitude": everywhere((camera.longitude + 180) % 360 - 180),
        "solar_zenith_angle": everywhere(sun[0]),
        "solar_azimuth_angle": everywhere(sun[1]),
        "sensor_zenith_angle": zenith,
        "sensor_azimuth_angle": azimuth,
    }
    about = {"camera": camera.model_dump_json(exclude={"mask"}), "model_hashes": json.dumps(digests("sky"))}
    return [Product("sky", Origin(camera.name, "skycam", photograph.time, photograph.time), ("y", "x"), values, about)]


def _project(photograph: Photograph, lens: Lens, mask: Path | None, full: float, path: Path) -> Dome:
    scale = lens.pixels_per_degree * np.exp(1j * np.radians(lens.rotation))
    place = fisheye.image_position(
        *fisheye.sky_angles(SIDE * SAMPLES), lens.projection, complex(lens.center_row, lens.center_column), scale
    )
    row, column, shape = (
        np.rint(place.real).astype(np.intp),
        np.rint(place.imag).astype(np.intp),
        photograph.counts.shape[:2],
    )
    hidden = (row < 0) | (row >= shape[0]) | (column < 0) | (column >= shape[1])
    if hidden.mean() > 0.5:
        raise GranuleError(f"{path}: the camera file's lens does not fit an image of {shape[1]} x {shape[0]} pixels")
    row, column = row.clip(0, shape[0] - 1), column.clip(0, shape[1] - 1)
    if mask:
        obstacles = read_mask(mask)
        if obstacles.shape != shape:
            raise GranuleError(f"{path} and the mask {mask} differ in size")
        hidden |= obstacles[row, column]
    counts = photograph.counts[row, column] / np.float32(full)
    high = counts >= SATURATION

    def mean(values: Array) -> Array:
        return (
            sum((values[i::SAMPLES, j::SAMPLES] for i in range(SAMPLES) for j in range(SAMPLES)), np.zeros((), "f4"))
            / SAMPLES**2
        )

    red, green, blue = np.moveaxis(high, -1, 0)
    return Dome(mean(counts), mean(red | green | blue) > 0.5, mean(red & green & blue) > 0.5, mean(hidden) > 0)


def _radiance(counts: Array, photograph: Photograph, calibration: Calibration, path: Path) -> Array:
    """In W m-2 sr-1 um-1, as if the sun were at 1 AU."""
    exposure = photograph.exposure or calibration.exposure_seconds
    if not exposure:
        raise GranuleError(f"{path}: states no exposure; add exposure_seconds under calibration in the camera file")
    response = np.polynomial.polynomial.polyval(np.radians(fisheye.sky_angles()[0]), calibration.vignetting).clip(0.01)
    radiance = (
        np.multiply(calibration.radiance_per_count_per_second, counts - calibration.dark_count)
        / exposure
        / response[..., None]
    )
    return (radiance * sun_earth_distance_correction(photograph.time) ** 2).astype("f4")


def _retrieve(image: Array, dome: Dome, sun: tuple[float, float], calibrated: bool) -> dict[str, Array]:
    inputs = fisheye.network_inputs(fisheye.fill_hidden(image, dome.hidden), dome.saturated, *sun, calibrated)
    transformed, error = fisheye.symmetric_mean(network("sky", "sky").run, inputs)
    inside, distance, night = fisheye.in_field(), fisheye.sun_distance(*sun), sun[0] >= NIGHT_ZENITH
    dark = bool(np.median(dome.counts[inside].max(-1)) < DARKEST and not calibrated)
    glare = AT_SUN if calibrated else NEAR_SUN  # without a calibration, haze there looks like thin cloud
    retrieved = inside & ~dome.hidden & ~dome.white & (distance > glare) & (not night) & (not dark)
    slant = np.where(retrieved, fisheye.from_log(transformed), np.nan)
    uncertainty = (slant + 0.1) * 3 * np.log(10) * error
    unlike = dark or (calibrated and not TRAINED_RADIANCE[0] < np.median(image[inside]) < TRAINED_RADIANCE[1])
    status = status_flag(
        {
            Status.NIGHT: night,
            Status.LOW_SUN: LOWEST_SUN < sun[0] < NIGHT_ZENITH,
            Status.UNCALIBRATED: not calibrated,
            Status.SATURATED: dome.saturated,
            Status.OBSTRUCTED: dome.hidden,
            Status.OUTSIDE_FIELD: ~inside,
            Status.NEAR_SUN: distance < NEAR_SUN,
            Status.OUTSIDE_TRAINING_RANGE: (slant > THICKEST) | unlike,
        },
        inside.shape,
    )
    cosine = np.cos(np.radians(fisheye.sky_angles()[0]))
    return {
        "slant_optical_thickness": slant, "slant_optical_thickness_uncertainty": uncertainty,
        "cloud_optical_thickness": slant * cosine, "cloud_optical_thickness_uncertainty": uncertainty * cosine,
        "cloud_mask": np.where(retrieved, slant >= fisheye.CLOUDY, FILL), "status_flag": status,
        "quality_flag": quality_flag(status, retrieved, USABLE, POOR),
    }  # fmt: skip
