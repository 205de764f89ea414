"""The OCO cloud screen on simulated profiles that it was not trained on."""

from dataclasses import replace

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.oco.bands import BANDS
from l2proc.algorithms.oco.classes import Surface
from l2proc.algorithms.oco.screen import PARAMETERS, retrieve
from l2proc.luts.screen import screen_models
from l2proc.luts.simulate.cloud_layers import Mix
from l2proc.luts.tables import spectral_basis
from l2proc.luts.train import screen_data, screen_samples
from l2proc.luts.train.job import Job
from l2proc.luts.train.screen_networks import sun_means
from l2proc.luts.train.screen_samples import Arrays
from l2proc.luts.validate.page import against, rms, table

SEED = 4
# Taylor and O'Brien's Tables 8 (nadir) and 10 (glint): accuracy and positive predictive value in percent, liquid then
# ice.
PAPER = {
    (False, Surface.DESERT): (93, 96, 87, 96), (False, Surface.SNOW_OR_ICE): (68, 25, 76, 88),
    (False, Surface.LAND): (92, 96, 80, 81), (False, Surface.OCEAN): (98, 98, 70, 64),
    (True, Surface.DESERT): (87, 91, 76, 75), (True, Surface.SNOW_OR_ICE): (73, 60, 65, 100),
    (True, Surface.LAND): (91, 85, 82, 84), (True, Surface.OCEAN): (82, 71, 73, 77),
}  # fmt: skip
MIXES = {
    Mix.WEATHER_MODEL: "Low, deep and high cloud whose phase follows from temperature, as in a weather model.",
    Mix.LOG_NORMAL: "Log-normal amounts, a harder mix: thick ice may hide any amount of liquid, or none.",
}


def _clear_by_phase(values: Arrays) -> list[Array]:
    return [values[f"{phase}_water_path"] < limit for phase, limit in PARAMETERS.clear_limits.items()]


def _skill(passed: Array, clear: Array) -> tuple[float, float]:
    return 100 * float(np.mean(passed == clear)), 100 * float(np.mean(clear[passed]))


def _beside_paper(data: Arrays, found: Arrays, mix: Mix) -> list[str]:
    passed, true = _clear_by_phase(found), _clear_by_phase(data)
    mixed, rows = data["mix"] == mix, []
    for (glint, surface), paper in PAPER.items():
        chosen = mixed & (data["glint"] == glint) & (data["surface_type"] == surface)
        liquid, ice = (_skill(ours[chosen], clear[chosen]) for ours, clear in zip(passed, true, strict=True))
        cells = (
            against(liquid[0], paper[0], False),
            f"{liquid[1]:.0f} ({paper[1]})",
            against(ice[0], paper[2], False),
            f"{ice[1]:.0f} ({paper[3]})",
        )
        rows.append(("glint" if glint else "nadir", surface.name.lower().replace("_", " "), chosen.sum(), *cells))
    shares = [100 * np.mean(~values[mixed]) for values in true]
    return [
        f"{MIXES[mix]} Of {mixed.sum()} profiles, {shares[0]:.0f} % are cloudy in liquid and {shares[1]:.0f} % in ice.",
        table(("mode", "surface", "profiles", "liquid accuracy", "liquid PPV", "ice accuracy", "ice PPV"), rows),
    ]


def page(job: Job) -> list[str]:
    data, bases = screen_data.load_soundings(job, screen_data.TEST), {band: spectral_basis(band) for band in BANDS}
    measured = screen_samples.measure(np.random.default_rng(SEED), data, bases, sun_means(job), paper=True)
    models = screen_models()
    found = retrieve(measured.spectra, measured.conditions, models)
    alone = retrieve(measured.spectra, measured.conditions, replace(models, members=models.members[-1:]))
    clear = np.all(_clear_by_phase(data), 0)
    thin = data["liquid_water_path"] + data["ice_water_path"] < 30

    def summary(outputs: Arrays) -> list[float]:
        errors = [
            rms(np.log((outputs[name] + small) / (data[name] + small))[thin])
            for name, small in (("liquid_water_path", 0.3), ("ice_water_path", 1))
        ]
        return [*_skill(outputs["clear_probability"] >= 0.5, clear), *errors]

    bins = np.where(
        np.isnan(found["clear_probability"]), -1, np.digitize(found["clear_probability"], [0.1, 0.3, 0.5, 0.7, 0.9])
    )
    return [
        "# The OCO cloud screen",
        "Simulated by l2proc and kept out of training, with the paper's noise and its 2 % errors in pressure and "
        "temperature, and no errors of spectroscopy; albedo is no predictor here. As in the paper, the retrieved "
        "amounts are held against 2 and 10 g m-2, and training had other profiles of the same mixes. In percent, with "
        "the paper's Tables 8 and 10 in brackets. The paper's ECMWF profiles could not be had, so two mixes with its "
        "shares of cloud stand in for them.",
        *(part for mix in MIXES for part in _beside_paper(data, found, mix)),
        f"What trickle-down gains, on both mixes and {(data['mix'] == Mix.NEAR_THRESHOLDS).sum()} more profiles near "
        "the thresholds. The last two columns are the rms error of the logarithm, where the total water is under "
        "30 g m-2.",
        table(
            ("", "accuracy %", "PPV %", "liquid", "ice"),
            [("the thickest member alone", *summary(alone)), ("trickle-down", *summary(found))],
        ),
        "Calibration of `clear_probability` on the same profiles:",
        table(
            ("profiles", "mean probability", "share clear"),
            [
                ((bins == i).sum(), found["clear_probability"][bins == i].mean(), clear[bins == i].mean())
                for i in range(6)
            ],
        ),
    ]
