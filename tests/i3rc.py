"""The I3RC phase 1 cases as voxels. Sunlight travels toward +x."""

import numpy as np

from l2proc.luts.simulate import scatterers
from l2proc.luts.simulate.mie import henyey_greenstein, scattering_angles
from l2proc.luts.simulate.montecarlo import RADIUS_CLASSES, Voxels, direction


def field(data, case):
    if case == "step":
        extinction = np.repeat([2, 18], 16)[:, None, None] / 0.25 * np.ones((32, 1, 16))
        return Voxels(extinction, np.full(extinction.shape, RADIUS_CLASSES[0]), (0.5 / 32, 100.0, 0.25 / 16), 0.0)
    tau, depth = (np.genfromtxt(data / f"benchmarks/i3rc-landsat/scene43.{name}.128x128", delimiter=7).T for name in ("tau", "dz"))
    filled = np.clip(depth[..., None] / 0.03 - np.arange(np.ceil(depth.max() / 0.03)), 0, 1)
    extinction = filled * (tau / np.maximum(depth, 1e-9))[..., None]
    return Voxels(extinction, np.full(extinction.shape, RADIUS_CLASSES[0]), (0.03, 0.03, 0.03), 0.2)


def particles(experiment):
    phase = henyey_greenstein(0.85, scattering_angles()[0])[None, None]
    return scatterers.tabulate(np.ones((1, 1)), np.full((1, 1), 1 if experiment < 3 else 0.99), phase)


def sun(experiment):
    return direction(0 if experiment % 2 else 60, 270)


def consensus(data, case, experiment, quantity):
    """By (x, y)."""
    number = {"step": 1, "landsat": 3}[case]
    values = np.loadtxt(data / f"benchmarks/i3rc-{case}/I3RC_cons_res_case{number}_exp{experiment}_{quantity}.txt")
    return values.reshape(32, 1) if case == "step" else values.reshape(128, 128).T
