"""The shipped models of the cloud screen."""

from l2proc.algorithms.oco.screen import PARAMETERS, ScreenModels
from l2proc.luts.networks import network
from l2proc.luts.tables import column_regressions


def screen_models() -> ScreenModels:
    members = [network("screen", f"member{number}") for number in range(len(PARAMETERS.member_limits))]
    return ScreenModels(members=members, regressions=column_regressions())
