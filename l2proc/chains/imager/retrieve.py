"""The plane-parallel retrieval, and then the networks."""

from dataclasses import dataclass

import numpy as np

from l2proc.algorithms.arrays import Array, apply, pick
from l2proc.algorithms.cloud_top import emission
from l2proc.algorithms.imager import blocks
from l2proc.algorithms.optical import slab
from l2proc.algorithms.optical.features import ABSORBING_ROLES, Surroundings, pixel_features
from l2proc.algorithms.optical.slab import WATER_PATH, Measured, SlabRetrieval
from l2proc.chains.imager.correct import Group, Tops
from l2proc.chains.imager.environment import models_of
from l2proc.chains.imager.screen import Sky, band_of
from l2proc.luts.networks import network
from l2proc.luts.tables import slab_table
from l2proc.readers.imager import Image

LOWEST_SUN, WIDEST_VIEW = 75.0, 67.0  # zenith angles in degrees, of the networks
CHUNK = 12_000  # pixels whose features are made at once; a power of two would thrash the cache
Values = dict[str, Array]


@dataclass(frozen=True)
class Found:
    """For each pixel of `Tops`; NaN where there is no value."""

    estimates: Values  # `blocks.OUTPUTS` with their errors
    context: Values  # `blocks.CONTEXT`
    slab_thickness: Array
    slab_radius: Array
    inside_table: Array
    has_fine: Array
    novelty: Array  # above 1 outside the training range; NaN where the networks did not run


def retrieve(image: Image, sky: Sky, tops: Tops, groups: list[Group], rows: slice) -> Found:
    """The networks run only within `rows`; the pixels outside them serve as neighbours."""

    def empty() -> Array:
        return np.full(tops.index.size, np.nan, "f4")

    found = Found(
        {name + suffix: empty() for name in blocks.OUTPUTS for suffix in ("", "_error")},
        {name: empty() for name in blocks.CONTEXT},
        empty(),
        empty(),
        np.ones(tops.index.size, bool),
        np.zeros(tops.index.size, bool),
        empty(),
    )
    found.estimates["top"][:], found.estimates["top_error"][:] = tops.temperature, _top_error(tops)
    guesses = [_plane_parallel(image, tops, group, found) for group in groups]

    thickness, radius = 0 * sky.probability, np.full(image.shape, np.nan, "f4")
    thickness.ravel()[tops.index] = found.slab_thickness
    liquid = [(group, guess) for group, guess in zip(groups, guesses, strict=True) if group.phase == "liquid"]
    for group, guess in liquid:
        radius.ravel()[tops.index[group.among]] = guess.radius
    for group, guess in liquid:
        surroundings = Surroundings(
            {role: image.bands[band] for role, band in group.bands.items()} | {"window": band_of(image, "window")},
            {role: image.fine[band] for role, band in group.bands.items() if band in image.fine},
            thickness, radius, image.sensor.footprint, image.sensor.scan_rows,
            image.sensor.bands[group.bands["visible"]].wavelength, image.contiguous,
        )  # fmt: skip
        index, angles = tops.index[group.among], group.top.angles
        wanted = (
            (index >= rows.start * image.shape[1]) & (index < rows.stop * image.shape[1]) & np.isfinite(guess.radius)
        )
        wanted &= (angles.sun_zenith <= LOWEST_SUN) & (angles.view_zenith <= WIDEST_VIEW) & ~pick(sky.snow, index)
        chosen = np.flatnonzero(wanted)
        for start in range(0, chosen.size, CHUNK):
            _three_dimensional(group, guess, surroundings, index, chosen[start : start + CHUNK], found)
    return found


def _top_error(tops: Tops) -> Array:
    """Nominal, for a top read straight from the 11 um band: thin or broken cloud is colder than it looks."""
    return 2 + 0.1 * abs(tops.ground_temperature - tops.temperature)


def _plane_parallel(image: Image, tops: Tops, group: Group, found: Found) -> SlabRetrieval:
    top, among = group.top, group.among

    def measured(role: str) -> Measured:
        table = slab_table(image.sensor.name, group.bands.get(role, group.bands["visible"]), group.phase)
        return Measured(table, top.reflectance[role], top.ground[role])

    absorbing = [measured(role) for role in ABSORBING_ROLES]
    if group.phase == "ice" and np.isfinite(absorbing[0].reflectance).all():
        del absorbing[1:]  # only the networks have a use for more than one radius
    guess = slab.retrieve(top.angles, measured("visible"), absorbing)
    found.slab_thickness[among], found.slab_radius[among], found.inside_table[among] = (
        guess.thickness,
        guess.radius,
        guess.inside,
    )
    planck = models_of(image)[image.sensor.roles["window"][0]].planck
    coldest = np.maximum(
        tops.column.tropopause_temperature[among], top.temperature - (60 if group.phase == "ice" else 8)
    )
    temperature = emission.top_temperature(
        top.temperature, top.ground_temperature, guess.thickness, top.angles.view_cosine, coldest, planck
    )
    # Nominal errors: a slab's model error, and 3 % in reflectance, which counts for more as the cloud thickens.
    thickness_error = 0.2 + guess.thickness * np.hypot(0.25, 0.03 * (1 + guess.thickness / slab.HALF_THICKNESS))
    radius_error = guess.radius * (0.2 + 0.4 / (1 + guess.thickness))
    fraction = -np.expm1(-((guess.thickness / 0.7) ** 1.5))  # a slab near the threshold of 0.4 lies partly below it
    water_path = WATER_PATH[group.phase] * guess.thickness * guess.radius
    values = {
        "thickness": guess.thickness,
        "thickness_error": thickness_error,
        "radius": guess.radius,
        "radius_error": radius_error,
        "fraction": fraction,
        "top": temperature,
        "top_error": 2 + 0.5 * (top.temperature - temperature),
        "water_path": water_path,
        "water_path_error": WATER_PATH[group.phase]
        * np.hypot(thickness_error * guess.radius, radius_error * guess.thickness),
    }
    for name, value in values.items():
        found.estimates[name][among] = value
    return guess


def _three_dimensional(
    group: Group, guess: SlabRetrieval, surroundings: Surroundings, index: Array, chosen: Array, found: Found
) -> None:
    """Bucket the angles, correct to the node, and invert."""
    features = pixel_features(
        pick(group.top, chosen), apply(lambda values: values[..., chosen], guess), surroundings, index[chosen]
    )
    features |= network("imager", "correction")(features)
    inverse, among = network("imager", "inverse1km"), group.among[chosen]
    outputs = inverse(features)
    outputs["novelty"] += inverse.outside_range(features)
    for name, values in found.estimates.items():
        values[among] = outputs[name]
    for name, values in found.context.items():
        values[among] = features[name]
    found.novelty[among], found.has_fine[among] = outputs["novelty"], features["visible_fine"] > 0
