"""The SCIAMACHY chain: nadir spectra to the `sacura` product."""

import json
from dataclasses import dataclass, replace

import numpy as np

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.atmosphere.column import Column
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.flags import Phase, Status, quality_flag, status_flag
from l2proc.algorithms.geometry import Angles, relative_azimuth
from l2proc.algorithms.optical import asymptotic
from l2proc.algorithms.optical.asymptotic import AsymptoticRetrieval, Channel
from l2proc.algorithms.optical.sacura import POOR, USABLE, retrieve_optical
from l2proc.algorithms.surface import sea
from l2proc.ancillary import atmosphere, surface
from l2proc.ancillary.cloud_fraction import cloud_fraction_at
from l2proc.granules import Granule, Order
from l2proc.luts import digests
from l2proc.luts.tables import oxygen_band, thick_cloud
from l2proc.product.record import Product
from l2proc.product.variables import FILL
from l2proc.readers.geolocation import NIGHT_ZENITH, geolocation_of
from l2proc.readers.handler import handlers, offered_datasets, open_reader, values

LOWEST_SUN = 75.0  # degrees
CLEAR_EXCESS = 0.06  # reflectance above the ground's, below which a pixel is clear
USUAL_DEPTH = {"liquid": 1000.0, "ice": 1800.0}  # m, at an optical thickness of 10; it grows as the cube root of that
ICE_INDEX = 0.7
SMALLEST_ICE = 14.0  # um; smaller crystals look like large drops, which are far more common
POOR_MISFIT, LEAST_SAMPLES, CHUNK = 3.0, 25, 64
Values = dict[str, Array]


@dataclass(frozen=True)
class Pixels:
    angles: Angles
    cover: Array  # IGBP class
    column: Column
    fraction: Array
    wind_speed: float
    seen: Values  # reflectance by wavelength in nm, and the A band

    def albedo(self, wavelength: float) -> Array:
        """At a wavelength in nm."""
        return np.where(self.cover == surface.WATER, sea.DIFFUSE_ALBEDO, surface.albedo(self.cover, wavelength / 1000))


def process(granule: Granule, order: Order) -> list[Product]:
    with open_reader("l2proc_sciamachy", granule.files.values()) as reader:
        (file,) = handlers(reader).values()
        data = {name: values(dataset) for name, dataset in offered_datasets(file).items()}
    where, origin = geolocation_of(data.__getitem__), file.origin
    order.selection.require(origin.start, where.latitude, where.longitude)
    latitude, longitude, given = (
        np.nan_to_num(where.latitude),
        np.nan_to_num(where.longitude),
        order.settings.science.cloud_fraction,
    )
    cover, fraction = surface.land_cover(latitude, longitude), cloud_fraction_at(given, data["time"])
    column = atmosphere.standard_column(
        latitude, surface.elevation(latitude, longitude), cover != surface.WATER, origin.start
    )
    angles = Angles(
        where.solar_zenith_angle,
        where.sensor_zenith_angle,
        relative_azimuth(where.solar_azimuth_angle, where.sensor_azimuth_angle),
    )
    seen = {
        name.removeprefix("reflectance_"): found
        for name, found in data.items()
        if "reflectance" in name or "wavelength" in name
    }
    pixels = Pixels(angles, cover, column, np.nan_to_num(fraction, nan=1), order.settings.science.wind_speed, seen)
    retrieved, conditions = _retrieve(pixels, atmosphere.climate_weights(latitude, origin.start))

    located = np.isfinite(where.latitude)
    status = status_flag(
        conditions
        | {
            Status.BAD_GEOLOCATION: ~located,
            Status.NIGHT: angles.sun_zenith >= NIGHT_ZENITH,
            Status.LOW_SUN: angles.sun_zenith > LOWEST_SUN,
            Status.LAND: located & (cover != surface.WATER),
            Status.SNOW_OR_ICE: located & (cover == surface.ICE),
            Status.BACK_SCAN: data["back_scan"],
            Status.FULL_COVER_ASSUMED: np.isnan(fraction) & (retrieved["cloud_phase"] > 0),
            Status.ANCILLARY_FALLBACK: located,
        },
        located.shape,
    )
    flags = {
        "status_flag": status,
        "quality_flag": quality_flag(status, np.isfinite(retrieved["cloud_optical_thickness"]), USABLE, POOR),
    }
    position = {name: data[name] for name in ("time", "latitude_bounds", "longitude_bounds")} | vars(where)
    about = surface.SOURCES | {
        "atmosphere_source": atmosphere.SOURCE,
        "cloud_fraction_source": "none was given: full cover was assumed"
        if given is None
        else "the settings; elsewhere full cover was assumed",
        "model_hashes": json.dumps(
            {name: digest for name, digest in digests("sacura").items() if name.startswith(("sciamachy", "oxygen"))}
        ),
    }
    return [
        Product(
            "sacura",
            origin,
            ("pixel",),
            position | retrieved | flags | ({} if given is None else {"cloud_fraction": fraction}),
            about,
        )
    ]


