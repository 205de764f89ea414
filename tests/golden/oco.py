from helpers import oco

import l2proc


def with_met(folder):
    return l2proc.process(oco.write(folder, frames=5))


def without_met(folder):
    return l2proc.process(oco.write(folder, frames=5, met=False))


CASES = {case.__name__: case for case in (with_met, without_met)}
