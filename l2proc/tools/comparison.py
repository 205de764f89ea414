"""One product against another of ours, or against NASA's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from l2proc.algorithms.arrays import Array
from l2proc.errors import GranuleError
from l2proc.product.files import reading_product, replacing
from l2proc.readers.nasa_clouds import is_hdf4, read_nasa_clouds

POSITION_TOLERANCE = {"latitude": 0.002, "longitude": 0.002, "time": 1.0}  # degrees, seconds
MOST_PANELS = 12


@dataclass(frozen=True)
class Pair:
    name: str
    first: Array
    second: Array
    exact: bool  # classes, flags and ids
    units: str = ""


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float
    share: float  # of the values that may lie outside

    @classmethod
    def of(cls, relative: float | None, absolute: float, share: float | None, nasa: bool) -> "Tolerance":
        """Another algorithm is not expected to agree as closely as another release of ours."""
        usual = (0.3, 0.3) if nasa else (0.01, 0.001)
        return cls(usual[0] if relative is None else relative, absolute, usual[1] if share is None else share)


@dataclass(frozen=True)
class Difference:
    name: str
    both: int  # values that both products have
    one_only: int
    bias: float  # second less first
    rms: float
    correlation: float
    share: float  # outside the tolerance, or in one product only
    agrees: bool


def load_pairs(first: Path, second: Path, names: Sequence[str] = ()) -> tuple[list[Pair], bool]:
    """The variables side by side, and whether one file is NASA's."""
    nasa = [is_hdf4(path) for path in (first, second)]
    if nasa[0] and not nasa[1]:
        pairs = [Pair(p.name, p.second, p.first, p.exact, p.units) for p in _against_nasa(second, first)]
    else:
        pairs = _against_nasa(first, second) if nasa[1] else _against_ours(first, second)
    if unknown := set(names) - {pair.name for pair in pairs}:
        raise GranuleError(f"{first} and {second} do not both hold {', '.join(sorted(unknown))}")
    return [pair for pair in pairs if not names or pair.name in names], any(nasa)


def _numbers(variable: xr.DataArray) -> Array:
    values = variable.values
    return (values - np.datetime64("2000-01-01")) / np.timedelta64(1, "s") if values.dtype.kind == "M" else values


def _pair(variable: xr.DataArray, other: Array) -> Pair:
    exact = "flag_meanings" in variable.attrs or variable.dtype.kind in "iu"
    return Pair(str(variable.name), _numbers(variable).ravel(), other.ravel(), exact, variable.attrs.get("units", ""))


def _against_ours(first: Path, second: Path) -> list[Pair]:
    """A variable that the second has lost is a difference; one that it has gained is not."""
    with reading_product(first) as one, reading_product(second, (one.attrs["product_name"],)) as other:
        if dict(one.sizes) != dict(other.sizes):
            raise GranuleError(f"{first} and {second} differ in size: {dict(one.sizes)} and {dict(other.sizes)}")
        return [
            _pair(one[name], _numbers(other[name]) if name in other else np.full(one[name].shape, np.nan))
            for name in one.variables
        ]


def _against_nasa(ours: Path, theirs: Path) -> list[Pair]:
    """Only where both have a value: the two choose differently where to retrieve."""
    with reading_product(ours, ("cloud1km",)) as product:
        origin, values = read_nasa_clouds(theirs)
        start = datetime.fromisoformat(product.attrs["time_coverage_start"].rstrip("Z"))
        if origin.platform != product.attrs["platform"] or abs((origin.start - start).total_seconds()) > 3:
            raise GranuleError(f"{ours} and {theirs} are not of the same granule")
        if any(other.shape != product["cloud_mask"].shape for other in values.values()):
            raise GranuleError(f"{ours} and {theirs} differ in size")
        pairs = [_pair(product[name], other) for name, other in values.items()]
    return [
        Pair(p.name, p.first[both], p.second[both], p.exact, p.units)
        for p in pairs
        if (both := np.isfinite(p.first + p.second)).any()
    ]


