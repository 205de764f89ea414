"""The correction of liquid cloud for three-dimensional structure, by networks (Cornet et al. 2004, 2005)."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from l2proc.algorithms.arrays import Array, apply, pick
from l2proc.algorithms.imager.cloudy import CloudyPixels
from l2proc.algorithms.imager.observation import Observation
from l2proc.algorithms.imager.tables import Networks3D
from l2proc.algorithms.optical.bispectral import PlaneParallel
from l2proc.algorithms.optical.coarse_features import CONTEXT
from l2proc.algorithms.optical.correction import CloudGroup
from l2proc.algorithms.optical.features import OUTPUTS_WITH_UNCERTAINTIES, Surroundings, pixel_features
from l2proc.algorithms.parameters import parameter

CHUNK = 12_000  # pixels whose features are made at once; a power of two would thrash the cache


@dataclass(frozen=True, kw_only=True)
class ThreeDParameters:
    lowest_sun: float = parameter(75.0, "degree", "greatest sun zenith of the networks", "the training's range")
    widest_view: float = parameter(67.0, "degree", "greatest view zenith of the networks", "the training's range")
    least_fraction: float = parameter(0.05, "1", "cloud fraction below which the network overrules a weak detection")
    sure_detection: float = parameter(0.98, "1", "cloud probability from which it cannot")


PARAMETERS = ThreeDParameters()


@dataclass(frozen=True, kw_only=True)
class ThreeD:
    """For each cloudy pixel; NaN or false where the networks did not run."""

    applied: Array
    values: dict[str, Array]  # `OUTPUTS_WITH_UNCERTAINTIES`
    context: dict[str, Array]  # `CONTEXT`, for the coarse network
    outside_training_range: Array


def correct_for_3d(
    observation: Observation,
    cloudy: CloudyPixels,
    groups: list[CloudGroup],
    plane_parallel: PlaneParallel,
    *,
    determined: Array,
    snow: Array,
    networks: Networks3D | None,
) -> ThreeD:
    """Bucket the angles, correct to the node, and invert. `determined` and `snow` are images of the mask."""
    result = ThreeD(
        applied=np.zeros(cloudy.index.size, bool),
        values={name: cloudy.empty() for name in OUTPUTS_WITH_UNCERTAINTIES},
        context={name: cloudy.empty() for name in CONTEXT},
        outside_training_range=np.zeros(cloudy.index.size, bool),
    )
    if networks is None:
        return result
    liquid = [pair for pair in zip(groups, plane_parallel.by_group, strict=True) if pair[0].phase == "liquid"]
    optical_thickness = cloudy.scatter(
        plane_parallel.values["cloud_optical_thickness_1d"], np.where(determined, 0, np.nan)
    )
    liquid_radius = cloudy.empty()
    for group, first_guess in liquid:
        liquid_radius[group.pixels] = first_guess.effective_radius

    for group, first_guess in liquid:
        surroundings = _surroundings(observation, group, optical_thickness, cloudy.scatter(liquid_radius))
        index, angles = cloudy.index[group.pixels], group.above_cloud.angles
        trained = (angles.sun_zenith <= PARAMETERS.lowest_sun) & (angles.view_zenith <= PARAMETERS.widest_view)
        chosen = np.flatnonzero(
            cloudy.wanted[group.pixels] & trained & np.isfinite(first_guess.effective_radius) & ~pick(snow, index)
        )
        for part in (chosen[start : start + CHUNK] for start in range(0, chosen.size, CHUNK)):
            guess = apply(itemgetter((..., part)), first_guess)
            features = pixel_features(pick(group.above_cloud, part), guess, surroundings, index[part])
            _invert(features, networks, result, group.pixels[part])
    return result


def _surroundings(
    observation: Observation, group: CloudGroup, optical_thickness: Array, effective_radius: Array
) -> Surroundings:
    sensor, fine = observation.sensor, observation.fine_bands
    return Surroundings(
        measured={role: observation.bands[band] for role, band in group.bands.items()}
        | {"window": observation.measured("window")},
        fine={role: fine[band] for role, band in group.bands.items() if band in fine},
        optical_thickness=optical_thickness,
        effective_radius=effective_radius,
        footprint=sensor.footprint,
        scan_rows=sensor.scan_rows,
        wavelength=sensor.bands[group.bands["visible"]].wavelength,
        contiguous=observation.contiguous,
    )


def _invert(features: dict[str, Array], networks: Networks3D, result: ThreeD, pixels: Array) -> None:
    features |= networks.correction(features)
    outputs = networks.fine_inverse(features)
    for name, values in result.values.items():
        values[pixels] = outputs[name]
    for name, values in result.context.items():
        values[pixels] = features[name]
    unlike = outputs["mahalanobis_distance"] > 1  # in units of what 0.2 % of the training exceeds
    result.outside_training_range[pixels] = unlike | networks.fine_inverse.outside_range(features)
    result.applied[pixels] = np.isfinite(outputs["mahalanobis_distance"])
