"""The sky camera's chain: a photograph to the `sky` product."""

import json
from datetime import datetime

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.skycam.fisheye import FIELD, Sun
from l2proc.algorithms.skycam.image import SkyImage, for_display
from l2proc.algorithms.skycam.retrieval import retrieve
from l2proc.camera import Camera
from l2proc.errors import GranuleError
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.luts.networks import network
from l2proc.product.record import Origin, Product
from l2proc.readers.photograph import read_photograph
from l2proc.readers.sky_image import sky_image


def process(granule: Granule, order: Order) -> list[Product]:
    camera = order.camera
    if camera is None or camera.lens is None:
        raise GranuleError(f"{granule.main}: the camera file has no lens; `l2proc camera fit` finds it")
    photograph = read_photograph(granule.main, camera.time)
    order.selection.require(photograph.time, np.array(camera.latitude), np.array(camera.longitude))

    sun = camera.sun_at(photograph.time)
    image = sky_image(photograph, camera, camera.lens, FIELD)
    values = retrieve(image, sun, network("sky", "sky").run) | _observation(image, sun, camera, photograph.time)

    origin = Origin(camera.name, "skycam", photograph.time, photograph.time)
    about = {"camera": camera.model_dump_json(exclude={"mask"}), "model_hashes": json.dumps(digests("sky"))}
    return [Product("sky", origin, ("y", "x"), values, about)]


def _observation(image: SkyImage, sun: Sun, camera: Camera, time: datetime) -> dict[str, Array]:
    """The variables that say what was seen, when and from where."""
    grid = image.grid
    red, green, blue = for_display(image)
    return {
        "photograph_red": red,
        "photograph_green": green,
        "photograph_blue": blue,
        "time": np.array(np.datetime64(time, "ms")),
        "latitude": np.full(grid.shape, camera.latitude),
        "longitude": np.full(grid.shape, (camera.longitude + 180) % 360 - 180),
        "solar_zenith_angle": np.full(grid.shape, sun.zenith),
        "solar_azimuth_angle": np.full(grid.shape, sun.azimuth),
        "sensor_zenith_angle": grid.zenith,
        "sensor_azimuth_angle": grid.azimuth,
    }
