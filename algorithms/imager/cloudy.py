"""The one gather: from images to flat arrays of the cloudy pixels, and back."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from l2proc.algorithms.arrays import Array, Record, pick
from l2proc.algorithms.imager.observation import Observation


@dataclass(frozen=True, kw_only=True)
class CloudyPixels:
    index: Array  # flat, in the image
    shape: tuple[int, ...]  # of the image
    wanted: Array  # false for those that serve only as neighbours

    def gather(self, images: Record) -> Record:
        return pick(images, self.index)

    def scatter(self, values: Array, elsewhere: float | Array = np.nan) -> Array:
        image = np.full(self.shape, elsewhere, values.dtype)
        image.ravel()[self.index] = values
        return image

    def empty(self) -> Array:
        return np.full(self.index.size, np.nan, "f4")


def select_cloudy(observation: Observation, cloudy: Array, wanted_rows: Array) -> CloudyPixels:
    """Those with an 11 um temperature, in the wanted rows and as far outside them as a neighbour can lie."""
    reach = observation.sensor.scan_rows // 2 + 2  # scans overlap by up to a half
    rows = maximum_filter1d(wanted_rows, 2 * reach + 1, mode="constant")
    index = np.flatnonzero(cloudy & rows[:, None] & np.isfinite(observation.measured("window")))
    return CloudyPixels(index=index, shape=observation.shape, wanted=wanted_rows[index // observation.shape[1]])
