"""Scene files in other units or with fill values, and seeded damage to the files that we parse ourselves."""

import multiprocessing
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
import pytest
from helpers import modis

import l2proc

MEMORY_CAP = 1 << 30  # bytes beyond what the process has
CPU_CAP = 60  # s
NUMBERS = ("0", "-1", "999999", "nan", "inf", "1e30", "", "x")


def scene():
    small = modis.scene().isel(y=slice(12), x=slice(24, 36))
    fine = small.band_1.values.repeat(2, 0).repeat(2, 1)
    return small.assign(
        band_1_fine=(("y_fine", "x_fine"), fine),
        surface_temperature=small.band_31 + 5,
        surface_albedo_1=0.1 * small.band_1,
    )


def images(observation):
    surface = observation.surface
    named = {"band_1_fine": observation.fine_bands["1"], "surface_temperature": surface.temperature}
    named |= {"surface_albedo_1": surface.albedo["1"]} | vars(observation.geolocation)
    return named | {f"band_{band}": image for band, image in observation.bands.items()}


def read(folder, dataset, **options):
    dataset.to_netcdf(folder / "a.scene.nc", **options)
    return images(modis.observed(folder))


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return read(tmp_path_factory.mktemp("scene"), scene())


OTHER_UNITS = [
    (["band_1", "band_1_fine"], lambda fraction: 100 * fraction, "%"),
    (["band_7"], lambda fraction: 100 * fraction, "percent"),
    (["surface_albedo_1"], lambda fraction: 100 * fraction, "%"),
    (["band_31"], lambda kelvin: kelvin - 273.15, "degC"),
    (["surface_temperature"], lambda kelvin: kelvin - 273.15, "Celsius"),
    (["solar_zenith_angle", "solar_azimuth_angle"], np.radians, "radian"),
    (["sensor_zenith_angle", "sensor_azimuth_angle"], np.radians, "rad"),
    (["latitude", "longitude"], np.radians, "radians"),
]


@pytest.mark.parametrize(("names", "change", "units"), OTHER_UNITS)
def test_another_unit_is_converted_if_stated_and_else_refused(tmp_path, expected, names, change, units):
    stated = scene().assign({name: change(scene()[name]).assign_attrs(units=units) for name in names})
    found = read(tmp_path, stated)
    for name in names:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5)
    with pytest.raises(l2proc.GranuleError, match=names[0].replace("band_", "band ")):
        read(tmp_path, scene().assign({name: change(scene()[name]) for name in names}))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.assign(band_7=(15 * s.band_7).assign_attrs(units="W m-2 sr-1 um-1")), "band_7 is in 'W m-2"),
        (lambda s: s.assign(band_7=15 * s.band_7), "band 7 states no unit"),
        (lambda s: s.assign(band_31=100 * s.band_31), "no possible brightness temperature"),
        (lambda s: s.assign(surface_temperature=25.0), "no possible surface temperature"),
        (lambda s: s.assign(sensor_zenith_angle=s.sensor_zenith_angle * 0 + np.arange(-10, 2)), "zenith angle"),
        (lambda s: s.drop_vars("solar_azimuth_angle"), "no variable solar_azimuth_angle"),
        (lambda s: s.assign_attrs(end_time="2007-01-14T00:00"), "comes before"),
        (lambda s: s.expand_dims(time=2), "dimensions"),
    ],
)
def test_what_is_impossible_is_refused(tmp_path, change, cause):
    with pytest.raises(l2proc.GranuleError, match=rf"a\.scene\.nc: .*{cause}"):
        read(tmp_path, change(scene()))


def test_a_view_near_nadir_and_a_low_suns_bright_cloud_are_no_faults(tmp_path):
    dataset = scene().assign(sensor_zenith_angle=1.2, sensor_azimuth_angle=0.0, solar_zenith_angle=84.0, band_1=3.0)
    assert read(tmp_path, dataset)["band_1"] == pytest.approx(3)


