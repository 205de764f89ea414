"""From OCO's spectra to the predictors of the cloud screen (Taylor and O'Brien 2010)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.geometry import Angles

# The part of each band that is used, in um. Below 2062 nm the line lists lack 13CO2.
RANGES = {"o2": (0.7595, 0.7718), "weak_co2": (1.5945, 1.6200), "strong_co2": (2.0622, 2.0812)}
BANDS = tuple(RANGES)
GREATEST_SIGNAL = {"o2": 7.0e20, "weak_co2": 2.45e20, "strong_co2": 1.25e20}  # photons s-1 m-2 sr-1 um-1
LEAST_SAMPLES = 250  # of a footprint, within the range
MOST_REPLACED = 0.1  # share of a spectrum that may be fill or spikes
SPIKE = (6.0, 0.08)  # times the noise, plus this share of the continuum
DARKEST = 2e-5  # continuum
LEADING = 4  # components that enter the apparent columns to second order


class Surface(IntEnum):
    OCEAN = 0
    LAND = 1
    DESERT = 2
    SNOW_OR_ICE = 3


@dataclass(frozen=True)
class Basis:
    """What spectra of one band look like, once the sun and the continuum are divided out."""

    wavelength: Array  # um
    sun: Array  # photons s-1 m-2 um-1 at 1 AU, through the instrument's line shape
    mean: Array
    components: Array  # (component, wavelength)

    @cached_property
    def spline(self) -> BSpline:
        return make_interp_spline(
            self.wavelength, np.column_stack([self.sun, self.mean, self.components.T]).astype(float)
        )


@dataclass(frozen=True)
class Reduced:
    """One band of several soundings."""

    continuum: Array  # reflectance times the cosine of sun zenith, as if at 1 AU; NaN for an unusable spectrum
    coefficients: Array  # (sounding, component)
    misfit: Array  # root mean square of what neither the components nor noise explain, over the continuum


def noise(radiance: Array, band: str, photon: Array, background: Array) -> Array:
    """From the file's two coefficients."""
    unit = GREATEST_SIGNAL[band] / 100
    return unit * np.sqrt(np.maximum(radiance / unit, 0) * photon**2 + background**2)


class Reducer:
    """Least squares on one grid of wavelengths in the air's frame, with its `good` samples and noise `terms`.

    The sun is divided out, then a straight continuum through the clearest samples, and the components are fitted.
    Fill values and spikes are replaced by the fitted spectrum, and the fit is repeated.
    """

    def __init__(self, wavelength: Array, good: Array, terms: tuple[Array, Array], band: str, basis: Basis) -> None:
        (low, high), self.band, self.size = RANGES[band], band, len(basis.components)
        self.used = np.flatnonzero(good & (wavelength > low) & (wavelength < high) & np.isfinite(terms[0] + terms[1]))
        if self.used.size < LEAST_SAMPLES:
            return
        shapes = basis.spline(wavelength[self.used]).T
        self.scale = (2 * np.pi / shapes[0]).astype("f4")  # one polarisation is half the light
        self.mean, self.components = shapes[1].astype("f4"), shapes[2:].astype("f4")
        self.line = np.stack([np.ones(self.used.size), (2 * wavelength[self.used] - low - high) / (high - low)]).astype(
            "f4"
        )
        self.to_line, self.to_components = (
            _projector(self.line * self.mean, window_weight(self.mean)),
            _projector(self.components, 1),
        )
        self.terms = [np.array(np.median(term[self.used]), "f4") for term in terms]

    def __call__(self, radiance: Array) -> Reduced:
        """For spectra (sounding, sample)."""
        if self.used.size < LEAST_SAMPLES:
            return Reduced(
                np.full(len(radiance), np.nan, "f4"),
                np.zeros((len(radiance), self.size), "f4"),
                np.zeros(len(radiance), "f4"),
            )
        spectra = radiance.take(self.used, 1)
        spectra *= self.scale
        faulty = self._patch_fill(spectra)
        line, coefficients, residual = self._fit(spectra)
        per_radiance = self.scale.mean() / line[:, 0]
        typical = noise(self.mean.mean() / per_radiance, self.band, *self.terms) * per_radiance
        limit = SPIKE[0] * typical + SPIKE[1]
        rows = np.flatnonzero(faulty.any(1) | (np.maximum(residual.max(1), -residual.min(1)) > limit))
        for _ in range(3 if rows.size else 0):
            size = abs(residual[rows])
            faulty[rows] |= size > np.maximum(limit[rows], 0.3 * size.max(1))[:, None]
            spectra[rows] -= faulty[rows] * residual[rows] * (line[rows] @ self.line)
            line[rows], coefficients[rows], residual[rows] = self._fit(spectra[rows])
        line[rows[faulty[rows].mean(1) > MOST_REPLACED]] = 0
        excess = np.einsum("ij,ij->i", residual, residual) / self.used.size - 1.5 * typical**2
        return Reduced(np.where(line[:, 0] > DARKEST, line[:, 0], np.nan), coefficients, np.sqrt(np.maximum(excess, 0)))

    def _patch_fill(self, spectra: Array) -> Array:
        """Put the mean spectrum where there is no measurement, and tell where.

        Fill is far smaller than any radiance.
        """
        size = abs(spectra)
        faulty, rows = np.zeros(spectra.shape, bool), np.flatnonzero(~((size.min(1) > 1e-12) & (size.max(1) < 50)))
        faulty[rows] = ~((size[rows] > 1e-12) & (size[rows] < 50))
        valid = np.where(faulty[rows], 0, spectra[rows])
        spectra[rows] = (
            valid + faulty[rows] * self.mean * (valid.sum(1) / np.maximum(~faulty[rows] @ self.mean, 1))[:, None]
        )
        return faulty

    def _fit(self, spectra: Array) -> tuple[Array, Array, Array]:
        """The continuum's level and slope, the coefficients, and the residual."""
        level, slope = (spectra @ self.to_line).T
        level = np.maximum(level, DARKEST / 2)
        line = np.stack([level, slope.clip(-0.7 * level, 0.7 * level)], 1)
        residual = spectra / (line @ self.line)
        residual -= self.mean
        coefficients = residual @ self.to_components
        residual -= coefficients @ self.components
        return line, coefficients, residual


