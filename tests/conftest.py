import os
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from helpers import modis
from hypothesis import settings

import l2proc

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("L2PROC_REFERENCE_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "reference").is_dir():
        pytest.skip(f"no reference data in {folder}; set L2PROC_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    """The products of the undamaged test granule."""
    return l2proc.process(modis.deliver(tmp_path_factory.mktemp("plain")).values())


@pytest.fixture(scope="session")
def training(data, tmp_path_factory):
    from l2proc.luts.simulate.sources import Sources

    return Sources(data / "reference"), tmp_path_factory.mktemp("work")
