"""A row of `LANES` numbers that a kernel holds in vector registers. By itself, numba keeps a running sum in memory.

Lanes take +, - and * with lanes or numbers. Nothing checks that a row is long enough.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model

from l2proc.algorithms.arrays import Array

LANES = 64  # enough independent sums to keep the multipliers busy
SQUARE = 8
CACHE_LINE = 16  # numbers in single precision
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(numba.types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType("lanes")


def aligned_zeros(rows: int, columns: int) -> Array:
    """With the columns rounded up to whole lanes, and no lanes that straddle a line of the processor's cache."""
    size = rows * (columns := -(-columns // LANES) * LANES)
    memory = np.zeros(size + CACHE_LINE, "f4")
    start = -memory.ctypes.data // memory.itemsize % CACHE_LINE
    return memory[start : start + size].reshape(rows, columns)


def _address(context: Any, builder: Any, kinds: Any, arguments: Any) -> Any:
    matrix = context.make_array(kinds[0])(context, builder, arguments[0])
    row, column = (context.cast(builder, arguments[i], kinds[i], numba.intp) for i in (1, 2))
    place = builder.add(builder.mul(row, builder.extract_value(matrix.shape, 1)), column)
    return builder.bitcast(builder.gep(matrix.data, [place]), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Lanes as they are, and a number in every lane."""
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, numba.float32), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """From that place on, in a contiguous matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, arguments), align=4)

    return _LANES(matrix, row, column), generate


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature.args, arguments), align=4)

    return numba.void(matrix, row, column, values), generate


@intrinsic
def transpose_square(
    _: Any, matrix: Any, row: Any, column: Any, target: Any, target_row: Any, target_column: Any
) -> Any:
    """Copy `SQUARE` rows and columns from that place on, with the rows as columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def lines(first: int) -> list[Any]:
            kinds, (array, top, left) = signature.args[first : first + 3], arguments[first : first + 3]
            starts = (
                _address(context, builder, kinds, (array, builder.add(top, top.type(i)), left)) for i in range(SQUARE)
            )
            return [builder.bitcast(start, ir.VectorType(ir.FloatType(), SQUARE).as_pointer()) for start in starts]

        rows = [builder.load(line, align=4) for line in lines(0)]
        for size in (1, 2, 4):  # swap the blocks of this size that lie off the diagonal
            lower = [j + (SQUARE - size) * bool(j & size) for j in range(SQUARE)]
            masks = [ir.VectorType(ir.IntType(32), SQUARE)([j + shift for j in lower]) for shift in (0, size)]
            rows = [
                builder.shuffle_vector(rows[i & ~size], rows[i | size], masks[bool(i & size)]) for i in range(SQUARE)
            ]
        for values, line in zip(rows, lines(3), strict=True):
            builder.store(values, line, align=4)

    return numba.void(matrix, row, column, target, target_row, target_column), generate


@intrinsic
def prefetch(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Have the processor bring those lanes into its second cache. They may lie beyond the matrix."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        byte, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        start = builder.bitcast(_address(context, builder, signature.args, arguments), byte)
        fetch = builder.module.declare_intrinsic(
            "llvm.prefetch", [], ir.FunctionType(ir.VoidType(), [byte, *[number] * 3])
        )
        for line in range(0, LANES, CACHE_LINE):
            builder.call(fetch, [builder.gep(start, [number(4 * line)]), number(0), number(2), number(1)])

    return numba.void(matrix, row, column), generate


@intrinsic
def row_at(_: Any, address: Any, size: Any) -> Any:
    """The numbers in single precision at that address, as a matrix of one row."""
    kind = numba.types.Array(numba.float32, 2, "C", readonly=True)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        matrix, whole = context.make_array(kind)(context, builder), ir.IntType(64)
        data = builder.inttoptr(arguments[0], matrix.data.type)
        strides = [builder.mul(arguments[1], whole(4)), whole(4)]
        context.populate_array(
            matrix, data=data, shape=[whole(1), arguments[1]], strides=strides, itemsize=4, meminfo=None
        )
        return matrix._getvalue()

    return kind(address, size), generate


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, arguments: _spread(context, builder, number, arguments[0])


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            return operation(builder, *(_spread(context, builder, kind, value) for kind, value in pairs))

        return _LANES(first, second), generate

    return intrinsic(typed)


def _give_operators(operation: Any, *operators: Any) -> None:
    def for_types(first, second):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba compares annotations)
        return (lambda first, second: operation(first, second)) if _LANES in (first, second) else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(for_types)


at_least = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
at_most = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_give_operators(
    _lane_by_lane(lambda builder, a, b: builder.fadd(a, b, flags=["contract"])), operator.add, operator.iadd
)
_give_operators(_lane_by_lane(lambda builder, a, b: builder.fsub(a, b)), operator.sub)
_give_operators(_lane_by_lane(lambda builder, a, b: builder.fmul(a, b, flags=["contract"])), operator.mul)
