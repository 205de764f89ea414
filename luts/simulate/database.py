"""The imager networks' training data: random fields under random observations, each made from its number alone."""

from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import pixel_growth
from l2proc.luts.simulate.fields import FAMILIES, Grid, log_uniform, with_radius
from l2proc.luts.simulate.imager import Observation, observe
from l2proc.luts.simulate.sources import Sources
from l2proc.sensors import load_sensor

SEED = 2004
SUNS = 8
FINE_PIXEL = 0.25  # km
VISIBLE_BANDS = {("modis", "1"): 0.55, ("modis", "2"): 0.15, ("gli", "8"): 0.3}  # with their shares of the fields
# Shares of `FAMILIES` from each field number on. The first fields have drops as the sky has them. Alone they would
# teach the networks that thin cloud never has large drops, so the later ones spread the radius evenly.
TYPICAL_FIELDS = 1800
SHARES = {
    0: (0.10, 0.10, 0.10, 0.33, 0.37, 0, 0, 0),
    TYPICAL_FIELDS: (0.10, 0.08, 0.08, 0.32, 0.14, 0.28, 0, 0),
    2696: (0, 0, 0, 0, 0, 0, 1, 0),
    2920: (0, 0, 0, 0, 0, 0, 0, 1),
    3080: (0, 0.3, 0.3, 0, 0, 0.1, 0.3, 0),
}
PATHS = {"slab": 60000, "stratocumulus": 1300, "cumulus": 800}  # for each 250 m pixel; other families take 900


def simulate_field(sources: Sources, work: Path, number: int) -> dict[str, Array]:
    rng = np.random.default_rng([SEED, number])
    family = str(rng.choice(list(FAMILIES), p=SHARES[max(first for first in SHARES if first <= number)]))
    seen = _random_observation(rng)
    side = 1 if family == "slab" else 24 if rng.random() < 0.15 else 16
    nx, ny = (round(5 * growth**0.6) for growth in seen.growth)  # columns in a 250 m pixel
    grid = Grid((side * nx, side * ny), (FINE_PIXEL * seen.growth[0] / nx, FINE_PIXEL * seen.growth[1] / ny))
    voxels = FAMILIES[family](rng, grid)
    if number >= TYPICAL_FIELDS and ("cumulus" in family or family == "fragments"):
        voxels = with_radius(voxels, rng.uniform(5, 30))
    thickness = voxels.extinction.sum(2).mean() * voxels.cell_size[2]
    paths = PATHS.get(family, 900) * min(1, (10 / thickness) ** 0.5) * (0.75 if side > 16 else 1)  # thick is smoother
    return observe(voxels, seen, (side, side), int(paths), number, sources, work) | {"family": np.array(family)}


def _random_observation(rng: np.random.Generator) -> Observation:
    sensor, visible = list(VISIBLE_BANDS)[rng.choice(len(VISIBLE_BANDS), p=list(VISIBLE_BANDS.values()))]
    view_zenith = float(np.interp(rng.random(), [0, 0.78, 1], [0, 46, 67]))
    sun_zenith = np.interp((np.arange(SUNS) + rng.random(SUNS)) / SUNS, [0, 0.08, 0.9, 1], [0, 15, 68, 77])
    across, along = pixel_growth(np.array(view_zenith), load_sensor(sensor).orbit_altitude)
    resampled = rng.random() < (0.5 if view_zenith < 50 else 0.15)  # scene files may hold 1 km pixels at any view
    return Observation(
        sensor, visible, view_zenith, sun_zenith, rng.uniform(0, 360, SUNS),
        growth=(1.0, 1.0) if resampled else (float(across), float(along)),
        aerosol=log_uniform(rng, 0.02, 0.35) * (rng.random() < 0.6), angstrom=rng.uniform(0, 1.4),
    )  # fmt: skip
