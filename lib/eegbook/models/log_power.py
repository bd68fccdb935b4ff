"""Two networks that learn their filters, and then measure log power as a classical method would."""

import torch
from torch import nn


class PowerNet(nn.Module):
    """From windows ``(batch, n_channels, n_times)`` to logits, through the log power of filters.

    It averages over the whole window, so it suits a rhythm and is blind to timing.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window, and the classes.
    maps, kernel
        The number of filters, each over all electrodes, and their length in samples.
    """

    def __init__(
        self, n_channels: int, n_times: int, n_outputs: int, *, maps: int = 16, kernel: int = 17
    ) -> None:
        super().__init__()
        if n_times < kernel:
            raise ValueError(f"PowerNet needs at least kernel={kernel} samples, got {n_times}.")
        self.filters = nn.Conv1d(n_channels, maps, kernel, bias=False)
        self.head = nn.Linear(maps, n_outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        power = self.filters(x).square().mean(dim=-1)  # (batch, maps)
        return self.head(torch.log(power + 1e-6))


class ShallowConvNet(nn.Module):
    """The shallow network of Schirrmeister et al. (2017), a trainable form of FBCSP.

    It takes windows ``(batch, n_channels, n_times)``, and gives logits. Its log power is measured
    over short stretches, so it keeps coarse timing.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a window, and the classes.
    maps
        The number of temporal filters, and of spatial ones.
    kernel, pool, stride
        In samples: the length of a temporal filter, the stretch over which power is averaged, and
        the step between stretches. The defaults are half the published ones, to suit 128 Hz.
    dropout
        The share of the head's inputs that is dropped.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        maps: int = 40,
        kernel: int = 13,
        pool: int = 38,
        stride: int = 8,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        if n_times < kernel + pool - 1:
            raise ValueError(
                f"ShallowConvNet needs at least {kernel + pool - 1} samples, got {n_times}. Use "
                "longer windows, or a smaller kernel or pool."
            )
        n_steps = (n_times - kernel + 1 - pool) // stride + 1
        self.temporal = nn.Conv2d(1, maps, (1, kernel), bias=False)
        self.spatial = nn.Conv2d(maps, maps, (n_channels, 1), bias=False)
        self.norm = nn.BatchNorm1d(maps)
        self.pool = nn.AvgPool1d(pool, stride)
        self.head = nn.Sequential(
            nn.Dropout(dropout), nn.Flatten(), nn.Linear(maps * n_steps, n_outputs)
        )

    def filtered(self, x: torch.Tensor) -> torch.Tensor:
        """The signals after both filters, ``(batch, maps, times)``."""
        return self.spatial(self.temporal(x.unsqueeze(1))).squeeze(2)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        power = self.pool(self.norm(self.filtered(x)).square())  # (batch, maps, n_steps)
        return self.head(torch.log(power + 1e-6))
