"""One picture for each product."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure

from l2proc.algorithms.arrays import Array
from l2proc.product.record import family_of
from l2proc.tools.maps import draw_map

TAU, RADIUS = "cloud_optical_thickness", "cloud_effective_radius"
_IMAGER = (
    f"map:{TAU}", TAU, f"{TAU}_1d", f"{TAU}_std", "cloud_fraction", RADIUS, f"{RADIUS}_1d", f"{RADIUS}_uncertainty",
    "cloud_top_temperature", "cloud_top_altitude", "cloud_phase", "quality_flag",
)  # fmt: skip
PANELS = {
    "cloud": _IMAGER,
    "sacura": (
        f"map:{TAU}",
        TAU,
        RADIUS,
        "phase_index",
        "cloud_top_altitude",
        "cloud_geometric_thickness",
        "liquid_water_path",
        "cloud_phase",
        "quality_flag",
    ),
    "screen": (
        "map:clear_probability",
        "clear_probability",
        "liquid_water_path",
        "ice_water_path",
        "cloud_flag",
        "surface_type",
    ),
    "sky": ("photograph", "slant_optical_thickness", TAU, f"{TAU}_uncertainty", "cloud_mask", "quality_flag"),
}
# Colour map and range by a part of the name; the first that matches counts. Ranges with a third number are logarithmic
# above it.
STYLES = (
    ("radius_uncertainty", "magma", (0, 8)),
    ("optical_thickness", "viridis", (0, 100, 1)),
    ("radius", "plasma", (4, 32)),
    ("water_path", "viridis", (0, 1000, 2)),
    ("temperature", "inferno", ()),
    ("fraction", "cividis", (0, 1)),
    ("probability", "cividis", (0, 1)),
    ("", "cividis", ()),
)
CLASS_COLOURS = ("#0072b2", "#56b4e9", "#e69f00", "#882255")  # told apart with any colour vision
LONGEST_SIDE = 1400  # pixels drawn


def draw(product: xr.Dataset, path: Path) -> None:
    """Write a PNG."""
    about = product.attrs
    panels = [
        name
        for name in PANELS[family_of(about["product_name"])]
        if name.removeprefix("map:").replace("photograph", "photograph_red") in product
    ]
    columns = 4 if len(panels) > 9 else 3
    rows = -(-len(panels) // columns)
    figure = Figure((4.1 * columns, 3.5 * rows + 0.6), layout="constrained")
    title = f"{about['product_name']}   {about['platform']} {about['sensor']}   {about['time_coverage_start']}"
    title += f"\n{about['source'][:150]}"
    figure.suptitle(title, fontsize=11, parse_math=False)
    for number, name in enumerate(panels):
        _panel(figure.add_subplot(rows, columns, number + 1), product, name)
    figure.savefig(path, format="png", dpi=90)


def _panel(axes: Axes, product: xr.Dataset, name: str) -> None:
    sky = product.attrs["product_name"] == "sky"
    if sky:
        axes.set(xticks=[], yticks=[], xlabel="S", ylabel="E")
    if name == "photograph":
        axes.imshow(
            np.dstack([product[f"photograph_{colour}"].values for colour in ("red", "green", "blue")]).astype("u1")
        )
        axes.set_title("photograph", fontsize=9)
        return
    variable = product[name.removeprefix("map:")]
    values, style = variable.values, _style(variable)
    axes.set_title(textwrap.fill(variable.long_name, 46), fontsize=9, parse_math=False)
    axes.tick_params(labelsize=7)
    if name.startswith("map:"):
        draw_map(axes, product.latitude.values, product.longitude.values, values, **style)
    elif values.ndim == 2 and len(values) > 12 * values.shape[1]:
        _folded(axes, values, style)
    elif values.ndim == 2:
        step = [-(-size // LONGEST_SIDE) for size in values.shape]
        extent = (0, values.shape[1], len(values), 0)
        axes.imshow(
            values[:: step[0], :: step[1]],
            aspect="equal" if sky else "auto",
            interpolation="nearest",
            extent=extent,
            **style,
        )
        axes.set(facecolor="0.85", **({} if sky else {"xlabel": "column", "ylabel": "row"}))
    else:
        _series(axes, variable, style)
        return
    bar = axes.figure.colorbar(ScalarMappable(**style), ax=axes, label=_units(variable), format="%g")
    bar.ax.tick_params(labelsize=7)
    if "flag_values" in variable.attrs:
        bar.set_ticks(variable.flag_values, labels=variable.flag_meanings.split())


def _folded(axes: Axes, values: Array, style: dict[str, Any]) -> None:
    """A narrow strip, cut into pieces that stand side by side: stretched to the panel, its clouds would be stripes."""
    width = values.shape[1] + 1
    pieces = round(np.sqrt(len(values) / width))
    rows = -(-len(values) // pieces)
    padded = np.pad(values.astype(float), ((0, pieces * rows - len(values)), (0, 1)), constant_values=np.nan)
    axes.imshow(np.hstack(np.split(padded, pieces)), aspect="auto", interpolation="nearest", **style)
    marked = np.arange(0, pieces, max(pieces // 5, 1))
    axes.set(facecolor="0.85", xlabel="first row of each piece", ylabel="row within the piece")
    axes.set_xticks((marked + 0.5) * width - 1, map(str, marked * rows))


def _series(axes: Axes, variable: xr.DataArray, style: dict[str, Any]) -> None:
    axes.scatter(
        np.arange(variable.size),
        variable.values,
        14 if variable.size < 2000 else 1,
        variable.values,
        linewidths=0,
        **style,
    )
    axes.set(xlabel=variable.dims[0], ylabel=_units(variable))
    if "flag_values" in variable.attrs:
        axes.set_yticks(variable.flag_values, variable.flag_meanings.split())
    elif isinstance(style["norm"], SymLogNorm):
        axes.set_yscale("symlog", linthresh=style["norm"].linthresh)
        axes.set_ylim(bottom=-0.1 * style["norm"].linthresh)


def _units(variable: xr.DataArray) -> str:
    units = str(variable.attrs.get("units", ""))
    return {"1": "", "um": "µm"}.get(units, units)


def _style(variable: xr.DataArray) -> dict[str, Any]:
    if "flag_values" in variable.attrs:
        count = len(variable.flag_values)
        colours = CLASS_COLOURS[:count] if count > 2 else CLASS_COLOURS[::2]
        return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(np.arange(count + 1) - 0.5, count)}
    name, limits = next((name, limits) for part, name, limits in STYLES if part in str(variable.name))
    low, high, *linear = limits or _range(variable.values)
    return {"cmap": colormaps[name], "norm": SymLogNorm(linear[0], 0.4, low, high) if linear else Normalize(low, high)}


def _range(values: Array) -> tuple[float, ...]:
    valid = values[np.isfinite(values)]
    low, high = np.percentile(valid, [0.5, 99.5]) if valid.size else (0, 1)
    return float(low), float(max(high, low + 1e-3))
