"""From a spectrometer's pixels to the values and flags of the `sacura` product."""

from collections.abc import Mapping

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import FILL, Phase, Status, quality_flag, status_flag
from l2proc.algorithms.optical.sacura import POOR, USABLE, Retrieved
from l2proc.algorithms.quantities import Quantity, with_clear_sky
from l2proc.algorithms.spectrometer import windows
from l2proc.algorithms.spectrometer.heights import has_a_band
from l2proc.algorithms.spectrometer.pixels import PARAMETERS, Pixels, Tables


def retrieve(pixels: Pixels, tables: Tables, quantities: Mapping[str, Quantity]) -> dict[str, Array]:
    """Cloud properties are those of the pixel's cloudy part. Pixels without geolocation have NaN angles."""
    angles = pixels.angles
    located = np.isfinite(angles.sun_zenith)
    sunlit = (angles.sun_zenith < PARAMETERS.night_zenith) & (angles.view_zenith < PARAMETERS.view_zenith)
    with np.errstate(invalid="ignore", over="ignore"):
        clear = sunlit & (windows.is_clear(pixels) | (pixels.cloud_fraction == 0))
    with_windows = windows.has_windows(pixels)

    found = Retrieved.nothing(pixels.count, windows.VARIABLES)
    cloudy = np.flatnonzero(sunlit & ~clear & with_windows)
    found.insert(cloudy, windows.retrieve_clouds(pixels[cloudy], tables))
    phase = np.where(clear, Phase.CLEAR, np.nan_to_num(found.values["cloud_phase"], nan=FILL)).astype("i1")
    values = with_clear_sky(found.values, clear, quantities) | {"cloud_phase": phase}

    complete = with_windows & np.isfinite(windows.phase_index(pixels)) & has_a_band(pixels)
    conditions = found.conditions | {
        Status.BAD_GEOLOCATION: ~located,
        Status.NIGHT: angles.sun_zenith >= PARAMETERS.night_zenith,
        Status.LOW_SUN: angles.sun_zenith > PARAMETERS.low_sun_zenith,
        Status.SUN_GLINT: sunlit & pixels.water & (angles.glint_cosine > PARAMETERS.glint_cosine),
        Status.LAND: located & ~pixels.water,
        Status.SNOW_OR_ICE: located & pixels.snow,
        Status.BAND_MISSING: sunlit & ~complete,
        Status.BACK_SCAN: pixels.back_scan,
        Status.UNCERTAIN_PHASE: phase == Phase.UNKNOWN,
        Status.FULL_COVER_ASSUMED: np.isnan(pixels.cloud_fraction) & (phase > Phase.CLEAR),
        Status.ANCILLARY_FALLBACK: located & ~pixels.from_weather,
    }
    status = status_flag(conditions, located.shape)
    quality = quality_flag(status, np.isfinite(values["cloud_optical_thickness"]), USABLE, POOR)
    return values | {"status_flag": status, "quality_flag": quality}
