"""Drop optics for the bands of each imager, computed once and kept in the work folder."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from l2proc.luts.simulate.ice import ice_optics
from l2proc.luts.simulate.mie import Optics, drop_optics
from l2proc.luts.simulate.shards import save_arrays
from l2proc.luts.simulate.sources import Sources
from l2proc.sensors import Sensor

RADII = np.geomspace(1.5, 36, 36)  # um


def band_optics(sensor: Sensor, band: str, sources: Sources, work: Path) -> Optics:
    path = work / "optics" / f"{sensor.name}-{band}.npz"
    if not path.exists():
        wavelength, weight = sources.quadrature(sensor.bands[band], sensor.platforms[0], 8)
        save_arrays(path, asdict(drop_optics(RADII, wavelength, sources.refractive_index(wavelength), weight)))
    with np.load(path) as stored:
        return Optics(**stored)


def spectral_optics(wavelength: float, phase: str, sources: Sources, work: Path) -> Optics:
    """Of drops or ice, for a spectrometer's narrow window around a wavelength in um."""
    nearby, weight = wavelength * (1 + np.linspace(-0.002, 0.002, 4)), np.full(4, 0.25)
    if phase == "ice":
        return ice_optics(np.geomspace(5, 60, 16), nearby, weight, sources)
    path = work / "optics" / f"drops-{wavelength:.3f}.npz"
    if not path.exists():
        save_arrays(path, asdict(drop_optics(RADII, nearby, sources.refractive_index(nearby), weight)))
    with np.load(path) as stored:
        return Optics(**stored)
