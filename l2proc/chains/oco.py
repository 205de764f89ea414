"""The OCO chain: three bands of spectra to the `screen` product."""

import json
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import dask
import numpy as np
import xarray as xr

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.atmosphere.column import GRAVITY_OVER_GAS_CONSTANT
from l2proc.algorithms.flags import Status, quality_flag, status_flag
from l2proc.algorithms.geometry import Angles, relative_azimuth
from l2proc.algorithms.oco import soundings
from l2proc.algorithms.oco.soundings import BANDS, Conditions, Reduced, Surface
from l2proc.ancillary import atmosphere, surface
from l2proc.errors import GranuleError
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.luts.networks import network
from l2proc.luts.tables import column_regressions, spectral_basis
from l2proc.product.record import Origin, Product
from l2proc.product.variables import FILL
from l2proc.readers.geolocation import NIGHT_ZENITH, Geolocation, geolocation_of
from l2proc.readers.handler import handlers, offered_datasets, open_reader, values
from l2proc.readers.oco import times_of

LOW_SUN, LOWEST_SUN, WIDEST_VIEW = 75.0, 82.0, 72.0  # zenith angles in degrees
MET_ERROR, STANDARD_ERROR = 2.5, 10.0  # hPa, of the surface pressure
MISFIT_LIMITS = {"o2": 0.035, "weak_co2": 0.03, "strong_co2": 0.06}  # over the continuum
DOPPLER_STEP, LIGHT_SPEED, ASTRONOMICAL_UNIT = 500.0, 299_792_458.0, 1.495978707e11  # m s-1, m s-1, m
CHUNK = 256  # spectra at a time, to stay in the processor's cache
NOT_EVALUATED = 2
NAMES = {
    "liquid": "liquid_water_path",
    "liquid_error": "liquid_water_path_uncertainty",
    "ice": "ice_water_path",
    "ice_error": "ice_water_path_uncertainty",
    "liquid_pressure": "liquid_cloud_pressure",
    "ice_pressure": "ice_cloud_pressure",
    "vapor": "water_vapor",
    "clear": "clear_probability",
}
Datasets = dict[str, xr.DataArray]


@dataclass(frozen=True)
class Soundings:
    """In file order."""

    origin: Origin
    ids: Array
    where: Geolocation
    conditions: Conditions
    from_met: Array
    marked_bad: Array


def process(granule: Granule, order: Order) -> list[Product]:
    with open_reader("l2proc_oco", granule.files.values()) as reader:
        files = handlers(reader)
        datasets = {name: dataset for file in files.values() for name, dataset in offered_datasets(file).items()}
        if "met" in files and not np.isin(files["spectra"].ids[files["spectra"].ids > 0], files["met"].ids).any():
            raise GranuleError(f"{granule.main} and {granule.files['met']} have no sounding in common")
        found = _describe(datasets, files["spectra"].origin)
        order.selection.require(found.origin.start, found.where.latitude, found.where.longitude)
        reduced = {band: _reduce(datasets, band, order.settings.site.threads_each) for band in BANDS}
    about = {
        "atmosphere_source": f"the met file; elsewhere {atmosphere.SOURCE}" if "met" in files else atmosphere.SOURCE,
        "land_cover_source": surface.SOURCES["land_cover_source"], "model_hashes": json.dumps(digests("screen")),
    }  # fmt: skip
    return [
        Product(
            "screen",
            found.origin,
            ("sounding",),
            _screen(found, reduced, order.settings.science.clear_threshold),
            about,
        )
    ]


def _optional(datasets: Datasets, name: str) -> Array:
    return values(datasets[name]).ravel() if name in datasets else np.full(datasets["sounding_id"].size, np.nan, "f4")


def _describe(datasets: Datasets, origin: Origin) -> Soundings:
    ids, where = values(datasets["sounding_id"]).ravel(), geolocation_of(lambda name: values(datasets[name]).ravel())
    latitude, longitude = np.nan_to_num(where.latitude), np.nan_to_num(where.longitude)
    cover, land, altitude = (
        surface.land_cover(latitude, longitude),
        _optional(datasets, "land_fraction"),
        _optional(datasets, "altitude"),
    )
    water = np.where(np.isnan(land), cover == surface.WATER, land < 50)
    kind = np.select(
        [water, cover == surface.ICE, cover == surface.BARREN],
        [Surface.OCEAN, Surface.SNOW_OR_ICE, Surface.DESERT],
        Surface.LAND,
    )

    altitude = np.where(abs(altitude) < 9000, altitude, surface.elevation(latitude, longitude))
    table, climate = atmosphere.profiles(), atmosphere.climate_weights(latitude, origin.start)
    temperature = climate @ soundings.mean_temperature(table["p"], table["t"]) - 0.0045 * altitude
    pressure = 1013.25 * np.exp(
        -GRAVITY_OVER_GAS_CONSTANT * altitude / (climate @ table["t"][:, 0] - atmosphere.LAPSE / 2 * altitude)
    )
    from_met = np.zeros(ids.size, bool)
    if "met_sounding_id" in datasets:
        met_ids = values(datasets["met_sounding_id"]).ravel()
        ranking = np.argsort(met_ids)
        match = ranking[np.searchsorted(met_ids, ids, sorter=ranking).clip(max=met_ids.size - 1)]
        met_pressure, met_temperature = (
            values(datasets[name]).ravel()[match] for name in ("surface_pressure", "mean_temperature")
        )
        from_met = (
            (met_ids[match] == ids) & (met_pressure > 300) & (met_pressure < 1100) & (abs(met_temperature - 250) < 70)
        )
        pressure, temperature = (
            np.where(from_met, met_pressure, pressure),
            np.where(from_met, met_temperature, temperature),
        )
    angles = Angles(
        where.solar_zenith_angle,
        where.sensor_zenith_angle,
        relative_azimuth(where.solar_azimuth_angle, where.sensor_azimuth_angle),
    )
    conditions = Conditions(angles, kind, pressure, np.where(from_met, MET_ERROR, STANDARD_ERROR), temperature)
    return Soundings(
        origin,
        ids,
        where,
        conditions,
        from_met,
        (np.nan_to_num(_optional(datasets, "qual_flag")) != 0) | np.isnat(times_of(ids)),
    )


