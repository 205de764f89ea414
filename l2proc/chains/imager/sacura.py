"""SACURA's optical retrieval on an imager's bands. Mask, phase and atmospheric correction are the imager chain's."""

import numpy as np

from l2proc.algorithms.arrays import Array, pick
from l2proc.algorithms.flags import Phase, Status, quality_flag, status_flag
from l2proc.algorithms.optical.asymptotic import Channel
from l2proc.algorithms.optical.sacura import POOR, USABLE, Retrieved, retrieve_optical
from l2proc.chains.imager import assemble
from l2proc.chains.imager.correct import Group, Tops
from l2proc.chains.imager.environment import Environment
from l2proc.chains.imager.screen import Sky
from l2proc.luts.tables import thick_cloud
from l2proc.readers.imager import Image


def sacura_product(
    image: Image, around: Environment, sky: Sky, tops: Tops, groups: list[Group], rows: slice
) -> dict[str, Array]:
    """The 1.6 um band gives the radius, and the 2.1 um band where that is missing."""
    found = Retrieved.nothing(tops.index.size)
    for group in groups:
        todo = np.ones(group.among.size, bool)
        for role in (role for role in ("swir16", "swir21") if role in group.bands):
            chosen = np.flatnonzero(todo & np.isfinite(group.top.reflectance[role]))
            top, todo[chosen] = pick(group.top, chosen), False
            channels = [
                Channel(
                    table=thick_cloud(image.sensor.name, group.bands[r], group.phase),
                    reflectance=top.reflectance[r],
                    surface_albedo=top.ground[r].albedo,
                )
                for r in ("visible", role)
            ]
            part = retrieve_optical(top.angles, nonabsorbing=channels[0], absorbing=channels[1], phase=group.phase)
            found.insert(group.among[chosen], part)

    spread, determined = assemble.Canvas(image, tops, rows), np.isfinite(sky.probability[rows])
    clear = determined & ~sky.cloudy[rows]
    phase = assemble.phases(spread, tops, clear, determined)
    values = {name: np.where(clear & ("radius" not in name), 0, spread(part)) for name, part in found.values.items()}
    conditions = {bit: spread(part, False) for bit, part in found.conditions.items()} | {
        Status.UNCERTAIN_PHASE: phase == Phase.UNKNOWN,
        Status.FULL_COVER_ASSUMED: phase > 0,
    }
    status = status_flag(assemble.conditions(image, around, sky, rows) | conditions, spread.shape)
    quality = quality_flag(status, np.isfinite(values["cloud_optical_thickness"]), USABLE, POOR | Status.SNOW_OR_ICE)
    index = np.full(spread.shape, np.nan, "f4")  # an imager has no band at 1550 nm
    return (
        assemble.position(image, rows)
        | values
        | {"phase_index": index, "cloud_phase": phase, "status_flag": status, "quality_flag": quality}
    )