def _channel(pixels: Pixels, name: str, phase: str, top_pressure: Array) -> Channel:
    """The cloudy part's reflectance below the air above it. The air under the cloud brightens the ground."""
    angles, ground = pixels.angles, pixels.albedo(float(name))
    per_hectopascal = rayleigh.optical_thickness(float(name) / 1000) / rayleigh.SEA_LEVEL_PRESSURE
    above, whole = per_hectopascal * top_pressure, per_hectopascal * pixels.column.surface_pressure
    cloudy = (pixels.seen[name] - (1 - pixels.fraction) * _clear_sky(pixels, name)) / pixels.fraction
    reflected, passed = rayleigh.layer(above, angles)
    below = 0.93 * (whole - above) / (1 + whole - above)
    albedo = below + (1 - below) ** 2 * ground / (1 - ground * below)
    return Channel(
        table=thick_cloud("sciamachy", name, phase),
        reflectance=rayleigh.remove_interplay((cloudy - reflected) / passed, above, angles, 3),
        surface_albedo=albedo,
    )


def _clear_sky(pixels: Pixels, name: str) -> Array:
    thickness = (
        rayleigh.optical_thickness(float(name) / 1000) / rayleigh.SEA_LEVEL_PRESSURE * pixels.column.surface_pressure
    )
    (reflected, passed), albedo = rayleigh.layer(thickness, pixels.angles), pixels.albedo(float(name))
    direct = np.where(pixels.cover == surface.WATER, 0.02 + sea.glint(pixels.angles, pixels.wind_speed), albedo)
    return reflected + passed * direct / (1 - 0.8 * thickness * albedo)


def _optical(pixels: Pixels, clear_band: str, phase: str, top_pressure: Array) -> AsymptoticRetrieval:
    return asymptotic.retrieve(
        pixels.angles, *(_channel(pixels, name, phase, top_pressure) for name in (clear_band, "1550", "1670"))
    )


def _rows(pixels: Pixels, index: Array) -> Pixels:
    return replace(
        pick(replace(pixels, seen={}), index), seen={name: found[index] for name, found in pixels.seen.items()}
    )


def _retrieve(pixels: Pixels, climate: Array) -> tuple[Values, dict[Status, Array]]:
    count, seen = pixels.fraction.size, pixels.seen
    band = np.where(pixels.cover == surface.ICE, "1240", np.where(np.isnan(seen["443"]), "412", "443"))
    day = (pixels.angles.sun_zenith < NIGHT_ZENITH) & (pixels.angles.view_zenith < 70)
    with np.errstate(invalid="ignore"):
        # Snow is as bright as cloud in the visible, but dark at 1550 nm.
        excess = {name: seen[name] - _clear_sky(pixels, name) for name in ("412", "443", "1550")}
    excess_seen = np.select([band == "1240", band == "412"], [excess["1550"], excess["412"]], excess["443"])
    complete = day & np.isfinite(seen["1550"] + excess_seen + np.where(band == "1240", seen["1240"], 0))
    clear = day & ((excess_seen < CLEAR_EXCESS * pixels.fraction) | (pixels.fraction == 0))
    index = seen["1550"] / np.where(seen["1670"] > 0, seen["1670"], np.nan)

    found: Values = {}
    flags = {
        bit: np.zeros(count, bool)
        for bit in (Status.THIN_CLOUD, Status.OUTSIDE_TABLE, Status.POOR_FIT, Status.THICKNESS_UNCONSTRAINED)
    }
    phase = np.where(clear, Phase.CLEAR, FILL).astype("i1")
    for name in ("412", "443", "1240"):
        among = np.flatnonzero(complete & ~clear & (band == name))
        is_ice = _is_ice(_rows(pixels, among), name, index[among])
        for label, chosen in (("liquid", among[~is_ice]), ("ice", among[is_ice])):
            phase[chosen] = np.where(np.isnan(index[chosen]), Phase.UNKNOWN, Phase[label.upper()])
            results, conditions = _cloud(_rows(pixels, chosen), climate[chosen], name, label)
            for key, result in results.items():
                found.setdefault(
                    key, np.where(clear & key.startswith(("cloud_optical", "liquid", "ice", "droplet")), 0, np.nan)
                )[chosen] = result
            for bit, condition in conditions.items():
                flags[bit][chosen] = condition
    flags[Status.UNCERTAIN_PHASE] = phase == Phase.UNKNOWN
    flags[Status.BAND_MISSING] = day & (
        ~complete | np.isnan(index) | (np.isfinite(seen["a_band_reflectance"]).sum(1) < LEAST_SAMPLES)
    )
    flags[Status.SUN_GLINT] = day & (pixels.cover == surface.WATER) & (pixels.angles.glint_cosine > 0.94)
    return found | {"phase_index": np.where(day & ~clear, index, np.nan), "cloud_phase": phase}, flags


