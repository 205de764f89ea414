"""What Level 3 holds of each variable, and the sums from which it comes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import Phase, Quality, Status
from l2proc.algorithms.quantities import Aggregation
from l2proc.product.variables import VARIABLES
from l2proc.tools.pixels import Pixels

OUTSIDE = -1  # the cell of a pixel that is not counted
MASK = "cloud_mask"
THICKNESS = "cloud_optical_thickness"
PRESSURE = "cloud_top_pressure"
PHASES = {"liquid": Phase.LIQUID, "ice": Phase.ICE}
SUBSETS = {
    "": "",
    "day": " by day",
    "night": " by night",
    "in_cloud": " in cloudy pixels",
    "liquid": " in liquid cloud",
    "ice": " in ice cloud",
}
# Variables of one phase: an amount is averaged within it too, and the others exist nowhere else.
ONE_PHASE = {
    "liquid_water_path": "liquid",
    "ice_water_path": "ice",
    "droplet_number_concentration": None,
    "cloud_optical_thickness_infrared": None,
}
# ISCCP's classes (Rossow and Schiffer 1999), the thinnest split in two as in COSP. The outermost are open.
HISTOGRAM = "joint_histogram"
HISTOGRAM_EDGES = {
    PRESSURE: np.array([0, 180, 310, 440, 560, 680, 800, 1100.0]),
    THICKNESS: np.array([0, 0.3, 1.3, 3.6, 9.4, 23, 60, 380]),
}
HISTOGRAM_SHAPE = tuple(len(edges) - 1 for edges in HISTOGRAM_EDGES.values())


@dataclass(frozen=True)
class Statistic:
    """Count, mean and deviation of a variable, or of its decimal logarithm, over one of the `SUBSETS` of the pixels."""

    variable: str
    subset: str = ""
    logarithmic: bool = False

    @property
    def name(self) -> str:
        return "_".join(filter(None, [self.variable, self.subset, "log" * self.logarithmic]))

    @property
    def is_phase_cover(self) -> bool:
        """The mask is 1 throughout a phase. What is wanted is that phase's share of the whole sky."""
        return self.variable == MASK and self.subset in PHASES

    @property
    def attributes(self) -> dict[str, Any]:
        about = VARIABLES[self.variable]
        long_name = about.long_name + SUBSETS[self.subset]
        if self.logarithmic:
            return {"long_name": f"decimal logarithm of {long_name}", "units": "1"}
        if self.is_phase_cover:
            return {"long_name": f"cover of {self.subset} cloud", "units": "1"}
        if self.variable == MASK:
            return {
                "long_name": f"cloud cover{SUBSETS[self.subset]}",
                "units": "1",
                "standard_name": "cloud_area_fraction",
            }
        kept = ("units", "units_metadata", "standard_name")
        return {key: value for key, value in about.attributes.items() if key in kept} | {"long_name": long_name}


def statistics_of(name: str, held: frozenset[str]) -> list[Statistic]:
    """The variable's own statistic first, then those that its declaration and the product's other variables allow."""
    about = VARIABLES[name]
    by_phase = list(PHASES) if "cloud_phase" in held else []
    subsets = ["day", "night"] if MASK in held and by_phase and not about.needs_sun else []
    if name in ONE_PHASE:
        subsets += [phase for phase in by_phase if phase == ONE_PHASE[name]]
    elif name == MASK or about.aggregation is Aggregation.CLOUD_MEAN:
        subsets += by_phase
    elif about.clear == 0 and held & {MASK, "cloud_phase"}:
        subsets += ["in_cloud", *by_phase]
    logarithmic = subsets if name == THICKNESS else []
    return [Statistic(name, subset) for subset in ("", *subsets)] + [
        Statistic(name, subset, logarithmic=True) for subset in logarithmic
    ]


def statistics_among(names: frozenset[str]) -> list[Statistic]:
    """Those that a grid with these variables holds."""
    possible = (each for name in VARIABLES for each in statistics_of(name, frozenset([MASK, "cloud_phase"])))
    return [each for each in possible if f"{each.name}_count" in names]


class Sums:
    """Of one time step. For each statistic, the sums of the powers 0, 1 and 2 by power, quality level and cell."""

    def __init__(self, statistics: Sequence[Statistic], levels: Sequence[Quality], cells: int, histogram: bool) -> None:
        self.statistics = statistics
        self.levels = levels
        self.arrays = {statistic.name: np.zeros((3, len(levels), cells)) for statistic in statistics}
        if histogram:
            self.arrays[HISTOGRAM] = np.zeros((np.prod(HISTOGRAM_SHAPE), len(levels), cells))

    def add(self, parts: dict[str, Array], cells: Array | slice = slice(None)) -> None:
        for name, part in parts.items():
            self.arrays[name][..., cells] += part

    def add_pixels(self, pixels: Pixels, cells: Array) -> None:
        """`cells` gives each pixel's. If the product turns out to be damaged, nothing of it has been added."""
        touched, place = np.unique(cells, return_inverse=True)
        bins = _Bins(pixels, place.reshape(cells.shape), touched.size, self.levels)
        parts: dict[str, Array] = {}
        for name in dict.fromkeys(statistic.variable for statistic in self.statistics if statistic.variable in pixels):
            parts |= dict(bins.moments(name, [each for each in self.statistics if each.variable == name]))
        if HISTOGRAM in self.arrays and all(name in pixels for name in HISTOGRAM_EDGES):
            parts[HISTOGRAM] = bins.histogram()
        counted = touched != OUTSIDE
        self.add({name: part[..., counted] for name, part in parts.items()}, touched[counted])


