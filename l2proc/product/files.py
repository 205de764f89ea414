"""Opening product files, and replacing any file safely."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xarray as xr

from l2proc.errors import GranuleError, UsageError
from l2proc.product.record import FORMAT_VERSION, family_of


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
    elif kinds and kind not in kinds and family_of(kind) not in kinds:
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
