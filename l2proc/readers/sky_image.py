"""A photograph as the algorithms take it: on a grid of directions, through what the camera file says."""

import numpy as np
from pyorbital.astronomy import sun_earth_distance_correction

from l2proc.algorithms.skycam.fisheye import SkyGrid
from l2proc.algorithms.skycam.image import SkyImage, lens_fits, reproject, to_radiance
from l2proc.camera import Camera, Lens
from l2proc.errors import GranuleError
from l2proc.readers.photograph import Photograph, read_mask


def sky_image(photograph: Photograph, camera: Camera, lens: Lens, grid: SkyGrid) -> SkyImage:
    path = photograph.path
    rows, columns = photograph.counts.shape[:2]
    if not lens_fits(lens.fisheye(), grid, (rows, columns)):
        raise GranuleError(f"{path}: the camera file's lens does not fit an image of {columns} x {rows} pixels")
    obstacles = read_mask(camera.mask) if camera.mask else None
    if obstacles is not None and obstacles.shape != (rows, columns):
        raise GranuleError(f"{path} and the mask {camera.mask} differ in size")
    calibration = camera.calibration if photograph.linear else None
    greatest = (calibration and calibration.saturation_count) or np.iinfo(photograph.counts.dtype).max
    image = reproject(photograph.counts, greatest=greatest, lens=lens.fisheye(), grid=grid, obstacles=obstacles)
    if calibration is None:
        return image
    exposure = photograph.exposure or calibration.exposure_seconds
    if not exposure:
        raise GranuleError(f"{path}: states no exposure; add exposure_seconds under calibration in the camera file")
    return to_radiance(
        image,
        greatest=greatest,
        dark_count=calibration.dark_count,
        radiance_per_count_per_second=calibration.radiance_per_count_per_second,
        exposure=exposure,
        vignetting=calibration.vignetting,
        sun_distance=sun_earth_distance_correction(photograph.time),
    )
