"""What only the cloud screen's product holds."""

from l2proc.algorithms.oco.classes import CloudFlag, Mode, Surface
from l2proc.product.variables.declaration import Variable, classes, flag_names

_BANDS = {"o2": "O2 A band", "weak_co2": "weak CO2 band", "strong_co2": "strong CO2 band"}

VARIABLES = {
    "sounding_id": Variable("sounding id", dtype="i8", content="referenceInformation"),
    "cloud_flag": classes("result of the cloud screen", flag_names(CloudFlag)),
    "clear_probability": Variable("probability of less than 2 g m-2 of liquid and 10 g m-2 of ice", "1", bits=20),
    "liquid_cloud_pressure": Variable("pressure at the middle of the liquid cloud", "hPa"),
    "ice_cloud_pressure": Variable("pressure at the middle of the ice cloud", "hPa"),
    "water_vapor": Variable(
        "water vapour in the whole column", "kg m-2", "atmosphere_mass_content_of_water_vapor", bits=7
    ),
    "hierarchy_member": classes(
        "member of the hierarchy that gave the result", "thinnest thin thick thickest", fill=True
    ),
    "surface_type": classes("surface type", flag_names(Surface), fill=True),
    "spectral_misfit": Variable("greatest reconstruction residual of the three bands, over its limit", "1", bits=6),
    "observation_mode": classes("how the instrument was pointed", flag_names(Mode)),
    "orbit": Variable("orbit number", dtype="i4", content="referenceInformation"),
    "footprint": Variable("footprint across the slit, from 1", dtype="i1", content="referenceInformation"),
    "land_fraction": Variable(
        "share of the footprint that is land", "1", "land_area_fraction", bits=7, content="auxiliaryInformation"
    ),
    **{
        f"signal_to_noise_{band}": Variable(
            f"signal-to-noise ratio in the continuum of the {name}", "1", bits=6, content="qualityInformation"
        )
        for band, name in _BANDS.items()
    },
    "surface_pressure_difference": Variable("apparent surface pressure in the O2 A band, less the prior", "hPa"),
    "co2_ratio": Variable("apparent CO2 column in the strong band over that in the weak band", "1", bits=11),
    "h2o_ratio": Variable("apparent water vapour column in the strong CO2 band over that in the weak one", "1"),
    "scattering_optical_depth": Variable(
        "optical depth of cloud and aerosol at 0.76 um", "1", bits=7, has_uncertainty=True
    ),
}
