"""The simulated soundings, split into training and test."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.oco.soundings import BANDS, Surface
from l2proc.luts.simulate import soundings, spectroscopy
from l2proc.luts.simulate.cloud_layers import Mix
from l2proc.luts.simulate.shards import make_shards
from l2proc.luts.train.job import Job

# Shards of 100 profiles, by mix and surface: those kept for tests, and those trained on. Only the latter have
# errors of spectroscopy and line shape, as the tests follow the paper, which has none.
_THIN, _THICK = ([number for number in range(312) if (number % 6 < 2) == thick] for thick in (False, True))
SHARDS: dict[tuple[Mix, Surface | None], tuple[Sequence[int], Sequence[int]]] = {
    (Mix.NEAR_THRESHOLDS, None): (_THIN[:8], _THIN[8:]),
    (Mix.LOG_NORMAL, None): (_THICK[:40], _THICK[40:]),
    (Mix.WEATHER_MODEL, None): ([*range(312, 360), *range(800, 920, 2)], range(360, 640)),
    (Mix.WEATHER_MODEL, Surface.OCEAN): ((), range(1000, 1200, 2)),  # more of the dark sea in nadir mode
}


def _shards(job: Job, test: bool) -> list[Path]:
    for band in BANDS:  # once, before the workers need it
        spectroscopy.absorption(band, job.sources, job.work)
    paths = []
    for kind, (tested, trained) in SHARDS.items():
        simulate = partial(soundings.simulate_shard, job.sources, job.work, *kind, not test)
        paths += make_shards(job.work / "soundings", tested if test else trained, simulate, job.workers)
    return sorted(paths)


def make(job: Job) -> None:
    for test in (False, True):
        _shards(job, test)


def load_soundings(job: Job, test: bool) -> dict[str, Array]:
    shards = [dict(np.load(path)) for path in _shards(job, test)]
    return {name: np.concatenate([shard[name] for shard in shards]) for name in shards[0]}
