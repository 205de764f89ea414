"""Reflectance spectra of a layered atmosphere.

Single scattering and the direct reflection are computed at every wavenumber. The multiply scattered light is solved by
DISORT for a few bins of gas optical depth only, and interpolated as a multiple of a cheap first-order stand-in for it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import eval_legendre

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import Angles
from l2proc.luts.simulate import disort

STREAMS = 8
DEPTH_BINS = np.array([0, 0.006, 0.03, 0.09, 0.22, 0.5, 1.0, 2.0, 4.0, 9.0, 25, np.inf])  # of the whole column


@dataclass(frozen=True)
class Scattering:
    """Everything but the gas, by layer from the top."""

    extinction: Array
    scattering: Array
    moments: Array  # (layer, 0 to STREAMS)
    phase: Array  # times `scattering`, toward the sensor, as the instrument's polariser passes it


@dataclass(frozen=True)
class Floor:
    albedo: float  # for diffuse light
    direct: float  # reflectance from the sun to the sensor
    spread: float = 0.0  # share of the scattered light that is still turned little enough to see `direct`


def _solve(gas: Array, air: Scattering, floor: Floor, angles: Angles) -> float:
    """DISORT's reflectance for one wavenumber, without single scattering and the direct reflection."""
    depth, peak = air.extinction + gas, air.moments[:, STREAMS]
    kept = air.scattering * (1 - peak)
    scaled = depth - air.scattering * peak
    moments = (air.moments[:, :STREAMS] - peak[:, None]) / (1 - peak[:, None])
    views = np.atleast_1d(angles.view_zenith), np.atleast_1d(angles.relative_azimuth)
    total = disort.sunlit(
        disort.Layers(scaled, kept / scaled, moments), float(angles.sun_zenith), *views, floor.albedo, STREAMS, False
    )
    phase = moments @ ((2 * np.arange(STREAMS) + 1) * eval_legendre(np.arange(STREAMS), angles.scattering_cosine))
    lit = np.exp(-angles.air_mass * np.cumsum([0, *scaled]))
    first = (kept * phase / scaled) @ -np.diff(lit) / (4 * (angles.sun_cosine + angles.view_cosine))
    return float(total.reflectance[0, 0] - first - floor.albedo * lit[-1])


def _first_order(depth: Array, source: Array, angles: Angles) -> tuple[Array, Array]:
    """Single scattering by layers (layer, wavenumber) with `source` scattering times phase; and their transmittance."""
    lit, mass = np.ones(depth.shape[1], depth.dtype), float(angles.air_mass)
    total = np.zeros_like(lit)
    for layer, strength in zip(depth, source.astype(depth.dtype), strict=True):
        lost = lit * -np.expm1(-mass * np.minimum(layer, 30 / mass))
        total += strength * lost / layer
        lit = np.maximum(lit - lost, 1e-20)
    return total / float(4 * (angles.sun_cosine + angles.view_cosine)), lit


def reflectance(gas: Array, air: Scattering, floor: Floor, angles: Angles, exact: bool = False) -> Array:
    """For gas optical depths (layer, wavenumber). If `exact`, DISORT runs at every wavenumber."""
    peak = air.scattering * air.moments[:, STREAMS]
    scaled = gas + (air.extinction - peak).astype(gas.dtype)[:, None]
    first, through = _first_order(scaled, air.phase, angles)
    nearly_direct = np.exp(
        min(floor.spread * angles.air_mass * ((air.scattering - peak) * air.moments[:, 1]).sum(), 20)
    )
    result = first + float(floor.albedo + (floor.direct - floor.albedo) * nearly_direct) * through
    if exact:
        return result + np.array([_solve(column, air, floor, angles) for column in gas.T.astype(float)])

    column = gas.sum(0)
    lowness, place, nodes = np.linspace(0, 1, len(gas), dtype=gas.dtype) @ gas / column, np.log(column + 0.03), []
    for low, high in pairwise(DEPTH_BINS):
        members = np.flatnonzero((column >= low) & (column < high))[::2]
        if members.size:
            nodes.append(_node(gas[:, members], lowness[members], air, floor, angles))
    known, *fitted = np.transpose(nodes)
    smooth = np.linspace(place.min(), known[-1] + 0.7, 1000)
    index = np.rint((place - place.min()) / float(smooth[1] - smooth[0])).astype(np.intp).clip(max=999)
    ratio, slope, usual = (
        PchipInterpolator(known, fitted[0])(smooth),
        *(np.interp(smooth, known, values) for values in fitted[1:]),
    )
    return result + _stand_in(gas, air, floor, angles) * np.exp(
        (ratio - slope * usual).astype("f4")[index] + slope.astype("f4")[index] * lowness
    )


def _node(
    gas: Array, lowness: Array, air: Scattering, floor: Floor, angles: Angles
) -> tuple[float, float, float, float]:
    """For one bin: its place, the log of DISORT over the stand-in, that log's slope with `lowness`, and the mean
    lowness.

    Water vapour absorbs lower down than the other gases. A bin that holds both kinds of line is solved for each.
    """
    column, lower = gas.sum(0), lowness > lowness.mean()
    depth, found = np.median(column), []
    mixed = lowness.std() > (0.015 if 0.5 < depth < 9 and air.scattering.sum() > 1.5 else 0.05)
    halves = [lower, ~lower] if mixed and depth > 0.01 else [column > 0]
    for half in halves:
        profile = (gas[:, half] / column[half]).mean(1, dtype=float) * depth
        ratio = max(_solve(profile, air, floor, angles), 1e-12) / _stand_in(profile[:, None], air, floor, angles)[0]
        found.append((np.log(ratio), lowness[half].mean()))
    slope = (found[0][0] - found[-1][0]) / (found[0][1] - found[-1][1] + 1e-9)
    return np.log(depth + 0.03), found[0][0] + slope * (lowness.mean() - found[0][1]), slope, lowness.mean()


def _stand_in(gas: Array, air: Scattering, floor: Floor, angles: Angles) -> Array:
    """Light turned back once, by layers thinned to their transport depth, or by the ground."""
    transport = air.scattering * (1 - air.moments[:, 1])
    source = transport * (np.cumsum(transport) + floor.albedo + 0.1)
    turned, reaching = _first_order(gas + transport.astype(gas.dtype)[:, None] / 2, source, angles)
    return turned + float(floor.albedo * min(air.scattering.sum(), 1)) * reaching + 1e-12
