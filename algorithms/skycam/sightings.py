"""What a photograph shows of its own geometry: the rim of the sky, and the sun. Positions are row + 1j column."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.parameters import parameter


@dataclass(frozen=True, kw_only=True)
class SightingParameters:
    dimmest_sky: float = parameter(0.3, "1", "least blue of sky, over the median in the middle of the photograph")
    reddest_sky: float = parameter(1.15, "1", "greatest red, or green, over blue of sky")
    rim_tolerance: float = parameter(
        0.025, "1", "distance from the image circle of a point of the rim, over the radius"
    )
    least_rim: float = parameter(
        0.45, "1", "share of the circle that is the sky's edge, times that of its area that is sky"
    )
    skyline_error: float = parameter(0.15, "1", "error of its centre over its radius, for a share of 0")
    smallest_circle: float = parameter(0.3, "1", "least radius of the image circle, over the frame's shorter side")
    white: float = parameter(0.985, "1", "least count of the sun's disc in every colour, over the greatest")
    most_white: float = parameter(0.2, "1", "share of white sky above which the sun cannot be told")
    roundness: float = parameter(1.8, "1", "greatest area of the sun's core, over that of the largest disc within it")


PARAMETERS = SightingParameters()
RIM_DIRECTIONS = 72
TRIALS = 400


@dataclass(frozen=True, kw_only=True)
class Circle:
    centre: complex
    radius: float
    rim_share: float = 1  # see `least_rim`

    @property
    def centre_error(self) -> float:
        """In pixels. Where little of the rim shows, the circle follows trees and roofs."""
        return PARAMETERS.skyline_error * (1 - self.rim_share) * self.radius


def _thinned(counts: Array, rows: int) -> tuple[Array, int]:
    step = max(len(counts) // rows, 1)
    return counts[::step, ::step], step


def find_image_circle(counts: Array) -> Circle | None:
    """The rim of the sky, in counts (row, column, colour). None unless much of it shows, and is round."""
    small, step = _thinned(counts, 160)
    red, green, blue = np.moveaxis(small.astype("f4"), -1, 0)
    rows, columns = blue.shape
    middle = np.s_[rows // 3 : 2 * rows // 3 + 1, columns // 3 : 2 * columns // 3 + 1]
    sky = (blue > PARAMETERS.dimmest_sky * np.median(blue[middle])) & (
        np.maximum(red, green) < PARAMETERS.reddest_sky * blue
    )
    sky = ndimage.binary_opening(sky, iterations=2, border_value=1)
    edge = _positions(sky & ~ndimage.binary_erosion(sky, border_value=1))
    circle = _best_circle(edge, _positions(sky), least_radius=PARAMETERS.smallest_circle * min(rows, columns))
    return circle and replace(circle, centre=step * circle.centre, radius=step * circle.radius)


def _positions(where: Array) -> Array:
    row, column = np.nonzero(where)
    return row + 1j * column


def _best_circle(edge: Array, sky: Array, least_radius: float) -> Circle | None:
    """Of circles through three random points of the sky's edge, that which is full of sky and follows most of it."""
    if edge.size < RIM_DIRECTIONS:
        return None
    best_rim, best_share = None, PARAMETERS.least_rim
    for points in np.random.default_rng(0).choice(edge, (TRIALS, 3)):
        circle = _circle_through(points)
        if circle.radius < least_radius:
            continue
        rim = edge[abs(abs(edge - circle.centre) / circle.radius - 1) < PARAMETERS.rim_tolerance]
        share = np.unique(np.floor(np.angle(rim - circle.centre) / (2 * np.pi) * RIM_DIRECTIONS)).size / RIM_DIRECTIONS
        if share > best_share:
            share *= np.sum(abs(sky - circle.centre) < circle.radius) / (np.pi * circle.radius**2)
        if share > best_share:
            best_rim, best_share = rim, share
    return None if best_rim is None else replace(_circle_through(best_rim), rim_share=min(best_share, 1))


def _circle_through(points: Array) -> Circle:
    """By least squares."""
    design = np.column_stack([2 * points.real, 2 * points.imag, np.ones(points.size)])
    centre = complex(*np.linalg.lstsq(design, abs(points) ** 2)[0][:2])
    return Circle(centre=centre, radius=float(abs(points - centre).mean()))


def find_sun(counts: Array, *, circle: Circle | None, obstacles: Array | None) -> complex | None:
    """The centre of the largest white disc in the sky; None unless it is round, as it is when no cloud is near."""
    small, step = _thinned(counts, 900)
    sky = np.ones(small.shape[:2], bool) if obstacles is None else ~obstacles[::step, ::step]
    if circle:
        row, column = np.indices(sky.shape)
        sky &= abs(step * (row + 1j * column) - circle.centre) < circle.radius
    least = small.min(-1) * sky
    white = sky & (least >= PARAMETERS.white * least.max())
    if not white.any() or white.sum() > PARAMETERS.most_white * sky.sum():
        return None
    depth = ndimage.distance_transform_edt(white)
    labels, _ = ndimage.label(depth > depth.max() / 3)  # without spikes and specks
    core = labels == labels.flat[depth.argmax()]
    if depth.max() < 2 or core.sum() > PARAMETERS.roundness * np.pi * (depth.max() * 2 / 3) ** 2:
        return None
    return step * complex(*ndimage.center_of_mass(core))
