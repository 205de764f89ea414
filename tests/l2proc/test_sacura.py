import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from helpers import sciamachy
from helpers.command import flagged
from satpy import Scene

import l2proc
from l2proc.product.flags import Phase, Status


def sacura(path, **science):
    return l2proc.process(path, config={"science": science})["sacura"]


def test_the_a_band_fit_finds_the_top_and_says_that_full_cover_was_assumed(tmp_path):
    product = sacura(sciamachy.write(tmp_path))
    assert product.sizes["pixel"] == 20 and (product.cloud_phase == Phase.LIQUID).all()
    assert product.cloud_top_altitude.values == pytest.approx(3000, abs=200)
    assert flagged(product, Status.FULL_COVER_ASSUMED).all() and "full cover" in product.cloud_fraction_source


def test_a_cloud_fraction_as_a_number_or_a_table(tmp_path):
    path = sciamachy.write(tmp_path)
    whole, part = sacura(path), sacura(path, cloud_fraction=0.85)
    assert (part.cloud_optical_thickness > 1.3 * whole.cloud_optical_thickness).all() and not flagged(
        part, Status.FULL_COVER_ASSUMED
    ).any()
    (tmp_path / "cover.csv").write_text(
        "\ufefftime;cloud_fraction\r\n2010-02-18T20:34:21.5Z;0,85\r\n\r\n2010-02-18 20:34:22;0\r\n"
    )
    mixed = sacura(path, cloud_fraction=tmp_path / "cover.csv").cloud_optical_thickness.values
    assert mixed[:3].tolist() == [whole.cloud_optical_thickness[0], part.cloud_optical_thickness[1], 0]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (lambda: sciamachy.contents().replace(b"SCI_NLC_1P", b"SCI_NL__1P"), "Level-1b.*SciaL1c"),
        (lambda: sciamachy.contents(calibrated=False), "uncalibrated"),
        (lambda: sciamachy.contents()[:-500], "cut off"),
        (lambda: b"GIF89a", "not a SCIAMACHY"),
    ],
)
def test_refusals_give_the_cause(tmp_path, contents, cause):
    (tmp_path / sciamachy.NAME).write_bytes(contents())
    with pytest.raises(l2proc.GranuleError, match=f"{sciamachy.NAME}: .*{cause}"):
        sacura(tmp_path)


def test_fuzzed_files_give_a_product_or_a_clean_error(tmp_path):
    original, rng, outcomes = sciamachy.contents(states=1), np.random.default_rng(0), []
    places = np.r_[:250, 1944:3064, 167_006:167_040, 168_785 : len(original)]
    places = places[np.frombuffer(original, "u1")[places] != ord(" ")]
    for number in range(150):
        damaged = np.frombuffer(original, "u1").copy()
        count = rng.choice([1, 4, 60])
        damaged[rng.choice(places, count)] = rng.choice([0, 57, 127, 255, rng.integers(256)], count)
        (path := tmp_path / sciamachy.NAME.replace("0000.N1", f"{number:04d}.N1")).write_bytes(damaged.tobytes())
        try:
            outcomes.append(sacura(path).sizes["pixel"])
        except l2proc.GranuleError as error:
            outcomes.append(0 if path.name in str(error) else -1)
    assert set(outcomes) <= {0, 10, 20, 30} and 10 < outcomes.count(0) < 140


def test_disorts_spectra_are_inverted(data):
    truth = np.genfromtxt(
        data / "sciamachy-simulated/truth.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    product, thick = (
        sacura(data / "sciamachy-simulated"),
        (truth["scene"] == "liquid") & (truth["cloud_optical_thickness"] >= 10),
    )
    for name, limit in (("cloud_optical_thickness", 0.08), ("cloud_effective_radius", 0.12)):
        assert np.median(abs(product[name].values[thick] / truth[name][thick] - 1)) < limit
    assert np.median(abs(product.cloud_top_altitude.values - truth["cloud_top_altitude"])[thick]) < 400
    assert float(product.wavelength_shift.median()) == pytest.approx(0.02, abs=0.008)
    assert (product.cloud_phase.values[truth["scene"] == "clear"] == 0).all() and flagged(
        product, Status.BACK_SCAN
    ).sum() == 16


def test_the_reader_agrees_with_harp(data, tmp_path):
    if not shutil.which("harpconvert"):
        pytest.skip("HARP is not installed (conda-forge has it)")
    path = next((data / "sciamachy-simulated").glob("*.N1"))
    subprocess.run(
        ["harpconvert", "-o", "dataset=nadir", "-a", "wavelength>=758.2;wavelength<=771.2", path, tmp_path / "harp.nc"],
        check=True,
    )
    subprocess.run(["harpconvert", "-o", "dataset=sun_reference", path, tmp_path / "sun.nc"], check=True)
    harp, sun = (
        xr.load_dataset(tmp_path / name, decode_times=False, decode_timedelta=False) for name in ("harp.nc", "sun.nc")
    )
    scene = Scene(reader="l2proc_sciamachy", filenames=[str(path)])
    scene.load(scene.available_dataset_names())
    for name in ("latitude", "longitude", "solar_zenith_angle"):
        assert scene[name].values == pytest.approx(harp[name].values, abs=1e-3)
    assert np.sort(scene["latitude_bounds"].values) == pytest.approx(np.sort(harp.latitude_bounds.values), abs=1e-4)
    assert (scene["back_scan"].values == (harp.scan_direction_type.values == 1)).all()
    wavelength = harp.wavelength.values.reshape(-1, harp.sizes["spectral"])[0]
    irradiance = sun.wavelength_photon_irradiance.values.ravel()[
        [abs(sun.wavelength.values.ravel()[3072:4096] - w).argmin() + 3072 for w in wavelength]
    ]
    expected = (
        np.pi
        * harp.wavelength_photon_radiance.values
        / irradiance
        / np.cos(np.radians(harp.solar_zenith_angle.values))[:, None]
    )
    assert scene["a_band_reflectance"].values[:, : wavelength.size] == pytest.approx(expected, rel=1e-4)


def test_real_modis_agrees_with_the_plane_parallel_tables(data):
    near = []
    for path in sorted(data.glob("modis-real/MAC021S0*"))[2:]:
        made = l2proc.process(path, products=["cloud1km", "sacura"])
        slab, ours = made["cloud1km"], made["sacura"]
        chosen = (
            (slab.cloud_phase == Phase.LIQUID)
            & (slab.cloud_fraction > 0.95)
            & (slab.cloud_optical_thickness_1d > 10)
            & (slab.quality_flag < 2)
        ).values
        near.append(
            [
                abs(ours[name].values / slab[f"{name}_1d"].values.clip(0.1) - 1)[chosen] < 0.2
                for name in ("cloud_optical_thickness", "cloud_effective_radius")
            ]
        )
    thickness, radius = np.concatenate(near, 1)
    assert thickness.size > 3000 and thickness.mean() >= 0.9 and radius.mean() >= 0.9
