"""The shipped tables against DISORT run afresh, and the recipes' plumbing."""

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.optical import asymptotic, slab
from l2proc.luts import DATA
from l2proc.luts.networks import Network
from l2proc.luts.simulate import disort, soundings, spectra
from l2proc.luts.simulate.cloud_layers import Mix
from l2proc.luts.simulate.ice import ice_optics
from l2proc.luts.simulate.mie import drop_optics
from l2proc.luts.simulate.shards import make_shards
from l2proc.luts.tables import oxygen_band, slab_table, thick_cloud
from l2proc.luts.train import real_sky, sacura_tables
from l2proc.luts.train.job import Job

GEOMETRIES = [(23, 12, 70), (52, 28, 143), (64, 7, 15)]


def angles_of(geometry):
    return Angles(*(np.array([angle], "f4") for angle in geometry))


def optics_at(sources, wavelength, radius, phase="liquid"):
    wavelength, radius = np.array([wavelength]), np.array([radius], float)
    if phase == "ice":
        return ice_optics(radius, wavelength, np.ones(1), sources)
    return drop_optics(radius, wavelength, sources.refractive_index(wavelength), np.ones(1), 400)


def exact(optics, thickness, geometry, albedo):
    layers = disort.Layers(np.atleast_1d(thickness), optics.albedo, optics.moments(900))
    return disort.sunlit(layers, geometry[0], np.array(geometry[1:2]), np.array(geometry[2:]), albedo).reflectance[0, 0]


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_slab_table_between_its_nodes(training, geometry):
    optics, ground = optics_at(training[0], 0.646, 7.5), slab.Ground(np.full(3, 0.1, "f4"), np.full(3, 0.1, "f4"))
    thickness, angles = np.array([2.4, 11.5, 40]), Angles(*(np.full(3, angle, "f4") for angle in geometry))
    found = slab.reflectance(slab_table("modis", "1", "liquid"), angles, ground, thickness, np.full(3, 7.5))
    assert found == pytest.approx([exact(optics, tau, geometry, 0.1) for tau in thickness], rel=0.015)


@pytest.mark.parametrize(
    ("band", "phase", "node"),
    [("443", "liquid", 3), ("1550", "liquid", 4), ("1550", "liquid", 9), ("443", "ice", 5), ("1550", "ice", 5)],
)
def test_asymptotic_reflectance_is_within_five_percent_of_disort(training, band, phase, node):
    table = thick_cloud("sciamachy", band, phase)
    optics = optics_at(training[0], int(band) / 1000, table.radius[node], phase)
    k, y = asymptotic.exponents(table.absorption[node], table.asymmetry[node])
    for angles, geometry in ((angles_of(geometry), geometry) for geometry in GEOMETRIES):
        for thickness in (10.0, 40.0):
            limit = table.semi_infinite(slab.View(angles), angles)[node]
            found = asymptotic.reflectance(limit, table.escapes(angles), k * thickness, y, np.array(0.1))
            assert found[0] == pytest.approx(exact(optics, thickness, geometry, 0.1), rel=0.05)


@pytest.mark.parametrize(
    ("thickness", "top", "base", "geometry"), [(10, 4, 2, GEOMETRIES[0]), (40, 14, 10, GEOMETRIES[1])]
)
def test_a_band_is_within_five_percent_of_disort(training, thickness, top, base, geometry):
    """Top and base count levels of 500 m. DISORT runs on 300 groups of wavenumbers that absorb alike."""
    job, optics, wavelength = Job(*training), optics_at(training[0], 0.764, 11), np.arange(758.4, 771, 0.4)
    depth, pressure = (values[1] for values in sacura_tables.oxygen_depths(job))
    levels = [40, *range(top, base - 1, -1), 0]
    gas, air = (
        np.diff(depth[levels], axis=0, prepend=0),
        np.diff(pressure[levels], prepend=0) / 1013.25 * rayleigh.optical_thickness(0.764),
    )
    cloud = np.array([0, 0, *[thickness / (top - base)] * (top - base), 0])
    moments = (np.outer(air, np.pad([1, 0, 0.1], (0, 498))) + cloud[:, None] * optics.moments(500)) / (air + cloud)[
        :, None
    ]
    centres, label = kmeans2(np.arctan(np.sqrt(3 * depth[[top, base, 0]])).T, 300, 3, minit="++", rng=0)
    nodes = [np.flatnonzero(label == i) for i in range(len(centres))]
    views = np.array(geometry[1:2]), np.array(geometry[2:])
    solved = [
        disort.sunlit(
            disort.Layers(g + air + cloud, (air + cloud) / (g + air + cloud), moments), geometry[0], *views, 0.05, 16
        )
        for g in (gas[:, members].mean(1) for members in nodes)
    ]
    lines = np.array([s.reflectance[0, 0] for s in solved])[label]
    weights, one = sacura_tables.slit_weights(job, wavelength), np.ones(1)
    clouds = oxygen.Clouds(angles_of(geometry), np.eye(5)[1:2], thickness * one, one, 0.05 * one, 0 * one, one)
    model = oxygen.Model(oxygen_band(), thick_cloud("sciamachy", "oxygen", "liquid"), clouds, wavelength)
    assert model.spectrum(model.classes(500.0 * top * one, 500.0 * (top - base) * one))[0] == pytest.approx(
        weights @ lines / weights.sum(1), rel=0.05
    )


