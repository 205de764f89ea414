"""Whether a lens belongs to a photograph. Shapes are (rows, columns)."""

from dataclasses import dataclass

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.skycam.fisheye import FIELD, Fisheye
from l2proc.algorithms.skycam.image import beyond_frame
from l2proc.algorithms.skycam.sightings import find_image_circle


@dataclass(frozen=True, kw_only=True)
class FramingParameters:
    most_beyond_frame: float = parameter(0.5, "1", "share of the field that may lie outside the photograph")
    centred: float = parameter(3.0, "degree", "distance of the zenith from the frame's middle that needs no check")
    off_circle: float = parameter(7.0, "degree", "greatest distance of the zenith from the image circle's middle")
    off_frame: float = parameter(0.15, "1", "without a circle, the same from the frame's middle, over its longer side")


PARAMETERS = FramingParameters()


def resizing(original: tuple[int, int], shape: tuple[int, int]) -> float | None:
    """The factor that gives one shape from the other, to within a pixel; None if there is none."""
    factor = shape[1] / original[1]
    return factor if abs(factor * original[0] - shape[0]) <= max(factor, 1) else None


def lens_fits(lens: Fisheye, shape: tuple[int, int]) -> bool:
    return bool(beyond_frame(lens.positions(FIELD), shape).mean() <= PARAMETERS.most_beyond_frame)


def lens_is_centred(lens: Fisheye, counts: Array) -> bool:
    """False if the zenith is far from the sky's middle, as it is when the lens was fitted to another size."""
    rows, columns = counts.shape[:2]
    off_frame = abs(lens.centre - complex(rows, columns) / 2)
    if off_frame < PARAMETERS.centred * abs(lens.scale):
        return True
    if circle := find_image_circle(counts):
        return abs(lens.centre - circle.centre) < PARAMETERS.off_circle * abs(lens.scale) + circle.centre_error
    return off_frame < PARAMETERS.off_frame * max(rows, columns)
