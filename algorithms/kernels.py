"""Per-pixel loops, compiled by numba.

A kernel's annotations give its one signature, so `compile_kernels` can make them all before any process is forked.
Within kernels, numbers written with a decimal point are in single precision, as the images are.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Annotated, Any, ParamSpec, TypeVar, get_args

import numba
import numpy as np

from l2proc.algorithms.arrays import Array

# What a kernel reads: the type of the elements and the number of dimensions. Other arrays are converted.
Vector = Annotated[Array, "f4", 1]
Matrix = Annotated[Array, "f4", 2]
Cube = Annotated[Array, "f4", 3]
Table4D = Annotated[Array, "f4", 4]
Indices = Annotated[Array, "i8", 1]
ShortIndices = Annotated[Array, "u2", 1]
Offsets = Annotated[Array, "u4", 1]
IndexMatrix = Annotated[Array, "i4", 2]
Flags = Annotated[Array, "?", 1]
# What it fills. These must be contiguous, and of just this type.
VectorOut = Annotated[Array, "f4", 1, "out"]
MatrixOut = Annotated[Array, "f4", 2, "out"]
CubeOut = Annotated[Array, "f4", 3, "out"]
IndexMatrixOut = Annotated[Array, "i4", 2, "out"]
FlagsOut = Annotated[Array, "?", 1, "out"]

single: Any = np.float32  # makes a number, or a constant for a kernel, that keeps a sum in single precision
unsigned: Any = np.uint32  # makes an index that need not be tested for counting from the end
SCALARS = {int: numba.int64, float: numba.float32, bool: numba.boolean}
# No arithmetic is reordered, so a pixel's value does not depend on where in a vector register it falls.
# A kernel allocates nothing, which spares it the counting of references.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])
_compilers: set[Callable[[], object]] = set()  # no list, which would count in the key of a training's recipe


def kernel(function: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Compiled at its first call, or loaded from numba's cache. It takes its arguments by position."""
    annotations = [parameter.annotation for parameter in inspect.signature(function).parameters.values()]
    inputs = [about[1] if len(about := get_args(annotation)) == 3 else None for annotation in annotations]

    @cache
    def compiled() -> Callable[..., None]:
        signature = numba.void(*map(_numba_type, annotations))
        try:
            return numba.njit(signature, cache=True, **OPTIONS)(_in_single_precision(function))
        except (RuntimeError, OSError):  # no folder for the cache can be written, or its disk is full
            return numba.njit(signature, **OPTIONS)(_in_single_precision(function))

    @wraps(function)
    def call(*arguments: Arguments.args, **_: Arguments.kwargs) -> None:
        pairs = zip(arguments, inputs, strict=True)
        compiled()(*(np.ascontiguousarray(value, dtype) if dtype else value for value, dtype in pairs))

    _compilers.add(compiled)
    return call


def part_of_kernel(function: Function) -> Function:
    """For a function that kernels call. numba renews a kernel's cache only when the kernel's own file changes."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(_in_single_precision(function))


def compile_kernels() -> None:
    """All that have been imported."""
    for compiled in _compilers:
        compiled()


def _numba_type(annotation: Any) -> Any:
    if annotation in SCALARS:
        return SCALARS[annotation]
    _, dtype, dimensions, *written = get_args(annotation)
    return numba.types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C", readonly=not written)


def _in_single_precision(function: Function) -> Function:
    def converted(value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(converted, value))
        return np.float32(value) if type(value) is float else value

    function.__code__ = function.__code__.replace(co_consts=converted(function.__code__.co_consts))
    return function
