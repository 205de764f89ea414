"""What is declared of a variable."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from l2proc.algorithms.flags import FILL
from l2proc.algorithms.quantities import Aggregation, Quantity

__all__ = ["FILL", "Variable", "amount", "classes", "flag_names", "in_cloud", "uncertainty_of"]


@dataclass(frozen=True)
class Variable(Quantity):
    long_name: str
    units: str | None = None
    standard_name: str | None = None
    _: KW_ONLY
    dtype: str = "f4"
    bits: int = 9  # of the mantissa that are kept; 9 round to 0.1 %
    content: str = "physicalMeasurement"
    has_uncertainty: bool = False  # whether NAME_uncertainty exists
    uncertainty_needs_3d: bool = False
    extra: dict[str, Any] = field(default_factory=dict)  # further attributes

    @property
    def attributes(self) -> dict[str, Any]:
        named = {"long_name": self.long_name, "standard_name": self.standard_name, "units": self.units}
        return (
            {key: value for key, value in named.items() if value} | {"coverage_content_type": self.content} | self.extra
        )


# An amount of cloud is zero in clear sky. A property of the cloud does not exist there.
amount = partial(Variable, clear=0.0, aggregation=Aggregation.MEAN)
in_cloud = partial(Variable, clear=np.nan, aggregation=Aggregation.CLOUD_MEAN)


def classes(long_name: str, meanings: str, standard_name: str | None = None, fill: bool = False) -> Variable:
    """Numbered from 0 in the order of their `meanings`. With `fill`, a pixel may be undetermined."""
    extra = {"flag_values": np.arange(len(meanings.split()), dtype="i1"), "flag_meanings": meanings}
    extra |= {"_FillValue": np.int8(FILL)} if fill else {}
    return Variable(long_name, None, standard_name, dtype="i1", content="thematicClassification", extra=extra)


def flag_names(flags: Any) -> str:
    return " ".join(flag.name.lower() for flag in flags)


def uncertainty_of(of: Variable) -> Variable:
    """It is aggregated as its variable is, which takes the errors of neighbouring pixels as fully correlated."""
    return replace(
        of,
        long_name=f"1-sigma uncertainty of {of.long_name}",
        standard_name=f"{of.standard_name} standard_error" if of.standard_name and not of.deviation_of else None,
        bits=5,
        content="qualityInformation",
        has_uncertainty=False,
        deviation_of=None,
        needs_3d=of.needs_3d or of.uncertainty_needs_3d,
        extra={"units_metadata": "temperature: difference"} if of.units == "K" else {},
    )
