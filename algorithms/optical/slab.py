"""Reflectance of a plane-parallel cloud from a table, and the retrieval of Nakajima and King (1990)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import itemgetter

import numpy as np
from scipy.sparse import csr_array

from l2proc.algorithms.arrays import Array, apply, grid_position, pick
from l2proc.algorithms.geometry import Angles

# Reflectance is nearly linear in tau / (tau + HALF_THICKNESS), so optical thickness is interpolated in that.
HALF_THICKNESS = 8.0
THICKNESS = np.array([0, 0.4, 1, 1.8, 3, 4.5, 6.5, 9.5, 14, 21, 32, 52, 90, 160], "f4")
SUN_ZENITH, VIEW_ZENITH, AZIMUTH = np.arange(0, 86, 5.0), np.arange(0, 71, 5.0), np.arange(0, 181, 10.0)
SCATTERING_ANGLE = np.linspace(0, 180, 721)
BATCH, CHUNK = 6000, 1000  # pixels at a time; and within them for a whole table, to stay in the processor's cache
_LEVELS = np.arange(THICKNESS.size - 1, dtype="u1")[:, None, None]
WATER_PATH = {"liquid": 2 / 3, "ice": 2 / 3 * 0.917}  # g m-2 for unit optical thickness and radius in um


@dataclass(frozen=True)
class Ground:
    """What lies under the cloud in one band."""

    albedo: Array  # for diffuse light
    reflectance: Array  # as the pixel would show without cloud: glint and haze included


@dataclass(frozen=True)
class SlabTable:
    """One band and one phase. Single scattering, which holds the rainbow and glory, is kept apart from the rest."""

    radius: Array  # um
    basis: Array  # (thickness, radius, component) of the multiply scattered light
    weights: Array  # (sun zenith, view zenith, azimuth, component)
    phase: Array  # (radius, scattering angle), see `single_scattering`
    transmittance: Array  # (thickness, radius, zenith), direct and diffuse
    spherical_albedo: Array  # (thickness, radius)

    @cached_property
    def _flat_weights(self) -> Array:
        return self.weights.reshape(-1, self.weights.shape[-1]).astype("f4")

    @cached_property
    def _flat_basis(self) -> Array:
        by_thickness = np.repeat(np.eye(THICKNESS.size), self.radius.size, 0)
        return np.hstack([self.basis.reshape(len(by_thickness), -1), by_thickness], dtype="f4")

    @cached_property
    def _flat_transmittance(self) -> Array:
        return np.maximum(self.transmittance.reshape(-1, SUN_ZENITH.size), 1e-8)

    @cached_property
    def _bounces(self) -> Array:
        """Gives 1 less the product of the cloud's and the ground's albedos."""
        return np.column_stack([np.ones(self.spherical_albedo.size, "f4"), -self.spherical_albedo.ravel()])

    @cached_property
    def _phase_rows(self) -> Array:
        return self.phase.T.copy()

    def at_pixels(self, view: "View", ground: Ground) -> "TableAtPixels":
        low, above = view.scattering
        phase = self._phase_rows[low] * (1 - above[:, None]) + self._phase_rows[low + 1] * above[:, None]
        # The glint that shines through is the same for every radius, and rides along in the product.
        glint = view.unscattered * (ground.reflectance - ground.albedo)
        return TableAtPixels(
            self,
            view,
            view.sun_weights * ground.albedo,
            np.stack([np.ones_like(ground.albedo), ground.albedo], dtype="f4"),
            np.concatenate([(view.corners @ self._flat_weights).T, glint]),
            phase.T.copy(),
        )


@dataclass(frozen=True)
class TableAtPixels:
    """A table at some pixels' angles and grounds, as factors (term, pixel)."""

    table: SlabTable
    view: "View"
    sunlit_ground: Array
    albedo: Array
    weights: Array
    phase: Array

    def reflectance(self, pixels: slice = slice(None), levels: slice = slice(0, THICKNESS.size)) -> Array:
        """At the nodes (thickness, radius, pixel)."""
        table, radii = self.table, self.table.radius.size
        nodes = slice(levels.start * radii, levels.stop * radii)
        transmittance = table._flat_transmittance[nodes]
        result, spare = transmittance @ self.sunlit_ground[:, pixels], transmittance @ self.view.view_weights[:, pixels]
        result *= spare
        result /= np.matmul(table._bounces[nodes], self.albedo[:, pixels], out=spare)
        result += np.matmul(table._flat_basis[nodes], self.weights[:, pixels], out=spare)
        result, spare = (values.reshape(-1, radii, values.shape[1]) for values in (result, spare))
        result += np.multiply(self.view.single[levels, None, pixels], self.phase[:, pixels], out=spare)
        return result