class _Bins:
    """One product's pixels in the cells that they touch."""

    def __init__(self, pixels: Pixels, place: Array, size: int, levels: Sequence[Quality]) -> None:
        self._pixels = pixels
        self._place = place
        self._size = size
        self._levels = list(levels)

    def moments(self, name: str, statistics: Sequence[Statistic]) -> Iterator[tuple[str, Array]]:
        pixels = self._pixels
        values = pixels[name]
        grade = np.where(np.isfinite(values), pixels.grade(name), np.int8(Quality.NO_RETRIEVAL))
        about = VARIABLES[name]
        for statistic in statistics:
            if statistic.is_phase_cover:
                sums = self._sums(pixels.phase == PHASES[statistic.subset], grade, pixels.observed)
            elif statistic.logarithmic:
                positive = values > 0
                logarithm = np.log10(np.where(positive, values, 1))
                sums = self._sums(logarithm, grade, positive & self._subset(statistic.subset))
            elif not statistic.subset and about.needs_sun and about.clear == 0:
                sums = self._all_sky(values, grade)
            else:
                sums = self._sums(values, grade, self._subset(statistic.subset))
            yield statistic.name, sums

    def histogram(self) -> Array:
        pixels = self._pixels
        values = {name: pixels[name] for name in HISTOGRAM_EDGES}
        grade = np.maximum(*map(pixels.grade, values))
        classes = [np.digitize(values[name], edges[1:-1]) for name, edges in HISTOGRAM_EDGES.items()]
        index = np.ravel_multi_index([*classes, self._place], (*HISTOGRAM_SHAPE, self._size))
        cloudy = (values[THICKNESS] > 0) & np.isfinite(values[PRESSURE])
        length = np.prod(HISTOGRAM_SHAPE) * self._size
        counts = [np.bincount(index[cloudy & (grade <= level)], minlength=length) for level in self._levels]
        return np.stack([count.reshape(-1, self._size) for count in counts], 1)

    def _subset(self, subset: str) -> Array:
        pixels = self._pixels
        if subset in PHASES:
            return pixels.phase == PHASES[subset]
        if subset in ("day", "night"):
            return pixels.night == (subset == "night")
        return pixels.cloudy if subset == "in_cloud" else np.ones(self._place.shape, bool)

    def _sums(self, values: Array, grade: Array, chosen: Array) -> Array:
        """By power, level and cell. Each level includes the better ones."""
        chosen = chosen & (grade <= max(self._levels))
        index = grade[chosen].astype(np.intp) * self._size + self._place[chosen]
        values = values[chosen].astype(float)
        sums = [np.bincount(index, weights, 3 * self._size) for weights in (None, values, values**2)]
        return np.reshape(sums, (3, 3, self._size)).cumsum(1, float)[:, self._levels]

    def _all_sky(self, values: Array, grade: Array) -> Array:
        """Clear pixels are kept in no greater share than their cloudy neighbours.

        A clear pixel needs no retrieval, so it survives missing bands and strict grades where clouds do not.
        """
        pixels = self._pixels
        clear = pixels.clear & ~pixels.night
        share = self._share_of_cloud_kept(grade)
        allowed = np.rint([np.bincount(self._place[clear], of_level[clear], self._size) for of_level in share])
        clear_sums = self._sums(values, grade, clear)
        clear_sums *= np.minimum(allowed / np.maximum(clear_sums[0], 1), 1)
        return clear_sums + self._sums(values, grade, ~pixels.clear)

    def _share_of_cloud_kept(self, grade: Array) -> Iterator[Array]:
        """For each level and pixel: that in its cell; in a cloudless cell, that among pixels with the same bands."""
        cloudy = self._pixels.cloudy & ~self._pixels.night
        lacks_band = (self._pixels.status & np.uint32(Status.BAND_MISSING) > 0).astype("i1")
        for level in self._levels:
            share = np.ones(grade.shape, "f4")
            for group, size in ((lacks_band, 2), (self._place, self._size)):
                clouds = np.bincount(group[cloudy], minlength=size)
                kept = np.bincount(group[cloudy & (grade <= level)], minlength=size)
                share = np.where((clouds > 0)[group], (kept / np.maximum(clouds, 1))[group], share)
            yield share
