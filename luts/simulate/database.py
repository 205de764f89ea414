"""The imager networks' training data: random fields under random observations, each made from its number alone."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import pixel_growth
from l2proc.instruments import load_sensor
from l2proc.luts.simulate.fields import FAMILIES, Grid, log_uniform, with_radius
from l2proc.luts.simulate.imager import Observation, observe
from l2proc.luts.simulate.sources import Sources

SEED = 2004
SUNS = 8
FINE_PIXEL = 0.25  # km
VISIBLE_BANDS = {("modis", "1"): 0.55, ("modis", "2"): 0.15, ("gli", "8"): 0.3}  # with their shares of the fields
MIXTURE = {
    "slab": 0.07, "cascade": 0.11, "gaussian": 0.08, "stratocumulus": 0.17, "cellular stratocumulus": 0.17,
    "cumulus": 0.16, "small cumulus": 0.15, "fragments": 0.09,
}  # fmt: skip
OWN_RADIUS = ("slab", "cascade", "gaussian", "rough gaussian")  # families whose radius is never redrawn
HOT_SPOT = 5.0  # degrees


@dataclass(frozen=True)
class Series:
    """Fields that are drawn alike. Any series can be made longer without changing the others."""

    numbers: range
    family: str | None = None  # by default one of the `MIXTURE`
    # Drops as the sky has them would teach the networks that thin cloud never has large ones. So in this share of the
    # fields the radius is spread evenly over this range.
    redrawn: tuple[float, float, float] = (0.45, 5, 30)
    hot_spot: bool = False  # whether one sun stands behind the sensor, where no shadow shows; chance seldom gives that


SERIES = (
    Series(range(2190)),
    Series(range(4000, 4500), "stratus"),
    Series(range(5000, 5420), "flat stratocumulus", (0.3, 5, 26), hot_spot=True),
    Series(range(6000, 6420), "dense cumulus", (0.5, 5, 16), hot_spot=True),
    Series(range(7000, 7420), "small cumulus", (1, 13, 32), hot_spot=True),
    Series(range(8000, 8420), "cascade"),
    Series(range(9000, 9240), "rough gaussian"),
)
PATHS = {
    "slab": 60000,
    "stratocumulus": 1300,
    "cumulus": 800,
    "dense cumulus": 700,
}  # for each 250 m pixel; other families take 900


def simulate_field(sources: Sources, work: Path, number: int) -> dict[str, Array]:
    rng = np.random.default_rng([SEED, number])
    series = next(series for series in SERIES if number in series.numbers)
    family = series.family or str(rng.choice(list(MIXTURE), p=list(MIXTURE.values())))
    seen = _random_observation(rng)
    seen = _with_hot_spot(rng, seen) if series.hot_spot else seen
    side = 1 if family == "slab" else 24 if rng.random() < 0.15 else 16
    nx, ny = (round(5 * growth**0.6) for growth in seen.growth)  # columns in a 250 m pixel
    grid = Grid((side * nx, side * ny), (FINE_PIXEL * seen.growth[0] / nx, FINE_PIXEL * seen.growth[1] / ny))
    voxels = FAMILIES[family](rng, grid)
    if family not in OWN_RADIUS and rng.random() < series.redrawn[0]:
        voxels = with_radius(voxels, rng.uniform(*series.redrawn[1:]))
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


def _with_hot_spot(rng: np.random.Generator, seen: Observation) -> Observation:
    """The sun that is nearest the view's zenith angle moves to within a few `HOT_SPOT` of the sensor."""
    zenith, azimuth = seen.sun_zenith.copy(), seen.sun_azimuth.copy()
    nearest, (along, across) = np.argmin(abs(zenith - seen.view_zenith)), rng.normal(0, HOT_SPOT * rng.random(), 2)
    zenith[nearest] = min(abs(seen.view_zenith + along), 77)
    azimuth[nearest] = 90 + across / max(np.sin(np.radians(seen.view_zenith)), 0.05)
    return replace(seen, sun_zenith=zenith, sun_azimuth=azimuth % 360)
