"""SACURA's tables and forward models against DISORT."""

import numpy as np
import pytest
from helpers.disort import GEOMETRIES, angles_of, exact, optics_at
from scipy.cluster.vq import kmeans2

from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.optical import asymptotic, slab
from l2proc.luts.simulate import disort
from l2proc.luts.tables import oxygen_band, thick_cloud
from l2proc.luts.train import sacura_tables
from l2proc.luts.train.job import Job


@pytest.mark.parametrize(
    ("band", "phase", "node"),
    [("443", "liquid", 3), ("1550", "liquid", 4), ("1550", "liquid", 9), ("443", "ice", 5), ("1550", "ice", 5)],
)
def test_asymptotic_reflectance_is_within_five_percent_of_disort(training, band, phase, node):
    table = thick_cloud("sciamachy", band, phase)
    optics = optics_at(training[0], int(band) / 1000, table.radius[node], phase)
    k, y = asymptotic.diffusion_exponents(table.coalbedo[node], table.asymmetry[node])
    for angles, geometry in ((angles_of(geometry), geometry) for geometry in GEOMETRIES):
        for thickness in (10.0, 40.0):
            limit = table.semi_infinite_reflectance(slab.View(angles), angles)[node]
            found = asymptotic.reflectance(limit, table.escape_product(angles), k * thickness, y, np.array(0.1))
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
