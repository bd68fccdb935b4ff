"""One encoder for data sets with different electrodes, rates and lengths."""

import torch
from torch import nn

SFREQ = 64.0
MAPS = 8
STEPS = 16


def pooling_matrix(n_times: int, n_steps: int = STEPS) -> torch.Tensor:
    """``(n_times, n_steps)``: a product with it averages a signal down to ``n_steps`` values."""
    return nn.functional.adaptive_avg_pool1d(torch.eye(n_times), n_steps)


class SharedEncoder(nn.Module):
    """From ``(batch, n_channels, n_times)`` at ``sfreq`` Hz to ``(batch, n_channels * 128)``.

    No weight depends on the data set. Signals are resampled to 64 Hz, so that a filter means the
    same frequencies everywhere; every channel passes through the same filters; and the result is
    pooled to 16 steps. Electrodes are combined only by the task's own head.
    """

    n_per_channel = MAPS * STEPS

    def __init__(self) -> None:
        super().__init__()
        self.sfreq = SFREQ
        self.n_steps = STEPS
        self.filters = nn.Sequential(
            nn.Conv2d(1, MAPS, (1, 17), padding=(0, 8)),
            nn.ELU(),
            nn.AvgPool2d((1, 2)),
            nn.Conv2d(MAPS, MAPS, (1, 9), padding=(0, 4)),
            nn.ELU(),
        )

    def forward(self, x: torch.Tensor, sfreq: float = SFREQ) -> torch.Tensor:
        n_times = int(round(x.shape[-1] * self.sfreq / sfreq))
        if n_times < 2:
            raise ValueError(
                f"SharedEncoder needs at least {2 / self.sfreq} s, got {x.shape[-1] / sfreq}."
            )
        size = [x.shape[1], n_times]
        planes = nn.functional.interpolate(x[:, None], size, mode="bilinear", antialias=True)
        maps = self.filters(planes)  # (batch, 8, n_channels, n_times / 2)
        if not maps.is_cpu:  # Apple's MPS pools only lengths that divide by the steps
            return (maps @ pooling_matrix(maps.shape[-1], self.n_steps).to(maps)).flatten(1)
        return nn.functional.adaptive_avg_pool2d(maps, (x.shape[1], self.n_steps)).flatten(1)


class EncoderClassifier(nn.Module):
    """A task's linear head on a :class:`SharedEncoder`, which other tasks may be using too.

    It takes windows ``(batch, n_channels, n_times)``, and gives logits ``(batch, n_outputs)``.

    Parameters
    ----------
    encoder
        The encoder itself, not a copy.
    n_channels, sfreq, n_outputs
        The task's electrodes, its sampling rate in Hz, and its classes.
    """

    def __init__(
        self, encoder: SharedEncoder, n_channels: int, sfreq: float, n_outputs: int
    ) -> None:
        super().__init__()
        self.encoder = encoder
        self.sfreq = float(sfreq)
        n = n_channels * encoder.n_per_channel
        self.head = nn.Sequential(
            nn.BatchNorm1d(n, affine=False), nn.Dropout(0.5), nn.Linear(n, n_outputs)
        )

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The shared encoder's output."""
        return self.encoder(x, self.sfreq)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.encode(x))
