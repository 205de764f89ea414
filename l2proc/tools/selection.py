"""Choosing clear soundings from `screen` products. The threshold is applied here, so changing it needs no rerun."""

from collections.abc import Iterable
from os import PathLike

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.errors import UsageError
from l2proc.product.files import reading_product

CLEAR, NOT_EVALUATED = 0, 2
NAMES = ("sounding_id", "cloud_flag", "clear_probability", "latitude", "longitude")


def select_soundings(
    paths: Iterable[str | PathLike[str]], min_probability: float | None = None, fraction: float | None = None,
    balance: float | None = None,
) -> Array:  # fmt: skip
    """Sounding ids in rising order: those flagged clear, those of at least `min_probability`, or the clearest
    `fraction`.

    The fraction is of the evaluated soundings, and with `balance` of those in each region that many degrees wide. A
    sounding that was not evaluated is never chosen.
    """
    if min_probability is not None and fraction is not None:
        raise UsageError("give either a least probability or a fraction, not both")
    if balance is not None and fraction is None:
        raise UsageError("balancing over regions needs a fraction")
    if not 0 <= (min_probability or fraction or 0) <= 1 or not (balance is None or balance > 0):
        raise UsageError("a probability or a fraction lies from 0 to 1, and a region's size above 0")
    parts = []
    for path in paths:
        with reading_product(path, ("screen",)) as product:
            evaluated = product["cloud_flag"].values != NOT_EVALUATED
            parts.append([product[name].values[evaluated] for name in NAMES])
    if not parts:
        return np.zeros(0, "i8")
    ids, flag, probability, latitude, longitude = map(np.concatenate, zip(*parts, strict=True))
    if fraction is None:
        return np.unique(ids[flag == CLEAR if min_probability is None else probability >= np.float32(min_probability)])
    ids, first = np.unique(ids, return_index=True)
    region = _regions(latitude[first], longitude[first], balance) if balance else np.zeros(ids.size, int)
    order = np.lexsort((-probability[first], region))
    start, stop = (np.searchsorted(region[order], region[order], side) for side in ("left", "right"))  # type: ignore[call-overload]
    standing = (np.arange(ids.size) - start + 0.5) / (stop - start)  # each sounding's place within its region
    return np.sort(ids[order[np.lexsort((-probability[first][order], standing))[: round(fraction * ids.size)]]])


def _regions(latitude: Array, longitude: Array, size: float) -> Array:
    """Numbers of regions of about equal area."""
    band = ((latitude + 90) // size).astype(int)
    count = np.maximum(np.rint(360 / size * np.cos(np.radians((band + 0.5) * size - 90))), 1)
    return band * 10_000 + (longitude % 360 / 360 * count).astype(int)
