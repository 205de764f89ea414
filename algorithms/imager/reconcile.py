"""Mask, top and optical retrieval made into one result. This is the only place that revises an earlier answer."""

from collections.abc import Mapping

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.cloud_top.retrieval import CloudTop
from l2proc.algorithms.detection.cloud_mask import CloudMask
from l2proc.algorithms.flags import FILL, Phase, Quality, Status, quality_flag, status_flag
from l2proc.algorithms.imager import status
from l2proc.algorithms.imager.cloudy import CloudyPixels
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.optical.bispectral import PlaneParallel
from l2proc.algorithms.optical.three_d import PARAMETERS, ThreeD
from l2proc.algorithms.quantities import Quantity, with_clear_sky

Values = dict[str, Array]


def reconcile(
    observation: Observation,
    *,
    mask: CloudMask,
    cloudy: CloudyPixels,
    top: CloudTop,
    plane_parallel: PlaneParallel,
    three_d: ThreeD,
    conditions: dict[Status, Array],
    quantities: Mapping[str, Quantity],
) -> Values:
    """The fine product's variables, as images."""
    found = _best_values(observation, cloudy, top, plane_parallel, three_d)
    probability = cloudy.scatter(
        revised_probability(cloudy.gather(mask.probability), three_d.values["cloud_fraction"]), mask.probability
    )
    clear = probability <= mask.threshold
    phase = phase_image(cloudy, top, probability, mask.threshold)
    values = with_clear_sky({name: cloudy.scatter(part) for name, part in found.items()}, clear, quantities)

    retrieved = np.isfinite(values["cloud_optical_thickness"])
    by_network = cloudy.scatter(three_d.applied, False)
    slab_only = retrieved & ~clear & ~by_network
    outside_table = ~clear & cloudy.scatter(plane_parallel.outside_table, False)
    has_fine = np.where(
        by_network, cloudy.scatter(three_d.context["visible_fine"] > 0, False), bool(observation.fine_bands)
    )
    beyond_networks = slab_only & ((phase != Phase.ICE) | (observation.angles.view_zenith > PARAMETERS.widest_view))
    warmer_than_ground = found["cloud_top_temperature"] > top.column.surface_temperature + status.PARAMETERS.inversion
    conditions = conditions | {
        Status.NO_FINE_RESOLUTION: observation.day & ~has_fine,
        Status.OUTSIDE_TRAINING_RANGE: ~clear & cloudy.scatter(three_d.outside_training_range, False) | beyond_networks,
        Status.PLANE_PARALLEL: slab_only,
        Status.OUTSIDE_TABLE: outside_table,
        Status.UNCERTAIN_PHASE: phase == Phase.UNKNOWN,
        Status.INVERSION: ~clear & cloudy.scatter(warmer_than_ground, False),
    }
    flags = status_flag(conditions, observation.shape)
    quality = quality_flag(flags, retrieved, status.USABLE, status.POOR)
    quality[slab_only & outside_table] = Quality.POOR
    return values | {
        "cloud_mask": np.where(np.isfinite(probability), ~clear, np.int8(FILL)),
        "cloud_probability": probability,
        "cloud_phase": phase,
        "status_flag": flags,
        "quality_flag": quality,
    }


def revised_probability(probability: Array, cloud_fraction: Array) -> Array:
    """Where the 3-D network finds next to no cloud, a weak detection falls below a half, in step with the fraction."""
    overruled = (cloud_fraction < PARAMETERS.least_fraction) & (probability < PARAMETERS.sure_detection)
    ceiling = PARAMETERS.sure_detection / 2 * cloud_fraction / PARAMETERS.least_fraction
    return np.where(overruled, np.minimum(probability, ceiling), probability)


def phase_image(cloudy: CloudyPixels, top: CloudTop, probability: Array, threshold: float) -> Array:
    phase = np.where(probability > threshold, cloudy.scatter(top.phase, Phase.UNKNOWN), np.int8(Phase.CLEAR))
    return np.where(np.isfinite(probability), phase, np.int8(FILL))


def _best_values(
    observation: Observation, cloudy: CloudyPixels, top: CloudTop, plane_parallel: PlaneParallel, three_d: ThreeD
) -> Values:
    """The networks' where they ran, else the plane-parallel ones."""
    values = dict(plane_parallel.values)
    view_cosine = cloudy.gather(observation.angles.view_cosine)
    temperature, uncertainty = top.temperature(values["cloud_optical_thickness_1d"], view_cosine)
    values |= {"cloud_top_temperature": temperature, "cloud_top_temperature_uncertainty": uncertainty}
    values |= {name: np.where(three_d.applied, part, values.get(name, np.nan)) for name, part in three_d.values.items()}
    altitude = top.column.altitude_of(values["cloud_top_temperature"])
    return values | {
        "cloud_top_altitude": altitude,
        "cloud_top_pressure": top.column.pressure_at(altitude, values["cloud_top_temperature"]),
        "water_vapor_above_cloud": np.where(top.vapor_measured, top.vapor_above, np.nan),
    }
