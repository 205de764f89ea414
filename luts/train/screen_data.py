"""The simulated soundings, split into training and test."""

from functools import partial
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.soundings import BANDS
from l2proc.luts.simulate import soundings, spectroscopy
from l2proc.luts.simulate.shards import make_shards
from l2proc.luts.train.job import Job

SHARDS = 312  # of 100 profiles: 13,200 to train on and 2,400 to test, for each mode


def make(job: Job) -> list[Path]:
    for band in BANDS:  # once, before the workers need it
        spectroscopy.absorption(band, job.sources, job.work)
    return make_shards(
        job.work / "soundings", range(SHARDS), partial(soundings.simulate_shard, job.sources, job.work), job.workers
    )


def is_test(number: int) -> bool:
    """The first twenty pairs of shards with the paper's mix of clouds, and four pairs of the other kind."""
    return number < 120 if number % 6 < 2 else number < 12


def load_soundings(job: Job, test: bool) -> dict[str, Array]:
    shards = [dict(np.load(path)) for number, path in enumerate(make(job)) if is_test(number) == test]
    return {name: np.concatenate([shard[name] for shard in shards]) for name in shards[0]}
