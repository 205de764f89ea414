"""The array type that signatures share."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
