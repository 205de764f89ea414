"""The loader of SACURA's tables for spectrometers."""

from functools import cache
from itertools import product

from l2proc.algorithms.spectrometer.pixels import A_BAND, PHASES, WAVELENGTHS, Tables
from l2proc.luts import digests
from l2proc.luts.tables import oxygen_band, thick_cloud


@cache
def spectrometer_tables() -> Tables:
    cloud = {
        (nm, phase): thick_cloud("sciamachy", "oxygen" if nm == A_BAND else str(nm), phase)
        for nm, phase in product(WAVELENGTHS, PHASES)
    }
    return Tables(cloud=cloud, oxygen=oxygen_band())


def table_digests() -> dict[str, str]:
    return {name: digest for name, digest in digests("sacura").items() if name.startswith(("sciamachy", "oxygen"))}
