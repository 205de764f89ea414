"""netCDF files as they are stored. This runs in the process that reads for `product.guarded`, so it imports little."""

import os
from dataclasses import dataclass
from typing import Any

import netCDF4
import numpy as np

_open: dict[int, netCDF4.Dataset] = {}


@dataclass(frozen=True, kw_only=True)
class Stored:
    """A variable without its values."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]


def dataset(path: str | os.PathLike[str], mode: str = "r") -> netCDF4.Dataset:
    """Latin-1 hands the name's bytes on as they are, whatever their encoding. No absolute path is taken for a URL."""
    return netCDF4.Dataset(os.fsencode(os.path.abspath(path)).decode("latin-1"), mode, encoding="latin-1")  # noqa: PTH100


def open_file(path: str, handle: int) -> tuple[dict[str, Any], dict[str, Stored]]:
    """The global attributes and the variables."""
    netCDF4.set_chunk_cache(0)  # else every variable that was read stays in memory
    file = _open[handle] = dataset(path)
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return _attributes(file), {
        name: Stored(
            dimensions=variable.dimensions,
            shape=variable.shape,
            dtype=np.dtype(object if variable.dtype is str else variable.dtype),
            attributes=_attributes(variable),
        )
        for name, variable in file.variables.items()
    }


def read(handle: int, name: str, key: tuple[Any, ...]) -> np.ndarray:
    return np.asarray(_open[handle][name][key])


def close_file(handle: int) -> None:
    if handle in _open:
        _open.pop(handle).close()


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}
