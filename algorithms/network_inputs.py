"""From a network's features to the table that it takes."""

import ctypes
from collections.abc import Mapping, Sequence

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.kernels import FlagsOut, Indices, MatrixOut, kernel, unsigned
from l2proc.algorithms.lanes import row_at

RUN = 256  # pixels that are tested for zero together


class InputTable:
    """(input, pixel). Its rows stay where they lie, as stacking them would take as long as a small network does.

    Their `addresses` are valid for as long as the table lives.
    """

    def __init__(self, rows: Sequence[Array] | Array) -> None:
        self.rows: Sequence[Array] | Array
        if isinstance(rows, np.ndarray):
            self.rows = matrix = np.ascontiguousarray(rows, "f4")
            self.addresses = matrix.ctypes.data + matrix[0].nbytes * np.arange(len(matrix))
        else:
            self.rows = [np.ascontiguousarray(row, "f4") for row in rows]
            if len({row.shape for row in self.rows}) > 1:
                raise ValueError("a network's inputs must be flat arrays of one size")
            self.addresses = np.array([_address(row) for row in self.rows])
        self.pixels = self.rows[0].size

    @classmethod
    def of(cls, features: Mapping[str, Array], names: Sequence[str]) -> "InputTable":
        return cls([features[name] for name in names])

    def zero_throughout(self) -> Array:
        """For each input, whether it is zero at every pixel."""
        zero = np.empty(len(self.rows), bool)
        _find_zeros(self.addresses, self.pixels, zero)
        return zero

    def at(self, pixels: Array) -> "InputTable":
        if pixels.size and not 0 <= pixels.min() <= pixels.max() < self.pixels:
            raise IndexError("no such pixel")
        chosen = np.empty((len(self.rows), pixels.size), "f4")
        _gather(self.addresses, self.pixels, pixels, chosen)
        return InputTable(chosen)


def _address(row: Array) -> int:
    """The first way is four times as quick."""
    return (
        ctypes.addressof(ctypes.c_char.from_buffer(row.data)) if row.flags.writeable and row.size else row.ctypes.data
    )


@kernel
def _find_zeros(addresses: Indices, size: int, zero: FlagsOut) -> None:
    """A run of pixels at a time: the compiler takes several at once, and most rows are left after their first run."""
    for number in range(addresses.size):
        values, start, others = row_at(addresses[number], size)[0], 0, 0
        while start < size and not others:
            for place in range(start, min(start + RUN, size)):
                others += values[unsigned(place)] != 0.0
            start += RUN
        zero[number] = not others


@kernel
def _gather(addresses: Indices, size: int, pixels: Indices, chosen: MatrixOut) -> None:
    for number in range(addresses.size):
        values, taken = row_at(addresses[number], size)[0], chosen[number]
        for place in range(pixels.size):
            taken[place] = values[unsigned(pixels[place])]
