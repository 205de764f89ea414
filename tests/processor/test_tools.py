import gc
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from helpers import modis, oco, sciamachy, sky
from helpers.command import follows_cf, l2proc, run, statuses
from pyhdf.SD import SD, SDC
from satpy import Scene

from l2proc import GranuleError, find_granules, open_product, process, select_soundings
from l2proc.algorithms.flags import MEANINGS, Status
from l2proc.config import Settings
from l2proc.product import reference
from l2proc.product.record import TITLES
from l2proc.tools import comparison, summary
from l2proc.tools.grid import Grid, make_grid

ROOT = Path(__file__).parents[2]
# The checker's own deprecations are no business of ours.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """Inputs of every kind in `data` and `photos`, and their products in `out`."""
    folder = tmp_path_factory.mktemp("station")
    modis.deliver(folder / "data")
    modis.scene("gli").to_netcdf(folder / "data/gli.scene.nc")
    oco.write(folder / "data")
    sciamachy.write(folder / "data")
    for hour in (8, 12, 15):
        sky.write(folder / "photos", hour)
    code, records, stderr = run(
        folder, "-o", folder / "out", "--camera", sky.camera_file(folder), "--products", ",".join(TITLES)
    )
    assert (code, statuses(records)) == (0, ["done"] * 7), stderr
    return folder


def one(station, kind):
    return sorted(station.glob(f"out/*-{kind}_v1*.nc"))[-1]


@pytest.mark.parametrize("kind", [*TITLES, "modis-sacura"])
def test_every_product_follows_cf_and_the_contract(station, kind):
    assert follows_cf(one(station, kind))
    with open_product(one(station, kind)) as product:
        assert product.status_flag.dtype == np.uint32 and product.quality_flag.dtype == np.int8
        assert {"latitude", "longitude", "time", "solar_zenith_angle", "sensor_azimuth_angle"} <= set(product.variables)
        assert {"input_files", "settings", "model_hashes", "fingerprint"} <= set(product.attrs)


def test_satpy_reads_the_products_back(station):
    scene = Scene(reader="satpy_cf_nc", filenames=[str(one(station, "cloud1km"))])
    scene.load(["cloud_optical_thickness"])
    assert scene["cloud_optical_thickness"].attrs["area"].shape == (40, 48)


def test_the_commands_in_the_docs_run(station, tmp_path):
    shutil.copytree(station, tmp_path, dirs_exist_ok=True)
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    commands = [line for page in pages for line in re.findall(r"^\$ l2proc (.*)$", page.read_text(), re.MULTILINE)]
    assert len(commands) > 10
    for line in commands:
        command, _, target = line.partition(" > ")
        words = [
            str(found)
            for word in shlex.split(command)
            for found in (sorted(tmp_path.glob(word)) if "*" in word else [word])
        ]
        done = l2proc(*words, cwd=tmp_path)
        assert done.returncode == 0, (line, done.stderr)
        if target:
            (tmp_path / target).write_text(done.stdout)
    assert len(list(tmp_path.glob("pictures/*.png"))) >= 9


def test_the_python_in_the_docs_runs(station, monkeypatch):
    monkeypatch.chdir(station)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL):
        exec(code, names)
    assert names["products"]["cloud1km"].sizes["y"] == 40


def test_the_reference_page_is_current():
    assert (ROOT / "docs/variables.md").read_text().splitlines() == list(reference.lines())
    assert list(MEANINGS) == list(Status)


def test_the_demo_runs_with_an_empty_home(tmp_path):
    done = l2proc("demo", cwd=tmp_path, env={"HOME": str(tmp_path), "PATH": ""})
    assert done.returncode == 0 and sorted(path.suffix for path in (tmp_path / "l2proc-demo").glob("A*")) == [
        ".nc",
        ".nc",
        ".png",
        ".png",
    ]
    assert "SIMULATED" in xr.load_dataset(next(tmp_path.rglob("*.nc"))).source


@pytest.mark.parametrize("kind", TITLES)
def test_released_products_still_open_whole(kind):
    (path,) = ROOT.glob(f"tests/released/*-{kind}_v1-*.nc")
    with open_product(path) as product:
        assert all(
            any(line.startswith(str(name)) for line in summary.describe(product.load()))
            for name in product.data_vars
            if product[name].dtype.kind == "f"
        )
        stored = dict(zip(product.status_flag.flag_meanings.split(), product.status_flag.flag_masks, strict=True))
    assert all(Status[name.upper()] == value for name, value in stored.items())


def test_released_settings_and_camera_files_still_load():
    from l2proc.camera import Camera
    from l2proc.textfiles import read_yaml

    assert read_yaml(ROOT / "tests/released/settings-v1.yaml", Settings).science.wind_speed == 7
    assert read_yaml(ROOT / "tests/released/camera-v1.yaml", Camera).calibration.vignetting == [1, 0, -0.1]


