"""Infrared radiative transfer through clear air, in a band that is a weighted sum of a few single wavelengths.

Radiances are in W m-2 sr-1 um-1. docs/algorithms/infrared.md has the equations.
"""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere.profiles import Profiles
from l2proc.algorithms.planck import Planck

MOLAR_MASS = {"air": 28.9647, "vapor": 18.0153, "ozone": 47.9982}  # g mol-1
HUMID = 0.02  # mole fraction of vapour at which its second, self-broadened, cross-section holds
TEMPERATURE_RANGE = (160.0, 330.0)  # K; of the fits
DEGREE = 4
BATCH = 512  # profiles at a time, to stay in the processor's cache


@dataclass(frozen=True, kw_only=True)
class InfraredGases:
    """Absorption in one band, fitted to REPTRAN (Gasteiger et al. 2014) by `l2proc train infrared-model`."""

    planck: Planck
    weight: Array  # (wavelength,) for thermal radiation; the sum is 1
    solar_weight: Array  # (wavelength,) for sunlight
    coefficients: Array  # (absorber, wavelength, predictor) of ln(optical thickness per hPa and unit mole fraction)


@dataclass(frozen=True, kw_only=True)
class ClearColumn:
    """Clear air in one band, along the line of sight. Arrays are (profile, level), at the levels of `Profiles`."""

    planck: Planck
    temperature: Array  # K
    air_mass: Array  # (profile,) secant of the view zenith angle
    transmittance: Array  # from the level to space
    emission: Array  # radiance that the air above the level sends to space
    downwelling: Array  # irradiance over pi, weighted toward the wavelengths that get back to space

    def clear_radiance(self, skin_temperature: Array, emissivity: Array, profile: Array | slice = slice(None)) -> Array:
        """At the top of the atmosphere, over a Lambertian ground. `profile` picks a profile for each value."""
        leaving = emissivity * self.planck.radiance(skin_temperature) + (1 - emissivity) * self.downwelling[profile, -1]
        return self.emission[profile, -1] + self.transmittance[profile, -1] * leaving

    def black_cloud_radiance(self) -> Array:
        """At the top of the atmosphere, for an opaque black cloud at each level."""
        return self.emission + self.transmittance * self.planck.radiance(self.temperature)


def clear_columns(bands: dict[str, InfraredGases], profiles: Profiles, air_mass: Array) -> dict[str, ClearColumn]:
    """For each band, under the same key. `air_mass` (profile,) is the secant of the view zenith angle, 1 to 4."""
    temperature = np.ascontiguousarray(profiles.temperature, "f4")
    air_mass = np.asarray(air_mass, "f4")
    solved = np.empty((len(bands), 3, *temperature.shape), "f4")
    for start in range(0, len(temperature), BATCH):
        rows = slice(start, start + BATCH)
        air = Air.of(profiles, rows)
        for result, gases in zip(solved, bands.values(), strict=True):
            for target, values in zip(result, _solve(gases, air, air_mass[rows]), strict=True):
                target[rows] = values.T
    return {
        key: ClearColumn(
            planck=gases.planck,
            temperature=temperature,
            air_mass=air_mass,
            transmittance=transmittance,
            emission=emission,
            downwelling=downwelling,
        )
        for (key, gases), (transmittance, emission, downwelling) in zip(bands.items(), solved, strict=True)
    }


def sunlight_transmittance(gases: InfraredGases, profiles: Profiles, air_mass: Array) -> Array:
    """From the sun to each level and back to space, (profile, level); for the 3.7 um band.

    `air_mass` (profile,) is the sum of the sun's and the view's.
    """
    result = np.empty(profiles.temperature.shape, "f4")
    for start in range(0, len(result), BATCH):
        rows = slice(start, start + BATCH)
        above = _running_sum(Air.of(profiles, rows).optical_thickness(gases.coefficients))
        result[rows] = (gases.solar_weight @ _attenuation(above * air_mass[rows].astype("f4"))).T
    return result


