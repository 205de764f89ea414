import numpy as np
import pytest

from golden import CHAINS, cases, compute, path_of
from l2proc.product.variables import VARIABLES

# Processors round differently, which may tip a pixel over a threshold, and a value to the next that can be stored.
SHARE_TIPPED = 0.005
# By the name's last word. These are rounded as a sigmoid or a fit is, however near to 0 the answer lies.
LEAST_SCALE = {"probability": 0.1, "shift": 0.5}  # 1, and nm


def agrees(name, found, frozen):
    if name == "time":
        return np.isclose(found, frozen, rtol=0, atol=0.002, equal_nan=True)
    if frozen.dtype.kind != "f":
        return found == frozen
    step = 2.0 ** -min(VARIABLES[name.removesuffix("_bounds")].bits, 13)
    scale = np.nanmax(abs(frozen), initial=LEAST_SCALE.get(name.rpartition("_")[2], 0))
    return np.isclose(found, frozen, rtol=2 * step, atol=1e-4 * scale, equal_nan=True)


@pytest.mark.parametrize(("chain", "case"), [(chain, case) for chain in CHAINS for case in cases(chain)])
def test_the_products_are_as_frozen(chain, case, tmp_path):
    found, frozen = compute(chain, case, tmp_path), dict(np.load(path_of(chain, case)))
    assert sorted(found) == sorted(frozen)
    assert {key: values.shape for key, values in found.items()} == {key: values.shape for key, values in frozen.items()}
    changed = {key: 1 - agrees(key.partition("/")[2], found[key], frozen[key]).mean() for key in frozen}
    assert not {key: share for key, share in changed.items() if share > SHARE_TIPPED}