@pytest.mark.parametrize("fill", [-999, 9999, 9.96921e36])
def test_an_undeclared_fill_value_is_missing(tmp_path, expected, fill):
    dataset = scene().expand_dims("time").copy(deep=True)
    for name in ("band_1", "band_31", "surface_temperature", "surface_albedo_1", "band_1_fine"):
        dataset[name].values[0, :8] = fill
    dataset.latitude.values[0, :2] = fill
    for name, image in read(tmp_path, dataset).items():
        np.testing.assert_equal(image[8:], expected[name][8:])
        assert np.isnan(image[:8] if fill in dataset[name].values[0, 7] else image[:2]).all()


@pytest.mark.parametrize(
    ("attributes", "encoding"),
    [
        ({"valid_range": [0, 0.3]}, {}),
        ({"valid_max": 0.3}, {}),
        ({"valid_range": np.int16([0, 3000])}, {"dtype": "i2", "scale_factor": 1e-4, "_FillValue": -1}),
    ],
)
def test_values_outside_the_valid_range_are_missing(tmp_path, expected, attributes, encoding):
    dataset = scene()
    dataset.band_1.attrs |= attributes
    found = read(tmp_path, dataset, encoding={"band_1": encoding})["band_1"]
    bright = expected["band_1"] > 0.3
    assert 0 < bright.mean() < 1 and np.array_equal(np.isnan(found), bright)


def write_gli(folder):
    """Five rows of one uniform cloud. Gives the file of the visible channels."""
    for letter, channels in (("M", 7), ("S", 6), ("V", 19)):
        planes = np.full((channels + 9, 5, 200), 7000, ">u2")
        header = f"{200:6d}{5:6d}{200:8.2f}{10:8.2f}{0.125:8.4f}{channels + 6:3d}" + f"{0.001:12.5E}" * channels
        path = folder / f"A2GL1030115_gmal00_P{letter}1B.2880_1441"
        path.write_bytes(header.encode().ljust(400) + planes.tobytes())
    return path


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"   200     5", b"   200     4", "longer than"),
        (b"   200     5", b"   199     5", "longer than"),
        (b"   10.00", b"  100.00", "does not fit the globe"),
        (b" 1.00000E-03", b"-1.00000E-03", "slope of channel 5"),
    ],
)
def test_a_gli_header_must_fit_its_file(tmp_path, old, new, cause):
    path = write_gli(tmp_path)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(l2proc.GranuleError, match=rf"PV1B.*{cause}"):
        modis.observed(tmp_path)


def test_a_truncated_classic_scene_file_is_refused(tmp_path):
    scene().to_netcdf(path := tmp_path / "a.scene.nc", format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(l2proc.GranuleError, match="truncated"):
        modis.observed(path)


def damaged(whole, header_size, rng):
    """Cut short, or with a wrong bit, wrong bytes or an odd number in its header."""
    place = rng.integers(header_size)
    number = rng.choice(NUMBERS).rjust(6).encode()
    patch = [None, bytes([whole[place] ^ 1 << rng.integers(8)]), rng.bytes(4), number][rng.integers(4)]
    return whole[: rng.integers(len(whole))] if patch is None else whole[:place] + patch + whole[place + len(patch) :]


def fuzz(path, versions):
    """How many were refused. Anything but a refusal that names the file, or a reading, is raised."""
    memory = psutil.Process().memory_info().vms + MEMORY_CAP
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_CAP, CPU_CAP))
    warnings.simplefilter("ignore")
    refused = 0
    for number, version in enumerate(versions):
        path.unlink()
        path.write_bytes(version)
        try:
            modis.observed(path.parent)
        except l2proc.GranuleError as error:
            assert path.name in str(error), number
            refused += 1
    return refused


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("kind", ["gli", "scene"])
def test_damaged_files_are_read_or_refused_within_the_caps(tmp_path, kind, cases=40):
    if kind == "gli":
        path, header_size = write_gli(tmp_path), 130
    else:
        scene().to_netcdf(path := tmp_path / "a.scene.nc", format="NETCDF3_CLASSIC")
        header_size = path.stat().st_size - scene().nbytes
    whole = path.read_bytes()
    versions = [damaged(whole, header_size, np.random.default_rng(seed)) for seed in range(cases)]
    versions.append(whole[:16] + b"\x7f" + whole[17:])  # in a scene file, a name of 2 GB
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        refused = pool.submit(fuzz, path, versions).result()
    assert refused > cases / 4
