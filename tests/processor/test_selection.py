import numpy as np
import pytest
import xarray as xr
from helpers.products import altered, one

from l2proc import GranuleError, select_soundings


def test_selection_by_flag_probability_share_and_region(station, tmp_path):
    probability = np.append(np.linspace(0.04, 0.92, 23), np.nan)
    path = altered(
        one(station, "screen"),
        tmp_path / "a.nc",
        clear_probability=lambda _: probability,
        cloud_flag=lambda _: np.append(probability[:23] < 0.5, 2),
    )
    ids = xr.load_dataset(path).sounding_id.values
    assert select_soundings([path]).tolist() == ids[12:23].tolist()
    assert (
        select_soundings([path], min_probability=0).tolist()
        == select_soundings([path, path], fraction=1).tolist()
        == ids[:23].tolist()
    )
    assert select_soundings([path], fraction=0.13).tolist() == ids[20:23].tolist()
    assert select_soundings([path], fraction=0.13, balance=10).tolist() == ids[[7, 15, 22]].tolist()
    with pytest.raises(GranuleError, match="not screen"):
        select_soundings([one(station, "sky")])
