"""What is known of the ground before the radiances are looked at."""

from dataclasses import dataclass

from l2proc.algorithms.arrays import Array


@dataclass(frozen=True, kw_only=True)
class Surface:
    """Images."""

    land: Array
    ice_sheet: Array
    albedo: dict[str, Array]  # by solar band, for diffuse light
    snow_albedo: dict[str, float]  # by solar band
    albedo_given: Array  # by the input; the surface is then Lambertian
    temperature_given: Array  # by the input
