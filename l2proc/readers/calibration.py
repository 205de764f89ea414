"""satpy's datasets in the units of the algorithms. A stated unit is converted, and anything else is refused."""

from typing import Any

import numpy as np
import xarray as xr

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.imager.sensor import Band
from l2proc.errors import GranuleError
from l2proc.readers.handler import values

TEMPERATURE_RANGE = (100, 500)  # K; what lies outside is taken as missing
REFLECTANCE_RANGE = (-0.05, 5)  # likewise
BRIGHTEST_FACTOR = 2.0  # without a unit, reflectances that commonly exceed this are in percent
LONGEST_BRIGHT_AIR = 0.7  # um; up to here the air alone reflects 0.017 or more,
DARKEST_AIR = 0.013  # so no scene is darker than this
CALIBRATIONS = {False: ("reflectance", "unnormalized_reflectance"), True: ("brightness_temperature",)}  # by is_thermal
SUN_CORRECTIONS = {"sunz_corrected", "sunz_corrected_iband", "effective_solar_pathlength_corrected"}

# By unit in lower case: the factor and the offset that give ours.
Units = dict[str, tuple[float, float]]
FRACTION: Units = dict.fromkeys(
    ("1", "1.0", "-", "none", "dimensionless", "unitless", "fraction"), (1, 0)
) | dict.fromkeys(("%", "percent"), (0.01, 0))
KELVIN: Units = dict.fromkeys(("k", "kelvin", "degk", "deg_k", "degrees_k"), (1, 0)) | dict.fromkeys(
    ("c", "degc", "deg_c", "°c", "celsius", "degree_celsius", "degrees_celsius", "degree_c", "degrees_c"), (1, 273.15)
)
DEGREES: Units = {
    f"{word}{suffix}": (1, 0)
    for word in ("deg", "degree", "degrees", "°")
    for suffix in ("", "_north", "_east", "_n", "_e", "n", "e")
} | dict.fromkeys(("rad", "radian", "radians"), (180 / np.pi, 0))


def unit_of(dataset: xr.DataArray | xr.Variable) -> str:
    return str(dataset.attrs.get("units") or "").strip().lower().replace(" ", "_")


def converted(dataset: xr.DataArray, units: Units, source: str) -> Array:
    """A dataset that states no unit is taken to be in ours."""
    unit = unit_of(dataset)
    if unit and unit not in units:
        name = dataset.attrs.get("file_key") or dataset.attrs["name"]
        raise GranuleError(
            f"{source}: {name} is in {dataset.attrs['units']!r}, which is not a unit like {next(iter(units))!r}"
        )
    factor, offset = units.get(unit, (1, 0))
    stored = values(dataset).astype("f4", copy=False)
    return stored if (factor, offset) == (1, 0) else stored / np.float32(1 / factor) + np.float32(offset)


def is_calibrated(about: dict[str, Any], band: Band) -> bool:
    """Whether a dataset of these attributes is as measured, in reflectance or brightness temperature."""
    calibration = about.get("calibration")
    name = getattr(calibration, "name", calibration)
    modifiers = about.get("modifiers") or ()
    return name in (None, *CALIBRATIONS[band.is_thermal]) and set(modifiers) <= SUN_CORRECTIONS


def brightness_temperature(stored: Array, band: str, source: str) -> Array:
    """NaN for fill values. `stored` is in K."""
    plausible = (stored > TEMPERATURE_RANGE[0]) & (stored < TEMPERATURE_RANGE[1])
    if not plausible.any() and ((abs(stored) < TEMPERATURE_RANGE[0]) & (stored != 0)).any():
        raise GranuleError(f"{source}: band {band} holds no possible brightness temperature in K")
    return np.where(plausible, stored, np.nan)


def reflectance_factor(stored: Array, dataset: xr.DataArray, sun_cosine: Array) -> Array:
    """Divided by `sun_cosine`, which is NaN by night, unless the dataset says that it already is."""
    if SUN_CORRECTIONS & set(dataset.attrs.get("modifiers") or ()):
        return np.where(np.isnan(sun_cosine), np.nan, stored)
    return stored * (1 / sun_cosine)


def check_scale(
    reflectances: dict[str, Array], unitless: list[str], visible: str | None, has_atmosphere: bool, source: str
) -> None:
    """Tell percent from fractions by the visible band, and put NaN for what no scene reflects."""
    sample = reflectances[visible].ravel()[::7] if visible else np.empty(0)
    sample = sample[np.isfinite(sample)]
    bright = np.quantile(sample, 0.99) if sample.size else np.nan
    if visible in unitless and bright > BRIGHTEST_FACTOR:
        reflectances |= {band: reflectances[band] / 100 for band in unitless}
    elif has_atmosphere and 0 < bright < DARKEST_AIR:
        raise GranuleError(f"{source}: band {visible} is darker than the air alone; are fractions labelled as percent?")
    elif sample.size and np.median(sample) > REFLECTANCE_RANGE[1]:
        raise GranuleError(f"{source}: band {visible} is far brighter than white; is percent labelled as a fraction?")
    for band, factor in reflectances.items():
        reflectances[band] = np.where(
            (factor >= REFLECTANCE_RANGE[0]) & (factor <= REFLECTANCE_RANGE[1]), factor, np.nan
        )
