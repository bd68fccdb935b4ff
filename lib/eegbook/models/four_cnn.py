"""The four-layer CNN of Jolly et al., and the autoencoder built on its convolutions.

The printed kernels are (1, 4), (14, 1), (4, 25) and (50, 2). The third fits only if the second
layer has 25 maps, not the printed 32, and the 14 must be the number of electrodes. With those two
repairs, the last two are convolutions in time over all maps, with kernels 4 and 2.
"""

from typing import Any

import torch
from torch import nn

from eegbook.models import fast


def front(n_channels: int) -> list[nn.Module]:
    """Temporal and spatial layer: ``(batch, 1, electrodes, T)`` to ``(batch, 25, T - 3)``."""
    temporal, spatial = nn.Conv2d(1, 32, (1, 4)), nn.Conv2d(32, 25, (n_channels, 1))
    return [nn.BatchNorm2d(1), temporal, nn.ReLU(inplace=True), spatial, nn.ReLU(), nn.Flatten(2)]


def convolve(network: Any, x: torch.Tensor) -> torch.Tensor:
    """Run the network's ``convolutions``, which begin with :func:`front`, on raw windows."""
    if not fast.applies(x, network):
        return network.convolutions(x[:, None])
    norm, temporal, _relu, spatial, *rest = network.convolutions
    return nn.Sequential(*rest)(fast.normalise_then_pair(x, norm, temporal, spatial))


def _convolutions(name: str, n_channels: int, n_times: int) -> tuple[nn.Sequential, int]:
    if n_times < 30:
        raise ValueError(f"{name} needs at least 30 samples, got {n_times}.")
    layers = nn.Sequential(
        *front(n_channels),
        *(nn.MaxPool1d(3), nn.Conv1d(25, 50, 4), nn.ReLU()),
        *(nn.MaxPool1d(3), nn.Conv1d(50, 100, 2), nn.ReLU()),
        *(nn.BatchNorm1d(100), nn.Flatten()),
    )
    return layers, 100 * (((n_times - 3) // 3 - 3) // 3 - 1)


class FourCNN(nn.Module):
    """``(batch, n_channels, n_times)`` to logits. The released code has ``dropout=0.7``."""

    def __init__(
        self, n_channels: int, n_times: int, n_outputs: int, *, dropout: float = 0.5
    ) -> None:
        super().__init__()
        self.convolutions, n_flat = _convolutions("FourCNN", n_channels, n_times)
        self.dense = nn.Sequential(nn.Linear(n_flat, 256), nn.ReLU())
        self.head = nn.Sequential(
            nn.BatchNorm1d(256), nn.Dropout(dropout), nn.Linear(256, n_outputs)
        )
        self.as_made = fast.layout(self)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The 256 hidden units."""
        return self.dense(convolve(self, x))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))


class Autoencoder(nn.Module):
    """``(batch, n_channels, n_times)`` to its reconstruction, through ``n_code`` numbers.

    The paper ends in a ReLU, which could not give back the negative half of a signal; we omit it.
    """

    def __init__(self, n_channels: int, n_times: int, n_code: int = 128) -> None:
        super().__init__()
        self.convolutions, n_flat = _convolutions("Autoencoder", n_channels, n_times)
        self.dense = nn.Sequential(nn.Linear(n_flat, n_code), nn.ReLU())
        self.decoder = nn.Sequential(
            nn.Linear(n_code, n_flat), nn.ReLU(), nn.Linear(n_flat, n_channels * n_times)
        )
        self.as_made = fast.layout(self)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The code."""
        return self.dense(convolve(self, x))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        if not fast.applies(x, self):
            return self.decoder(self.encode(x)).view(x.shape)
        return fast.wide_linear(self.decoder[-1], self.decoder[:-1](self.encode(x))).view(x.shape)
