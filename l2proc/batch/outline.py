"""The outline of a granule in longitude and latitude, cut at the date line as GeoJSON asks (RFC 7946, 3.1.9).

It is the union of the convex hulls of the pixels in small tiles of the globe. So it needs no order among the pixels,
and holds for a swath over a pole, a disc with space around it, a track and a daily map alike.
"""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from l2proc.algorithms.arrays import Array

MOST_SAMPLES = 5000  # of a block
TILE_LATITUDES = np.r_[-90:-80, -80:80:5, 80:90]  # degrees; their southern edges
TILE_WIDTH = 5  # degrees
LEAST_REACH = 0.005  # degrees of arc around a sample
GREATEST_REACH = 1.0
WORLD = shapely.box(-180, -90, 180, 90)


class Outline:
    def __init__(self) -> None:
        self._hulls: list[Any] = []
        self._reach = GREATEST_REACH

    def add(self, latitude: Array, longitude: Array) -> None:
        """A block of positions in degrees, NaN where there is none."""
        latitude, longitude = _thinned(np.atleast_1d(latitude)), _thinned(np.atleast_1d(longitude))
        known = np.isfinite(latitude) & np.isfinite(longitude)
        if not known.any():
            return
        reach = _spacing(latitude, longitude)
        self._reach = min(self._reach, reach)
        latitude, longitude = latitude[known], (longitude[known] + 180) % 360 - 180
        across = np.minimum(reach / np.cos(np.radians(latitude)), 180)
        tile = 1000 * np.digitize(latitude, TILE_LATITUDES) + longitude // TILE_WIDTH
        corners = np.stack(
            [np.stack([longitude + x * across, latitude + y * reach], -1) for x in (-1, 1) for y in (-1, 1)], 1
        )
        order = np.argsort(tile)
        numbers = np.unique(tile[order], return_inverse=True)[1]
        clouds = shapely.linestrings(corners[order].reshape(-1, 2), indices=numbers.repeat(4))
        self._hulls += list(shapely.convex_hull(clouds))

    def geometry(self) -> dict[str, Any] | None:
        """A GeoJSON Polygon or MultiPolygon without holes; None if no pixel has a position."""
        if not self._hulls:
            return None
        whole = shapely.union_all(self._hulls)
        wrapped = shapely.union_all([translate(whole, turn) for turn in (-360, 0, 360)])
        wrapped = wrapped.simplify(self._reach / 2).intersection(WORLD, grid_size=1e-4)
        parts = [shapely.Polygon(part.exterior) for part in shapely.get_parts(wrapped) if part.area]
        return dict(shapely.geometry.mapping(shapely.orient_polygons(shapely.union_all(parts))))


def bounding_box(geometry: dict[str, Any]) -> list[float]:
    """West, south, east and north. Across the date line, west is the greater."""
    shape = shapely.geometry.shape(geometry)
    spans = shapely.bounds(shapely.get_parts(shape))[:, ::2]
    spans = spans[np.argsort(spans[:, 0])]
    easts = np.maximum.accumulate(spans[:, 1])
    widest = np.argmax(spans[:, 0] - np.r_[easts[-1] - 360, easts[:-1]])  # the gap to the west of each part
    return [float(spans[widest, 0]), shape.bounds[1], float(easts[widest - 1]), shape.bounds[3]]


def _thinned(values: Array) -> Array:
    """With its first and last rows and columns."""
    stride = np.ceil((values.size / MOST_SAMPLES) ** (1 / values.ndim))
    picks = [np.linspace(0, size - 1, min(int(size // max(stride, 1)) + 2, size)).round() for size in values.shape]
    return values[np.ix_(*(pick.astype(int) for pick in picks))].astype("f8")


def _spacing(latitude: Array, longitude: Array) -> float:
    """Degrees of arc between neighbouring samples, apart from the rare gaps."""
    north, east = np.radians(latitude), np.radians(longitude)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
    spacing = LEAST_REACH
    for axis in range(latitude.ndim):
        steps = np.linalg.norm(np.diff(points, axis=axis), axis=-1)
        if (steps := steps[np.isfinite(steps)]).size:
            spacing = max(spacing, np.degrees(np.percentile(steps, 95)))
    return min(spacing, GREATEST_REACH)
