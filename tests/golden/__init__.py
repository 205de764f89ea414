"""Small frozen products of every chain. `python tasks.py golden [CHAIN...]` renews them.

Each chain's module has `CASES`: by name, a function that makes its input in a folder and returns the products.
"""

from importlib import import_module
from pathlib import Path

import numpy as np

CHAINS = ("imager", "spectrometer", "oco", "skycam")


def cases(chain):
    return import_module(f"golden.{chain}").CASES


def path_of(chain, case):
    return Path(__file__).parent / "products" / f"{chain}-{case}.npz"


def compute(chain, case, folder):
    """Every variable of the case's products, as "kind/variable"; times in seconds."""
    return {
        f"{kind}/{name}": (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        if values.dtype.kind == "M"
        else values
        for kind, product in cases(chain)[case](folder).items()
        for name, values in ((name, variable.values) for name, variable in product.variables.items())
    }
