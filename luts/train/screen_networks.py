"""Training of the OCO cloud screen: the spectral bases, the apparent columns, and the hierarchy's four committees."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import torch
from torch import Tensor, nn

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.oco import soundings
from l2proc.algorithms.oco.soundings import BANDS, CLEAR_ICE, CLEAR_LIQUID, MEMBER_LIMITS, Basis, Surface
from l2proc.luts.simulate.cloud_layers import Mix
from l2proc.luts.simulate.shards import save_arrays
from l2proc.luts.simulate.soundings import solar_spectrum
from l2proc.luts.train import screen_data, screen_samples
from l2proc.luts.train.job import Job
from l2proc.luts.train.learning import Perceptron, export, fit, table
from l2proc.luts.train.screen_samples import COMPONENTS, Arrays, Measured

SEED = 2010
DRAWS, EPOCHS = 6, 16  # measurements of each profile; passes over them
COMMITTEE = 4
MARGIN = 2.5  # a member also learns from amounts this far beyond its range
SMALL = (0.3, 1.0)  # g m-2 of liquid and ice, added before taking logarithms
OUTPUTS = ("liquid", "ice", "liquid_error", "ice_error", "liquid_pressure", "ice_pressure", "vapor", "clear")
# The weather model's mix has few thin clouds. At full weight it would make the screen quick to call a sounding clear.
WEATHER_MODEL_WEIGHT = 0.25


class Committee(nn.Module):
    """One member of the hierarchy: principal components for each surface and band, then several networks, averaged."""

    def __init__(self, names: Sequence[str], example: Tensor) -> None:
        super().__init__()
        self.spectral = len(BANDS) * COMPONENTS  # these inputs come first, and then the surfaces
        self.guess = [names.index(name) for name in ("pressure", "apparent_vapor")]
        centres, axes = [], []
        for surface in Surface:
            rows = example[example[:, self.spectral + surface] > 0, : self.spectral].double()
            centres.append(rows.mean(0))
            parts = [torch.linalg.eigh(torch.cov(part.T)) for part in rows.chunk(len(BANDS), 1)]
            axes.append(torch.block_diag(*(vectors / variance.sqrt() for variance, vectors in parts)))
        self.register_buffer("axes", torch.cat(axes, 1).float())
        self.register_buffer(
            "offsets", torch.cat([centre @ axis for centre, axis in zip(centres, axes, strict=True)]).float()
        )
        self.register_buffer("sharpness", torch.ones(1))
        self.nets = nn.ModuleList(
            Perceptron(self.project(example), (128, 96, 64, len(OUTPUTS) + 2), quick=True) for _ in range(COMMITTEE)
        )

    def project(self, inputs: Tensor) -> Tensor:
        each = (inputs[:, : self.spectral] @ self.axes - self.offsets).view(-1, len(Surface), self.spectral)
        own = (each * inputs[:, self.spectral : self.spectral + len(Surface), None]).sum(1)
        return torch.cat([own.clamp(-6, 6), inputs[:, self.spectral :]], 1)

    def votes(self, inputs: Tensor) -> Tensor:
        """(network, sounding, output), before their transforms."""
        projected = self.project(inputs)
        return torch.stack([net(projected) for net in self.nets])

    def forward(self, inputs: Tensor) -> Tensor:
        raw, (pressure, vapor) = self.votes(inputs).mean(0), inputs[:, self.guess].chunk(2, 1)
        amount = torch.exp((2 * raw[:, :2]).clamp(max=8))
        # Two more votes, on whether each phase is below its threshold, are surer of that than the amounts are.
        water, limits = (amount - torch.tensor(SMALL)).clamp(min=0), torch.tensor([CLEAR_LIQUID, CLEAR_ICE])
        parts = [
            torch.where(raw[:, 8:] > 0, torch.minimum(water, 0.99 * limits), torch.maximum(water, 1.01 * limits)),
            amount * raw[:, 2:4].clamp(max=1.5).exp(),
            torch.sigmoid(raw[:, 4:6]) * pressure.exp(),
        ]
        return torch.cat([*parts, torch.exp(vapor + raw[:, 6:7]), torch.sigmoid(raw[:, 7:8] * self.sharpness)], 1)

    def loss(self, inputs: Tensor, true: Tensor) -> Tensor:
        """`true` is from `targets`."""
        raw = self.votes(inputs)
        miss = 2 * raw[..., :2] - true[:, :2]
        amounts = nn.functional.smooth_l1_loss(miss, torch.zeros_like(miss), beta=0.5)
        errors = (raw[..., 2:4] + 0.5 * (miss.detach() / raw[..., 2:4].exp()).square().clamp(max=25)).mean()
        levels = ((torch.sigmoid(raw[..., 4:6]) - true[:, 2:4].nan_to_num()) * true[:, 2:4].isfinite()).abs().mean()
        vapor = (inputs[:, self.guess[1]] + raw[..., 6] - true[:, 4]).abs().mean()
        classes = nn.functional.binary_cross_entropy_with_logits(
            raw[..., 7:], true[:, 5:8].expand(COMMITTEE, -1, -1), true[:, 8:]
        )
        return 0.6 * amounts + 0.1 * errors + 1.5 * levels + 0.4 * vapor + classes


def targets(data: Arrays) -> Array:
    """Two amounts, two levels and the vapour; whether both phases are clear, and each; and weights for these three."""
    liquid, ice = data["liquid"], data["ice"]
    levels = [
        np.where(data[phase] > least / 4, data[f"{phase}_pressure"] / data["pressure"], np.nan)
        for phase, least in (("liquid", CLEAR_LIQUID), ("ice", CLEAR_ICE))
    ]
    clear = [(liquid < CLEAR_LIQUID) & (ice < CLEAR_ICE), liquid < CLEAR_LIQUID, ice < CLEAR_ICE]
    weights = np.where((data["mix"] == Mix.WEATHER_MODEL)[:, None], [3 * WEATHER_MODEL_WEIGHT, 2.5, 1], [3, 1.5, 1])
    return np.column_stack(
        [np.log(liquid + SMALL[0]), np.log(ice + SMALL[1]), *levels, np.log(data["vapor"]), *clear, weights]
    ).astype("f4")


def sun_means(job: Job) -> dict[str, float]:
    return {band: float(solar_spectrum(band, job.sources, job.work).mean()) for band in BANDS}


def make(job: Job) -> None:
    torch.set_num_threads(job.workers)
    torch.manual_seed(SEED)
    rng, data = np.random.default_rng(SEED), screen_data.load_soundings(job, test=False)
    bases: dict[str, Basis] = {}
    for band in BANDS:
        bases[band] = screen_samples.make_basis(rng, data[band][::9], band, solar_spectrum(band, job.sources, job.work))
        save_arrays(job.output("screen", f"{band}.npz"), asdict(bases[band]), compress=True)
    draws = [screen_samples.measure(rng, data, bases, sun_means(job)) for _ in range(DRAWS)]
    regressions = _regressions(data, draws)
    save_arrays(job.output("screen", "columns.npz"), regressions)
    found = [soundings.predictors(draw.reduced, draw.conditions, regressions) for draw in draws]
    names = list(found[0])
    inputs, true = torch.cat([table(part, names) for part in found]), torch.from_numpy(targets(data)).repeat(DRAWS, 1)
    held_back = torch.from_numpy(np.arange(len(data["liquid"])) % 14 == 0).repeat(
        DRAWS
    )  # to calibrate the probabilities
    reached = inputs.isfinite().all(1)
    for number in reversed(range(len(MEMBER_LIMITS))):
        model = _train_member(job, number, names, inputs[reached & ~held_back], true[reached & ~held_back])
        with torch.no_grad():
            _calibrate(model, inputs[reached & held_back], true[reached & held_back, 5])
            about = {"recipe": "l2proc train screen-networks", "seed": SEED, "profiles": len(data["liquid"])}
            export(
                model,
                inputs[reached],
                job.output("screen", f"member{number}.onnx"),
                inputs=names,
                outputs=OUTPUTS,
                **about,
            )
            # The next member learns from what this one would hand down, not from what truly lies in its range.
            reached &= model(inputs)[:, :2].sum(1) < MARGIN * MEMBER_LIMITS[number - 1]


def _regressions(data: Arrays, draws: list[Measured]) -> Arrays:
    """From the nearly clear, bright soundings."""
    found = {}
    for band in BANDS:
        chosen = np.concatenate(
            [
                (data["liquid"] + data["ice"] < 0.5) & (data["aerosol"] < 0.1) & (d.reduced[band].continuum > 0.04)
                for d in draws
            ]
        )
        terms = np.concatenate([soundings.column_terms(draw.reduced[band], draw.conditions) for draw in draws])[chosen]
        column = data["pressure"] * (
            1 if band == "o2" else np.sqrt(data["carbon"])
        )  # a line's wings go as amount times pressure squared
        true, scale = np.tile(np.log([column, data["vapor"]]).T, (len(draws), 1))[chosen], np.sqrt((terms**2).mean(0))
        found[band] = (np.linalg.lstsq(terms / scale, true, 1e-5)[0] / scale[:, None]).astype("f4")
    return found


def _train_member(job: Job, number: int, names: list[str], inputs: Tensor, true: Tensor) -> Committee:
    model = Committee(names, inputs)
    fit(
        model,
        model.loss,
        lambda _: (inputs, true),
        1,
        EPOCHS,
        job.work / "checkpoints" / f"member{number}.pt",
        batch=1024,
        rate=5e-3,
        decay=0.1,
        muon=True,
    )
    return model


def _calibrate(model: Committee, inputs: Tensor, clear: Tensor) -> None:
    odds, trials = model.votes(inputs).mean(0)[:, 7], torch.linspace(0.4, 1.6, 61)
    model.sharpness[:] = trials[
        torch.stack([nn.functional.binary_cross_entropy_with_logits(odds * t, clear) for t in trials]).argmin()
    ]
