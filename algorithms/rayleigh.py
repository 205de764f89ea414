"""Scattering by air."""

from l2proc.algorithms.arrays import Array

SEA_LEVEL_PRESSURE = 1013.25  # hPa


def optical_thickness(wavelength: float | Array) -> float | Array:
    """Of the whole atmosphere at sea level, at a wavelength in um (Hansen and Travis 1974)."""
    return 0.008569 * wavelength**-4 * (1 + 0.0113 * wavelength**-2 + 0.00013 * wavelength**-4)
