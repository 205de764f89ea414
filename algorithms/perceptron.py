"""Pruned perceptrons, run without their zero weights. onnxruntime would multiply by those too."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.kernels import Flags, Indices, Matrix, MatrixOut, Offsets, Vector, kernel, unsigned
from l2proc.algorithms.lanes import LANES, aligned_zeros, at_least, at_most, load, prefetch, repeated, row_at, store
from l2proc.algorithms.network_inputs import InputTable

Layer = tuple[Array, Array]  # weights (unit, source) and biases


@dataclass(frozen=True, kw_only=True, eq=False)
class SparsePerceptron:
    """A list of units. Each is a weighted sum of some sources: the inputs, followed by the units before it."""

    ends: Array  # by unit: where its `sources` and `weights` end
    sources: Array
    weights: Array
    biases: Array
    hidden: Array  # whether the unit's sum goes through a hard swish (Howard et al. 2019); if not, it is an output

    @classmethod
    def of(cls, stacks: Sequence[Sequence[Layer]]) -> "SparsePerceptron":
        """From perceptrons that share their inputs."""
        inputs = stacks[0][0][0].shape[1]
        sources, weights, hidden = [], [], []
        biases: list[float] = []
        for stack in stacks:
            first_source = 0
            for number, (matrix, layer_biases) in enumerate(stack, 1):
                for row in matrix:
                    kept = np.flatnonzero(row)
                    sources.append(first_source + kept)
                    weights.append(row[kept])
                first_source = inputs + len(biases)
                biases += list(layer_biases)
                hidden += [number < len(stack)] * len(matrix)
        return cls(
            ends=np.cumsum([len(each) for each in sources], dtype="i8"),
            sources=np.concatenate(sources).astype("u2"),
            weights=np.concatenate(weights).astype("f4"),
            biases=np.array(biases, "f4"),
            hidden=np.array(hidden),
        )

    def __call__(self, inputs: InputTable, limits: Array) -> tuple[Array, Array]:
        """The outputs (output, pixel), and whether any input lies beyond the `limits` (least and greatest, input)."""
        pixels = inputs.pixels
        if pixels < LANES:
            outputs, outside = self(InputTable(np.pad(inputs.rows, [(0, 0), (0, LANES - pixels)])), limits)
            return outputs[:, :pixels].copy(), outside[:pixels]
        outputs, excess = np.empty((np.count_nonzero(~self.hidden), pixels), "f4"), np.empty((1, pixels), "f4")
        values = aligned_zeros(len(inputs.rows) + self.biases.size, LANES)
        terms = _terms_without(self, tuple(np.flatnonzero(inputs.zero_throughout()).tolist()))
        _run(inputs.addresses, limits, *terms, self.biases, self.hidden, values, outputs, excess)
        return outputs, excess[0] > 0


@lru_cache(maxsize=16)
def _terms_without(perceptron: SparsePerceptron, zeros: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """Ends, offsets and weights for `_run`, less the terms of inputs that are zero, as the solar ones are by night.

    Such a term leaves a sum just as it was, so a pixel's value does not depend on the other pixels.
    """
    kept = np.flatnonzero(~np.isin(perceptron.sources, zeros))
    return (
        np.searchsorted(kept, perceptron.ends),
        LANES * perceptron.sources[kept].astype("u4"),
        perceptron.weights[kept],
    )


@kernel
def _run(
    inputs: Indices, limits: Matrix, ends: Indices, offsets: Offsets, weights: Vector, biases: Vector,
    hidden: Flags, values: MatrixOut, outputs: MatrixOut, excess: MatrixOut,
) -> None:  # fmt: skip
    """`inputs` are the rows' addresses. `values` holds every source for `LANES` pixels, from its offset on.

    The last lanes overlap those before.
    """
    pixels = outputs.shape[1]
    for start in range(0, pixels, LANES):
        pixel = min(start, pixels - LANES)
        beyond = repeated(0.0)
        for source, address in enumerate(inputs):
            given = load(row_at(address, pixels), 0, pixel)
            store(values, source, 0, given)
            beyond = at_least(beyond, at_least(limits[0, source] - given, given - limits[1, source]))
        store(excess, 0, pixel, beyond)
        first = output = 0
        for unit in range(biases.size):
            if unit < len(inputs):
                prefetch(row_at(inputs[unit], pixels), 0, pixel + LANES)
            total = repeated(biases[unit])
            for term in range(first, ends[unit]):
                total += weights[unsigned(term)] * load(values, 0, offsets[unsigned(term)])
            first = ends[unit]
            if hidden[unit]:
                store(values, len(inputs) + unit, 0, total * at_most(at_least(total * 0.16666667 + 0.5, 0.0), 1.0))
            else:
                store(outputs, output, pixel, total)
                output += 1
