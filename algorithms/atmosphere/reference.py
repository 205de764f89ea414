"""What the thermal bands would show of a clear sky, and of black clouds at a few levels.

Radiative transfer is run on the atmosphere's nodes at a few air masses, and interpolated to the pixels.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array

from l2proc.algorithms.arrays import Array, apply, grid_position
from l2proc.algorithms.atmosphere.infrared import ClearColumn, InfraredGases, clear_columns
from l2proc.algorithms.atmosphere.profiles import SIGMA, Profiles, find_tropopause
from l2proc.algorithms.atmosphere.state import AtmosphereState

# Pressure over surface pressure: of the levels that describe a profile, and of the low and the middle black cloud.
LEVELS = np.searchsorted(SIGMA, np.array([1.0, 0.945, 0.865, 0.75, 0.6, 0.45, 0.35, 0.26, 0.175, 0.1], "f4"))
LOW, MIDDLE = np.searchsorted(SIGMA, np.array([0.75, 0.4], "f4"))
AIR_MASSES = np.geomspace(1, 4, 7, dtype="f4")  # to a view zenith of 75.5 degrees


@dataclass(frozen=True)
class BandReference:
    """In W m-2 sr-1 um-1 at the top of the atmosphere, unless otherwise said."""

    emission: Array  # of the whole clear air
    transmittance: Array  # from the ground
    downwelling: Array  # at the ground
    low_cloud: Array
    middle_cloud: Array
    tropopause_cloud: Array


@dataclass(frozen=True, kw_only=True)
class Reference:
    """Heights are in m above the ground, and temperatures in K."""

    height: Array  # (level, pixel), at `LEVELS`
    temperature: Array
    tropopause_height: Array
    tropopause_temperature: Array
    bands: dict[str, BandReference]  # by role

    @classmethod
    def from_terms(cls, terms: Array, roles: list[str]) -> "Reference":
        """From the rows (pixel, term) of `reference_terms`."""
        rows, levels = np.ascontiguousarray(terms.T), LEVELS.size
        by_band = rows[2 * levels + 2 :].reshape(len(roles), len(fields(BandReference)), -1)
        return cls(
            height=rows[:levels],
            temperature=rows[levels : 2 * levels],
            tropopause_height=rows[2 * levels],
            tropopause_temperature=rows[2 * levels + 1],
            bands={role: BandReference(*band) for role, band in zip(roles, by_band, strict=True)},
        )

    def pressure_ratio(self, height: Array) -> Array:
        """Pressure over surface pressure at a height in m, with its logarithm linear between the levels."""
        pixel, log_sigma = np.arange(height.size), np.log(SIGMA[LEVELS])
        level = (self.height[1:-1] < height).sum(0)
        below, above = self.height[level, pixel], self.height[level + 1, pixel]
        return np.exp(log_sigma[level] + np.diff(log_sigma)[level] * (height - below) / (above - below))


def columns_of(
    gases: dict[str, InfraredGases], profiles: Profiles, air_mass: Array, has_atmosphere: bool
) -> dict[str, ClearColumn]:
    """Without an atmosphere the air is transparent, and the clouds keep their temperatures."""
    if has_atmosphere:
        return clear_columns(gases, profiles, air_mass)
    zero = np.zeros(profiles.temperature.shape, "f4")
    return {
        role: ClearColumn(
            planck=band.planck,
            temperature=profiles.temperature,
            air_mass=air_mass,
            transmittance=zero + 1,
            emission=zero,
            downwelling=zero,
        )
        for role, band in gases.items()
    }


def reference_terms(
    gases: dict[str, InfraredGases], profiles: Profiles, air_mass: Array, has_atmosphere: bool
) -> Array:
    """(profile, term): all that a `Reference` holds, in one table that can be interpolated."""
    tropopause, ground = find_tropopause(profiles), profiles.altitude[:, -1]
    profile = np.arange(len(ground))
    position = np.interp(np.log(tropopause.pressure / profiles.pressure[:, -1]), np.log(SIGMA), np.arange(SIGMA.size))
    level, weight = grid_position(position, 0, 1, SIGMA.size)

    def terms() -> Iterator[Array]:
        yield from profiles.altitude[:, LEVELS].T - ground
        yield from profiles.temperature[:, LEVELS].T
        yield from (tropopause.altitude - ground, tropopause.temperature)
        for column in columns_of(gases, profiles, air_mass, has_atmosphere).values():
            black = column.black_cloud_radiance()
            yield from (column.emission[:, -1], column.transmittance[:, -1], column.downwelling[:, -1])
            yield from (black[:, LOW], black[:, MIDDLE])
            yield black[profile, level] * (1 - weight) + black[profile, level + 1] * weight

    return np.stack(list(terms()), 1, dtype="f4")


class InterpolatedReference:
    """For the pixels of an `AtmosphereState`, each under its own air mass."""

    def __init__(
        self, state: AtmosphereState, air_mass: Array, gases: dict[str, InfraredGases], has_atmosphere: bool
    ) -> None:
        weights, count = state.lattice.weights, AIR_MASSES.size
        step, upper = grid_position(np.log(air_mass), 0, float(np.log(AIR_MASSES[1])), count)
        per_pixel = np.diff(weights.indptr)
        lower_pair = weights.indices * count + step.repeat(per_pixel)
        upper_weight = weights.data * upper.repeat(per_pixel)
        needed = np.zeros(weights.shape[1] * count, bool)
        needed[lower_pair] = needed[lower_pair + 1] = True
        node, mass = np.divmod(np.flatnonzero(needed), count)
        lower_row = (np.cumsum(needed, dtype="i4") - 1)[lower_pair]

        self._roles = list(gases)
        self._terms = reference_terms(
            gases, apply(lambda values: values[node], state.profiles), AIR_MASSES[mass], has_atmosphere
        )
        self._weights = csr_array(
            (
                np.stack([weights.data - upper_weight, upper_weight], 1, dtype="f4").ravel(),
                np.stack([lower_row, lower_row + 1], 1).ravel(),
                2 * weights.indptr,
            ),
            (weights.shape[0], node.size),
        )

    def at(self, pixels: Array) -> Reference:
        return Reference.from_terms(self._weights[pixels] @ self._terms, self._roles)
