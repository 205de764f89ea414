"""Bringing a band whose detectors look slightly elsewhere onto the pixels of the others."""

import numpy as np

from l2proc.algorithms.arrays import Array, zero_for_nan


def resample(image: Array, rows: float, columns: float, scan_rows: int) -> Array:
    """The values at a fraction of a pixel further along each axis. Scans overlap, so each is resampled alone."""
    moved = np.empty_like(image)
    for first in range(0, len(image), scan_rows):
        moved[first : first + scan_rows] = _along(_along(image[first : first + scan_rows], rows, 0), columns, 1)
    return moved


def _along(values: Array, shift: float, axis: int) -> Array:
    """A parabola through three pixels blurs less than a line. It is held between the two that it lies between.

    A missing neighbour, or one past the end, counts as like the pixel.
    """
    values = np.swapaxes(values, 0, axis)[:: 1 if shift > 0 else -1]
    steps = zero_for_nan(np.diff(values, axis=0, prepend=values[:1], append=values[-1:]))
    behind, ahead, part = steps[:-1], steps[1:], abs(shift)
    change = part * (1 + part) / 2 * ahead + part * (1 - part) / 2 * behind
    moved = values + np.minimum(np.maximum(change, np.minimum(ahead, 0)), np.maximum(ahead, 0))
    return np.swapaxes(moved[:: 1 if shift > 0 else -1], 0, axis)
