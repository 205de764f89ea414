"""What only the sky camera's product holds."""

import numpy as np

from l2proc.product.variables.declaration import FILL, Variable, amount

VARIABLES = {
    "slant_optical_thickness": amount(
        "optical thickness along the line of sight", "1", needs_sun=True, has_uncertainty=True
    ),
    "whole_sky_cloud_cover": Variable(
        "cloudy share of the solid angle that is seen, down to 10 degrees above the horizon",
        "1",
        "cloud_area_fraction",
        needs_sun=True,
    ),
    "whole_sky_oktas": Variable(
        "cloud cover of the whole sky in eighths",
        "1",
        dtype="i1",
        needs_sun=True,
        extra={"_FillValue": np.int8(FILL), "valid_range": np.array([0, 8], "i1")},
    ),
    "whole_sky_seen_share": Variable(
        "share of the whole sky that is neither obstructed nor in the sun's glare", "1", content="qualityInformation"
    ),
    **{
        f"photograph_{colour}": Variable(f"{colour} of the photograph, for display", "1", dtype="u1", content="image")
        for colour in ("red", "green", "blue")
    },
}
