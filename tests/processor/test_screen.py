import csv

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import oco
from helpers.command import flagged
from satpy import Scene

import l2proc
from l2proc.algorithms.flags import Status


def screen(files):
    return l2proc.process(files)["screen"]


def test_a_bad_sounding_is_flagged_and_keeps_its_place(tmp_path):
    files = oco.write(tmp_path, number=3)
    clean = screen(files)
    with h5py.File(files[0], "r+") as file:
        radiance = file["SoundingMeasurements/radiance_o2"]
        radiance[0, 0], radiance[0, 1], file["SoundingGeometry/sounding_qual_flag"][0, 2] = -999999, np.nan, 4
        file["SoundingGeometry/sounding_latitude"][0, 3] = -999999
        radiance[0, 4] = radiance[0, 4][::-1]
        radiance[1, 0, 500], radiance[1, 1, 400:405] = 20 * radiance[1, 0, 500], -999999
        radiance[:, 5, 600:610], file["InstrumentHeader/bad_sample_list"][0, 5, 600:610] = 1e21, 1
    product = screen(files)
    assert product.platform == "OCO3" and np.array_equal(product.sounding_id, clean.sounding_id)
    assert product.sounding_id.dtype == np.int64 and product.sounding_id[0] == 2024062012000001
    assert (product.cloud_flag == 2).values.tolist() == [True] * 5 + [False] * 19
    assert flagged(product, Status.BAD_SOUNDING)[:3].all() and flagged(product, Status.BAD_GEOLOCATION)[3]
    assert product.clear_probability.values[5:] == pytest.approx(clean.clear_probability.values[5:], abs=0.05)
    assert product.water_vapor.values[5:] == pytest.approx(clean.water_vapor.values[5:], rel=0.03)


@pytest.mark.parametrize("compression", [None, "gzip"])
def test_results_do_not_depend_on_the_blocks_that_are_read(tmp_path, monkeypatch, compression):
    files = oco.write(tmp_path, frames=21, compression=compression)
    whole = screen(files)
    monkeypatch.setattr("l2proc.readers.oco.BLOCK_FRAMES", 4)
    xr.testing.assert_allclose(screen(files), whole, rtol=2e-3, atol=1e-3)


def test_the_doppler_shift_is_undone(tmp_path):
    files = oco.write(tmp_path)
    assert screen(files).spectral_misfit.max() < 0.1


def test_met_data_are_joined_by_id_and_their_lack_is_flagged(tmp_path):
    files = oco.write(tmp_path)
    expected = screen(files)
    with h5py.File(files[1], "r+") as file:
        for name in ("SoundingGeometry/sounding_id", "Meteorology/surface_pressure_met"):
            file[name][:] = file[name][:][::-1, ::-1]
    assert screen(files).equals(expected) and not flagged(expected, Status.ANCILLARY_FALLBACK).any()
    assert flagged(screen(files[0]), Status.ANCILLARY_FALLBACK).all()
    with h5py.File(files[1], "r+") as file:
        file["SoundingGeometry/sounding_id"][:] += 10**8
    with pytest.raises(l2proc.GranuleError, match=r"L1bSc.*L2Met.*no sounding in common"):
        screen(files)


@pytest.mark.parametrize("name", ["SoundingMeasurements/radiance_weak_co2", "InstrumentHeader", "SoundingGeometry"])
def test_a_file_that_lacks_a_band_or_a_group_is_refused_by_name(tmp_path, name):
    (path,) = oco.write(tmp_path, met=False)
    with h5py.File(path, "r+") as file:
        del file[name]
    with pytest.raises(l2proc.GranuleError, match=f"{path.name}: has no .*{name}"):
        screen(path)


def test_the_reader_works_in_plain_satpy(tmp_path):
    scene = Scene(reader="l2proc_oco", filenames=list(map(str, oco.write(tmp_path))))
    scene.load(["radiance_o2", "wavelength_o2", "surface_pressure"])
    assert scene["radiance_o2"].attrs["area"].shape == (3, 8)
    assert (float(scene["wavelength_o2"][0, 0]), float(scene["surface_pressure"][0, 0])) == pytest.approx(
        (0.7576147, 970)
    )


def test_another_simulators_soundings_and_a_real_one(data):
    for name, least in (("oco-simulated", 0.88), ("oco-real", 1)):
        truth = {
            int(row["sounding_id"]): int(row["cloud_flag"])
            for row in csv.DictReader((data / name / "truth.csv").read_text().splitlines())
        }
        found = [screen(files) for files in l2proc.find_granules(data / name)]
        assert (
            np.mean(
                [
                    truth[i] == flag
                    for p in found
                    for i, flag in zip(p.sounding_id.values, p.cloud_flag.values, strict=True)
                ]
            )
            >= least
        )


def test_clear_spectra_from_elsewhere_pass_by_a_wide_margin(data):
    """Their errors of spectroscopy must not be taken for thin cloud."""
    for files in l2proc.find_granules(data / "oco-real"):
        assert screen(files).clear_probability.max() > 0.7
