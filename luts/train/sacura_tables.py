"""SACURA's tables: semi-infinite clouds and the escape function by Mie theory and DISORT, and the oxygen A band."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.cluster.vq import kmeans2

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.optical import asymptotic, slab
from l2proc.ancillary.atmosphere import profiles
from l2proc.instruments import load_sensor, sensor_names
from l2proc.luts.simulate import disort, spectroscopy
from l2proc.luts.simulate.bands import spectral_optics
from l2proc.luts.simulate.mie import Optics, scattering_angles
from l2proc.luts.simulate.shards import make_shards, save_arrays
from l2proc.luts.train.job import Job
from l2proc.luts.train.slab_tables import RADII, STREAMS, imager_optics

SEED = 2005
SCIAMACHY = ("412", "443", "1240", "1550", "1670")  # nm
A_BAND_RADIUS = {"liquid": 11.0, "ice": 30.0}  # um
SLIT = 0.48  # nm, full width at half maximum
CLASSES = 160
SEMI_INFINITE = 5000.0  # optical thickness


def make(job: Job) -> None:
    for phase, radii in RADII.items():
        visible = spectral_optics(0.55, phase, job.sources, job.work).at(radii)
        escape = _escape(visible.at(np.array([A_BAND_RADIUS[phase]])))
        tables = {
            f"sciamachy-{nm}": (spectral_optics(int(nm) / 1000, phase, job.sources, job.work).at(radii), visible)
            for nm in SCIAMACHY
        }
        one = spectral_optics(0.764, phase, job.sources, job.work).at(np.full(oxygen.ROOTS.size, A_BAND_RADIUS[phase]))
        tables["sciamachy-oxygen"] = (replace(one, albedo=1 - oxygen.ROOTS**2), one)
        for sensor in (s for s in map(load_sensor, sensor_names()) if "sacura_visible" in s.roles):
            for band in (band for role in ("sacura_visible", "swir16", "swir21") for band in sensor.roles[role]):
                tables[f"{sensor.name}-{band}"] = (
                    imager_optics(job, sensor, band, phase),
                    imager_optics(job, sensor, sensor.roles["visible"][0], phase),
                )
        for name, (optics, reference) in tables.items():
            (path,) = make_shards(
                job.work / f"thick-{name}-{phase}", [0], partial(_semi_infinite, optics, STREAMS[phase])
            )
            extras = {"extinction_ratio": optics.efficiency / reference.efficiency, "escape_function": escape}
            save_arrays(job.output("sacura", f"{name}-{phase}.npz"), dict(np.load(path)) | extras, compress=True)
    save_arrays(job.output("sacura", "oxygen.npz"), _oxygen_band(job), compress=True)


def _escape(optics: Optics) -> Array:
    """A thick cloud that does not absorb transmits in proportion to the escape function."""
    layers = disort.Layers(np.array([60.0]), np.ones(1), optics.moments(32))
    passed = np.array(
        [disort.sunlit(layers, zenith, np.zeros(1), np.zeros(1)).transmittance for zenith in slab.SUN_ZENITH]
    )
    return passed * (asymptotic.ALPHA + 0.75 * 60 * (1 - layers.moments[0, 1]))


def _semi_infinite(optics: Optics, streams: int, _: int) -> dict[str, Array]:
    moments, degrees = optics.moments(1400), np.degrees(np.arccos(scattering_angles()[0]))
    angles = Angles(*np.meshgrid(slab.SUN_ZENITH, slab.VIEW_ZENITH, slab.AZIMUTH, indexing="ij"))
    phase = np.array(
        [
            np.interp(slab.SCATTERING_ANGLE, degrees, p * w / (1 - w / 2))
            for p, w in zip(optics.phase, optics.albedo, strict=True)
        ]
    )
    multiple = []
    for i, albedo in enumerate(optics.albedo):
        layers = disort.Layers(np.array([SEMI_INFINITE]), np.array([albedo]), moments[i : i + 1])
        # What even this cloud lets through is given back, by the theory itself.
        found = [
            disort.sunlit(layers, zenith, slab.VIEW_ZENITH, slab.AZIMUTH, streams=streams) for zenith in slab.SUN_ZENITH
        ]
        total = np.array([f.reflectance + f.transmittance * (albedo > 1 - 1e-7) for f in found])
        multiple.append(
            total
            - np.interp(angles.scattering_angle, slab.SCATTERING_ANGLE, phase[i])
            / (4 * (angles.sun_cosine + angles.view_cosine))
        )
    return {
        "radius": optics.radius, "coalbedo": 1 - optics.albedo, "asymmetry": moments[:, 1],
        "multiple_scattering": np.stack(multiple, -1).astype("f2"), "phase_function": phase.clip(max=6e4).astype("f2"),
    }  # fmt: skip


def oxygen_depths(job: Job) -> tuple[Array, Array]:
    """Optical depth above each level (climate, level, wavenumber), and the levels' pressures."""
    table, absorption, depths, pressures = profiles(), spectroscopy.absorption("o2", job.sources, job.work), [], []
    for z, p, t in zip(table["z"], table["p"], table["t"], strict=True):
        pressures.append(np.exp(np.interp(np.arange(oxygen.LEVELS) * oxygen.STEP / 1000, z, np.log(p))))
        temperature = np.interp(-np.log(spectroscopy.PRESSURES), -np.log(p), t)
        depths.append(
            absorption.layers(np.append(0, pressures[-1][::-1]), temperature, 0 * temperature).cumsum(0)[::-1]
        )
    return np.array(depths), np.array(pressures)


def slit_weights(job: Job, wavelength: Array) -> Array:
    """Sunlight (wavelength in nm, wavenumber) that the instrument takes in."""
    nanometres = 1e7 / spectroscopy.WINDOWS["o2"].wavenumber
    weights = np.exp(-np.minimum(4 * np.log(2) * ((wavelength[:, None] - nanometres) / SLIT) ** 2, 60))
    sun = spectroscopy.sunlight("o2", job.sources)
    return weights / weights.sum(1, keepdims=True) * sun / sun.mean()


def _oxygen_band(job: Job) -> dict[str, Array]:
    depth, pressure = oxygen_depths(job)
    likeness = np.arctan(np.sqrt(3 * depth[[0, 0, 1, 1, 1, 1, 4, 4], [0, 10, 0, 6, 16, 30, 0, 10]])).T
    _, label = kmeans2(likeness, CLASSES, 15, minit="++", rng=SEED)
    members = (label[:, None] == np.unique(label)).astype("f4")
    wavelength = np.arange(oxygen.RANGE[0] - 0.3, oxygen.RANGE[1] + 0.35, 0.05)
    return {
        "depth": (np.sqrt(depth) @ members / members.sum(0)) ** 2, "pressure": pressure, "wavelength": wavelength,
        "weights": (slit_weights(job, wavelength) @ members).astype("f4"),
    }  # fmt: skip
