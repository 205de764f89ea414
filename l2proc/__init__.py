"""Level-1 radiances to CF netCDF Level-2 cloud products."""

__version__ = "1.0.0"