def _is_ice(pixels: Pixels, clear_band: str, index: Array) -> Array:
    """The paper's limit of 0.7 holds for thick cloud.

    Thin ice lies above it, and is told by which phase fits 1670 nm better.
    """
    measured = _channel(pixels, "1670", "liquid", 0.6 * pixels.column.surface_pressure).reflectance
    liquid, ice = (
        _optical(pixels, clear_band, phase, 0.6 * pixels.column.surface_pressure) for phase in ("liquid", "ice")
    )
    like_ice = (abs(ice.predicted_reflectance - measured) < abs(liquid.predicted_reflectance - measured)) & (
        ice.effective_radius > SMALLEST_ICE
    )
    return (index < ICE_INDEX) & (like_ice | ~liquid.inside_table | (index < 0.65)) | (index < 0.85) & like_ice


def _cloud(pixels: Pixels, climate: Array, clear_band: str, phase: str) -> tuple[Values, dict[Status, Array]]:
    """The optical retrieval needs the top for the air above it, and the A band needs the optical thickness."""
    pressure = pixels.column.surface_pressure * (0.75 if phase == "liquid" else 0.35)
    fit = _heights(pixels, climate, _optical(pixels, clear_band, phase, pressure).optical_thickness, phase)
    pressure = np.where(np.isnan(fit.pressure), pressure, fit.pressure)
    channels = [_channel(pixels, name, phase, pressure) for name in (clear_band, "1550")]
    optical = retrieve_optical(pixels.angles, nonabsorbing=channels[0], absorbing=channels[1], phase=phase)
    found, conditions = optical.values, optical.conditions
    extinction = found["cloud_optical_thickness"] / fit.depth
    return found | {
        "cloud_top_altitude": fit.top,
        "cloud_top_altitude_uncertainty": fit.top_error,
        "cloud_top_pressure": fit.pressure,
        "cloud_top_pressure_uncertainty": fit.pressure_error,
        "cloud_base_altitude": fit.top - fit.depth,
        "cloud_base_altitude_uncertainty": fit.base_error,
        "cloud_geometric_thickness": fit.depth,
        "cloud_geometric_thickness_uncertainty": fit.depth_error,
        "cloud_extinction": extinction,
        "cloud_extinction_uncertainty": extinction
        * np.hypot(
            fit.depth_error / fit.depth, found["cloud_optical_thickness_uncertainty"] / found["cloud_optical_thickness"]
        ),
        "wavelength_shift": fit.shift,
    }, conditions | {Status.POOR_FIT: fit.misfit > POOR_MISFIT, Status.THICKNESS_UNCONSTRAINED: fit.constrained == 0}


def _heights(pixels: Pixels, climate: Array, thickness: Array, phase: str) -> oxygen.Fit:
    """NaN where the A band is missing."""
    result = oxygen.Fit(*np.full((len(oxygen.Fit.__annotations__), thickness.size), np.nan))
    measured, usual = pixels.seen["a_band_reflectance"], USUAL_DEPTH[phase] * np.cbrt(thickness / 10)
    grids, grid_of = np.unique(np.nan_to_num(pixels.seen["a_band_wavelength"]), axis=0, return_inverse=True)
    for number, grid in enumerate(grids):
        rows = np.flatnonzero((grid_of == number) & ((measured > 0).sum(1) >= LEAST_SAMPLES))
        for part in (rows[start : start + CHUNK] for start in range(0, rows.size, CHUNK)):
            these = _rows(pixels, part)
            clouds = oxygen.Clouds(
                these.angles,
                climate[part],
                thickness[part].clip(2),
                these.fraction,
                these.albedo(764),
                these.column.surface_altitude,
                usual[part],
            )
            model = oxygen.Model(oxygen_band(), thick_cloud("sciamachy", "oxygen", phase), clouds, grid[grid > 0])
            for whole, found in zip(
                vars(result).values(),
                vars(oxygen.fit(model, grid[grid > 0], measured[part][:, grid > 0])).values(),
                strict=True,
            ):
                whole[part] = found
    return result
