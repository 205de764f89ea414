"""The shipped models of the cloud screen."""

from functools import cache

from l2proc.algorithms.oco.screen import PARAMETERS, ScreenModels
from l2proc.algorithms.oco.soundings import Basis
from l2proc.luts import DEFAULT, Library
from l2proc.luts.networks import network
from l2proc.luts.tables import stored_table


@cache
def spectral_basis(band: str, library: Library = DEFAULT) -> Basis:
    return stored_table(Basis, "screen", band, library)


def screen_models(library: Library = DEFAULT) -> ScreenModels:
    members = [network("screen", f"member{number}", library) for number in range(len(PARAMETERS.member_limits))]
    return ScreenModels(members=members, regressions=stored_table(dict, "screen", "columns", library))
