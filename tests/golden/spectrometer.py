from helpers import sciamachy

import l2proc


def overcast(folder):
    return l2proc.process(sciamachy.write(folder))


def broken(folder):
    return l2proc.process(sciamachy.write(folder), config={"science": {"cloud_fraction": 0.85}})


CASES = {case.__name__: case for case in (overcast, broken)}
