"""The three CNNs of Moon et al., which read a stack of images, one for each frequency band."""

import math

import torch
from torch import nn


class PreferenceCNN(nn.Module):
    """Stages of 3 x 3 convolutions and max-pooling, followed by a dense layer.

    The input is ``(batch, n_bands, size, size)``, and the output ``(batch, n_outputs)``. The paper
    does not give the padding. It has to keep the size, or CNN3 would run out of pixels.

    Parameters
    ----------
    n_bands, size
        The number of images, and the pixels on each side of one. Any size works.
    n_outputs
        The number of classes, or 1 for a rating.
    hidden
        The units of the dense layer, which the paper does not give.
    """

    #: Convolutions before each pooling. The first has 32 filters, and each later one doubles that.
    stages: tuple[int, ...] = ()

    def __init__(
        self, n_bands: int = 10, size: int = 32, n_outputs: int = 2, *, hidden: int = 256
    ) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        n_maps = n_bands
        n_filters = 32
        for n_convolutions in self.stages:
            for _ in range(n_convolutions):
                layers += [nn.Conv2d(n_maps, n_filters, 3, padding=1), nn.ReLU()]
                n_maps = n_filters
                n_filters *= 2
            layers += [nn.MaxPool2d(2, ceil_mode=True), nn.BatchNorm2d(n_maps)]
            size = math.ceil(size / 2)
        self.convolutions = nn.Sequential(*layers)
        self.head = nn.Sequential(
            nn.Flatten(),
            nn.Linear(n_maps * size * size, hidden),
            nn.ReLU(),
            nn.Linear(hidden, n_outputs),
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.contiguous(memory_format=torch.channels_last)  # the same values, in a faster order
        maps = self.convolutions(x)  # (batch, maps, size / 2**stages, size / 2**stages)
        return self.head(maps)  # (batch, n_outputs)


class CNN1(PreferenceCNN):
    """One convolution, pooled. The arguments and shapes are those of :class:`PreferenceCNN`."""

    stages = (1,)


class CNN2(PreferenceCNN):
    """One convolution, pooled, then two more, pooled. See :class:`PreferenceCNN`."""

    stages = (1, 2)


class CNN3(PreferenceCNN):
    """Five convolutions, each pooled. See :class:`PreferenceCNN`."""

    stages = (1, 1, 1, 1, 1)