def _reduce(datasets: Datasets, band: str, threads: int) -> Reduced:
    """Soundings of one footprint and nearly one Doppler shift share a grid of wavelengths."""
    radiance, basis = datasets[f"radiance_{band}"], spectral_basis(band)
    wavelength, bad, photon, background = (
        values(datasets[f"{name}_{band}"]) for name in ("wavelength", "bad_sample", "photon_noise", "background_noise")
    )
    speed, distance = (
        _optional(datasets, "relative_velocity"),
        _optional(datasets, "solar_distance") / ASTRONOMICAL_UNIT,
    )
    steps = np.rint(np.where(abs(speed) < 12_000, speed, 0) / DOPPLER_STEP).reshape(radiance.shape[:2])
    result = Reduced(
        np.empty(steps.shape, "f4"), np.empty((*steps.shape, len(basis.components)), "f4"), np.empty(steps.shape, "f4")
    )

    @cache
    def reducer(x: int, step: float) -> soundings.Reducer:
        grid = wavelength[x] * (1 + step * DOPPLER_STEP / LIGHT_SPEED)
        return soundings.Reducer(grid, bad[x] == 0, (photon[x], background[x]), band, basis)

    def fill(first: int, last: int) -> None:
        spectra = values(radiance[first:last])
        for x, own in enumerate(steps[first:last].T):
            for step in np.unique(own):
                rows = np.flatnonzero(own == step)
                for part in np.array_split(rows, -(-rows.size // CHUNK)):
                    found = reducer(x, step)(spectra[part, x])
                    for name, whole in vars(result).items():
                        whole[first + part, x] = getattr(found, name)

    blocks = pairwise(np.cumsum([0, *radiance.chunksizes["y"]]))  # one is read while others are reduced
    tasks = [dask.delayed(partial(fill, *block), pure=False)() for block in blocks]
    dask.compute(*tasks, scheduler="threads", num_workers=threads)
    squared = np.where(abs(distance - 1) < 0.03, distance, 1) ** 2
    return Reduced(
        result.continuum.ravel() * squared, result.coefficients.reshape(steps.size, -1), result.misfit.ravel()
    )


def _screen(found: Soundings, reduced: dict[str, Reduced], threshold: float) -> dict[str, Array]:
    angles, kind, located = found.conditions.angles, found.conditions.surface, np.isfinite(found.where.latitude)
    bad = found.marked_bad | np.any([np.isnan(band.continuum) for band in reduced.values()], 0)
    misfit = np.where(bad, np.nan, np.max([reduced[band].misfit / MISFIT_LIMITS[band] for band in BANDS], 0))
    unlike = (misfit > 1) | (angles.sun_zenith > LOWEST_SUN) | (angles.view_zenith > WIDEST_VIEW)
    unlike |= np.any([band.continuum > 30 * angles.sun_cosine for band in reduced.values()], 0)
    evaluated = located & ~bad & ~unlike
    index = np.flatnonzero(evaluated)

    chosen = {band: Reduced(r.continuum[index], r.coefficients[index], r.misfit[index]) for band, r in reduced.items()}
    members = [network("screen", f"member{number}") for number in range(len(soundings.MEMBER_LIMITS))]
    outputs, member = soundings.trickle_down(
        members, soundings.predictors(chosen, pick(found.conditions, index), column_regressions())
    )
    for phase, least in (("liquid", soundings.CLEAR_LIQUID), ("ice", soundings.CLEAR_ICE)):
        outputs[f"{phase}_pressure"][outputs[phase] < least / 4] = np.nan

    def spread(part: Array, elsewhere: float) -> Array:
        whole = np.full(evaluated.size, elsewhere, part.dtype)
        whole[index] = part
        return whole

    status = status_flag(
        {
            Status.BAD_GEOLOCATION: ~located,
            Status.NIGHT: angles.sun_zenith >= NIGHT_ZENITH,
            Status.LOW_SUN: angles.sun_zenith > LOW_SUN,
            Status.LAND: located & (kind != Surface.OCEAN),
            Status.SNOW_OR_ICE: located & (kind == Surface.SNOW_OR_ICE),
            Status.SUN_GLINT: (kind == Surface.OCEAN) & (angles.glint_cosine > 0.85),
            Status.BAD_SOUNDING: bad,
            Status.OUTSIDE_TRAINING_RANGE: unlike,
            Status.ANCILLARY_FALLBACK: ~found.from_met,
        },
        evaluated.shape,
    )
    probability = outputs["clear"] = (
        np.rint(outputs["clear"] * 2**20) / 2**20
    )  # as it is stored, so that the flag agrees with it
    return (
        {"time": times_of(found.ids), "sounding_id": found.ids}
        | vars(found.where)
        | {name: spread(outputs[output], np.nan) for output, name in NAMES.items()}
        | {
            "cloud_flag": spread((probability < threshold).astype("i1"), NOT_EVALUATED),
            "hierarchy_member": spread(member, FILL),
            "surface_type": np.where(located, kind, FILL),
            "spectral_misfit": misfit,
            "status_flag": status,
            "quality_flag": quality_flag(
                status, evaluated, Status.ANCILLARY_FALLBACK | Status.SNOW_OR_ICE, Status.LOW_SUN
            ),
        }
    )
