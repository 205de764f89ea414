"""What only SACURA's products hold."""

from l2proc.product.variables.declaration import amount, in_cloud

VARIABLES = {
    "phase_index": in_cloud("reflectance at 1550 nm over that at 1670 nm", "1", needs_sun=True),
    "droplet_column_concentration": amount("number of drops in the column", "m-2", bits=7, needs_sun=True),
    "cloud_base_altitude": in_cloud(
        "cloud-base altitude above sea level", "m", "cloud_base_altitude", needs_sun=True, has_uncertainty=True
    ),
    "cloud_geometric_thickness": in_cloud(
        "geometric thickness of the cloud", "m", needs_sun=True, has_uncertainty=True
    ),
    "cloud_extinction": in_cloud(
        "mean visible extinction coefficient within the cloud", "m-1", bits=7, needs_sun=True, has_uncertainty=True
    ),
    "wavelength_shift": in_cloud("true less stated wavelength in the oxygen A band", "nm", bits=7, needs_sun=True),
}