def altered(source, target, **changes):
    product = xr.load_dataset(source, decode_cf=False)
    for name, change in changes.items():
        product[name].values[...] = change(product[name].values)
    product.to_netcdf(target)
    return target


def test_the_grid_is_right_at_the_date_line_the_poles_and_midnight(station, tmp_path):
    places = np.resize([[90, 180], [-90, -180], [0.2, 179.9], [0.2, -179.9]], (24, 2))
    path = altered(
        one(station, "screen"),
        tmp_path / "a.nc",
        latitude=lambda _: places[:, 0],
        longitude=lambda _: places[:, 1],
        ice_water_path=lambda _: np.arange(24),
        quality_flag=lambda _: np.arange(24) // 8,
        time=lambda _: 86_400 + np.where(np.arange(24) < 20, -1, 1),
    )
    (tmp_path / "b.nc").write_text("not netCDF")
    assert (
        len(make_grid([path, tmp_path / "b.nc"], tmp_path / "grid.nc", Grid.of(10), "day", None, ["ice_water_path"]))
        == 1
    )
    grid = xr.load_dataset(tmp_path / "grid.nc")
    assert grid.ice_water_path_count.sum(["latitude", "longitude"]).values.tolist() == [[8, 0], [16, 0], [20, 4]]
    for offset, (latitude, longitude) in enumerate([(85, -175), (-85, -175), (5, 175), (5, -175)]):
        cell = grid.isel(time=0).sel(worst_quality=0, latitude=latitude, longitude=longitude)
        assert (cell.ice_water_path_mean, cell.ice_water_path_std) == (offset + 2, 2)
    assert follows_cf(tmp_path / "grid.nc")
    make_grid([path], tmp_path / "grid.nc", Grid.of(1, (170, -5, -170, 5)), "month", None, [])
    assert xr.load_dataset(tmp_path / "grid.nc").ice_water_path_count[2, 0, 5, 9:11].values.tolist() == [6, 6]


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


def test_compare_has_tolerances_and_an_exit_code(station, tmp_path):
    path = one(station, "cloud4km")
    other = altered(path, tmp_path / "b.nc", cloud_effective_radius=lambda values: 1.03 * values)
    done = l2proc("compare", path, other, "--plot", tmp_path / "plot.png")
    assert done.returncode == 1 and done.stdout.count("DIFFERS") == 1 and (tmp_path / "plot.png").stat().st_size
    assert [
        l2proc("compare", path, *rest).returncode for rest in ((other, "--rtol", 0.05), (one(station, "sky"),))
    ] == [0, 2]


def test_mod06_is_unpacked_its_own_way(station, tmp_path):
    ours, file = xr.load_dataset(one(station, "cloud1km")), SD(str(tmp_path / "MYD06.hdf"), SDC.WRITE | SDC.CREATE)
    file.attr("CoreMetadata.0").set(SDC.CHAR, SD(str(next(station.glob("data/MYD03*")))).attributes()["CoreMetadata.0"])
    stored = file.create("cloud_top_temperature_1km", SDC.INT16, (40, 48))
    stored.setfillvalue(-999)
    stored[:] = np.nan_to_num(np.rint(100 * (ours.cloud_top_temperature.values + 2) - 15000), nan=-999).astype("i2")
    stored.scale_factor, stored.add_offset = 0.01, -15000.0
    stored.endaccess()
    file.end()
    (pair,), nasa = comparison.load_pairs(one(station, "cloud1km"), tmp_path / "MYD06.hdf")
    assert comparison.measure(pair, comparison.Tolerance.of(None, 0, None, nasa)).bias == pytest.approx(2, abs=0.01)


def test_a_real_granule_agrees_with_nasas_mask(data, tmp_path):
    process(next(data.glob("modis-real/MAC021S0*.0145.*")))["cloud1km"].to_netcdf(tmp_path / "ours.nc")
    done = l2proc("compare", tmp_path / "ours.nc", next(data.glob("modis-real/MAC35S0*.0145.*")), "--max-share", 0.12)
    assert done.returncode == 0 and "cloud_mask" in done.stdout
    assert l2proc("compare", tmp_path / "ours.nc", next(data.glob("modis-real/MAC35S0*.0140.*"))).returncode == 2


def test_process_closes_its_input_even_when_it_refuses_it(station, tmp_path):
    modis.scene().drop_vars("latitude").to_netcdf(bad := tmp_path / "bad.scene.nc")
    granules = find_granules(station / "data")
    gc.disable()
    try:
        for files in granules:
            process(files)
        with pytest.raises(GranuleError, match="latitude"):
            process(bad)
        left_open = {Path(file.path) for file in psutil.Process().open_files()}
    finally:
        gc.enable()
    assert len(granules) == 4 and not left_open & {path.resolve() for files in (*granules, [bad]) for path in files}
