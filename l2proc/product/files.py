"""Opening product files, and replacing any file safely."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path

import xarray as xr

from l2proc.errors import GranuleError, UsageError
from l2proc.product.guarded import guarded_dataset
from l2proc.product.record import FORMAT_VERSION, GRID, family_of

MOST_VALUES = 200_000_000  # four corners for each pixel of the largest image that is read


def open_product(path: str | os.PathLike[str], kinds: tuple[str, ...] = ()) -> xr.Dataset:
    """Open a product lazily. Raises `GranuleError` if the file is none of ours, or none of `kinds` if given."""
    try:
        dataset = xr.open_dataset(path, engine="netcdf4")
    except (OSError, ValueError, AttributeError, RuntimeError) as error:
        raise GranuleError(f"{path}: cannot be read as netCDF ({getattr(error, 'strerror', None) or error})") from error
    try:
        _check(dataset, path, kinds)
    except GranuleError:
        dataset.close()
        raise
    return with_id_coordinate(dataset)


def with_id_coordinate(dataset: xr.Dataset) -> xr.Dataset:
    """As a coordinate, `sounding_id` serves in `sel`, and `where` does not turn it into floats."""
    if "sounding_id" not in dataset.data_vars:
        return dataset
    labelled = dataset.set_coords("sounding_id")
    labelled.set_close(dataset.close)
    return labelled


@contextmanager
def reading_product(path: str | os.PathLike[str], kinds: tuple[str, ...] = ()) -> Iterator[xr.Dataset]:
    """`open_product` for the commands: damage is a `GranuleError` too if it shows only later, or hangs the library."""
    with guarded_dataset(path) as dataset:
        _check(dataset, path, kinds)
        kind = dataset.attrs["product_name"]
        if kind != GRID and any(variable.size > MOST_VALUES for variable in dataset.variables.values()):
            raise GranuleError(f"{path}: larger than the limit of {MOST_VALUES:,} values in a variable")
        if "time" in dataset.variables and dataset["time"].dtype.kind != "M":
            raise GranuleError(f"{path}: its times have no units")
        try:
            yield dataset
        except KeyError as error:
            raise GranuleError(f"{path}: lacks part of a {kind} product ({str(error)[:80]})") from error


def _check(dataset: xr.Dataset, path: str | os.PathLike[str], kinds: tuple[str, ...]) -> None:
    kind = dataset.attrs.get("product_name")
    version = dataset.attrs.get("format_version")
    if not isinstance(kind, str) or not isinstance(version, Real):
        raise GranuleError(f"{path}: is not a product of l2proc")
    if float(version) > FORMAT_VERSION:
        raise GranuleError(f"{path}: has format version {version}; a newer l2proc is needed")
    if kinds and kind not in kinds and family_of(kind) not in kinds:
        raise GranuleError(f"{path}: is a {kind} product, not {' or '.join(kinds)}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` only once it is whole."""
    if not path.name or os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on names that are too long)
        raise UsageError(f"{path}: is a folder, where the name of a file is needed")
    part = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield part
        part.replace(path)
    except (OSError, RuntimeError) as error:  # netCDF raises the second for a full disk
        cause = getattr(error, "strerror", None) or f"{error}; is the disk full?"
        raise UsageError(f"{path}: cannot be written ({cause})") from error
    finally:
        with suppress(OSError):
            part.unlink()
