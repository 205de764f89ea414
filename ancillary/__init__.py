"""Surface, atmosphere and weather data: providers and their small maps."""

from functools import cache
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array

DATA = Path(__file__).parent / "data"


@cache
def stored(name: str) -> dict[str, Array]:
    """The arrays of one shipped file."""
    with np.load(DATA / f"{name}.npz") as file:
        return dict(file)
