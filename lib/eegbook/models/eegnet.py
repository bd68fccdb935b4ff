"""EEGNet (Lawhern et al.): temporal filters, spatial filters for each, then a separable mix."""

import torch
from torch import nn


def same_padding(kernel: int) -> nn.Module:
    """The zeros that let a kernel of this many samples keep a signal's length."""
    return nn.ZeroPad2d(((kernel - 1) // 2, kernel // 2, 0, 0))


class EEGNet(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to logits ``(batch, n_outputs)``.

    The defaults are EEGNet-8,2. In a training loop of your own, call :meth:`constrain` after each
    step of the optimiser.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window (at least 32), and the classes.
    n_filters, kernel
        The number of temporal filters, and their length in samples. The default is half a second
        at the 128 Hz that the network was designed for.
    depth
        The spatial filters for each temporal one.
    dropout
        The share of values that is dropped after each pooling.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        n_filters: int = 8,
        depth: int = 2,
        kernel: int = 64,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        if n_times < 32:
            raise ValueError(f"EEGNet needs at least 32 samples, got {n_times}.")
        n_maps = n_filters * depth
        self.temporal = nn.Sequential(
            same_padding(kernel),
            nn.Conv2d(1, n_filters, (1, kernel), bias=False),
            nn.BatchNorm2d(n_filters),
        )
        self.spatial = nn.Conv2d(n_filters, n_maps, (n_channels, 1), groups=n_filters, bias=False)
        self.separable = nn.Sequential(
            nn.BatchNorm2d(n_maps),
            nn.ELU(),
            nn.AvgPool2d((1, 4)),
            nn.Dropout(dropout),
            same_padding(16),
            nn.Conv2d(n_maps, n_maps, (1, 16), groups=n_maps, bias=False),  # each map by itself
            nn.Conv2d(n_maps, n_maps, 1, bias=False),  # a mix of the maps
            nn.BatchNorm2d(n_maps),
            nn.ELU(),
            nn.AvgPool2d((1, 8)),
            nn.Dropout(dropout),
        )
        self.head = nn.Linear(n_maps * (n_times // 32), n_outputs)
        self.constrain()

    @torch.no_grad()
    def constrain(self) -> None:
        """Scale down each spatial filter that is longer than 1, and each output's above 0.25."""
        self.spatial.weight.renorm_(2, 0, 1.0)
        self.head.weight.renorm_(2, 0, 0.25)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """What the last layer reads: ``(batch, n_filters * depth * (n_times // 32))``."""
        maps = self.temporal(x[:, None])  # (batch, n_filters, n_channels, n_times)
        maps = self.spatial(maps)  # (batch, n_filters * depth, 1, n_times)
        maps = self.separable(maps)  # (batch, n_filters * depth, 1, n_times // 32)
        return maps.flatten(1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))
