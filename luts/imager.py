"""The tables and networks of one imager, shipped or from the user's folder."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

from pyorbital.astronomy import sun_earth_distance_correction

from l2proc.algorithms.imager.tables import Networks3D
from l2proc.algorithms.optical.asymptotic import ThickCloud
from l2proc.algorithms.optical.slab import SlabTable
from l2proc.errors import GranuleError
from l2proc.luts import DATA, tables
from l2proc.luts.networks import network


class ImagerTables:
    """The `Tables` of the imager algorithms. A user's `folder` holds all of them under their shipped names."""

    def __init__(self, sensor: str, platform: str, day: datetime, folder: Path | None = None) -> None:
        self._sensor = sensor
        self._folder = folder
        try:
            models = tables.band_models(sensor, platform, folder)
        except (OSError, ValueError, KeyError, TypeError) as error:
            path = (folder or DATA / "imager") / f"{sensor}-bands.json"
            raise GranuleError(f"{path}: holds no band models for {platform} ({error!r})") from error
        distance = float(sun_earth_distance_correction(day))  # AU
        self.band_models = {
            band: replace(model, solar_irradiance=model.solar_irradiance / distance**2)
            for band, model in models.items()
        }
        networks = Networks3D(
            correction=network("imager", "correction"),
            fine_inverse=(inverse := network("imager", "inverse1km")),
            coarse_inverse=network("imager", "inverse4km"),
        )
        self.networks_3d = networks if sensor in inverse.about["sensors"] else None

    def slab(self, band: str, phase: str) -> SlabTable:
        try:
            return tables.slab_table(self._sensor, band, phase, self._folder)
        except FileNotFoundError as error:
            raise GranuleError(f"{error.filename}: this table is missing") from error

    def thick_cloud(self, band: str, phase: str) -> ThickCloud:
        return tables.thick_cloud(self._sensor, band, phase)
