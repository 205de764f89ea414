"""The cloud properties that several chains retrieve."""

from dataclasses import replace

from l2proc.algorithms.flags import Phase
from l2proc.product.variables.declaration import amount, classes, flag_names, in_cloud

OPTICAL_THICKNESS = "atmosphere_optical_thickness_due_to_cloud"
EFFECTIVE_RADIUS = "effective_radius_of_cloud_condensed_water_particles_at_cloud_top"

VARIABLES = {
    "cloud_mask": replace(classes("cloud mask", "clear cloudy", "cloud_binary_mask", fill=True), units="1"),
    "cloud_phase": classes(
        "phase at cloud top", flag_names(Phase), "thermodynamic_phase_of_cloud_water_particles_at_cloud_top", fill=True
    ),
    "cloud_optical_thickness": amount(
        "mean visible optical thickness", "1", OPTICAL_THICKNESS, needs_sun=True, has_uncertainty=True
    ),
    "cloud_effective_radius": in_cloud(
        "mean effective radius", "um", EFFECTIVE_RADIUS, needs_sun=True, has_uncertainty=True
    ),
    "cloud_fraction": amount(
        "share of the pixel with optical thickness above 0.4",
        "1",
        "cloud_area_fraction",
        bits=8,
        needs_sun=True,
        has_uncertainty=True,
        uncertainty_needs_3d=True,
    ),
    "cloud_top_temperature": in_cloud(
        "cloud-top temperature",
        "K",
        "air_temperature_at_cloud_top",
        bits=13,
        has_uncertainty=True,
        extra={"units_metadata": "temperature: on_scale"},
    ),
    "cloud_top_pressure": in_cloud(
        "cloud-top pressure", "hPa", "air_pressure_at_cloud_top", bits=10, has_uncertainty=True
    ),
    "cloud_top_altitude": in_cloud(
        "cloud-top altitude above sea level", "m", "cloud_top_altitude", has_uncertainty=True
    ),
    "liquid_water_path": amount(
        "mean liquid water path",
        "g m-2",
        "atmosphere_mass_content_of_cloud_liquid_water",
        bits=8,
        needs_sun=True,
        has_uncertainty=True,
    ),
    "ice_water_path": amount(
        "mean ice water path",
        "g m-2",
        "atmosphere_mass_content_of_cloud_ice",
        bits=8,
        needs_sun=True,
        has_uncertainty=True,
    ),
}