def window_weight(mean: Array) -> Array:
    return np.maximum(mean, 0) ** 8


def _projector(shapes: Array, weight: Array | float) -> Array:
    """The matrix (sample, shape) that gives weighted least-squares coefficients."""
    weighted = shapes.astype(float) * weight
    normal = weighted @ shapes.T
    return np.linalg.solve(normal + 1e-6 * np.diag(np.diag(normal)), weighted).T.astype("f4")


def mean_temperature(pressure: Array, temperature: Array) -> Array:
    """Weighted by mass, along the last axis."""
    return np.trapezoid(temperature, pressure) / (pressure[..., -1] - pressure[..., 0])


@dataclass(frozen=True)
class Conditions:
    """What is known of each sounding besides its spectra."""

    angles: Angles
    surface: Array
    pressure: Array  # hPa at the surface
    pressure_error: Array
    temperature: Array  # K, see `mean_temperature`


def column_terms(reduced: Reduced, conditions: Conditions) -> Array:
    """The terms (sounding, term) of the regressions that give a band's apparent columns, as if the sky were clear."""
    others = [np.log(conditions.angles.air_mass / 3), (conditions.temperature - 255) / 30]
    leading = np.column_stack([reduced.coefficients[:, :LEADING], *others])
    first, second = np.triu_indices(leading.shape[1])
    return np.column_stack(
        [np.ones(len(leading)), reduced.coefficients, *others, leading[:, first] * leading[:, second]]
    )


def predictors(reduced: dict[str, Reduced], conditions: Conditions, regressions: dict[str, Array]) -> dict[str, Array]:
    """By name. `regressions` (term, 2) give the logarithms of each band's apparent pressure and water vapour."""
    angles, pressure = conditions.angles, np.log(conditions.pressure)
    found = {f"{band}_{i}": values for band in BANDS for i, values in enumerate(reduced[band].coefficients.T)}
    found |= {f"surface_{kind.name.lower()}": conditions.surface == kind for kind in Surface}
    # The worse the components fit, the less their finer detail can be trusted.
    found |= {f"{band}_misfit": np.arcsinh(reduced[band].misfit / 0.002) for band in BANDS}
    brightness = {band: np.log(reduced[band].continuum / angles.sun_cosine) for band in BANDS}
    (oxygen, _), (weak, weak_vapor), (strong, strong_vapor) = (
        (column_terms(reduced[b], conditions) @ regressions[b]).T for b in BANDS
    )
    ratios = {
        "apparent_pressure": 40 * (oxygen - pressure),
        "weak_pressure": 15 * (weak - pressure),
        "strong_pressure": 15 * (strong - pressure),
        "co2_ratio": 40 * (strong - weak),
        "vapor_ratio": 8 * (strong_vapor - weak_vapor),
    }
    return found | {name: np.arcsinh(values) for name, values in ratios.items()} | {
        "brightness": brightness["o2"],
        "weak_colour": brightness["weak_co2"] - brightness["o2"],
        "strong_colour": brightness["strong_co2"] - brightness["weak_co2"],
        "apparent_vapor": strong_vapor.clip(-2, 5),
        "pressure": pressure,
        "pressure_error": np.log(conditions.pressure_error),
        "temperature": conditions.temperature,
        "sun": angles.sun_cosine,
        "view": angles.view_cosine,
        "air_mass": np.log(angles.air_mass),
        "scattering": angles.scattering_cosine,
        "glint": np.sqrt(np.maximum(1 - angles.glint_cosine, 0)),
    }  # fmt: skip


# The total water in g m-2 below which each member of the hierarchy applies, from the thinnest.
MEMBER_LIMITS = (1.0, 30.0, 300.0, np.inf)
CLEAR_LIQUID, CLEAR_ICE = 2.0, 10.0  # g m-2
Member = Callable[[dict[str, Array]], dict[str, Array]]


def trickle_down(members: Sequence[Member], inputs: dict[str, Array]) -> tuple[dict[str, Array], Array]:
    """The outputs, and which member gave them.

    The member for the thickest clouds answers first. While its total water lies within the range of the next thinner
    member, that one answers instead.
    """
    outputs = members[-1](inputs)
    chosen = np.full(len(outputs["liquid"]), len(members) - 1, "i1")
    for number in reversed(range(len(members) - 1)):
        thinner = np.flatnonzero((chosen == number + 1) & (outputs["liquid"] + outputs["ice"] < MEMBER_LIMITS[number]))
        chosen[thinner] = number
        for name, values in members[number](pick(inputs, thinner)).items():
            outputs[name][thinner] = values
    return outputs, chosen
