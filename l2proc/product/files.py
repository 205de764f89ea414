"""Writing and opening product files."""

import os
import zlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray as xr

from l2proc.algorithms.arrays import Array
from l2proc.errors import GranuleError, UsageError
from l2proc.product.record import FORMAT_VERSION

CHUNK_VALUES = 300_000


def write(encoded: xr.Dataset, path: Path, compression: int = 1, threads: int = 1) -> None:
    """Write netCDF-4 and flush it to the disk.

    The netCDF library lays the file out. Its compression uses one core, so the chunks are compressed here, in threads.
    """
    chunked = [str(name) for name, variable in encoded.variables.items() if variable.size > 1000 and compression]
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(encoded.attrs)
        for dimension, size in encoded.sizes.items():
            file.createDimension(dimension, size)
        for name, variable in encoded.variables.items():
            attributes, layout = dict(variable.attrs), {}
            if name in chunked:
                rows = min(max(CHUNK_VALUES * len(variable) // variable.size, 1), len(variable))
                layout = {
                    "zlib": True,
                    "shuffle": True,
                    "complevel": compression,
                    "chunksizes": (rows, *variable.shape[1:]),
                }
            stored = file.createVariable(
                name, variable.dtype, variable.dims, fill_value=attributes.pop("_FillValue", False), **layout
            )
            stored.setncatts(attributes)
            if name not in chunked:
                stored[...] = variable.values
    with h5py.File(path, "r+") as file, ThreadPoolExecutor(threads) as pool:
        jobs = [(name, row) for name in chunked for row in range(0, len(file[name]), file[name].chunks[0])]
        packing = [partial(_pack, encoded[name].values[row:], file[name].chunks[0], compression) for name, row in jobs]
        for (name, row), chunk in zip(jobs, pool.map(lambda pack: pack(), packing), strict=True):
            file[name].id.write_direct_chunk((row,) + (0,) * (file[name].ndim - 1), chunk)
    with path.open("rb") as written:
        os.fsync(written.fileno())


def _pack(values: Array, rows: int, level: int) -> bytes:
    """The first rows as HDF5's shuffle and deflate filters would leave them."""
    chunk = np.zeros((rows, *values.shape[1:]), values.dtype)
    chunk[: len(values)] = values[:rows]
    packer = zlib.compressobj(level, strategy=zlib.Z_RLE if level == 1 else zlib.Z_DEFAULT_STRATEGY)
    return packer.compress(np.ascontiguousarray(chunk.view("u1").reshape(-1, values.itemsize).T).data) + packer.flush()


def open_product(path: str | os.PathLike[str], kinds: tuple[str, ...] = ()) -> xr.Dataset:
    """Open a product lazily. Raises `GranuleError` if the file is none of ours, or none of `kinds` if given."""
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError) as error:
        raise GranuleError(f"{path}: cannot be read as netCDF ({getattr(error, 'strerror', None) or error})") from error
    kind, problem = dataset.attrs.get("product_name"), ""
    if "format_version" not in dataset.attrs or kind is None:
        problem = "is not a product of l2proc"
    elif dataset.attrs["format_version"] > FORMAT_VERSION:
        problem = f"has format version {dataset.attrs['format_version']}; a newer l2proc is needed"
    elif kinds and kind not in kinds:
        problem = f"is a {kind} product, not {' or '.join(kinds)}"
    if problem:
        dataset.close()
        raise GranuleError(f"{path}: {problem}")
    return dataset


@contextmanager
def reading_product(path: str | os.PathLike[str], kinds: tuple[str, ...] = ()) -> Iterator[xr.Dataset]:
    """`open_product`, for which damage that shows only while reading is a `GranuleError` too."""
    with open_product(path, kinds) as dataset:
        try:
            yield dataset
        except RuntimeError as error:
            raise GranuleError(f"{path}: damaged ({error})") from error
        except KeyError as error:
            raise GranuleError(
                f"{path}: lacks part of a {dataset.attrs['product_name']} product ({str(error)[:80]})"
            ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` only once it is whole."""
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield part
        part.replace(path)
    except OSError as error:
        raise UsageError(f"{path}: cannot be written ({error.strerror or error})") from error
    finally:
        with suppress(OSError):
            part.unlink()
