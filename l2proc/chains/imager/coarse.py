"""The 4 km product, from the 1 km pixels in each block."""

import numpy as np

from l2proc.algorithms.arrays import Array, apply
from l2proc.algorithms.flags import Phase, Quality, Status, quality_flag
from l2proc.algorithms.imager import blocks
from l2proc.chains.imager.assemble import NAMES, POOR, USABLE
from l2proc.luts.networks import network
from l2proc.product.variables import FILL

FEWEST_PIXELS = 12  # of the 16
CLOUDY_FRACTION = 0.1
Values = dict[str, Array]


def coarse_product(fine: Values, context: Values) -> Values:
    """`context` holds `blocks.CONTEXT` at 1 km. A block has every status bit that any of its pixels has."""
    pixels = {name: blocks.gather(values) for name, values in fine.items() if values.ndim == 2}
    status = np.bitwise_or.reduce(pixels["status_flag"])
    located = status & np.uint32(Status.BAD_GEOLOCATION) == 0
    retrieved = located & ((pixels["quality_flag"] != Quality.NO_RETRIEVAL).sum(0) >= FEWEST_PIXELS)
    determined = located & ((pixels["cloud_mask"] != FILL).sum(0) >= FEWEST_PIXELS)
    cloudy = pixels["cloud_mask"] == 1

    estimates = {output: pixels[name] for output, name in NAMES.items()}
    pooled, slab_only = blocks.pool(estimates), status & np.uint32(Status.PLANE_PARALLEL) > 0
    chosen = retrieved & (pooled["fraction"] > 0) & ~slab_only
    index = np.flatnonzero(chosen)
    inputs = apply(
        lambda values: values.reshape(len(values), -1).take(index, 1),
        estimates | {name: blocks.gather(values) for name, values in context.items()},
    )
    for output, refined in network("imager", "inverse4km")(
        blocks.block_features(inputs, apply(lambda v: v[chosen], pooled))
    ).items():
        pooled[output][chosen] = refined
    for output in pooled:
        pooled[output][slab_only if "_std" in output else slab_only & (output == "fraction_error")] = np.nan

    weight = np.nan_to_num(estimates["fraction"], nan=1) * cloudy
    values = {NAMES[output]: values for output, values in pooled.items()}
    values |= {
        name: blocks.mean(pixels[name])
        for name in ("cloud_probability", "cloud_optical_thickness_1d", "ice_water_path")
    }
    names = ("cloud_effective_radius_1d", "cloud_top_altitude", "cloud_top_pressure", "water_vapor_above_cloud")
    values |= {name: blocks.mean(pixels[name], weight) for name in names}
    clear = determined & (np.where(retrieved, pooled["fraction"], cloudy.mean(0)) < CLOUDY_FRACTION / 2)
    for name, found in values.items():
        of_top = name.startswith(("cloud_top", "cloud_probability"))
        found[~(determined if of_top else retrieved)] = np.nan
        if name != "cloud_probability":
            found[clear & retrieved | clear & of_top] = np.nan if of_top or "radius" in name or "vapor" in name else 0
    return (
        _position(fine, pixels)
        | values
        | {
            "cloud_mask": np.where(determined, ~clear, np.int8(FILL)),
            "cloud_phase": np.where(
                determined, np.where(clear, np.int8(Phase.CLEAR), _phase(pixels["cloud_phase"])), np.int8(FILL)
            ),
            "status_flag": status,
            "quality_flag": _quality(status, pixels["quality_flag"], retrieved),
        }
    )


def _quality(status: Array, pixels: Array, retrieved: Array) -> Array:
    """Poor if a quarter of the pixels are; never good if one is not."""
    quality = quality_flag(status, retrieved, USABLE | POOR, Status(0))
    quality[retrieved & (pixels == Quality.NO_RETRIEVAL).any(0)] = Quality.USABLE
    quality[retrieved & ((pixels == Quality.POOR).sum(0) >= 4)] = Quality.POOR
    return quality


def _phase(pixels: Array) -> Array:
    """That of two thirds of the cloudy pixels, else unknown."""
    liquid, ice, cloudy = (pixels == Phase.LIQUID).sum(0), (pixels == Phase.ICE).sum(0), (pixels > Phase.CLEAR).sum(0)
    return np.select(
        [3 * liquid >= 2 * cloudy, 3 * ice >= 2 * cloudy], [Phase.LIQUID, Phase.ICE], Phase.UNKNOWN
    ).astype("i1")


def _position(fine: Values, pixels: Values) -> Values:
    time = fine["time"][: len(fine["time"]) // blocks.SIDE * blocks.SIDE][1 :: blocks.SIDE]
    values = {"time": time if time.ndim == 1 else pixels["time"][5]}
    values["latitude"], values["longitude"] = blocks.mean_direction(pixels["latitude"], pixels["longitude"])
    for body in ("solar", "sensor"):
        zenith, azimuth = f"{body}_zenith_angle", f"{body}_azimuth_angle"
        elevation, values[azimuth] = blocks.mean_direction(90 - pixels[zenith], pixels[azimuth])
        values[zenith] = 90 - elevation
    return values
