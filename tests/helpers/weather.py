"""Made-up ERA5 files, and the atmosphere at a few points."""

from datetime import datetime

import numpy as np
import xarray as xr

from l2proc.ancillary.provider import atmosphere_provider

WHEN = datetime(2007, 1, 15, 21, 50)
GLOBE = np.arange(0, 360, 2.0)


def era5(hours=(21, 22), longitude=GLOBE, latitude=None, day="2007-01-15", **fields):
    """The skin warms by 6 K a step. `fields` are numbers or arrays, and replace the usual ones."""
    latitude = np.arange(90, -91, -2.0) if latitude is None else latitude
    time = np.datetime64(day, "ns") + np.array(hours) * np.timedelta64(1, "h")
    skin = 290.0 + 6 * np.arange(len(hours))[:, None, None] + np.sin(np.radians(longitude))
    fields = fields or {"skt": skin, "sp": 101_000.0, "tcwv": 25.0, "tco3": 0.006424}
    axes = {"valid_time": time, "latitude": latitude, "longitude": longitude}
    zeros = np.zeros([len(axis) for axis in axes.values()])
    return xr.Dataset({name: (tuple(axes), zeros + values) for name, values in fields.items()}, axes)


def state(latitude, longitude, time=WHEN, analyses=(), **given):
    latitude, longitude = np.broadcast_arrays(np.atleast_1d(latitude).astype(float), longitude)
    given = {name: np.broadcast_to(values, latitude.shape) for name, values in given.items()}
    return atmosphere_provider(analyses, time, time).state_at(latitude, longitude, np.datetime64(time), **given)
