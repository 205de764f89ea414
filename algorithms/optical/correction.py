"""Sunlit cloudy pixels, brought from the top of the atmosphere down to the top of the cloud (Wang and King 1997)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.atmosphere.air import AirAbove
from l2proc.algorithms.atmosphere.gases import BandModel
from l2proc.algorithms.cloud_top.emission import reflectance_37_below
from l2proc.algorithms.cloud_top.retrieval import CloudTop
from l2proc.algorithms.detection.background import Background
from l2proc.algorithms.detection.clear_sky import ClearSky
from l2proc.algorithms.flags import Phase
from l2proc.algorithms.geometry import image_axes, pixel_growth
from l2proc.algorithms.imager.cloudy import CloudyPixels
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.imager.tables import Tables
from l2proc.algorithms.optical.features import SOLAR_ROLES, AboveCloud
from l2proc.algorithms.optical.slab import Ground


@dataclass(frozen=True, kw_only=True)
class CloudGroup:
    """Sunlit cloudy pixels that share their tables: one non-absorbing band and one phase."""

    pixels: Array  # their places among the cloudy ones
    bands: dict[str, str]  # by role, those that the observation has
    phase: str  # "liquid", which also serves an unknown phase, or "ice"
    above_cloud: AboveCloud


def without_striped_scans(observation: Observation) -> Observation:
    """Where dead detectors stripe the 1.6 um band, the 2.1 um band serves the whole scan alone."""
    striped, other = observation.band_for("swir16"), observation.band_for("swir21")
    if not (striped and other):
        return observation
    dead_row = np.isnan(observation.bands[striped]).all(1) & ~np.isnan(observation.bands[other]).all(1)
    scan = np.arange(dead_row.size) // observation.sensor.scan_rows
    kept = np.where((np.bincount(scan, dead_row) > 0)[scan, None], np.nan, observation.bands[striped])
    return replace(observation, bands=observation.bands | {striped: kept})


def correct_to_cloud_top(
    observation: Observation,
    cloudy: CloudyPixels,
    top: CloudTop,
    clear_sky: ClearSky,
    background: Background,
    tables: Tables,
    visible_role: str = "visible",
) -> list[CloudGroup]:
    where, sensor, groups = observation.geolocation, observation.sensor, []
    widest, _ = pixel_growth(observation.angles.view_zenith, sensor.orbit_altitude)
    axes = image_axes(
        where.latitude,
        where.longitude,
        where.solar_azimuth_angle,
        where.sensor_azimuth_angle,
        widest,
        sensor.pixel_size,
    )
    for pixels, bands, phase in _group(observation, cloudy, top, visible_role):
        index, tops = cloudy.index[pixels], pick(top, pixels)
        air = AirAbove.of(
            pick(observation.angles, index),
            pressure=tops.pressure,
            vapor=tops.vapor_above,
            ozone=tops.column.ozone,
            present=observation.has_atmosphere,
        )
        zero = np.zeros(pixels.size, "f4")
        reflectance = dict.fromkeys(SOLAR_ROLES, zero + np.nan)
        gain = dict.fromkeys(SOLAR_ROLES, zero)
        ground = dict.fromkeys(SOLAR_ROLES, Ground(zero, zero))
        emission_ratio = zero
        for role, band in bands.items():
            model, measured = tables.band_models[band], pick(observation.bands[band], index)
            path, transmittance = air.path_and_transmittance(model)
            clear = (pick(background.reflectance[band], index) - path) / transmittance
            if sensor.bands[band].is_thermal:
                reflectance[role], emission_ratio = reflectance_37_below(air, model, measured, tops.bt_11um)
                clear = clear + _apparent_ground_reflectance(air, model, tops, clear_sky, index)
            else:
                reflectance[role] = air.remove_coupling((measured - path) / transmittance, model)
            gain[role] = 1 / transmittance
            ground[role] = Ground(pick(background.albedo[band], index), clear)
        above_cloud = AboveCloud(
            angles=air.angles,
            axes=pick(axes, index),
            reflectance=reflectance,
            gain=gain,
            ground=ground,
            ground_confidence=pick(background.reflectance_confidence, index),
            bt_11um=tops.bt_11um,
            clear_bt_11um=tops.clear_bt_11um,
            temperature_confidence=pick(background.temperature_confidence, index),
            emission_ratio=emission_ratio,
        )
        groups.append(CloudGroup(pixels=pixels, bands=bands, phase=phase, above_cloud=above_cloud))
    return groups


def _group(
    observation: Observation, cloudy: CloudyPixels, top: CloudTop, visible_role: str
) -> Iterator[tuple[Array, dict[str, str], str]]:
    """Each pixel takes the first of the role's bands that is valid there."""
    todo, ice = cloudy.gather(observation.day), top.phase == Phase.ICE
    for visible in observation.bands_for(visible_role):
        valid = todo & np.isfinite(cloudy.gather(observation.bands[visible]))
        todo = todo & ~valid
        bands = {role: band for role in SOLAR_ROLES if (band := observation.band_for(role))} | {"visible": visible}
        for phase, chosen in (("liquid", valid & ~ice), ("ice", valid & ice)):
            if chosen.any():
                yield np.flatnonzero(chosen), bands, phase


def _apparent_ground_reflectance(
    air: AirAbove, model: BandModel, top: CloudTop, clear_sky: ClearSky, index: Array
) -> Array:
    """Vapour under the cloud dims the ground more at 11 um than at 3.7 um, which passes for reflected sunlight."""
    emitting = top.column.surface_temperature - pick(clear_sky.emissivity_cooling, index)
    clear_bt_37um = model.temperature_above(emitting, pick(clear_sky.air, index).gas_transmittance(model))
    return np.nan_to_num(reflectance_37_below(air, model, clear_bt_37um, top.clear_bt_11um)[0])
