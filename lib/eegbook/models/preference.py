"""The three CNNs of Moon et al., which read a stack of images, one for each frequency band."""

import math

import torch
from torch import nn

CHUNK = 2**14  # pixels


class PreferenceCNN(nn.Module):
    """``(batch, n_bands, size, size)`` to ``(batch, n_outputs)``.

    The paper gives neither the padding nor ``hidden``. Padding has to keep the size, or CNN3
    runs out of pixels; 256 hidden units are our choice. Pooling rounds up, so any size works.
    """

    #: Convolutions before each pooling. The first has 32 filters, and each later one doubles that.
    stages: tuple[int, ...]

    def __init__(
        self, n_bands: int = 10, size: int = 32, n_outputs: int = 2, *, hidden: int = 256
    ) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        width, filters = n_bands, 32
        for n_convolutions in self.stages:
            for _ in range(n_convolutions):
                layers += [nn.Conv2d(width, filters, 3, padding=1), nn.ReLU(inplace=True)]
                width, filters = filters, 2 * filters
            layers += [nn.MaxPool2d(2, ceil_mode=True), nn.BatchNorm2d(width)]
            size = math.ceil(size / 2)
        self.convolutions = nn.Sequential(*layers)
        self.head = nn.Sequential(
            nn.Flatten(),
            nn.Linear(width * size * size, hidden),
            nn.ReLU(),
            nn.Linear(hidden, n_outputs),
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.contiguous(memory_format=torch.channels_last)  # much faster for a CPU's convolutions
        if not self.training or x.device.type != "cpu":
            return self.head(self.convolutions(x))
        stage: list[nn.Module] = []
        for layer in self.convolutions:
            stage.append(layer)
            if isinstance(layer, nn.BatchNorm2d):
                x, stage = _in_chunks(stage, x), []
        return self.head(x)


def _in_chunks(stage: list[nn.Module], x: torch.Tensor) -> torch.Tensor:
    """The stage's own result, sooner.

    Only normalisation mixes examples, so the rest runs on chunks that suit the processor's cache.
    And pooling commutes with ReLU, so pooling first leaves ReLU a quarter of the work.
    """
    *convolutions, relu, pool, normalise = stage
    pooled = []
    for chunk in x.split(max(1, CHUNK // x[0, 0].numel())):
        for layer in convolutions:
            chunk = layer(chunk)
        pooled.append(pool(chunk))
    return normalise(relu(torch.cat(pooled)))


class CNN1(PreferenceCNN):
    """One convolution, pooled."""

    stages = (1,)


class CNN2(PreferenceCNN):
    """One convolution, pooled; then two more, pooled."""

    stages = (1, 2)


class CNN3(PreferenceCNN):
    """Five convolutions, each pooled."""

    stages = (1, 1, 1, 1, 1)