def single_scattering(angles: Angles) -> Array:
    """The factor (thickness, pixel) on `SlabTable.phase`. Half of the extinction is forward peak, and passes."""
    return (1 - np.exp(-0.5 * THICKNESS.clip(max=32)[:, None] * angles.air_mass.clip(max=5))) / (
        4 * (angles.sun_cosine + angles.view_cosine)
    )


class View:
    """Interpolation weights for some pixels' angles, shared by all tables."""

    def __init__(self, angles: Angles) -> None:
        count, grids = angles.sun_zenith.size, (SUN_ZENITH, VIEW_ZENITH, AZIMUTH)
        values = (angles.sun_zenith, angles.view_zenith, angles.relative_azimuth)
        (sun, s), (view, v), (azimuth, a) = (
            grid_position(x, 0, float(g[1]), g.size) for x, g in zip(values, grids, strict=True)
        )
        first = (sun * VIEW_ZENITH.size + view) * AZIMUTH.size + azimuth
        offsets = [(i * VIEW_ZENITH.size + j) * AZIMUTH.size + k for i, j, k in product((0, 1), repeat=3)]
        weights = np.stack([i * j * k for i, j, k in product((1 - s, s), (1 - v, v), (1 - a, a))], 1, dtype="f4")
        nodes = SUN_ZENITH.size * VIEW_ZENITH.size * AZIMUTH.size
        self.corners = csr_array(
            (weights.ravel(), (first[:, None] + offsets).ravel(), 8 * np.arange(count + 1)), (count, nodes)
        )
        zeniths = np.arange(SUN_ZENITH.size, dtype="f4")[:, None]
        self.sun_weights, self.view_weights = (
            np.maximum(1 - abs(zeniths - x.astype("f4")), 0) for x in (sun + s, view + v)
        )
        self.scattering = grid_position(angles.scattering_angle, 0, 0.25, SCATTERING_ANGLE.size)
        self.single = single_scattering(angles)
        # Light scattered a little forward still sees the glint, hence less than the whole optical thickness.
        self.unscattered = np.exp(np.maximum(-0.35 * THICKNESS[:, None] * angles.air_mass, -30))


@dataclass(frozen=True)
class Measured:
    """One band at some pixels: its table, its reflectance at cloud top (NaN if missing), and the ground."""

    table: SlabTable
    reflectance: Array
    ground: Ground


@dataclass(frozen=True, kw_only=True)
class SlabRetrieval:
    optical_thickness: Array
    effective_radius: Array  # um, from the first absorbing band that each pixel has; NaN without one
    radii: Array  # (absorbing band, pixel): each band's own answer
    residuals: Array  # (absorbing band, pixel): measured less modelled reflectance; NaN for a missing band
    inside_table: Array  # whether the table holds a cloud that matches; if not, the values are its nearest edge


def retrieve(angles: Angles, visible: Measured, absorbing: list[Measured]) -> SlabRetrieval:
    """Optical thickness and radius for 1-D arrays of pixels. Of two matching radii the larger is taken.

    Pixels are taken in order of brightness, so that each chunk needs the absorbing bands at only a few thicknesses.
    """
    count, order = visible.reflectance.size, np.argsort(visible.reflectance - visible.ground.albedo)
    result = SlabRetrieval(
        optical_thickness=np.empty(count, "f4"),
        effective_radius=np.empty(count, "f4"),
        radii=np.empty((len(absorbing), count), "f4"),
        residuals=np.empty((len(absorbing), count), "f4"),
        inside_table=np.empty(count, bool),
    )
    for part in (order[start : start + BATCH] for start in range(0, count, BATCH)):
        bands = [Measured(b.table, b.reflectance[part], pick(b.ground, part)) for b in (visible, *absorbing)]
        found = _retrieve(View(pick(angles, part)), bands[0], bands[1:])
        for whole, values in zip(vars(result).values(), vars(found).values(), strict=True):
            whole[..., part] = values
    return result


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def _step(modelled: Array, level: Array) -> tuple[Array, Array]:
    """Of reflectance (thickness, radius, pixel): that at the `level` (radius, pixel), and its rise to the next."""
    index = level * level.size + np.arange(level.size).reshape(level.shape)
    low = modelled.take(index)
    return low, modelled[1:].take(index) - low


