"""What only the cloud screen's product holds."""

from l2proc.product.variables.declaration import Variable, classes

VARIABLES = {
    "sounding_id": Variable("sounding id", dtype="i8", content="referenceInformation"),
    "cloud_flag": classes("result of the cloud screen", "clear cloudy not_evaluated"),
    "clear_probability": Variable("probability of less than 2 g m-2 of liquid and 10 g m-2 of ice", "1", bits=20),
    "liquid_cloud_pressure": Variable("pressure at the middle of the liquid cloud", "hPa"),
    "ice_cloud_pressure": Variable("pressure at the middle of the ice cloud", "hPa"),
    "water_vapor": Variable(
        "water vapour in the whole column", "kg m-2", "atmosphere_mass_content_of_water_vapor", bits=7
    ),
    "hierarchy_member": classes(
        "member of the hierarchy that gave the result", "thinnest thin thick thickest", fill=True
    ),
    "surface_type": classes("surface type", "ocean land desert snow_or_ice", fill=True),
    "spectral_misfit": Variable("greatest reconstruction residual of the three bands, over its limit", "1", bits=6),
}
