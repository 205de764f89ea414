"""Interpolation in tables with several even axes."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from l2proc.algorithms.arrays import Array, grid_position


def multilinear(table: Array, axes: Sequence[Array], point: Sequence[Array]) -> Array:
    """(quantity, point) from a table (*axes, quantity). Values beyond an axis take its end, and NaN gives NaN."""
    count = point[0].size
    index = np.zeros(count, np.intp)
    offsets = np.zeros(1, np.intp)
    weights = np.ones((1, count), "f4")
    for axis, values in zip(axes, point, strict=True):
        with np.errstate(invalid="ignore"):
            node, above = grid_position(values.astype("f4"), float(axis[0]), float(axis[1] - axis[0]), axis.size)
        index = index * axis.size + node.clip(0, axis.size - 2)
        offsets = np.concatenate([offsets * axis.size, offsets * axis.size + 1])
        weights = np.concatenate([weights * (1 - above), weights * above])
    rows = table.reshape(-1, table.shape[-1])
    if rows.shape[1] == 1:  # a sparse product would spend its time on building the matrix
        return (weights * rows.take(offsets[:, None] + index)).sum(0, keepdims=True)
    starts = offsets.size * np.arange(count + 1)
    corners = csr_array((weights.T.ravel(), (index[:, None] + offsets).ravel(), starts), (count, len(rows)))
    return (corners @ rows).T.copy()
