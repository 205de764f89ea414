"""A swath or a track on a map of its own, with the coast from the shipped land cover."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pyresample import AreaDefinition, SwathDefinition, kd_tree

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.geometry import EARTH_RADIUS, unit_vectors, vector_angles
from l2proc.ancillary import surface

SIDE = 420  # pixels
MOST_POINTS = 400_000


def draw_map(axes: Axes, latitude: Array, longitude: Array, values: Array, **style: Any) -> Any:
    """Returns the image, or None if no pixel has a position."""
    every = (slice(None, None, int((latitude.size / MOST_POINTS) ** (1 / latitude.ndim)) + 1),) * latitude.ndim
    latitude, longitude, values = latitude[every], longitude[every], values[every]
    known = np.isfinite(latitude + longitude)
    axes.set(xticks=[], yticks=[])
    if not known.any():
        return None
    vectors = unit_vectors(latitude.astype(float), longitude.astype(float))
    area = _area(vectors[:, known])
    steps = np.linalg.norm(np.diff(vectors, axis=-1), axis=0)
    spacing = (
        1000 * EARTH_RADIUS * np.nanpercentile(steps, 97) if latitude.ndim == 2 and np.isfinite(steps).any() else 0
    )
    radius = float(np.clip(spacing, (1 if latitude.ndim == 2 else 5) * area.pixel_size_x, 12 * area.pixel_size_x))
    swath = SwathDefinition(longitude[known].astype(float), latitude[known].astype(float))
    mapped = kd_tree.resample_nearest(
        swath, values[known].astype(float), area, radius, fill_value=np.nan, reduce_data=False
    )

    east, north = area.get_lonlats()
    on_earth = np.isfinite(east + north)
    east, north = np.where(on_earth, east, 0), np.where(on_earth, north, 0)
    land = (surface.land_cover(north, east) != surface.WATER) & on_earth
    axes.imshow(np.where(on_earth, land, np.nan), cmap="Greys", vmin=-0.5, vmax=4)
    image = axes.imshow(mapped, interpolation="nearest", **style)
    if land.any() and not land.all():
        axes.contour(land, [0.5], colors="black", linewidths=0.4)
    _graticule(axes, np.ma.masked_where(~on_earth, north), np.ma.masked_where(~on_earth, east))
    return image


def _area(vectors: Array) -> AreaDefinition:
    """Equal-area and centred on the data, so that neither the date line nor a pole cuts them; or the whole globe."""
    centre = vectors.mean(1)
    reach = np.linalg.norm(vectors - centre[:, None] / (np.linalg.norm(centre) + 1e-12), axis=0).max()
    if reach > 1.2:
        return AreaDefinition(
            "globe", "", "", {"proj": "eqc", "R": 6371000}, 2 * SIDE, SIDE, 1.0007e7 * np.array([-2, -1, 2, 1])
        )
    north, east = map(float, vector_angles(centre))
    half = 1000 * max(1.05 * EARTH_RADIUS * reach, 10)
    return AreaDefinition(
        "swath",
        "",
        "",
        {"proj": "laea", "lat_0": north, "lon_0": east, "R": 6371000},
        SIDE,
        SIDE,
        (-half, -half, half, half),
    )


def _graticule(axes: Axes, latitude: Any, longitude: Any) -> None:
    middle = float(longitude[len(longitude) // 2, longitude.shape[1] // 2])
    relative = (longitude - middle + 180) % 360 - 180
    unwrapped = np.ma.masked_where(abs(relative) > 172, relative + middle)
    for values, letters in ((latitude, "NS"), (unwrapped, "EW")):
        lines = axes.contour(values, 4, colors="0.3", linewidths=0.4, linestyles="dotted")
        degrees = {level: round((level + 180) % 360 - 180, 4) for level in lines.levels}
        axes.clabel(lines, fontsize=7, fmt={level: f"{abs(d):g}°{letters[int(d < 0)]}" for level, d in degrees.items()})
