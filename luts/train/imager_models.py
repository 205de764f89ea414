"""The imager chain's three networks. Each predicts a correction to a first guess."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from l2proc.algorithms.optical.features import OUTPUTS, OUTPUTS_WITH_UNCERTAINTIES, SOLAR_ROLES, TYPICAL_RADIUS
from l2proc.luts.train.learning import Novelty, Perceptron

MEASURED = (*(f"{role}_reflectance" for role in SOLAR_ROLES), "visible_deviation")
AT_NODE = (*(f"{role}_at_node" for role in SOLAR_ROLES), "deviation_at_node")


class Correction(nn.Module):
    """Interpolation-correction: the measurements as they would be at the node, over black, without emission."""

    def __init__(self, names: Sequence[str], example: Tensor) -> None:
        super().__init__()
        self.measured = [names.index(name) for name in MEASURED]
        self.net = Perceptron(example, (96, 64, 2 * len(AT_NODE)), quick=True)

    def forward(self, inputs: Tensor) -> Tensor:
        factor, term = self.net(inputs).chunk(2, 1)
        return inputs[:, self.measured] * (1 + 0.2 * factor) + 0.05 * term


class Inverse(nn.Module):
    """At 1 km. A last output tells how unlike the training the input is."""

    def __init__(self, names: Sequence[str], example: Tensor, sizes: Sequence[int] = (320, 224, 128)) -> None:
        super().__init__()
        self.guess = [names.index(name) for name in ("log_optical_thickness_1d", "log_effective_radius_1d", "bt_11um")]
        self.net, self.distance = Perceptron(example, (*sizes, 15), dropout=0.1, quick=True), Novelty(example)
        self.register_buffer("width", torch.ones(len(OUTPUTS)), persistent=False)

    def estimate(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        raw, (log_thickness, log_radius, temperature) = self.net(inputs).clamp(-8, 8), inputs[:, self.guess].unbind(1)
        o = raw.unbind(1)
        thickness = torch.exp(log_thickness + o[0])
        radius = TYPICAL_RADIUS * torch.exp(log_radius * torch.sigmoid(2 * o[7] + 1) * 1.2 + 0.3 * o[2])
        water = 0.6 * thickness * radius * torch.exp(0.3 * o[6])
        fraction = 1.04 * torch.sigmoid(2 * o[4] + 1) - 0.02
        mean = [
            thickness,
            thickness * torch.exp(o[1] - 1),
            radius,
            radius * torch.exp(o[3] - 2),
            fraction,
            temperature + 2 * o[5],
            water,
        ]
        one = torch.ones_like(radius)
        scale = [
            0.3 * thickness + 0.1,
            0.3 * thickness + 0.1,
            0.15 * radius,
            0.06 * radius,
            0.1 * one,
            one,
            0.3 * water + 1,
        ]
        return torch.stack(mean, 1), torch.stack(scale, 1).detach() * (torch.exp(raw[:, 8:]) + 0.03)

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.cat([*_bounded(*self.estimate(inputs), self.width), self.distance(inputs)], 1)


class BlockInverse(nn.Module):
    """At 4 km, from the pooled results of the sixteen pixels."""

    def __init__(self, names: Sequence[str], example: Tensor) -> None:
        super().__init__()
        self.pooled = [names.index(f"pooled_{name}") for name in OUTPUTS_WITH_UNCERTAINTIES]
        self.net = Perceptron(_compressed(example), (64, 64, 14))
        self.register_buffer("width", torch.ones(len(OUTPUTS)), persistent=False)

    def estimate(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        (pooled, error), (shift, spread) = inputs[:, self.pooled].chunk(2, 1), self.net(_compressed(inputs)).chunk(2, 1)
        return pooled + error * shift, error * (0.6 * torch.exp(spread.clamp(-6, 6)) + 0.03)

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.cat(_bounded(*self.estimate(inputs), self.width), 1)


def _bounded(mean: Tensor, error: Tensor, width: Tensor) -> tuple[Tensor, Tensor]:
    """Nothing is negative, and a fraction is at most 1."""
    highest = torch.tensor([1.0 if name == "cloud_fraction" else 1e9 for name in OUTPUTS])
    return torch.minimum(mean.clamp(min=0), highest), error * width


def _compressed(values: Tensor) -> Tensor:
    return values.sign() * (1 + values.abs()).log()
