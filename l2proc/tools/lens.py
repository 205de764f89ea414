"""A sky camera's lens, from where the sun stands in a few photographs."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import ndimage

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.skycam.fisheye import Fisheye
from l2proc.camera import Camera, Lens
from l2proc.errors import GranuleError
from l2proc.readers.photograph import read_photograph

FEWEST, NARROWEST, WORST_MISS = 3, 15.0, 1.5  # sightings; degrees that they must span; degrees
MOST_TRIED = 40


def find_sun(counts: Array) -> complex | None:
    """Row + 1j column of the largest saturated disc; None unless it is round, as it is when no cloud is near."""
    step = max(len(counts) // 900, 1)
    least = counts[::step, ::step].min(-1)
    white = least >= 0.985 * least.max()
    depth = ndimage.distance_transform_edt(white)
    if depth.max() < 2 or white.mean() > 0.2:
        return None
    labels, _ = ndimage.label(depth > depth.max() / 3)  # without spikes and specks
    core = labels == labels.flat[depth.argmax()]
    row, column = ndimage.center_of_mass(core)
    return step * complex(row, column) if core.sum() < 1.8 * np.pi * (depth.max() * 2 / 3) ** 2 else None


def fit_sightings(sun: Array, position: Array, projection: str) -> tuple[Lens, Array]:
    """From sun angles (sighting, 2). Sightings that the most others disagree with are left out; all get their miss."""
    ideal = Fisheye(projection=projection, centre=0, scale=1).position(sun[:, 0], sun[:, 1])
    kept = np.zeros(len(sun), bool)
    for pair in map(
        list, combinations(np.unique(np.linspace(0, len(sun) - 1, MOST_TRIED).astype(int)), 2) if len(sun) else ()
    ):
        if abs(np.diff(ideal[pair])) > NARROWEST and np.diff(position[pair]):
            scale, centre = np.polyfit(ideal[pair], position[pair], 1)
            agree = abs(centre + scale * ideal - position) / abs(scale) < 2 * WORST_MISS
            kept = agree if agree.sum() > kept.sum() else kept
    if kept.sum() < FEWEST:
        raise GranuleError(
            f"the sun shows clearly in {len(sun)} images, of which {kept.sum()} agree; {FEWEST} are needed, two "
            "hours or more "
            "apart. Check the time zone, and that east is left of north"
        )
    scale, centre = np.polyfit(ideal[kept], position[kept], 1)
    figures = {
        "center_row": centre.real,
        "center_column": centre.imag,
        "pixels_per_degree": abs(scale),
        "rotation": np.degrees(np.angle(scale)),
    }
    lens = Lens.model_validate(
        {"projection": projection} | {name: round(float(value), 3) for name, value in figures.items()}
    )
    return lens, np.where(kept, abs(centre + scale * ideal - position) / abs(scale), np.nan)


def fit_camera(paths: Sequence[Path], camera: Camera, projection: str) -> tuple[Lens, dict[Path, float]]:
    """The lens, and by how many degrees it misses the sun in each photograph; NaN for one that was not used."""
    sightings = {}
    for path in paths:
        photograph = read_photograph(path, camera.time)
        sun, position = camera.sun_at(photograph.time), find_sun(photograph.counts)
        if position is not None and sun.zenith < 80:
            sightings[path] = (sun.zenith, sun.azimuth), position
    lens, miss = fit_sightings(
        np.reshape([s for s, _ in sightings.values()], (-1, 2)),
        np.array([p for _, p in sightings.values()]),
        projection,
    )
    return lens, dict.fromkeys(paths, np.nan) | dict(zip(sightings, miss, strict=True))
