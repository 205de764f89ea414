"""How a retrieved quantity behaves in clear sky, at night and in a mean. Each product variable declares this."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from l2proc.algorithms.arrays import Array


class Aggregation(Enum):
    NONE = auto()  # positions, classes and flags, which have rules of their own
    MEAN = auto()  # over the whole area
    CLOUD_MEAN = auto()  # over the cloudy part: weighted by cloud fraction


@dataclass(frozen=True, kw_only=True)
class Quantity:
    clear: float | None = None  # what a clear pixel holds: 0 or NaN; None if clear pixels have values of their own
    aggregation: Aggregation = Aggregation.NONE
    needs_sun: bool = False
    needs_3d: bool = False  # whether a plane-parallel retrieval leaves it empty
    deviation_of: str | None = None  # the quantity whose standard deviation within the pixel this is


def with_clear_sky(values: Mapping[str, Array], clear: Array, quantities: Mapping[str, Quantity]) -> dict[str, Array]:
    """The values, with what each quantity declares in the `clear` pixels."""
    return {
        name: found if (fill := quantities[name].clear) is None else np.where(clear, np.float32(fill), found)
        for name, found in values.items()
    }
