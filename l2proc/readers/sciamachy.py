"""A satpy reader for SCIAMACHY Level-1c nadir data: the reflectances that SACURA uses, on each state's slowest grid."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.cloud_top import oxygen
from l2proc.algorithms.geometry import unit_vectors
from l2proc.product.record import Origin
from l2proc.readers.envisat import Cluster, Level1c
from l2proc.readers.handler import reading
from l2proc.readers.spectrometer import SpectrometerHandler

# Centre and half width in nm. Each is reduced to a median, as up to a third of its detectors are bad.
WINDOWS = {"412": (412, 1.5), "443": (443, 1.5), "1240": (1240, 4), "1550": (1550, 6), "1670": (1670, 10)}
A_BAND_SAMPLES = 80  # at most
MOST_PIXELS = 1_000_000


class SciamachyHandler(SpectrometerHandler):
    description = "a SCIAMACHY Level-1c file"

    def __init__(self, filename: str, filename_info: Any, filetype_info: Any, **options: Any) -> None:
        super().__init__(filename, filename_info, filetype_info, **options)
        with reading(filename, self.description), np.errstate(all="ignore"):
            file, states = Level1c(Path(filename)), defaultdict(list)
            for cluster in file.clusters():
                if any(inside.any() for inside in _windows(cluster).values()):
                    states[cluster.time].append(cluster)
            if not states:
                raise self.refuse("holds none of the wavelengths that SACURA needs (clusters 14, 15, 26, 39 and 42-44)")
            if sum(min(len(c.geometry) for c in clusters) for clusters in states.values()) > MOST_PIXELS:
                raise self.refuse(f"has more than the limit of {MOST_PIXELS:,} ground pixels")
            (_, irradiance), seconds = file.sun(), file.scan_seconds()
            parts = [self._state(clusters, irradiance, seconds.get(time, 0)) for time, clusters in states.items()]
            self.values = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        times = self.values["time"]
        self.names = tuple(self.values)
        self.count = times.size
        self.origin = Origin(
            "Envisat", "sciamachy", times.min().item(), times.max().item(), "simulated" * file.simulated
        )

    def _state(self, clusters: list[Cluster], irradiance: Array, seconds: float) -> dict[str, Array]:
        slowest = min(clusters, key=lambda cluster: len(cluster.geometry))
        count = len(slowest.geometry)
        if any(len(cluster.geometry) % count for cluster in clusters):
            raise self.refuse("has clusters whose readouts do not divide into one another")
        values = _geometry(slowest.geometry) | {
            "time": slowest.time + (np.arange(count) * (1e6 * seconds / count)).astype("m8[us]")
        }
        spectra, wavelengths = defaultdict(list), [np.zeros(0)]
        for cluster in clusters:
            sun = irradiance[cluster.pixels] * np.cos(np.radians(cluster.geometry["sun_zenith"][:, 1:2]))
            for name, inside in _windows(cluster).items():
                ratio = np.pi * cluster.radiance[:, inside] / np.where(sun[:, inside] > 0, sun[:, inside], np.nan)
                spectra[name].append(ratio.reshape(count, len(ratio) // count, -1).mean(1))
            wavelengths.append(cluster.wavelength[_windows(cluster)["oxygen"]])
        joined = {name: np.concatenate(parts, 1) for name, parts in spectra.items()}
        for name in WINDOWS:
            sane = np.ma.masked_outside(
                np.ma.masked_invalid(np.pad(joined[name], ((0, 0), (0, 1)), constant_values=np.nan)), 1e-5, 3
            )
            values[f"reflectance_{name}"] = np.ma.median(sane, 1).filled(np.nan)
        grid = np.tile(np.concatenate(wavelengths), (count, 1))
        for name, found in (
            ("a_band_reflectance", np.where(abs(joined["oxygen"]) < 3, joined["oxygen"], np.nan)),
            ("a_band_wavelength", grid),
        ):
            values[name] = np.pad(found, ((0, 0), (0, A_BAND_SAMPLES)), constant_values=np.nan)[:, :A_BAND_SAMPLES]
        return values

    def read(self, name: str, pixels: slice) -> Array:
        return self.values[name][pixels]


def _windows(cluster: Cluster) -> dict[str, Array]:
    inside = {name: abs(cluster.wavelength - centre) <= half for name, (centre, half) in WINDOWS.items()}
    return inside | {"oxygen": (cluster.wavelength >= oxygen.RANGE[0]) & (cluster.wavelength <= oxygen.RANGE[1])}


def _geometry(stored: Array) -> dict[str, Array]:
    """Corners run anticlockwise, as CF asks. In the file those of a back-scan pixel run against the others'."""
    centre, corners = stored["centre"] * 1e-6, stored["corners"][:, [0, 2, 3, 1]] * 1e-6
    points = np.moveaxis(unit_vectors(corners[..., 0], corners[..., 1]), 0, -1)
    turning = np.sign(
        np.einsum("pk,pk->p", np.cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1]), points.sum(1))
    )
    corners = np.where(turning[:, None, None] < 0, corners[:, ::-1], corners)
    values = {
        "latitude": centre[:, 0],
        "longitude": (centre[:, 1] + 180) % 360 - 180,
        "solar_zenith_angle": stored["sun_zenith"][:, 1],
        "solar_azimuth_angle": stored["sun_azimuth"][:, 1],
        "satellite_zenith_angle": abs(stored["view_zenith"][:, 1]),
        "satellite_azimuth_angle": stored["view_azimuth"][:, 1],
    }
    known = np.all(
        [abs(values[name]) <= limit for name, limit in zip(values, (90, 180, 180, 360, 89, 360), strict=True)], 0
    )
    values = {name: np.where(known, degrees, np.nan) for name, degrees in values.items()}
    corners[~known] = np.nan
    bounds = {
        "latitude_bounds": corners[..., 0],
        "longitude_bounds": values["longitude"][:, None] + (corners[..., 1] - centre[:, 1:] + 180) % 360 - 180,
    }
    return values | bounds | {"back_scan": turning * np.sign(turning.sum()) < 0}
