"""The one table of variables. The writer, the chains, the tools and the reference page all read it."""

from l2proc.product.variables import clouds, common, imager, oco, skycam, spectrometer
from l2proc.product.variables.declaration import FILL, Variable, uncertainty_of

__all__ = ["FILL", "VARIABLES", "Variable"]

VARIABLES = {
    name: variable
    for part in (common, clouds, imager, spectrometer, oco, skycam)
    for name, variable in part.VARIABLES.items()
}
VARIABLES |= {f"{name}_uncertainty": uncertainty_of(of) for name, of in VARIABLES.items() if of.has_uncertainty}