def measure(pair: Pair, tolerance: Tolerance) -> Difference:
    known = np.isfinite(pair.first), np.isfinite(pair.second)
    both, one_only = known[0] & known[1], int((known[0] ^ known[1]).sum())
    first, second = pair.first[both].astype(float), pair.second[both].astype(float)
    gap = second - first
    if pair.name.startswith("longitude") or "azimuth" in pair.name:
        gap = (gap + 180) % 360 - 180
    # A temperature's tolerance is relative to its usual range, not to absolute zero.
    scale = 30 if pair.name == "cloud_top_temperature" else np.maximum(abs(first), abs(second))
    allowed = POSITION_TOLERANCE.get(pair.name.removesuffix("_bounds"), tolerance.absolute + tolerance.relative * scale)
    outside = pair.first[both] != pair.second[both] if pair.exact else abs(gap) > allowed
    share = (outside.sum() + one_only) / max(gap.size + one_only, 1)
    bias, rms = (gap.mean(), np.sqrt(np.mean(gap**2))) if gap.size and not pair.exact else (np.nan, np.nan)
    varies = gap.size and not pair.exact and first.std() > 0 and second.std() > 0
    return Difference(
        pair.name,
        gap.size,
        one_only,
        bias,
        rms,
        np.corrcoef(first, second)[0, 1] if varies else np.nan,
        share,
        share <= tolerance.share,
    )


def table(differences: Sequence[Difference]) -> Iterator[str]:
    yield f"{'variable':42}{'in both':>9}{'in one':>9}{'bias B-A':>11}{'rms':>11}{'r':>11}{'differ %':>10}"
    for d in differences:
        figures = "".join(f"{x:11.4g}" if np.isfinite(x) else f"{'':11}" for x in (d.bias, d.rms, d.correlation))
        yield f"{d.name:42}{d.both:9d}{d.one_only:9d}{figures}{100 * d.share:10.2f}{'' if d.agrees else '  DIFFERS'}"
    failed = sum(not d.agrees for d in differences)
    yield f"{failed} of {len(differences)} variables differ" if failed else f"all {len(differences)} variables agree"


def draw(pairs: Sequence[Pair], labels: tuple[str, str], path: Path) -> None:
    """Joint histograms of the retrieved values."""
    from matplotlib.figure import Figure

    minor = ("_angle", "_uncertainty", "_bounds", "itude", "time", "status_flag", "_id", "_std")
    shown = sorted(pairs, key=lambda pair: pair.name.endswith(minor) and "altitude" not in pair.name)[:MOST_PANELS]
    columns = min(max(len(shown), 2), 4)
    rows = max(-(-len(shown) // columns), 1)
    figure = Figure((3.8 * columns, 3.2 * rows + 0.6), layout="constrained")
    figure.suptitle(f"A: {labels[0]}\nB: {labels[1]}", fontsize=9, parse_math=False)
    for number, pair in enumerate(shown):
        axes, both = figure.add_subplot(rows, columns, number + 1), np.isfinite(pair.first) & np.isfinite(pair.second)
        axes.set_title(pair.name, fontsize=9, parse_math=False)
        units = f" ({pair.units})" if pair.units not in ("", "1") else ""
        axes.set(xlabel=f"A{units}", ylabel=f"B{units}")
        if both.any():
            first, second = pair.first[both].astype(float), pair.second[both].astype(float)
            low, high = np.percentile([first, second], [0, 100 if pair.exact else 99.5])
            edges = (
                np.arange(low - 0.5, high + 1)
                if pair.exact and high - low < 10
                else np.linspace(low, max(high, low + 1e-3), 60)
            )
            figure.colorbar(axes.hist2d(first, second, [edges, edges], norm="log", cmin=1)[3], ax=axes, label="values")
            axes.axline((low, low), slope=1, color="0.4", linewidth=0.6)
    with replacing(path) as part:
        figure.savefig(part, format="png", dpi=90)
