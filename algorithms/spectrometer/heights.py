"""Top, base and extinction of a spectrometer's clouds, from the oxygen A band."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.flags import Status
from l2proc.algorithms.optical.sacura import Retrieved
from l2proc.algorithms.parameters import parameter
from l2proc.algorithms.spectrometer.pixels import A_BAND, Pixels, Tables

BATCH = 64  # pixels at a time
HEIGHT_VARIABLES = (
    "cloud_top_altitude",
    "cloud_top_altitude_uncertainty",
    "cloud_top_pressure",
    "cloud_top_pressure_uncertainty",
    "cloud_base_altitude",
    "cloud_base_altitude_uncertainty",
    "cloud_geometric_thickness",
    "cloud_geometric_thickness_uncertainty",
    "cloud_extinction",
    "cloud_extinction_uncertainty",
    "wavelength_shift",
)


@dataclass(frozen=True, kw_only=True)
class HeightParameters:
    liquid_thickness: float = parameter(1000.0, "m", "prior geometric thickness at an optical thickness of 10")
    ice_thickness: float = parameter(1800.0, "m", "the same for ice; both grow as the cube root of optical thickness")
    least_optical_thickness: float = parameter(2.0, "1", "thinner clouds are modelled as this thick")
    least_samples: int = parameter(25, "1", "valid samples that a fit needs")
    poor_misfit: float = parameter(3.0, "1", "rms residual over its expected error, above which a fit is `poor_fit`")


PARAMETERS = HeightParameters()


def has_a_band(pixels: Pixels) -> Array:
    return (pixels.a_band_reflectance > 0).sum(1) >= PARAMETERS.least_samples


def retrieve_heights(pixels: Pixels, tables: Tables, optical_thickness: Array, phase: str) -> Retrieved:
    """`HEIGHT_VARIABLES` but the extinction; NaN where the A band is missing."""
    found = Retrieved.nothing(pixels.count, HEIGHT_VARIABLES)
    usual = PARAMETERS.liquid_thickness if phase == "liquid" else PARAMETERS.ice_thickness
    grids, grid_of = np.unique(np.nan_to_num(pixels.a_band_wavelength), axis=0, return_inverse=True)
    for number, grid in enumerate(grids):
        rows = np.flatnonzero((grid_of == number) & has_a_band(pixels))
        for batch in (rows[start : start + BATCH] for start in range(0, rows.size, BATCH)):
            these = pixels[batch]
            clouds = oxygen.Clouds(
                angles=these.angles,
                climate=these.climate,
                thickness=optical_thickness[batch].clip(PARAMETERS.least_optical_thickness),
                fraction=these.cover,
                albedo=these.surface_albedo(A_BAND),
                ground=these.surface_altitude,
                usual_depth=usual * np.cbrt(optical_thickness[batch] / 10),
            )
            model = oxygen.Model(tables.oxygen, tables.cloud[A_BAND, phase], clouds, grid[grid > 0])
            fit = oxygen.fit(model, grid[grid > 0], these.a_band_reflectance[:, grid > 0])
            values = {
                "cloud_top_altitude": fit.top,
                "cloud_top_altitude_uncertainty": fit.top_error,
                "cloud_top_pressure": fit.pressure,
                "cloud_top_pressure_uncertainty": fit.pressure_error,
                "cloud_base_altitude": fit.top - fit.depth,
                "cloud_base_altitude_uncertainty": fit.base_error,
                "cloud_geometric_thickness": fit.depth,
                "cloud_geometric_thickness_uncertainty": fit.depth_error,
                "wavelength_shift": fit.shift,
            }
            conditions = {
                Status.POOR_FIT: fit.misfit > PARAMETERS.poor_misfit,
                Status.THICKNESS_UNCONSTRAINED: ~fit.constrained,
            }
            found.insert(batch, Retrieved(values=values, conditions=conditions))
    return found


def with_extinction(optical: Retrieved, heights: Retrieved) -> Retrieved:
    """Both retrievals, and the mean extinction coefficient [m-1] that follows from them."""
    values = optical.values | heights.values
    extinction = values["cloud_optical_thickness"] / values["cloud_geometric_thickness"]
    relative_error = np.hypot(
        values["cloud_optical_thickness_uncertainty"] / values["cloud_optical_thickness"],
        values["cloud_geometric_thickness_uncertainty"] / values["cloud_geometric_thickness"],
    )
    values |= {"cloud_extinction": extinction, "cloud_extinction_uncertainty": extinction * relative_error}
    return Retrieved(values=values, conditions=optical.conditions | heights.conditions)
