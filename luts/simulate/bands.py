"""Drop optics for the bands of each imager, computed once and kept in the work folder."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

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
