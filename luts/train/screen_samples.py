"""Simulated soundings as an imperfect instrument would measure them, reduced as the chain reduces them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.oco import soundings
from l2proc.algorithms.oco.soundings import BANDS, GREATEST_SIGNAL, RANGES, Basis, Conditions, Reduced, Surface
from l2proc.luts.simulate.soundings import stored_wavelengths

COMPONENTS = 20
BATCH = 200  # soundings that share a grid and a list of bad samples
SAMPLES = {"o2": 880, "weak_co2": 860, "strong_co2": 490}  # within each band's range
# Table 6 of the paper: reference radiance, and the photon and background coefficients.
PAPER_NOISE = {
    "o2": (1.4e19, 0.0070, 0.0149),
    "weak_co2": (4.9e18, 0.0073, 0.0120),
    "strong_co2": (1.7e18, 0.0095, 0.0328),
}
# Errors that follow the lines look like the components, and so escape the misfit. They are drawn with this deviation
# for each coefficient at a severity of 1. Real spectra lie near a severity of 1.5, both in this and in their misfit.
HIDDEN_ERROR = {"o2": 7e-4, "weak_co2": 3e-4, "strong_co2": 1.3e-3}
Arrays = dict[str, Array]


@dataclass(frozen=True)
class Measured:
    reduced: dict[str, Reduced]
    conditions: Conditions


def make_basis(rng: np.random.Generator, stored: Array, band: str, sun: Array) -> Basis:
    """The mean and principal components of spectra that are shifted, offset and rippled as real ones are."""
    wavelength, (low, high) = stored_wavelengths(band), RANGES[band]
    near = (wavelength > low - 1e-4) & (wavelength < high + 1e-4)
    spectra = _distort(rng, stored.astype("f4"), wavelength[near], band, rng.uniform(0, 1.6, len(stored)), False)
    spectra = spectra / (sun / sun.mean())[near]
    line = np.stack([np.ones(near.sum()), (2 * wavelength[near] - low - high) / (high - low)])
    mean = (spectra / np.percentile(spectra, 90, 1, keepdims=True)).mean(0)
    root = np.sqrt(soundings.window_weight(mean))
    spectra = spectra / (np.linalg.lstsq((line * mean * root).T, (spectra * root).T)[0].T @ line) - mean
    components = np.linalg.svd(spectra, full_matrices=False)[2][:COMPONENTS] * np.sqrt(near.sum())
    return Basis(wavelength[near], sun[near].astype("f4"), mean.astype("f4"), components.astype("f4"))


def _distort(
    rng: np.random.Generator, stored: Array, grid: Array, band: str, severity: Array, plants: Array | bool
) -> Array:
    """At the wavelengths of `grid`, with errors of dispersion, calibration, zero level and spectroscopy."""
    count, across, step = len(stored), np.linspace(-1, 1, grid.size, dtype="f4"), np.ptp(RANGES[band]) / SAMPLES[band]

    def normal(deviation: float) -> Array:
        return rng.normal(0, deviation, (count, 1)).astype("f4")

    spline, severity = make_interp_spline(stored_wavelengths(band), stored, axis=1), severity.astype("f4")[:, None]
    spectra = spline(grid).astype("f4") + severity * step * (normal(0.08) + normal(0.05) * across) * spline(
        grid, 1
    ).astype("f4")
    top = np.percentile(spectra[:, ::8], 90, 1, keepdims=True)
    # What no line list gets right (line mixing, far wings, missing lines) grows with the absorption, and varies slowly.
    slow = gaussian_filter1d(rng.standard_normal((count, 12), "f4"), 0.7, axis=1) @ np.cos(
        np.outer(np.arange(12), np.pi * (across + 1) / 2)
    ).astype("f4")
    error = 0.004 * slow * np.clip(1.15 - spectra / top, 0, 1) + 0.003 * rng.standard_normal(spectra.shape, "f4")
    spectra *= (
        1
        + normal(0.015) * across
        + severity * (normal(0.018) + normal(0.003) * across**2 + error * (2 if band == "strong_co2" else 1))
    )
    fluorescence = plants * rng.uniform(0, 0.012, count) * (band == "o2")
    glow = fluorescence[:, None] * np.minimum(spectra / top * 1.5, 1)
    return spectra + top * (severity * normal(0.0015) + glow * severity / 1.6).astype("f4")


def measure(
    rng: np.random.Generator, data: Arrays, bases: dict[str, Basis], sun_mean: dict[str, float], paper: bool = False
) -> Measured:
    """With random errors of every kind; or, if `paper`, with its noise and its 2 % in pressure and temperature."""
    count, angles = len(data["pressure"]), Angles(data["sun_zenith"], data["view_zenith"], data["relative_azimuth"])
    reduced, severity = {}, None if paper else rng.uniform(-0.6, 2, count).clip(0)
    for band in BANDS:
        parts = [
            _measure_batch(rng, data, slice(start, start + BATCH), band, bases[band], sun_mean[band], severity)
            for start in range(0, count, BATCH)
        ]
        reduced[band] = Reduced(
            *(np.concatenate(values) for values in zip(*(vars(part).values() for part in parts), strict=True))
        )
    stated = (
        0.02 * data["pressure"]
        if paper
        else np.choose(rng.choice(3, count, p=[0.5, 0.2, 0.3]), [2.5, 10.0, 0.02 * data["pressure"]])
    )
    pressure = data["pressure"] + stated * rng.standard_normal(count)
    temperature = data["temperature"] + np.where(stated > 3, 5, 1) * rng.standard_normal(count)
    return Measured(reduced, Conditions(angles, data["surface"], pressure, stated, temperature))


def _measure_batch(
    rng: np.random.Generator, data: Arrays, part: slice, band: str, basis: Basis, sun_mean: float,
    severity: Array | None,
) -> Reduced:  # fmt: skip
    """The `severity` of each sounding's errors, or None for the paper's noise alone."""
    place = (np.arange(SAMPLES[band]) + rng.random()) / SAMPLES[band]
    grid, stored = (
        RANGES[band][0] + np.ptp(RANGES[band]) * place * (1 + 0.14 * (1 - place)),
        data[band][part].astype("f4"),
    )
    if severity is None:
        reference, photon, background = PAPER_NOISE[band]
        ratio = reference / (GREATEST_SIGNAL[band] / 100)
        spectra, terms = (
            make_interp_spline(stored_wavelengths(band), stored, axis=1)(grid),
            (photon * np.sqrt(ratio), background * ratio),
        )
    else:
        severity = severity[part] * rng.lognormal(0, 0.2, len(stored))
        spectra = _distort(rng, stored, grid, band, severity, data["surface"][part] == Surface.LAND)
        terms = (rng.uniform(0.006, 0.012), np.exp(rng.uniform(np.log(0.003), np.log(0.05))))
    radiance = (spectra * (np.cos(np.radians(data["sun_zenith"][part])) * sun_mean / (2 * np.pi))[:, None]).astype("f4")
    radiance += soundings.noise(radiance, band, *np.array(terms, "f4")) * rng.standard_normal(radiance.shape, "f4")
    good = (
        (rng.random(grid.size) > rng.uniform(0, 0.1))
        & (place > rng.uniform(-0.05, 0.02))
        & (place < rng.uniform(0.98, 1.05))
    )
    found = soundings.Reducer(grid, good, (np.full(grid.size, terms[0]), np.full(grid.size, terms[1])), band, basis)(
        radiance
    )
    if severity is None:
        return found
    hidden = HIDDEN_ERROR[band] * severity[:, None] * rng.standard_normal(found.coefficients.shape)
    return replace(found, coefficients=found.coefficients + hidden.astype("f4"))
