"""The tables and networks of one imager, shipped or from the user's folder."""

from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

from pyorbital.astronomy import sun_earth_distance_correction

from l2proc.algorithms.imager.tables import Networks3D
from l2proc.algorithms.optical.asymptotic import ThickCloud
from l2proc.algorithms.optical.slab import SlabTable
from l2proc.errors import GranuleError
from l2proc.luts import DATA, tables
from l2proc.luts.infrared import infrared_model
from l2proc.luts.networks import Network, network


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
        try:
            self.infrared_gases = infrared_model(sensor, platform, folder).gases
        except FileNotFoundError as error:
            raise GranuleError(f"{error.filename}: this table is missing") from error

    @property
    def mask_network(self) -> Network:
        return network("imager", "mask")

    @property
    def top_network(self) -> Network:
        return network("imager", "top")

    @cached_property
    def networks_3d(self) -> Networks3D | None:
        inverse = network("imager", "inverse1km")
        if self._sensor not in inverse.about["sensors"]:
            return None
        return Networks3D(
            correction=network("imager", "correction"),
            fine_inverse=inverse,
            coarse_inverse=network("imager", "inverse4km"),
        )

    def slab(self, band: str, phase: str) -> SlabTable:
        try:
            return tables.slab_table(self._sensor, band, phase, self._folder)
        except FileNotFoundError as error:
            raise GranuleError(f"{error.filename}: this table is missing") from error

    def thick_cloud(self, band: str, phase: str) -> ThickCloud:
        return tables.thick_cloud(self._sensor, band, phase)
