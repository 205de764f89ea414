"""From a spectrometer's pixels to the values and flags of the `sacura` product."""

from collections.abc import Mapping

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.flags import FILL, Phase, Quality, Status, quality_flag, status_flag
from l2proc.algorithms.optical.sacura import POOR, USABLE, Retrieved
from l2proc.algorithms.quantities import Quantity, with_clear_sky
from l2proc.algorithms.spectrometer import continuum, windows
from l2proc.algorithms.spectrometer.pixels import PARAMETERS, Pixels, Tables, with_continuum


def retrieve(pixels: Pixels, tables: Tables, quantities: Mapping[str, Quantity]) -> dict[str, Array]:
    """Cloud properties are those of the pixel's cloudy part. Pixels without geolocation have NaN angles.

    A pixel is retrieved from the windows and the A band if it has the windows, and else from the A band alone. An
    instrument without windows gives no radius, water paths or phase index.
    """
    instrument_has_windows = bool(pixels.window_reflectance)
    pixels = with_continuum(pixels, tables)
    angles = pixels.angles
    located = np.isfinite(angles.sun_zenith)
    day = angles.sun_zenith < PARAMETERS.night_zenith
    aloft = pixels.sensor_altitude > pixels.air.surface_altitude + PARAMETERS.lowest_sensor
    in_view = day & aloft & (angles.view_zenith < PARAMETERS.view_zenith)
    by_windows = in_view & windows.has_windows(pixels)
    by_continuum = in_view & ~by_windows & pixels.has_a_band

    found = Retrieved.nothing(pixels.count, windows.VARIABLES if instrument_has_windows else continuum.VARIABLES)
    clear = in_view & (pixels.cloud_fraction == 0)
    for method, chosen in ((windows, by_windows), (continuum, by_continuum)):
        index = np.flatnonzero(chosen & ~clear)
        clear[index] = method.is_clear(pixels[index], tables)
        if (cloudy := index[~clear[index]]).size:
            found.insert(cloudy, method.retrieve_clouds(pixels[cloudy], tables))
    phase = np.where(clear, Phase.CLEAR, np.nan_to_num(found.values["cloud_phase"], nan=FILL)).astype("i1")
    values = with_clear_sky(found.values, clear, quantities) | {"cloud_phase": phase}

    windows_missing = instrument_has_windows & ~(by_windows & np.isfinite(windows.phase_index(pixels)))
    conditions = {
        Status.BAD_GEOLOCATION: ~located,
        Status.NIGHT: located & ~day,
        Status.LOW_SUN: angles.sun_zenith > PARAMETERS.low_sun_zenith,
        Status.OUTSIDE_TABLE: day & ~in_view,
        Status.SUN_GLINT: in_view & pixels.open_sea & (angles.glint_cosine > PARAMETERS.glint_cosine),
        Status.LAND: located & ~pixels.water,
        Status.SNOW_OR_ICE: located & pixels.snow,
        Status.BAND_MISSING: in_view & (windows_missing | ~pixels.has_a_band),
        Status.THIN_CLOUD: (pixels.cover < PARAMETERS.least_cloud_fraction) & (phase > Phase.CLEAR),
        Status.BACK_SCAN: pixels.back_scan,
        Status.UNCERTAIN_PHASE: phase == Phase.UNKNOWN,
        Status.FULL_COVER_ASSUMED: np.isnan(pixels.cloud_fraction) & (phase > Phase.CLEAR),
        Status.ANCILLARY_FALLBACK: located & ~pixels.from_weather,
    }
    status = status_flag(conditions, located.shape) | status_flag(found.conditions, located.shape)
    retrieved = np.isfinite(values["cloud_optical_thickness"]) | np.isfinite(values["cloud_top_altitude"])
    quality = quality_flag(status, retrieved, USABLE, POOR)
    quality[retrieved & by_continuum & continuum.over_white_surface(pixels)] = Quality.POOR
    return values | {"status_flag": status, "quality_flag": quality}
