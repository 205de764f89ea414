"""The sky camera's network on rendered images that it was not trained on."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.atmosphere import rayleigh
from l2proc.algorithms.skycam import features, retrieval
from l2proc.algorithms.skycam.fisheye import FIELD, symmetric_mean
from l2proc.algorithms.skycam.image import SOLAR_IRRADIANCE, WAVELENGTHS
from l2proc.luts.networks import network
from l2proc.luts.simulate import ground_view, skies
from l2proc.luts.simulate.montecarlo import Voxels, direction
from l2proc.luts.simulate.scatterers import Air
from l2proc.luts.simulate.shards import make_shards
from l2proc.luts.train import sky_cameras, sky_data
from l2proc.luts.train.job import Job
from l2proc.luts.validate.page import against, table

SEED, CAMERAS = 5, 8
LES_CELLS = {"landsat43": 0.03125, "stcu_half": 0.0625, "cu_era0621": 0.05, "rico": 0.025}  # km
SLABS = np.array([0, 0.3, 0.7, 1.5, 3, 5, 8, 13, 22, 36, 60, 100])
Arrays = dict[str, Array]
Retrieval = Callable[[Arrays, int], Array]


def _render_les(job: Job, number: int) -> Arrays:
    name, cell = list(LES_CELLS.items())[number % len(LES_CELLS)]
    with np.load(job.sources.reference.parent / "les-fields" / f"{name}.npz") as field:
        radius, step = np.maximum(field["re"], 2), float(np.diff(field["z"]).mean())
        voxels = Voxels(
            (1575 * field["lwc"] / radius).astype("f4"), radius, (cell, cell, step), float(field["z"][0]) - step / 2
        )
    sky = skies.photograph(voxels, np.random.default_rng([SEED, number]), job.sources, job.work, CAMERAS, 500_000)
    return sky | {"look_up": _look_up(job, sky)}


def _look_up(job: Job, sky: Arrays) -> Array:
    """Mejia et al. (2016): for each pixel, the uniform cloud that best matches its red, and its red over blue."""
    inside, sun, wavelength = (
        FIELD.inside,
        direction(sky["sun_zenith"][0], sky["sun_azimuth"][0]),
        np.array(WAVELENGTHS),
    )
    looks, air = (
        direction(FIELD.zenith[inside], FIELD.azimuth[inside]),
        Air(list(rayleigh.optical_thickness(wavelength) / 5), list(0.18 * 0.55 / wavelength / 5)),
    )
    modelled = []
    for thickness in SLABS:
        slab = Voxels(np.full((1, 1, 24), thickness / 0.48), np.full((1, 1, 24), 10.0), (50.0, 50.0, 0.02), 0.7)
        light = ground_view.illuminate(
            slab, skies.sky_drops(10.0, job.sources, job.work), air, 5, np.full(3, 0.1), sun, 20_000, SEED
        )
        modelled.append(
            light.look(np.ones((1, 2)), looks)[0][0] * SOLAR_IRRADIANCE * np.exp(-skies.OZONE_DEPTH / sun[2])
        )

    def signature(radiance: Array) -> Array:
        return np.log(np.stack([radiance[..., 0], (radiance[..., 0] / radiance[..., 2]) ** 4], -1))

    place = np.linspace(0, SLABS.size - 1.001, 60)
    nodes, part = signature(np.array(modelled)), (place % 1)[:, None, None]
    curves, found = (
        nodes[place.astype(int)] * (1 - part) + nodes[place.astype(int) + 1] * part,
        np.zeros(sky["slant"].shape, "f4"),
    )
    for image, radiance in zip(found, sky["radiance"].astype("f4"), strict=True):
        best = ((curves - signature(radiance[inside])) ** 2).sum(-1).argmin(0)
        image[inside] = np.interp(place, np.arange(SLABS.size), SLABS)[best] / looks[:, 2]
    return found


def _by_network(sky: Arrays, camera: int, calibrated: bool = True, gain: float = 1, tint: float = 1) -> Array:
    radiance, sun = sky["radiance"][camera].astype("f4"), (sky["sun_zenith"][camera], sky["sun_azimuth"][camera])
    rng = np.random.default_rng([SEED, camera, int(1000 * sun[1])])
    image, saturated = (sky_cameras.calibrated if calibrated else sky_cameras.auto_exposed)(
        rng, radiance, sky["slant"][camera].astype("f4"), sun
    )
    inputs = sky_cameras.network_inputs(image * gain * tint ** np.array([0.5, 0, -0.5]), saturated, *sun, calibrated)
    return features.from_log(symmetric_mean(network("sky", "sky").run, inputs)[0])


def _errors(paths: list[Path], retrieve: Retrieval, cameras: int = CAMERAS) -> tuple[float, float, float]:
    """Mean absolute percentage error in all images and in the broken ones, and the share of images that are broken."""
    errors, broken, scored = [], [], FIELD.zenith <= 43
    for sky in (dict(np.load(path)) for path in paths):
        for camera, slant in enumerate(sky["slant"][:cameras].astype("f4")):
            chosen = scored & (slant >= 1) & (slant <= 100)
            errors.append(100 * abs(retrieve(sky, camera)[chosen] / slant[chosen] - 1))
            broken.append(np.mean(slant[scored] >= retrieval.PARAMETERS.cloudy) < 0.7)
    return (
        np.concatenate(errors).mean(),
        np.concatenate([e for e, b in zip(errors, broken, strict=True) if b]).mean(),
        float(np.mean(broken)),
    )


def page(job: Job) -> list[str]:
    own, les = (
        sky_data.sky_files(job, test=True),
        make_shards(job.work / "les-skies", range(12), partial(_render_les, job), job.workers),
    )
    uncalibrated = partial(_by_network, calibrated=False)
    (whole, broken, share), jpeg, look_up = (
        _errors(own, _by_network),
        _errors(own, uncalibrated),
        _errors(les, lambda sky, camera: sky["look_up"][camera]),
    )
    on_les = _errors(les, _by_network)
    biases = [
        ("none", 1, 1),
        *((f"gain {g}", g, 1) for g in (0.6, 0.8, 1.25, 1.7)),
        *((f"red over blue {t}", 1, t) for t in (0.85, 0.95, 1.05, 1.17)),
    ]
    return [
        "# The sky camera",
        "Rendered by l2proc, with glare, dust and noise added for the network. Mean absolute percentage error "
        "of slant optical "
        f"thickness from 1 to 100, within 43 degrees of the zenith. Of the images from our own {len(own)} "
        "unseen fields, "
        f"{100 * share:.0f} % are broken: their cloud fraction is under 0.7. The paper's figures are in brackets.",
        table(
            ("fields", "method", "all", "broken"),
            [
                ("our own", "network, calibrated", against(whole, 18), against(broken, 49)),
                ("our own", "network, auto-exposed", *jpeg[:2]),
                ("LES and Landsat", "network, calibrated", *on_les[:2]),
                ("LES and Landsat", "network, auto-exposed", *_errors(les, uncalibrated)[:2]),
                ("LES and Landsat", "per-pixel look-up", *look_up[:2]),
            ],
        ),
        "On the LES and Landsat fields the network's error is "
        f"{against(100 * (1 - on_les[0] / look_up[0]), 30, False)} % below the look-up's.",
        "With a bias in the calibration, on a quarter of our own images:",
        table(
            ("bias", "all", "broken"),
            [(label, *_errors(own, partial(_by_network, gain=gain, tint=tint), 2)[:2]) for label, gain, tint in biases],
        ),
    ]
