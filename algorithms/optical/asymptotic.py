"""SACURA: the asymptotic theory of thick clouds, and its inversion (Kokhanovsky et al. 2005)."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from l2proc.algorithms.arrays import Array, apply
from l2proc.algorithms.geometry import Angles
from l2proc.algorithms.optical.slab import CHUNK, SUN_ZENITH, View

ALPHA = 1.072
THIN, THICKEST = 5.0, 200.0  # optical thickness below which the theory fails, and the most that is reported
DROP_SHAPE = 0.72  # mean squared radius over squared effective radius, for an effective variance of 0.1
REFLECTANCE_ERROR = 0.04  # of calibration and theory together


@dataclass(frozen=True)
class ThickCloud:
    """One wavelength and one phase, for several kinds of particle: of rising radius, or in the A band of rising
    absorption.
    """

    radius: Array  # um
    scale: Array  # optical thickness here, over the visible one
    absorption: Array  # 1 less the single-scattering albedo
    asymmetry: Array
    multiple: (
        Array  # (sun zenith, view zenith, azimuth, kind): a semi-infinite cloud's reflectance, less single scattering
    )
    phase: Array  # (kind, scattering angle)
    escape: Array  # K, at `SUN_ZENITH`

    def semi_infinite(self, view: View, angles: Angles) -> Array:
        """(kind, pixel)"""
        low, above = view.scattering
        single = (self.phase.take(low, 1) * (1 - above) + self.phase.take(low + 1, 1) * above) / (
            4 * (angles.sun_cosine + angles.view_cosine)
        )
        return (view.corners @ self.multiple.reshape(-1, self.radius.size)).T + single

    def escapes(self, angles: Angles) -> Array:
        """K of the sun times K of the view."""
        return np.interp(angles.sun_zenith, SUN_ZENITH, self.escape) * np.interp(
            angles.view_zenith, SUN_ZENITH, self.escape
        )


def exponents(absorption: Array, asymmetry: Array | float) -> tuple[Array, Array]:
    """The diffusion exponent k, and y = 4 k / (3 (1 - g))."""
    k = np.sqrt(3 * np.maximum(absorption, 1e-7, dtype=float) * (1 - asymmetry))
    return k, 4 * k / (3 * (1 - asymmetry))


def reflectance(semi_infinite: Array, escapes: Array, x: Array, y: Array, albedo: Array) -> Array:
    """R = R_inf - (t exp(-x - y) - A t^2 / (1 - A r)) K K, with x = k tau, over a ground of `albedo` A."""
    x = np.minimum(x, 30)
    passed = np.sinh(y) / np.sinh(x + ALPHA * y)
    lost = passed * np.exp(-x - y)
    return semi_infinite - escapes * (lost - albedo * passed**2 / (1 - albedo * (np.exp(-y) - lost)))


def solve_thickness(measured: Array, semi_infinite: Array, escapes: Array, y: Array, albedo: Array) -> Array:
    """The x at which `reflectance` is the measured one: the equation is a quadratic in t exp(-x - y)."""
    deficit, dark = np.maximum(semi_infinite - measured, 1e-4) / escapes, 1 - albedo * np.exp(-y)
    c, beta, gamma = -np.expm1(-2 * y), np.exp((2 - ALPHA) * y), np.exp(-ALPHA * y)
    square, linear = albedo * (1 - beta * gamma), dark - albedo * (beta * c + deficit)
    lost = (
        2 * deficit * dark / np.maximum(linear + np.sqrt(np.maximum(linear**2 + 4 * square * deficit * dark, 0)), 1e-6)
    )
    return np.maximum(0.5 * np.log(gamma * (c / lost + gamma)), 0)


@dataclass(frozen=True)
class Channel:
    table: ThickCloud
    reflectance: Array  # at cloud top
    albedo: Array


@dataclass(frozen=True)
class Retrieval:
    thickness: Array
    thickness_error: Array
    radius: Array
    radius_error: Array
    inside: Array  # whether some cloud matches; if not, the values are the nearest
    predicted: Array  # reflectance in the third channel, if one was given


def retrieve(angles: Angles, clear: Channel, absorbing: Channel, third: Channel | None = None) -> Retrieval:
    """Optical thickness and radius from a channel where water hardly absorbs and one where it does, for 1-D arrays."""
    parts, channels = [], [channel for channel in (clear, absorbing, third) if channel]
    for start in range(0, max(clear.reflectance.size, 1), CHUNK):
        part = slice(start, start + CHUNK)
        cut = [Channel(c.table, c.reflectance[part], c.albedo[part]) for c in channels]
        parts.append(vars(_retrieve(apply(itemgetter(part), angles), cut)))
    return Retrieval(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _retrieve(angles: Angles, channels: list[Channel]) -> Retrieval:
    view, pixel, radii = View(angles), np.arange(angles.sun_zenith.size), channels[0].table.radius
    escapes, clear = channels[0].table.escapes(angles), channels[0]
    limits = [channel.table.semi_infinite(view, angles) for channel in channels]
    (k, y), *others = (exponents(c.table.absorption[:, None], c.table.asymmetry[:, None]) for c in channels)
    thickness, thinner = (
        (
            solve_thickness(clear.reflectance * factor, limits[0], escapes, y, clear.albedo)
            / (k * clear.table.scale[:, None])
        ).clip(0.1, THICKEST)
        for factor in (1, 1 - REFLECTANCE_ERROR)
    )
    modelled = [
        reflectance(limit, escapes, k * channel.table.scale[:, None] * thickness, y, channel.albedo)
        for channel, limit, (k, y) in zip(channels[1:], limits[1:], others, strict=True)
    ]
    miss = channels[1].reflectance - modelled[0]
    node = ((miss[:-1] <= 0) * np.arange(radii.size - 1)[:, None]).max(0)
    step = np.maximum(miss[node + 1, pixel] - miss[node, pixel], 1e-7)
    share = -miss[node, pixel] / step

    def at_radius(values: Array) -> Array:
        return (values[node, pixel] + share.clip(0, 1) * (values[node + 1, pixel] - values[node, pixel])).astype("f4")

    spacing, found = np.log(radii[1] / radii[0]), at_radius(thickness)
    radius = (radii[0] * np.exp(spacing * (node + share.clip(0, 1)))).astype("f4")
    return Retrieval(
        found, np.hypot(found - at_radius(thinner), 0.5), radius,
        (radius * np.minimum(spacing * REFLECTANCE_ERROR * abs(channels[1].reflectance) / step, 1)).astype("f4"),
        (share >= 0) & (share <= 1) & (found < 0.99 * THICKEST), at_radius(modelled[-1]),
    )  # fmt: skip


def column_concentration(thickness: Array, radius: Array) -> Array:
    """Drops m-2, for radii in um."""
    return thickness / (2 * np.pi * DROP_SHAPE * (1e-6 * radius) ** 2)
