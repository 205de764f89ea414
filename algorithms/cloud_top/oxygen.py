"""Cloud top and geometric thickness from the oxygen A band (after Rozanov and Kokhanovsky 2004, as used in SACURA)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from l2proc.algorithms.arrays import Array, grid_position
from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.optical import asymptotic
from l2proc.algorithms.optical.asymptotic import ThickCloud
from l2proc.algorithms.optical.slab import View

RANGE = (758.2, 771.2)  # nm
STEP, LEVELS = 500.0, 41  # m, and how many
HIGHEST = 18000.0  # m
ROOTS = 0.95 * np.linspace(0, 1, 24) ** 2  # square roots of 1 less the single-scattering albedo, in the cloud's table
# Before the fit: the logarithm of thickness is known to this, the shift (nm), the scale and the slope across the band.
PRIOR_ERRORS = np.array([1e5, 0.7, 0.1, 0.15, 0.1])
MODEL_ERROR = (0.012, 0.002)  # shares of each sample and of the continuum
INDEPENDENT_SHARE = 0.7  # of the samples, as the model's errors are alike in all that absorb alike
ITERATIONS = 7


@dataclass(frozen=True)
class OxygenBand:
    """Wavenumbers that absorb alike at every level are pooled in classes."""

    depth: Array  # (climate, level, class): optical depth of the oxygen above
    pressure: Array  # (climate, level), hPa
    wavelength: Array  # nm
    weights: Array  # (wavelength, class): sunlight of each class, through the instrument's slit


@dataclass(frozen=True)
class Clouds:
    """What is known of some pixels before the fit."""

    angles: Angles
    climate: Array  # (pixel, climate)
    thickness: Array  # optical
    fraction: Array
    albedo: Array
    ground: Array  # m
    usual_depth: Array  # m, for such a cloud


@dataclass(frozen=True)
class Fit:
    """Lengths in m."""

    top: Array
    top_error: Array
    pressure: Array
    pressure_error: Array
    depth: Array
    depth_error: Array
    base_error: Array
    constrained: Array  # whether the spectrum, more than the prior, set the depth
    shift: Array  # nm
    misfit: Array  # root mean square, in units of the expected error


class Model:
    """Spectra (pixel, sample) at one set of wavelengths in nm."""

    def __init__(self, band: OxygenBand, table: ThickCloud, clouds: Clouds, wavelength: Array) -> None:
        self.clouds, self.pixel, angles = clouds, np.arange(clouds.thickness.size), clouds.angles
        slit = CubicSpline(band.wavelength, band.weights)
        self.slits = [(slit(wavelength, order) / slit(wavelength).sum(1, keepdims=True)).T for order in range(3)]
        self.depth, self.pressure = (
            np.tensordot(clouds.climate.astype("f4"), values, 1) for values in (band.depth, band.pressure)
        )
        self.mass, self.escapes, self.asymmetry = (
            angles.air_mass[:, None],
            table.escape_product(angles)[:, None],
            float(table.asymmetry[0]),
        )
        self.semi_infinite = np.log(table.semi_infinite_reflectance(View(angles), angles).T.clip(1e-4))
        self.air = rayleigh.optical_thickness(0.764) / rayleigh.SEA_LEVEL_PRESSURE * self.pressure
        lit = np.exp(-np.minimum(self.mass[..., None].astype("f4") * self.depth, 50))
        layers = np.concatenate(
            [
                self.air[:, -1:, None] * lit[:, -1:],
                (-np.diff(self.air)[..., None] * (lit[:, 1:] + lit[:, :-1]) / 2)[:, ::-1],
            ],
            1,
        )
        phase = 0.75 * (1 + angles.scattering_cosine**2) / (4 * angles.sun_cosine * angles.view_cosine)
        self.airlight = layers.cumsum(1)[:, ::-1] * phase[:, None, None].astype("f4")  # scattered once above each level
        self.at_ground = self._at(self.depth, clouds.ground)
        self.clear = self._at(self.airlight, clouds.ground) + clouds.albedo[:, None] * np.exp(
            -self.mass * self.at_ground
        )

    def _at(self, profile: Array, altitude: Array) -> Array:
        level, above = grid_position(altitude, 0, STEP, LEVELS)
        low, high = profile[self.pixel, level], profile[self.pixel, level + 1]
        return low + (high - low) * above.reshape(-1, *[1] * (low.ndim - 1))

    def pressure_at(self, altitude: Array) -> Array:
        return self._at(self.pressure, altitude)

    def classes(self, top: Array, depth: Array) -> Array:
        """Reflectance (pixel, class), with the cloud's base no lower than the ground."""
        clouds, depth = self.clouds, np.minimum(depth, top - self.clouds.ground)
        above, middle, base = (self._at(self.depth, top - share * depth) for share in (0, 0.5, 1))
        inside = np.maximum((base - above) / 2 + middle - above, 0)  # the light keeps more to the upper half
        total = clouds.thickness[:, None] + inside
        root = np.sqrt(inside / total)
        node = np.minimum(np.sqrt(root / ROOTS[-1]) * (ROOTS.size - 1), ROOTS.size - 2).astype(np.intp)
        low, high = (np.take_along_axis(self.semi_infinite, node + i, 1) for i in (0, 1))
        limit = np.exp(low + (high - low) * (root - ROOTS[node]) / np.diff(ROOTS)[node])
        k, y = asymptotic.diffusion_exponents(root**2, self.asymmetry)
        albedo = clouds.albedo[:, None] * np.exp(-3 * np.maximum(self.at_ground - base, 0))
        cloud = np.maximum(asymptotic.reflectance(limit, self.escapes, k * total, y, albedo), 0)
        cloudy = self._at(self.airlight, top) + cloud * np.exp(
            -self.mass * (above + self._at(self.air, top)[:, None] / 4)
        )
        return self.clear + clouds.fraction[:, None] * (cloudy - self.clear)

    def spectrum(self, classes: Array, shift: Array | float = 0.0, order: int = 0) -> Array:
        """Over the unshifted sun's, as the instrument's reference is; with `order` 1, its slope with the shift."""
        value, slope, curve = (classes @ slit for slit in self.slits)
        shift = np.reshape(shift, (-1, 1))
        return slope + shift * curve if order else value + shift * (slope + shift / 2 * curve)


