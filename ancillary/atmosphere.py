"""Standard atmospheres, blended by latitude and season."""

from datetime import datetime
from functools import cache

import numpy as np

from l2proc.algorithms.arrays import Array, grid_position
from l2proc.algorithms.atmosphere.column import GRAVITY_OVER_GAS_CONSTANT, VAPOR_SCALE_HEIGHT, Column
from l2proc.algorithms.atmosphere.profiles import LAPSE
from l2proc.algorithms.atmosphere.rayleigh import SEA_LEVEL_PRESSURE
from l2proc.ancillary import stored

SOURCE = "AFGL standard atmospheres (Anderson et al. 1986), blended by latitude and season"
TROPICAL, MIDLATITUDE_SUMMER, SUBARCTIC_SUMMER, MIDLATITUDE_WINTER, SUBARCTIC_WINTER = range(5)
FREEZING_SEA = 271.4  # K
LATITUDES = np.arange(-90.0, 91)


def profiles() -> dict[str, Array]:
    """By (climate, level): z in km, p in hPa, t in K, n in cm-3, and H2O and O3 in parts per million."""
    return stored("atmospheres")


def climate_weights(latitude: Array, time: datetime) -> Array:
    """The share (..., climate) of each profile. Their home latitudes are 15, 45 and 60 degrees."""
    northern_summer = np.cos(2 * np.pi * (time.timetuple().tm_yday - 205) / 365.25)
    summer = (1 + np.sign(latitude) * northern_summer) / 2
    tropical, middle, polar = (np.interp(abs(latitude), [18, 45, 62], share) for share in np.eye(3))
    return np.stack([tropical, middle * summer, polar * summer, middle * (1 - summer), polar * (1 - summer)], -1)


@cache
def _zonal(day: datetime) -> dict[str, Array]:
    table, weights = profiles(), climate_weights(LATITUDES, day)
    tropopause = np.argmax((np.diff(table["t"]) > -2) & (table["z"][:, :-1] > 7), axis=1)

    def amount(gas: str) -> Array:
        """Molecules cm-2."""
        return np.trapezoid(table["n"] * table[gas], table["z"]) / 10

    zonal = {
        "land": weights @ table["t"][:, 0] - 0.45 * np.maximum(abs(LATITUDES) - 62, 0),
        "tropopause_altitude": weights @ (1000 * table["z"][np.arange(5), tropopause]),
        "tropopause_temperature": weights @ table["t"][np.arange(5), tropopause],
        "vapor": weights @ amount("H2O") * 2.99e-22,
        "ozone": weights @ amount("O3") / 2.687e16,
    }
    # The profiles are continental. The sea follows the sun with a third of their swing, from 301 K to freezing.
    season = np.sign(LATITUDES) * np.cos(2 * np.pi * (day.timetuple().tm_yday - 235) / 365.25)
    mean = (
        301.3 - 29.9 * np.sin(np.radians(np.minimum(abs(LATITUDES) / np.where(LATITUDES < 0, 64, 76), 1) * 90)) ** 2.4
    )
    zonal["sea"] = np.maximum(mean + 3.5 * season * np.exp(-(((abs(LATITUDES) - 40) / 22) ** 2)), FREEZING_SEA)
    zonal["sea_vapor"] = 45 * np.exp(0.062 * (zonal["sea"] - 301))
    return {name: values.astype("f4") for name, values in zonal.items()}


def standard_column(latitude: Array, altitude: Array, land: Array, time: datetime) -> Column:
    """At finite latitudes, over ground at `altitude` m."""
    zonal = _zonal(datetime(time.year, time.month, time.day))
    node, weight = grid_position(latitude, -90, 1, LATITUDES.size)

    def at(name: str) -> Array:
        return zonal[name].take(node) + weight * np.diff(zonal[name]).take(node)

    sea_level = np.where(land, at("land"), at("sea"))
    temperature = sea_level - LAPSE * altitude
    return Column(
        surface_altitude=altitude,
        surface_pressure=SEA_LEVEL_PRESSURE
        * np.exp(-2 * GRAVITY_OVER_GAS_CONSTANT * altitude / (sea_level + temperature)),
        surface_temperature=temperature,
        tropopause_altitude=at("tropopause_altitude"),
        tropopause_temperature=at("tropopause_temperature"),
        vapor=np.where(land, at("vapor"), at("sea_vapor")) * np.exp(-altitude / VAPOR_SCALE_HEIGHT),
        ozone=at("ozone"),
        from_weather=np.zeros(latitude.shape, bool),
    )
