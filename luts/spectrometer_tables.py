"""The loader of SACURA's tables for spectrometers."""

from functools import cache
from itertools import product

import numpy as np

from l2proc.algorithms.cloud_top.oxygen import OxygenBand, Slit
from l2proc.algorithms.spectrometer.pixels import PHASES, WAVELENGTHS, Tables
from l2proc.luts import DATA, digests
from l2proc.luts.tables import thick_cloud

PREFIX = "spectrometer"


@cache
def spectrometer_tables(slit_fwhm: float) -> Tables:
    """For a Gaussian slit whose width is given in nm."""
    with np.load(DATA / "sacura" / f"{PREFIX}-oxygen.npz") as stored:
        band = OxygenBand(**stored)
    cloud = {(nm, phase): thick_cloud(PREFIX, str(nm), phase) for nm, phase in product(WAVELENGTHS, PHASES)}
    return Tables(cloud=cloud, oxygen=band, slit=Slit(band, slit_fwhm))


def table_digests() -> dict[str, str]:
    return {name: digest for name, digest in digests("sacura").items() if name.startswith(PREFIX)}