def fit(model: Model, wavelength: Array, measured: Array) -> Fit:
    """Optimal estimation of top, thickness, wavelength shift, scale and slope. Samples that are NaN are left out."""
    clouds, count, valid = model.clouds, len(measured), np.isfinite(measured) & (measured > 0)
    measured, across = np.where(valid, measured, 0), (wavelength - np.mean(RANGE)) / np.ptp(RANGE)
    weight = valid / (MODEL_ERROR[0] * measured + MODEL_ERROR[1] * measured.max(1, keepdims=True) + 1e-6)
    lowest = clouds.ground + 150
    prior = np.column_stack([lowest, np.log(clouds.usual_depth), np.zeros(count), np.ones(count), np.zeros(count)])

    def cost(top: Array) -> Array:
        spectrum = model.spectrum(model.classes(top, clouds.usual_depth)) * weight
        scale = (spectrum * measured * weight).sum(1) / ((spectrum**2).sum(1) + 1e-9)
        return ((measured * weight - scale[:, None] * spectrum) ** 2).sum(1)

    state, trials = prior.copy(), np.array([500, 2000, 4000, 7000, 11000])
    state[:, 0] = lowest + trials[np.argmin([cost(lowest + height) for height in trials], 0)]
    for _ in range(ITERATIONS):
        top, depth, shift, gain = state[:, 0], np.exp(state[:, 1]), state[:, 2], state[:, 3:4] + state[:, 4:5] * across
        classes = model.classes(top, depth)
        spectrum = model.spectrum(classes, shift)
        slopes = [
            gain * model.spectrum(model.classes(top + 50, depth) - classes, shift) / 50,
            gain * model.spectrum(classes - model.classes(top, depth * np.exp(-0.1)), shift) / 0.1,
            gain * model.spectrum(classes, shift, 1), spectrum, spectrum * across,
        ]  # fmt: skip
        jacobian, residual = np.stack(slopes, -1) * weight[..., None], (measured - gain * spectrum) * weight
        covariance = np.linalg.inv(INDEPENDENT_SHARE * jacobian.mT @ jacobian + np.diag(PRIOR_ERRORS**-2.0))
        pull = INDEPENDENT_SHARE * np.einsum("psk,ps->pk", jacobian, residual) + (prior - state) / PRIOR_ERRORS**2
        state += np.einsum("pjk,pk->pj", covariance, pull).clip(*np.outer([-1, 1], [2500, 0.6, 0.1, 0.5, 0.3]))
        state[:, 0], state[:, 2] = state[:, 0].clip(lowest, HIGHEST), state[:, 2].clip(-0.25, 0.25)
        state[:, 1] = np.clip(state[:, 1], np.log(50), np.log(state[:, 0] - clouds.ground))

    top, depth, misfit = state[:, 0], np.exp(state[:, 1]), np.sqrt((residual**2).sum(1) / np.maximum(valid.sum(1), 1))
    top_error, log_error = (
        np.sqrt(covariance[:, 0, 0] * np.maximum(misfit, 1) ** 2 + 100**2),
        np.sqrt(covariance[:, 1, 1]),
    )
    base_variance = top_error**2 + (depth * log_error) ** 2 - 2 * depth * covariance[:, 0, 1]
    pressure = model.pressure_at(top)
    return Fit(
        top,
        top_error,
        pressure,
        top_error * (model.pressure_at(top - 100) - model.pressure_at(top + 100)) / 200,
        depth,
        depth * log_error,
        np.sqrt(np.maximum(base_variance, 100**2)),
        log_error < 0.6 * PRIOR_ERRORS[1],
        state[:, 2],
        misfit,
    )
