"""The simulated skies, split by cloud field into training and test."""

from functools import partial
from pathlib import Path

from l2proc.luts.simulate.shards import make_shards
from l2proc.luts.simulate.skies import simulate_sky
from l2proc.luts.train.job import Job

FIELDS = 840
TEST_EVERY = 12


def make(job: Job) -> list[Path]:
    return make_shards(job.work / "skies", range(FIELDS), partial(simulate_sky, job.sources, job.work), job.workers)


def sky_files(job: Job, test: bool) -> list[Path]:
    return [path for number, path in enumerate(make(job)) if (number % TEST_EVERY == 0) == test]
