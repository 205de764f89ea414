"""Training of the sky camera's network, which serves calibrated and auto-exposed images alike."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from l2proc.algorithms.arrays import Array
from l2proc.algorithms.skycam import features
from l2proc.algorithms.skycam.fisheye import FIELD
from l2proc.luts.train import sky_cameras, sky_data
from l2proc.luts.train.job import Job
from l2proc.luts.train.learning import export, fit, low_precision

SEED = 2019
ROUNDS, IMAGES, EPOCHS = 54, 1540, 2
CHANNELS = (16, 48, 64, 96)  # at 64, 32, 16 and 8 pixels


class Residual(nn.Module):
    def __init__(self, channels: int, dilation: int = 1) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Conv2d(channels, channels, 3, padding=dilation, dilation=dilation, bias=False),
            nn.BatchNorm2d(channels),
            nn.ReLU(),
        )

    def forward(self, maps: Tensor) -> Tensor:
        return maps + self.layers(maps)


class SkyNetwork(nn.Module):
    """Four scales and the whole image's mean, joined from coarse to fine. Gives the log transform and its error."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        sizes = (inputs, *CHANNELS)
        self.down = nn.ModuleList(
            nn.Sequential(nn.Conv2d(a, b, 2, 2, bias=False), nn.BatchNorm2d(b), nn.ReLU(), Residual(b))
            for a, b in pairwise(sizes)
        )
        self.wide = nn.Sequential(Residual(CHANNELS[-1], 2), Residual(CHANNELS[-1]))
        self.whole = nn.Sequential(nn.Conv2d(CHANNELS[-1], 96, 1), nn.ReLU(), nn.Conv2d(96, sum(CHANNELS), 1))
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1) for a, b in pairwise(CHANNELS))
        self.up = nn.ModuleList(Residual(channels) for channels in CHANNELS[:-1])
        self.head = nn.Sequential(nn.Conv2d(CHANNELS[0], 32, 1), nn.ReLU(), nn.Conv2d(32, 8, 1), nn.PixelShuffle(2))
        with torch.no_grad():  # the four pixels that a cell gives start alike, or they leave a chequer pattern
            for values in self.head[2].parameters():
                values[:] = values[::4].repeat_interleave(4, 0)

    def estimate(self, images: Tensor) -> tuple[Tensor, Tensor]:
        scales = [images]
        for step in self.down:
            scales.append(step(scales[-1]))
        maps = self.wide(scales.pop())
        context = self.whole(maps.mean((2, 3), keepdim=True)).split(CHANNELS, 1)
        maps = maps + context[-1]
        for level in reversed(range(len(self.up))):
            coarse = nn.functional.interpolate(self.narrow[level](maps), scale_factor=2.0, mode="bilinear")
            maps = self.up[level](coarse + scales.pop() + context[level])
        raw = self.head(maps).float()
        return 0.3 + 0.25 * raw[:, :1], 0.05 * torch.exp(raw[:, 1:].clamp(-4, 3))

    def forward(self, images: Tensor) -> Tensor:
        value, spread = self.estimate(images)
        return torch.cat([value.clamp(0, 1.15), 1.15 * spread], 1)  # 68 % of a Laplace distribution

    def loss(self, images: Tensor, true: Tensor) -> Tensor:
        with low_precision():
            value, spread = self.estimate(images.contiguous(memory_format=torch.channels_last))
        miss = torch.where(true > 0, value - true, value.clamp(min=0)).abs()  # any value below zero is clear sky
        each = 10 * miss + 0.05 * (miss.detach() / spread + spread.log())
        return (each * torch.from_numpy(FIELD.inside)).mean()


@cache
def _load(path: Path) -> dict[str, Array]:
    return dict(np.load(path))


def draw(files: list[Path], number: int, count: int = IMAGES) -> tuple[Tensor, Tensor]:
    """Two cameras from each of many fields, one of them calibrated, turned and mirrored at random."""
    rng, inputs, true = np.random.default_rng([SEED, number]), [], []
    for path in np.array(files)[rng.permutation(len(files))[: count // 2]]:
        sky = _load(path)
        for i, camera in enumerate(rng.permutation(len(sky["slant"]))[:2]):
            slant, sun, linear = (
                sky["slant"][camera].astype("f4"),
                (sky["sun_zenith"][camera], sky["sun_azimuth"][camera]),
                i % 2 == 0,
            )
            picture = (sky_cameras.calibrated if linear else sky_cameras.auto_exposed)(
                rng, sky["radiance"][camera].astype("f4"), slant, sun
            )
            both = np.rot90(
                np.concatenate([sky_cameras.network_inputs(*picture, *sun, linear), features.to_log(slant)[None]]),
                int(rng.integers(4)),
                (1, 2),
            )
            both = both[..., :: rng.choice([-1, 1])]
            inputs.append(both[:-1])
            true.append(both[-1:])
    return torch.from_numpy(np.stack(inputs)), torch.from_numpy(np.stack(true))


def make(job: Job) -> None:
    torch.set_num_threads(job.workers)
    torch.manual_seed(SEED)
    files = sky_data.sky_files(job, test=False)
    example = draw(files, 0, 4)[0]
    model = SkyNetwork(example.shape[1]).to(memory_format=torch.channels_last)
    fit(
        model,
        model.loss,
        lambda number: draw(files, number),
        ROUNDS,
        EPOCHS,
        job.work / "checkpoints" / "sky.pt",
        batch=24,
        rate=6e-3,
        decay=0.05,
        muon=True,
    )
    about = {
        "recipe": "l2proc train sky-networks",
        "seed": SEED,
        "fields": len(files),
        "inputs": "algorithms.skycam.features.network_inputs",
    }
    export(model, example, job.output("sky", "sky.onnx"), outputs=["log_slant", "log_slant_error"], **about)