def _find_level(model: TableAtPixels, measured: Array) -> tuple[Array, Array, Array]:
    """For each radius, the level of the thickest cloud that is no brighter than `measured`, and its `_step`."""
    level = np.empty((model.table.radius.size, measured.size), np.intp)
    low, rise = np.empty((2, *level.shape), "f4")
    for pixels in _chunks(measured.size):
        modelled = model.reflectance(pixels)
        level[:, pixels] = ((modelled[:-1] <= measured[pixels]).view("u1") * _LEVELS).max(0)
        low[:, pixels], rise[:, pixels] = _step(modelled, level[:, pixels])
    return level, low, rise


def _at_level(model: TableAtPixels, level: Array) -> tuple[Array, Array]:
    """The `_step` at a known level, for which only part of the table is needed."""
    low, rise = np.empty((2, *level.shape), "f4")
    for pixels in _chunks(level.shape[1]):
        first, last = int(level[:, pixels].min()), int(level[:, pixels].max())
        modelled = model.reflectance(pixels, slice(first, last + 2))
        low[:, pixels], rise[:, pixels] = _step(modelled, level[:, pixels] - first)
    return low, rise


def _retrieve(view: View, visible: Measured, absorbing: list[Measured]) -> SlabRetrieval:
    radii, count = visible.table.radius, visible.reflectance.size
    pixel = np.arange(count)
    level, low, rise = _find_level(visible.table.at_pixels(view, visible.ground), visible.reflectance)
    part = (visible.reflectance - low) / np.maximum(rise, 1e-6)
    matched, part = (part >= 0) & (part <= 1), part.clip(0, 1)

    position, inside = np.full(count, np.nan, "f4"), np.zeros(count, bool)
    positions, residuals = [], []
    for band in absorbing:
        if np.isnan(band.reflectance).all():
            positions.append(band.reflectance)
            residuals.append(np.broadcast_to(band.reflectance, level.shape))
            continue
        low, rise = _at_level(band.table.at_pixels(view, band.ground), level)
        residual = band.reflectance - low - part * rise
        darker = ((residual[:-1] <= 0) * np.arange(radii.size - 1, dtype="u1")[:, None]).max(0)
        bright, dark = residual[darker, pixel], residual[darker + 1, pixel]
        share = bright / np.minimum(bright - dark, -1e-7)
        positions.append(darker + share.clip(0, 1))
        residuals.append(residual)
        first = np.isnan(position)
        position, inside = (
            np.where(first, positions[-1], position),
            np.where(first, (share >= 0) & (share <= 1), inside),
        )

    node, weight = grid_position(np.nan_to_num(position, nan=radii.size / 2), 0, 1, radii.size)

    def at_radius(values: Array) -> Array:
        return values[node, pixel] * (1 - weight) + values[node + 1, pixel] * weight

    def radius_at(where: Array) -> Array:
        return float(radii[0]) * np.exp(where * float(np.log(radii[1] / radii[0])))

    nodes = THICKNESS / (THICKNESS + HALF_THICKNESS)
    below, above = (
        nodes[level[at, pixel]] + part[at, pixel] * np.diff(nodes)[level[at, pixel]] for at in (node, node + 1)
    )
    scaled = below * (1 - weight) + above * weight
    return SlabRetrieval(
        optical_thickness=HALF_THICKNESS * scaled / (1 - scaled),
        effective_radius=radius_at(position),
        radii=radius_at(np.reshape(positions, (-1, count))),
        residuals=np.reshape([at_radius(residual) for residual in residuals], (-1, count)),
        inside_table=inside & matched[node, pixel],
    )


def reflectance(table: SlabTable, angles: Angles, ground: Ground, thickness: Array, radius: Array) -> Array:
    """Of clouds of known optical thickness and radius, for 1-D arrays of pixels."""
    nodes, result = THICKNESS / (THICKNESS + HALF_THICKNESS), np.empty(thickness.size, "f4")
    level = np.interp(thickness / (thickness + HALF_THICKNESS), nodes, np.arange(nodes.size))
    step = np.log(table.radius[1] / table.radius[0])
    for part in _chunks(thickness.size):
        i, a = grid_position(level[part], 0, 1, nodes.size)
        j, b = grid_position(np.log(radius[part]), np.log(table.radius[0]), step, table.radius.size)
        view, under = View(apply(itemgetter(part), angles)), apply(itemgetter(part), ground)
        values, pixel = table.at_pixels(view, under).reflectance(), np.arange(i.size)
        result[part] = sum(
            values[i + m, j + n, pixel] * (a if m else 1 - a) * (b if n else 1 - b) for m in (0, 1) for n in (0, 1)
        )
    return result