@pytest.mark.parametrize(("seed", "band"), [(1, "o2"), (2, "o2"), (5, "o2"), (2, "strong_co2")])
def test_binned_spectra_are_within_one_percent_of_disort_line_by_line(training, seed, band):
    scene = soundings.random_scene(np.random.default_rng(seed), glint=seed == 5, mix=Mix(seed == 2))
    gas, air, floor = (
        soundings.gas_of(scene, band, *training),
        soundings.scattering_of(scene, band, *training),
        scene.floors[0],
    )
    binned, part = (
        spectra.reflectance(gas, air, floor, scene.angles),
        slice(int(0.62 * gas.shape[1]), int(0.62 * gas.shape[1]) + 700),
    )
    solved = binned.copy()
    solved[part] = spectra.reflectance(gas[:, part], air, floor, scene.angles, exact=True)
    assert not np.array_equal(solved, binned)
    assert soundings.convolve(binned, band, *training) == pytest.approx(
        soundings.convolve(solved, band, *training), rel=0.01
    )


def test_the_weather_models_mix_has_the_papers_shares_of_cloud():
    """Its Tables 8 and 10 hold 74 % of liquid cloud and 62 % of ice."""
    rng = np.random.default_rng(0)
    scenes = [soundings.random_scene(rng, False, Mix.WEATHER_MODEL) for _ in range(2500)]
    clouds = [(cloud, scene.pressure) for scene in scenes for cloud in scene.clouds]
    assert all(0 < cloud.top < cloud.base < ground for cloud, ground in clouds)
    for phase, least, share in (("liquid", 2, 0.74), ("ice", 10, 0.62)):
        count = sum(cloud.phase == phase and cloud.water_path > least for cloud, _ in clouds)
        assert count / len(scenes) == pytest.approx(share, abs=0.05)


def test_weights_move_simulated_deviations_toward_the_real_skys():
    rng = np.random.default_rng(0)
    spread = np.full(5000, 0.2) * rng.lognormal(0, 0.3, 5000)
    real = np.exp(real_sky.REAL[0]) * real_sky.BLUR * (spread + 0.01) ** real_sky.REAL[1]
    rougher = 1.3 * real * rng.lognormal(0, real_sky.REAL[2], 5000) - 0.003
    weights = real_sky.weights(spread, rougher)
    assert np.average(np.log((rougher + 0.003) / real), weights=weights) == pytest.approx(0, abs=0.03)


def test_shards_resume(tmp_path):
    made = []

    def make(number):
        made.append(number)
        return {"value": np.array(number)}

    make_shards(tmp_path, range(3), make)[1].unlink()
    assert [int(np.load(path)["value"]) for path in make_shards(tmp_path, range(4), make)] == [0, 1, 2, 3]
    assert made == [0, 1, 2, 1, 3]


@pytest.mark.parametrize("path", sorted(DATA.glob("*/*.onnx")), ids=lambda path: path.stem)
def test_each_model_says_how_it_was_made(path):
    about = Network(path).about
    assert about["recipe"].startswith("l2proc train ")
    assert {"seed", "inputs", "outputs"} <= set(about)
