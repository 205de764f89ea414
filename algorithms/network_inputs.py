"""From a network's features to the table that it takes."""

from collections.abc import Mapping

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.imager.tables import Network
from l2proc.algorithms.kernels import Matrix, Vector, VectorOut, kernel


def input_table(features: Mapping[str, Array], network: Network) -> Array:
    """(input, pixel)"""
    return np.array([features[name] for name in network.inputs], "f4")


def outside_range(table: Array, network: Network, margin: float) -> Array:
    """Whether any input lies beyond the range of its training, by more than `margin` of that range."""
    least, greatest = network.training_range
    excess = np.zeros(table.shape[1], "f4")
    _greatest_excess(table, (least + greatest) / 2, (0.5 + margin) * (greatest - least), excess)
    return excess > 0


@kernel
def _greatest_excess(table: Matrix, middle: Vector, reach: Vector, excess: VectorOut) -> None:
    for number in range(len(table)):
        values, centre, allowed = table[number], middle[number], reach[number]
        for pixel in range(values.size):
            beyond = abs(values[pixel] - centre) - allowed
            excess[pixel] = beyond if beyond > excess[pixel] else excess[pixel]
