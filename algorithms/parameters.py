"""Parameter classes: frozen keyword dataclasses whose every field gives its unit, meaning and origin.

The manual prints its tables of thresholds from them.
"""

from collections.abc import Iterator
from dataclasses import field, fields
from typing import Any, TypeVar

Value = TypeVar("Value")
JUDGEMENT = "judgement"  # the origin of a value that was neither published nor fitted


def parameter(value: Value, unit: str, meaning: str, origin: str = JUDGEMENT) -> Value:
    """`unit` is "1" for a pure number; `origin` is a paper, or the data that the value was tuned on."""
    return field(default=value, metadata={"unit": unit, "meaning": meaning, "origin": origin})


def describe(parameters: Any) -> Iterator[tuple[str, Any, str, str, str]]:
    """Name, value, unit, meaning and origin of each field that `parameter` made."""
    for entry in fields(parameters):
        if about := entry.metadata:
            yield entry.name, entry.default, about["unit"], about["meaning"], about["origin"]
