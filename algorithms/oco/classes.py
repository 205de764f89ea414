"""The classes of the `screen` product. Their values are fixed: stored products rely on them."""

from enum import IntEnum


class CloudFlag(IntEnum):
    CLEAR = 0
    CLOUDY = 1
    NOT_EVALUATED = 2


class Surface(IntEnum):
    OCEAN = 0
    LAND = 1
    DESERT = 2
    SNOW_OR_ICE = 3


class Mode(IntEnum):
    NADIR = 0
    GLINT = 1
    TARGET = 2
    OTHER = 3
