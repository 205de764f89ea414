"""Every variable of every product, declared once. The writer, the reference page and the tests read this table."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from l2proc.algorithms.flags import Phase, Quality, Status

FILL = -1  # of the flags that may be undetermined


@dataclass(frozen=True)
class Variable:
    long_name: str
    units: str | None = None
    standard_name: str | None = None
    dtype: str = "f4"
    bits: int = 9  # of the mantissa that are kept; 9 round to 0.1 %
    content: str = "physicalMeasurement"
    extra: dict[str, Any] = field(default_factory=dict)

    @property
    def attributes(self) -> dict[str, Any]:
        named = {"long_name": self.long_name, "standard_name": self.standard_name, "units": self.units}
        return (
            {key: value for key, value in named.items() if value} | {"coverage_content_type": self.content} | self.extra
        )


def _classes(long_name: str, meanings: str, standard_name: str | None = None, fill: bool = False) -> Variable:
    extra = {"flag_values": np.arange(len(meanings.split()), dtype="i1"), "flag_meanings": meanings}
    extra |= {"_FillValue": np.int8(FILL)} if fill else {}
    return Variable(long_name, None, standard_name, "i1", content="thematicClassification", extra=extra)


def _names(flags: Any) -> str:
    return " ".join(flag.name.lower() for flag in flags)


def _angle(name: str, long_name: str) -> Variable:
    return Variable(long_name, "degree", name, bits=13, content="auxiliaryInformation")


def _error(of: Variable) -> Variable:
    extra = {"units_metadata": "temperature: difference"} if of.units == "K" else {}
    plain = of.standard_name and "cell_methods" not in of.extra
    name = f"{of.standard_name} standard_error" if plain else None
    return replace(
        of,
        long_name=f"1-sigma uncertainty of {of.long_name}",
        standard_name=name,
        bits=5,
        content="qualityInformation",
        extra=extra,
    )


_THICKNESS = "atmosphere_optical_thickness_due_to_cloud"
_RADIUS = "effective_radius_of_cloud_condensed_water_particles_at_cloud_top"
_SPREAD = {"cell_methods": "area: standard_deviation"}
_TIME = {"calendar": "standard", "units_metadata": "leap_seconds: none"}

VARIABLES = {
    "latitude": Variable("latitude", "degrees_north", "latitude", bits=19, content="coordinate"),
    "longitude": Variable("longitude", "degrees_east", "longitude", bits=20, content="coordinate"),
    "time": Variable(
        "time of observation", "seconds since 1970-01-01 00:00:00", "time", "f8", content="coordinate", extra=_TIME
    ),
    "solar_zenith_angle": _angle("solar_zenith_angle", "sun zenith angle"),
    "solar_azimuth_angle": _angle("solar_azimuth_angle", "azimuth toward the sun, clockwise from north"),
    "sensor_zenith_angle": _angle("sensor_zenith_angle", "view zenith angle"),
    "sensor_azimuth_angle": _angle("sensor_azimuth_angle", "azimuth toward the sensor, clockwise from north"),
    "quality_flag": replace(_classes("overall quality", _names(Quality), "quality_flag"), content="qualityInformation"),
    "status_flag": Variable(
        "conditions of the retrieval",
        None,
        "status_flag",
        "u4",
        content="qualityInformation",
        extra={"flag_masks": np.array(list(Status), "u4"), "flag_meanings": _names(Status)},
    ),
    "cloud_mask": replace(_classes("cloud mask", "clear cloudy", "cloud_binary_mask", fill=True), units="1"),
    "cloud_probability": Variable("confidence that the pixel is cloudy", "1", bits=6),
    "cloud_phase": _classes(
        "phase at cloud top", _names(Phase), "thermodynamic_phase_of_cloud_water_particles_at_cloud_top", fill=True
    ),
    "cloud_optical_thickness": Variable("mean visible optical thickness", "1", _THICKNESS),
    "cloud_optical_thickness_std": Variable(
        "deviation of optical thickness within the pixel", "1", _THICKNESS, bits=7, extra=_SPREAD
    ),
    "cloud_optical_thickness_1d": Variable("plane-parallel optical thickness", "1", _THICKNESS),
    "cloud_effective_radius": Variable("mean effective radius", "um", _RADIUS),
    "cloud_effective_radius_std": Variable(
        "deviation of effective radius within the pixel", "um", _RADIUS, bits=7, extra=_SPREAD
    ),
    "cloud_effective_radius_1d": Variable("plane-parallel effective radius", "um", _RADIUS),
    "cloud_fraction": Variable(
        "share of the pixel with optical thickness above 0.4", "1", "cloud_area_fraction", bits=8
    ),
    "cloud_top_temperature": Variable(
        "cloud-top temperature",
        "K",
        "air_temperature_at_cloud_top",
        bits=13,
        extra={"units_metadata": "temperature: on_scale"},
    ),
    "cloud_top_pressure": Variable("cloud-top pressure", "hPa", "air_pressure_at_cloud_top", bits=10),
    "cloud_top_altitude": Variable("cloud-top altitude above sea level", "m", "cloud_top_altitude"),
    "liquid_water_path": Variable(
        "mean liquid water path", "g m-2", "atmosphere_mass_content_of_cloud_liquid_water", bits=8
    ),
    "ice_water_path": Variable("mean ice water path", "g m-2", "atmosphere_mass_content_of_cloud_ice", bits=8),
    "water_vapor_above_cloud": Variable("water vapour above the cloud", "kg m-2", bits=6),
    "phase_index": Variable("reflectance at 1550 nm over that at 1670 nm", "1"),
    "droplet_column_concentration": Variable("number of drops in the column", "m-2", bits=7),
    "cloud_base_altitude": Variable("cloud-base altitude above sea level", "m", "cloud_base_altitude"),
    "cloud_geometric_thickness": Variable("geometric thickness of the cloud", "m"),
    "cloud_extinction": Variable("mean visible extinction coefficient within the cloud", "m-1", bits=7),
    "wavelength_shift": Variable("true less stated wavelength in the oxygen A band", "nm", bits=7),
    "sounding_id": Variable("sounding id", dtype="i8", content="referenceInformation"),
    "cloud_flag": _classes("result of the cloud screen", "clear cloudy not_evaluated"),
    "clear_probability": Variable("probability of less than 2 g m-2 of liquid and 10 g m-2 of ice", "1", bits=20),
    "liquid_cloud_pressure": Variable("pressure at the middle of the liquid cloud", "hPa"),
    "ice_cloud_pressure": Variable("pressure at the middle of the ice cloud", "hPa"),
    "water_vapor": Variable(
        "water vapour in the whole column", "kg m-2", "atmosphere_mass_content_of_water_vapor", bits=7
    ),
    "hierarchy_member": _classes(
        "member of the hierarchy that gave the result", "thinnest thin thick thickest", fill=True
    ),
    "surface_type": _classes("surface type", "ocean land desert snow_or_ice", fill=True),
    "spectral_misfit": Variable("greatest reconstruction residual of the three bands, over its limit", "1", bits=6),
    "slant_optical_thickness": Variable("optical thickness along the line of sight", "1"),
    **{
        f"photograph_{colour}": Variable(f"{colour} of the photograph, for display", "1", dtype="u1", content="image")
        for colour in ("red", "green", "blue")
    },
}

_WITH_UNCERTAINTY = (
    "cloud_optical_thickness",
    "cloud_optical_thickness_std",
    "cloud_effective_radius",
    "cloud_effective_radius_std",
    "cloud_fraction",
    "cloud_top_temperature",
    "liquid_water_path",
    "ice_water_path",
    "cloud_top_altitude",
    "cloud_top_pressure",
    "cloud_base_altitude",
    "cloud_geometric_thickness",
    "cloud_extinction",
    "slant_optical_thickness",
)
VARIABLES |= {f"{name}_uncertainty": _error(VARIABLES[name]) for name in _WITH_UNCERTAINTY}
