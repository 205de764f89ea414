"""Level-3 grids. One time step and one product are in memory at a time."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import netCDF4
import numpy as np
import xarray as xr
from pyresample import AreaDefinition
from pyresample.bucket import BucketResampler

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import Quality, Status
from l2proc.errors import GranuleError, UsageError
from l2proc.product.encoding import common_attributes
from l2proc.product.files import reading_product, replacing
from l2proc.product.record import TITLES
from l2proc.product.variables import VARIABLES

MOST_CELLS = 6_480_000  # the globe at 0.1 degrees
PERIODS = {"day": "M8[D]", "month": "M8[M]"}
GRADES = 3  # good, usable, poor
DEFAULT_NAMES = (
    "cloud_mask",
    "cloud_fraction",
    "cloud_optical_thickness",
    "cloud_effective_radius",
    "liquid_water_path",
    "ice_water_path",
    "cloud_top_temperature",
    "cloud_top_altitude",
    "clear_probability",
)


@dataclass(frozen=True)
class Grid:
    west: float
    south: float
    step: float
    shape: tuple[int, int]

    @classmethod
    def of(cls, step: float, box: tuple[float, float, float, float] | None = None) -> "Grid":
        west, south, east, north = box or (-180, -90, 180, 90)
        spans = np.array([north - south, (east - west) % 360 or 360])
        if not step > 0 or np.prod(spans / step) > MOST_CELLS * 1.0001:
            raise UsageError(
                f"a resolution of {step:g} degrees is outside the limit of {MOST_CELLS:,} cells; give --bbox"
            )
        rows, columns = counts = np.rint(spans / step).astype(int)
        if not np.allclose(counts * step, spans):
            raise UsageError(f"a resolution of {step:g} degrees does not divide the area's {spans[1]:g} x {spans[0]:g}")
        return cls(west, south, step, (int(rows), int(columns)))

    def cells(self, latitude: Array, longitude: Array) -> Array:
        """Flat indices, with rows from the south; negative outside."""
        (rows, columns), inward = self.shape, 1e-9
        extent = (-180, self.south, columns * self.step - 180, self.south + rows * self.step)
        area = AreaDefinition("grid", "", "", "EPSG:4326", columns, rows, extent)
        # The grid is turned so that its western edge lies on the date line, and no cell is cut.
        east, north = (
            (longitude.astype(float) - self.west) % 360 - 180,
            latitude.astype(float).clip(inward - 90, 90 - inward),
        )
        index = BucketResampler(area, da.from_array(east), da.from_array(north)).idxs.compute(scheduler="synchronous")
        return np.where(index < 0, -1, (rows - 1 - index // columns) * columns + index % columns)


def make_grid(
    paths: Sequence[Path], output: Path, grid: Grid, period: str, kind: str | None, names: Sequence[str]
) -> list[str]:
    """Returns why some files could not be read; the grid holds all the others."""
    if period not in PERIODS:
        raise UsageError(f"--period {period}: expected day or month")
    if output.exists() and any(path.exists() and output.samefile(path) for path in paths):
        raise UsageError(f"{output}: the output is one of the inputs")
    steps, kind, names, unread = _survey(paths, PERIODS[period], kind, names)
    with replacing(output) as part, netCDF4.Dataset(part, "w") as file:
        _lay_out(file, grid, names)
        for number, (start, members) in enumerate(sorted(steps.items())):
            sums = {name: np.zeros((3, GRADES, np.prod(grid.shape))) for name in names}
            for path in members:
                try:
                    with reading_product(path) as product:
                        _add(sums, product, grid, start)
                except GranuleError as error:
                    unread.append(str(error))
            _write_step(file, number, start, sums, grid)
        title = f"Gridded {kind} products, by {period}"
        file.setncatts(
            common_attributes(title, "L3")
            | {
                "summary": f"{title}. Each quality level includes the better ones.",
                "source": f"{len(paths) - len(unread)} {kind} products",
                "time_coverage_start": f"{min(steps).astype('M8[s]')}Z",
                "time_coverage_end": f"{(max(steps) + 1).astype('M8[s]')}Z",
                "product_name": "grid",
                "unread_files": json.dumps([reason.split(": ")[0].rsplit("/")[-1] for reason in unread]),
            }
        )
    return unread


def _survey(
    paths: Sequence[Path], unit: str, kind: str | None, names: Sequence[str]
) -> tuple[dict[np.datetime64, list[Path]], str, list[str], list[str]]:
    """The files of each time step, their kind, the variables, and what could not be read."""
    steps: dict[str, dict[np.datetime64, list[Path]]] = defaultdict(lambda: defaultdict(list))
    held: dict[str, set[str]] = defaultdict(set)
    unread = []
    for path in paths:
        try:
            with reading_product(path, ("cloud", *TITLES)) as product:
                held[product.product_name] |= {str(name) for name in product.data_vars if name in VARIABLES}
                times = product["time"].values
                for step in np.unique(times[~np.isnat(times)].astype(unit)):
                    steps[product.product_name][step].append(path)
        except GranuleError as error:
            unread.append(str(error))
    if kind is None and len(steps) > 1 and set(steps) != {"cloud1km", "cloud4km"}:
        raise UsageError(f"the files mix {' and '.join(sorted(steps))} products; choose one with --product")
    kind = kind or min(steps, default="")
    if kind not in steps:
        raise GranuleError(unread[0] if unread else f"there is no {kind} product among the files")
    for name in names:
        if name not in held[kind] or (VARIABLES[name].dtype != "f4" and name != "cloud_mask"):
            raise UsageError(f"{kind} products hold no variable {name!r} that can be averaged")
    return (
        steps[kind],
        kind,
        list(dict.fromkeys(names)) or [name for name in DEFAULT_NAMES if name in held[kind]],
        unread,
    )


def _add(sums: dict[str, Array], product: xr.Dataset, grid: Grid, step: np.datetime64) -> None:
    def flat(name: str) -> Array:
        return product[name].variable.set_dims(product["quality_flag"].sizes).values.ravel()

    latitude, longitude, time = flat("latitude"), flat("longitude"), flat("time")
    chosen = np.flatnonzero(np.isfinite(latitude + longitude) & (time >= step) & (time < step + 1))
    if not chosen.size:
        return
    cells, quality = grid.cells(latitude[chosen], longitude[chosen]), flat("quality_flag")[chosen].astype(int)
    night = flat("status_flag")[chosen] & np.uint32(Status.NIGHT) > 0
    for name, values in {name: flat(name)[chosen].astype(float) for name in sums if name in product}.items():
        # By night the mask and the top are known everywhere, the amounts only where it is clear: they would be biased.
        grade = np.where(night, Quality.USABLE if name.startswith(("cloud_mask", "cloud_top")) else GRADES, quality)
        valid = (cells >= 0) & (grade < GRADES) & np.isfinite(values)
        places, inverse = np.unique(grade[valid] * sums[name].shape[2] + cells[valid], return_inverse=True)
        for power in range(3):
            sums[name][power].ravel()[places] += np.bincount(inverse, values[valid] ** power)


def _lay_out(file: netCDF4.Dataset, grid: Grid, names: Sequence[str]) -> None:
    for name, size in {
        "worst_quality": GRADES,
        "time": None,
        "latitude": grid.shape[0],
        "longitude": grid.shape[1],
        "edge": 2,
    }.items():
        file.createDimension(name, size)
    quality = file.createVariable("worst_quality", "i1", ("worst_quality",))
    quality[:] = np.arange(GRADES)
    quality.setncatts(
        {
            "long_name": "worst quality_flag that is counted",
            "flag_values": quality[:],
            "flag_meanings": "good usable poor",
        }
    )
    for name, axis, first in (("time", "T", None), ("latitude", "Y", grid.south), ("longitude", "X", grid.west)):
        centres, bounds = (
            file.createVariable(name, "f8", (name,)),
            file.createVariable(f"{name}_bounds", "f8", (name, "edge")),
        )
        centres.setncatts(VARIABLES[name].attributes | {"axis": axis, "bounds": f"{name}_bounds"})
        if first is not None:
            bounds[:] = first + grid.step * (np.arange(len(centres))[:, None] + [0, 1])
            centres[:] = bounds[:].mean(1)
    layout = {
        "dimensions": ("worst_quality", "time", "latitude", "longitude"),
        "zlib": True,
        "chunksizes": (1, 1, *grid.shape),
    }
    for name in names:
        about = VARIABLES[name]
        counted = {
            "long_name": f"number of values of {about.long_name}",
            "standard_name": "number_of_observations",
            "units": "1",
        }
        file.createVariable(f"{name}_count", "i4", **layout).setncatts(
            counted | {"coverage_content_type": "auxiliaryInformation"}
        )
        for suffix, method in (("mean", "mean"), ("std", "standard_deviation")):
            attributes = {
                key: value
                for key, value in about.attributes.items()
                if key in ("units", "units_metadata", "standard_name")
            }
            attributes |= {"standard_name": "cloud_area_fraction"} if name == "cloud_mask" else {}
            attributes |= (
                {"units_metadata": "temperature: difference"} if about.units == "K" and suffix == "std" else {}
            )
            file.createVariable(f"{name}_{suffix}", "f4", fill_value=np.nan, **layout).setncatts(
                attributes
                | {
                    "long_name": f"{method.replace('_', ' ')} of {about.long_name}",
                    "cell_methods": f"time: area: {method}",
                    "ancillary_variables": f"{name}_count",
                    "coverage_content_type": "physicalMeasurement",
                }
            )
    for variable in file.variables.values():
        variable.set_var_chunk_cache(size=1 << 16)


def _write_step(file: netCDF4.Dataset, number: int, step: np.datetime64, sums: dict[str, Array], grid: Grid) -> None:
    edges = np.array([step, step + 1]).astype("M8[s]").astype("i8")
    file["time_bounds"][number], file["time"][number] = edges, edges.mean()
    for name, by_grade in sums.items():
        count, total, squares = by_grade.cumsum(1).reshape(3, GRADES, *grid.shape)
        divisor = np.where(count > 0, count, np.nan)
        file[f"{name}_count"][:, number], file[f"{name}_mean"][:, number] = count, total / divisor
        file[f"{name}_std"][:, number] = np.sqrt(np.maximum(squares / divisor - (total / divisor) ** 2, 0))