@dataclass(frozen=True, kw_only=True)
class Air:
    """Some profiles as the fits take them: levels first, and profiles last."""

    temperature: Array  # (level, profile), K
    pressure_step: Array  # (level, profile), hPa from the level above, or from space
    predictors: Array  # (level, predictor, profile): products of powers of temperature and of ln(pressure)
    amounts: Array  # (absorber, level, profile): mole fractions of dry air, vapour in dry and in `HUMID` air, ozone

    @classmethod
    def of(cls, profiles: Profiles, rows: slice = slice(None)) -> "Air":
        pressure, temperature, humidity, ozone = (
            np.ascontiguousarray(values[rows].T, "f4")
            for values in (profiles.pressure, profiles.temperature, profiles.specific_humidity, profiles.ozone)
        )
        height = _powers(np.log(pressure / 100) / 3)
        warmth = _powers(temperature.clip(*TEMPERATURE_RANGE) / 50 - 5)
        moles = humidity.clip(0) * (MOLAR_MASS["air"] / MOLAR_MASS["vapor"])
        vapor = moles / (1 - humidity + moles)
        humid = vapor * vapor / HUMID
        ozone = ozone.clip(0) * (MOLAR_MASS["air"] / MOLAR_MASS["ozone"])
        return cls(
            temperature=temperature,
            pressure_step=np.diff(pressure, axis=0, prepend=np.float32(0)),
            predictors=np.stack([height[i] * warmth[j] for i in range(DEGREE + 1) for j in range(DEGREE + 1 - i)], 1),
            amounts=np.stack([1 - vapor, vapor - humid, humid, ozone]),
        )

    def optical_thickness(self, coefficients: Array) -> Array:
        """(level, wavelength, profile) of the layer above each level."""
        absorption = np.zeros((len(self.temperature), coefficients.shape[1], self.temperature.shape[1]), "f4")
        for fit, amount in zip(coefficients, self.amounts, strict=True):
            absorption += np.exp(fit @ self.predictors) * amount[:, None]
        return self.integrate(absorption)

    def integrate(self, absorption: Array) -> Array:
        """Over each layer, of absorption per hPa (level, wavelength, profile) that is exponential between levels."""
        lower = absorption.clip(0)
        upper = np.concatenate([lower[:1], lower[:-1]])
        return (upper + 4 * np.sqrt(upper * lower) + lower) * (self.pressure_step[:, None] / 6)  # Simpson's rule


def _solve(gases: InfraredGases, air: Air, air_mass: Array) -> tuple[Array, Array, Array]:
    """Transmittance, emission and downwelling radiance, (level, profile)."""
    thickness = air.optical_thickness(gases.coefficients)
    lower = gases.planck.radiance(air.temperature)[:, None]
    upper = np.concatenate([lower[:1], lower[:-1]])

    slant = thickness * air_mass
    transmittance = _attenuation(_running_sum(slant))
    absorbed = -np.diff(transmittance, axis=0, prepend=np.float32(1))
    emission = _running_sum(gases.weight @ (absorbed * _layer_source(upper, lower, slant)))

    column = thickness.sum(0)
    diffuse = thickness * (1.5 + 0.5 / (1 + 4 * column + 10 * column**2))  # diffusivity of Zhao and Shi (2013)
    passed = _attenuation(diffuse)
    downwelling = (1 - passed) * _layer_source(lower, upper, diffuse)
    for level in range(1, len(downwelling)):
        downwelling[level] += passed[level] * downwelling[level - 1]

    band_transmittance = gases.weight @ transmittance
    return band_transmittance, emission, gases.weight @ (downwelling * transmittance) / band_transmittance


def _layer_source(near: Array, far: Array, slant_thickness: Array) -> Array:
    """A layer's mean Planck radiance, as seen from its near side (Clough et al. 1992)."""
    return near + (far - near) / (2 + 0.556 * slant_thickness)


def _attenuation(slant_thickness: Array) -> Array:
    """Never so small that arithmetic on it underflows, which is slow."""
    return np.exp(-np.minimum(slant_thickness, 30))


def _running_sum(values: Array) -> Array:
    """Down the levels; several times faster than `np.cumsum` along a first axis."""
    total = values.copy()
    for level in range(1, len(total)):
        total[level] += total[level - 1]
    return total


def _powers(values: Array) -> list[Array]:
    powers = [np.ones_like(values)]
    for _ in range(DEGREE):
        powers.append(powers[-1] * values)
    return powers
