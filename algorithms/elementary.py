"""Elementary functions for kernels, in single precision and good to a few units of its last place.

The C library's would keep a loop from working on eight pixels at once.
"""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.kernels import Vector, VectorOut, kernel, part_of_kernel, single

MANTISSA_BITS = 23
EXPONENT_BIAS = 127
ROOT_OF_HALF_BITS = 0x3F3504F3
ROUNDER = single(1.5 * 2**MANTISSA_BITS)  # adding it leaves a whole number in the last bits


@part_of_kernel
def log(x: float) -> float:
    """Of a positive number or NaN, as n ln 2 + ln m with m near 1."""
    bits = np.float32(x).view(np.int32)
    n = np.int32(np.int32(bits - ROOT_OF_HALF_BITS) >> MANTISSA_BITS)
    m = np.int32(bits - (n << MANTISSA_BITS)).view(np.float32)
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    series = s * (2.0 + square * (0.66666776 + square * (0.39977542 + square * 0.29871733)))
    return single(n) * 0.6931471806 + series + (x - x)  # the last term keeps NaN


@part_of_kernel
def exp(x: float) -> float:
    """As 2^n exp(r) with r near 0. Beyond 80 either way it stays level, and so neither overflows nor underflows."""
    x = 80.0 if x > 80.0 else x
    x = -80.0 if x < -80.0 else x
    shifted = x * 1.442695041 + ROUNDER
    n = shifted - ROUNDER
    r = x - n * 0.693359375 + n * 2.12194440e-4  # ln 2 in two parts, of which the first times n is exact
    series = 1.0 + r * (
        1.0 + r * (0.49999988 + r * (0.16666518 + r * (0.04166954 + r * (0.00836899 + r * 0.00137512))))
    )
    power_of_two = np.int32((np.float32(shifted).view(np.int32) + EXPONENT_BIAS) << MANTISSA_BITS).view(np.float32)
    return series * power_of_two


@part_of_kernel
def arctan2(y: float, x: float) -> float:
    """By a least-squares polynomial within the first eighth of the circle, which is then mirrored."""
    steep = abs(y) > abs(x)
    r = (abs(x) if steep else abs(y)) / ((abs(y) if steep else abs(x)) + 1e-30)
    s = r * r
    tail = 0.10678805 + s * (-0.07578719 + s * (0.04351673 + s * (-0.01655108 + s * 0.00296552)))
    angle = r + r * s * (-0.33333172 + s * (0.19994201 + s * (-0.14214413 + s * tail)))
    angle = 1.570796327 - angle if steep else angle
    return math.copysign(3.141592654 - angle if x < 0.0 else angle, y)


@part_of_kernel
def known_or_zero(x: float) -> float:
    return 0.0 if math.isnan(x) else x


@part_of_kernel
def compress(x: float) -> float:
    """The inverse hyperbolic sine, which is linear near 0 and logarithmic far from it; 0 for NaN."""
    return known_or_zero(math.copysign(log(abs(x) + math.sqrt(x * x + 1.0)), x))


@intrinsic
def dot_16(_: Any, first: Any, second: Any) -> Any:
    """The scalar product of the first 16 elements of two contiguous arrays. numba would take them one by one."""

    def generate(context: Any, builder: Any, signature: Any, arrays: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), 16)
        starts = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arrays, strict=True)
        )
        terms = builder.fmul(*(builder.load(builder.bitcast(start, vector.as_pointer()), align=4) for start in starts))
        for half in (8, 4, 2, 1):
            halves = (ir.VectorType(ir.IntType(32), half)(list(range(low, low + half))) for low in (0, half))
            terms = builder.fadd(*[builder.shuffle_vector(terms, terms, lanes) for lanes in halves])
        return builder.extract_element(terms, ir.IntType(32)(0))

    return numba.float32(first, second), generate


@kernel
def _compress_all(values: Vector, unit: float, result: VectorOut) -> None:
    per_unit = 1.0 / unit
    for pixel in range(values.size):
        result[pixel] = compress(values[pixel] * per_unit)


def compressed(values: Array, unit: float = 1.0) -> Array:
    """`compress` of an array, in multiples of `unit`. It makes a network's input of a quantity with long tails."""
    result = np.empty(values.shape, "f4")
    _compress_all(values.ravel(), unit, result.ravel())
    return result


@kernel
def _zero_all_nan(values: Vector, result: VectorOut) -> None:
    for pixel in range(values.size):
        result[pixel] = known_or_zero(values[pixel])


def zero_for_nan(values: Array) -> Array:
    """Several times faster than `np.nan_to_num`."""
    result = np.empty(values.shape, "f4")
    _zero_all_nan(values.ravel(), result.ravel())
    return result


@kernel
def _log_all(values: Vector, least: float, result: VectorOut) -> None:
    for pixel in range(values.size):
        result[pixel] = log((0.0 if values[pixel] < 0.0 else values[pixel]) + least)


def log_above(values: Array, least: float) -> Array:
    """The logarithm of `least` plus the values, of which negative ones count as 0."""
    result = np.empty(values.shape, "f4")
    _log_all(values.ravel(), least, result.ravel())
    return result
