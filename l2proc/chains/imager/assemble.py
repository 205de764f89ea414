"""The 1 km product's variables and flags."""

import numpy as np

from l2proc.algorithms.arrays import Array, apply, pick
from l2proc.algorithms.cloud_top import phase
from l2proc.algorithms.flags import Phase, Quality, Status, quality_flag, status_flag
from l2proc.algorithms.imager import blocks
from l2proc.algorithms.optical.features import SOLAR_ROLES
from l2proc.chains.imager.correct import Tops
from l2proc.chains.imager.environment import Environment
from l2proc.chains.imager.retrieve import LOWEST_SUN, WIDEST_VIEW, Found
from l2proc.chains.imager.screen import Sky
from l2proc.product.variables import FILL
from l2proc.readers.imager import Image

BRIGHT_GLINT = 0.06  # reflectance
USABLE = Status.NIGHT | Status.SUN_GLINT | Status.PLANE_PARALLEL | Status.UNCERTAIN_PHASE | Status.INVERSION
POOR = Status.LOW_SUN | Status.SNOW_OR_ICE | Status.OUTSIDE_TRAINING_RANGE
# The product's name for each of the networks' outputs.
NAMES = {
    "thickness": "cloud_optical_thickness",
    "thickness_std": "cloud_optical_thickness_std",
    "radius": "cloud_effective_radius",
    "radius_std": "cloud_effective_radius_std",
    "fraction": "cloud_fraction",
    "top": "cloud_top_temperature",
    "water_path": "liquid_water_path",
}
NAMES |= {f"{output}_error": f"{name}_uncertainty" for output, name in NAMES.items()}
Values = dict[str, Array]


class Canvas:
    """Spreads values for the pixels of `Tops` over some rows of their image."""

    def __init__(self, image: Image, tops: Tops, rows: slice) -> None:
        self.shape = (rows.stop - rows.start, image.shape[1])
        self._part = slice(*np.searchsorted(tops.index, [rows.start * image.shape[1], rows.stop * image.shape[1]]))
        self._index = tops.index[self._part] - rows.start * image.shape[1]

    def __call__(self, values: Array, elsewhere: float = np.nan) -> Array:
        spread = np.full(self.shape, elsewhere, values.dtype)
        spread.ravel()[self._index] = values[self._part]
        return spread


def position(image: Image, rows: slice) -> Values:
    return {"time": image.time[rows]} | vars(apply(lambda values: values[rows], image.geolocation))


def conditions(image: Image, around: Environment, sky: Sky, rows: slice) -> dict[Status, Array]:
    """The status of the scene, whatever is retrieved from it."""
    located, day, shape = around.located[rows], around.day[rows], around.day[rows].shape

    def missing(role: str) -> Array:
        band = image.band_for(role)
        return np.isnan(image.bands[band][rows]) if band else np.ones(shape, bool)

    return {
        Status.BAD_GEOLOCATION: ~located,
        Status.NIGHT: located & ~day,
        Status.LOW_SUN: day & (around.angles.sun_zenith[rows] > LOWEST_SUN),
        Status.SUN_GLINT: day & (around.glint[rows] + around.glint_doubt[rows] > BRIGHT_GLINT),
        Status.SNOW_OR_ICE: sky.snow[rows],
        Status.LAND: located & around.land[rows],
        Status.BAND_MISSING: missing("window") | day & np.any([missing(role) for role in SOLAR_ROLES], 0),
        Status.BAND_SATURATED: image.saturated[rows],
        Status.ANCILLARY_FALLBACK: located
        & ~(around.from_weather | around.temperature_given & (not image.atmosphere))[rows],
    }


def phases(spread: Canvas, tops: Tops, clear: Array, determined: Array) -> Array:
    known = np.where(tops.ice_odds > 0, np.int8(Phase.ICE), np.int8(Phase.LIQUID))
    cloudy = spread(np.where(abs(tops.ice_odds) <= phase.DOUBTFUL, np.int8(Phase.UNKNOWN), known), Phase.UNKNOWN)
    return np.where(clear, np.int8(Phase.CLEAR), np.where(determined, cloudy, np.int8(FILL)))


def fine_product(
    image: Image, around: Environment, sky: Sky, tops: Tops, found: Found, rows: slice
) -> tuple[Values, Values]:
    """The variables, and what the 4 km network needs of each pixel."""
    spread, determined = Canvas(image, tops, rows), np.isfinite(sky.probability[rows])
    by_network, day = spread(np.isfinite(found.novelty), False), around.day[rows]
    overruled = by_network & spread(
        (found.estimates["fraction"] < blocks.LEAST_FRACTION) & (pick(sky.probability, tops.index) < 0.98), False
    )
    clear = determined & ~sky.cloudy[rows] | overruled
    cloud_phase = phases(spread, tops, clear, determined)
    estimates = blocks.cleared({name: spread(values) for name, values in found.estimates.items()}, clear)
    retrieved, ice = np.isfinite(estimates["thickness"]), cloud_phase == Phase.ICE
    altitude = tops.column.altitude_of(found.estimates["top"])

    def cloudy(values: Array, if_clear: float = np.nan) -> Array:
        return np.where(clear, np.float32(if_clear), spread(values))

    slab_only = retrieved & ~clear & ~by_network
    status = status_flag(
        conditions(image, around, sky, rows)
        | {
            Status.NO_FINE_RESOLUTION: day & np.where(by_network, ~spread(found.has_fine, False), not image.fine),
            Status.OUTSIDE_TRAINING_RANGE: ~clear & spread(found.novelty > 1, False)
            | slab_only & (~ice | (around.angles.view_zenith[rows] > WIDEST_VIEW)),
            Status.PLANE_PARALLEL: slab_only,
            Status.OUTSIDE_TABLE: ~clear & ~spread(found.inside_table, True),
            Status.UNCERTAIN_PHASE: cloud_phase == Phase.UNKNOWN,
            Status.INVERSION: ~clear & spread(found.estimates["top"] > tops.column.surface_temperature + 1, False),
        },
        spread.shape,
    )
    quality = quality_flag(status, retrieved, USABLE, POOR)
    quality[slab_only & (status & np.uint32(Status.OUTSIDE_TABLE) > 0)] = Quality.POOR
    values = {NAMES[name]: values for name, values in estimates.items()} | {
        "cloud_mask": np.where(determined, ~clear, np.int8(FILL)),
        "cloud_probability": np.where(
            overruled,
            np.minimum(sky.probability[rows], 10 * spread(found.estimates["fraction"]) * 0.98),
            sky.probability[rows],
        ),
        "cloud_phase": cloud_phase,
        "cloud_optical_thickness_1d": cloudy(found.slab_thickness, 0),
        "cloud_effective_radius_1d": cloudy(found.slab_radius),
        "cloud_top_altitude": cloudy(altitude),
        "cloud_top_pressure": cloudy(tops.column.pressure_at(altitude, found.estimates["top"])),
        "water_vapor_above_cloud": cloudy(np.where(tops.vapor_measured, tops.vapor, np.nan)),
        "ice_water_path": estimates["water_path"] * ice,
        "liquid_water_path": estimates["water_path"] * ~ice,
        "liquid_water_path_uncertainty": estimates["water_path_error"] * ~ice,
        "status_flag": status,
        "quality_flag": quality,
    }
    return position(image, rows) | values, {name: spread(context) for name, context in found.context.items()}
