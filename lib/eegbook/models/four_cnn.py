"""The four-layer CNN of Jolly et al., and the autoencoder built on its convolutions.

The printed kernels are (1, 4), (14, 1), (4, 25) and (50, 2). The third fits only if the second
layer has 25 maps, not the printed 32, and the 14 must be the number of electrodes. With those two
repairs, the last two are convolutions in time over all maps, with kernels 4 and 2.
"""

import torch
from torch import nn


def convolutions(n_channels: int, n_times: int) -> tuple[nn.Sequential, int]:
    """The four layers, which read ``(batch, 1, n_channels, n_times)``, and their output's size."""
    if n_times < 30:
        raise ValueError(f"FourCNN and Autoencoder need at least 30 samples, got {n_times}.")
    layers = nn.Sequential(
        nn.BatchNorm2d(1),
        nn.Conv2d(1, 32, (1, 4)),  # (batch, 32, n_channels, n_times - 3)
        nn.ReLU(),
        nn.Conv2d(32, 25, (n_channels, 1)),  # (batch, 25, 1, n_times - 3)
        nn.ReLU(),
        nn.Flatten(2),
        nn.MaxPool1d(3),
        nn.Conv1d(25, 50, 4),  # (batch, 50, about n_times / 3)
        nn.ReLU(),
        nn.MaxPool1d(3),
        nn.Conv1d(50, 100, 2),  # (batch, 100, about n_times / 9)
        nn.ReLU(),
        nn.BatchNorm1d(100),
        nn.Flatten(),
    )
    n_steps = ((n_times - 3) // 3 - 3) // 3 - 1
    return layers, 100 * n_steps


class FourCNN(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to logits ``(batch, n_outputs)``.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window (at least 30), and the classes.
    dropout
        The share of hidden units that is dropped. The authors' released code has 0.7.
    """

    def __init__(
        self, n_channels: int, n_times: int, n_outputs: int, *, dropout: float = 0.5
    ) -> None:
        super().__init__()
        self.convolutions, n_flat = convolutions(n_channels, n_times)
        self.dense = nn.Sequential(nn.Linear(n_flat, 256), nn.ReLU())
        self.head = nn.Sequential(
            nn.BatchNorm1d(256), nn.Dropout(dropout), nn.Linear(256, n_outputs)
        )

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The hidden units, ``(batch, 256)``."""
        return self.dense(self.convolutions(x[:, None]))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))


class Autoencoder(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to reconstructions of the same shape.

    The paper ends in a ReLU, which could not give back the negative half of a signal; we omit it.

    Parameters
    ----------
    n_channels, n_times
        The electrodes, and the samples in a window (at least 30).
    n_code
        The numbers through which a window must pass.
    """

    def __init__(self, n_channels: int, n_times: int, n_code: int = 128) -> None:
        super().__init__()
        self.convolutions, n_flat = convolutions(n_channels, n_times)
        self.dense = nn.Sequential(nn.Linear(n_flat, n_code), nn.ReLU())
        self.decoder = nn.Sequential(
            nn.Linear(n_code, n_flat), nn.ReLU(), nn.Linear(n_flat, n_channels * n_times)
        )

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The code, ``(batch, n_code)``."""
        return self.dense(self.convolutions(x[:, None]))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.decoder(self.encode(x)).view(x.shape)
