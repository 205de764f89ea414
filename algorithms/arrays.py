"""The array type that signatures share, and records of arrays."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = TypeVar("Record")


def apply(function: Callable[[Array], Array], record: Record) -> Record:
    """The record with `function` applied to each array in it, however deep in dataclasses and dictionaries."""
    result: Any = record
    if isinstance(record, np.ndarray):
        result = function(record)
    elif isinstance(record, dict):
        result = {name: apply(function, value) for name, value in record.items()}
    elif is_dataclass(record) and not isinstance(record, type):
        result = replace(
            record, **{field.name: apply(function, getattr(record, field.name)) for field in fields(record)}
        )
    return result


def pick(record: Record, index: Array) -> Record:
    """The record at some pixels, given by their flat indices."""
    return apply(lambda values: values.ravel().take(index), record)


def zero_for_nan(values: Array) -> Array:
    """Several times faster than `np.nan_to_num`, as it never branches."""
    return np.fmax(values, 0) + np.fmin(values, 0)


def logistic(values: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(values / 2)


def arcsinh(values: Array) -> Array:
    """Several times faster than numpy's on most processors."""
    return np.copysign(np.log(abs(values) + np.sqrt(values * values + 1)), values)


def grid_position(values: Array, first: float, step: float, count: int) -> tuple[Array, Array]:
    """The node below each value on an even grid, and the weight of the node above. Values outside take the ends."""
    position = np.clip((values - first) / step, 0, count - 1.0001)
    floor = np.floor(position)
    return floor.astype(np.intp), position - floor
