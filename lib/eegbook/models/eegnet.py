"""EEGNet (Lawhern et al.): temporal filters, spatial filters for each, then a separable mix."""

import torch
from torch import nn

from eegbook.models import fast


def _same(kernel: int) -> nn.Module:
    return nn.ZeroPad2d(((kernel - 1) // 2, kernel // 2, 0, 0))


def limit_norm(layer: nn.Conv2d | nn.Linear, limit: float) -> None:
    """Scale down each filter or unit whose weights are longer than ``limit``."""
    with torch.no_grad():
        layer.weight.copy_(layer.weight.renorm(2, 0, limit))


class EEGNet(nn.Module):
    """``(batch, n_channels, n_times)`` to logits; EEGNet-8,2 by default.

    It has ``n_filters`` temporal filters of ``kernel`` samples, half a second at the 128 Hz that
    it was designed for, and ``depth`` spatial filters for each.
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
        maps = n_filters * depth
        self.temporal = nn.Sequential(
            _same(kernel),
            nn.Conv2d(1, n_filters, (1, kernel), bias=False),
            nn.BatchNorm2d(n_filters),
        )
        self.spatial = nn.Conv2d(n_filters, maps, (n_channels, 1), groups=n_filters, bias=False)
        self.separable = nn.Sequential(
            *(nn.BatchNorm2d(maps), nn.ELU(), nn.AvgPool2d((1, 4)), nn.Dropout(dropout)),
            *(_same(16), nn.Conv2d(maps, maps, (1, 16), groups=maps, bias=False)),
            nn.Conv2d(maps, maps, 1, bias=False),
            *(nn.BatchNorm2d(maps), nn.ELU(), nn.AvgPool2d((1, 8)), nn.Dropout(dropout)),
        )
        self.head = nn.Linear(maps * (n_times // 32), n_outputs)
        self.constrain()
        self.as_made = fast.layout(self)

    def constrain(self) -> None:
        """Apply the max-norm constraints. Call it after each optimiser step, as our loop does."""
        limit_norm(self.spatial, 1.0)
        limit_norm(self.head, 0.25)

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """What the last layer reads."""
        if fast.applies(x, self):
            maps = fast.filter_pair(x, self.temporal[1], self.temporal[2], self.spatial)
            return fast.separable_half(self.separable, maps).flatten(1)
        return self.separable(self.spatial(self.temporal(x[:, None]))).flatten(1)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))
