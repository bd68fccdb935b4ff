"""The CNN of Aracena et al., which gives every channel its own filters."""

from collections.abc import Callable

import torch
from torch import nn

ACTIVATIONS: dict[str, Callable[[], nn.Module]] = {"relu": nn.ReLU, "sigmoid": nn.Sigmoid}
POOLINGS = {"max": nn.MaxPool2d, "average": nn.AvgPool2d}
HEAD_INPUT_LENGTH = 32


class PerChannelCNN(nn.Module):
    """From trials ``(batch, n_channels, n_times)`` to logits. Channels meet only in the final MLP.

    Parameters
    ----------
    n_channels, n_times, n_outputs
        The electrodes, the samples in a trial, and the classes.
    kernel, pool, n_stages
        The samples that a filter and a pooling span, and how often the pair is repeated. The
        defaults are the paper's best.
    pooling, activation
        ``max`` or ``average``, and ``relu`` or ``sigmoid``.
    maps, hidden
        The filters for each channel, and the MLP's hidden units. The paper gives neither.
    normalise_head
        Our repair. The MLP reads thousands of positive numbers, so one step of SGD moves a hidden
        unit far, and in the same direction for every example; most units never fire again. This
        batch-normalises each map, and scales the whole vector to a length near 32.
    """

    def __init__(
        self,
        n_channels: int,
        n_times: int,
        n_outputs: int,
        *,
        kernel: int = 10,
        pool: int = 5,
        pooling: str = "max",
        activation: str = "relu",
        n_stages: int = 2,
        maps: int = 10,
        hidden: int = 64,
        normalise_head: bool = False,
    ) -> None:
        super().__init__()
        if pooling not in POOLINGS or activation not in ACTIVATIONS:
            raise ValueError(
                f"pooling must be max or average, and activation relu or sigmoid; got "
                f"{pooling!r} and {activation!r}."
            )
        if min(kernel, pool, n_stages, maps, hidden) < 1:
            raise ValueError("kernel, pool, n_stages, maps and hidden must all be at least 1.")
        self.stages = nn.Sequential()
        length = n_times
        shortest = 1
        for stage in range(n_stages):
            n_in = n_channels * (maps if stage else 1)
            # One group a channel: that channel's filters see nothing but its own maps.
            filters = nn.Conv2d(n_in, n_channels * maps, (1, kernel), groups=n_channels)
            self.stages.extend([filters, ACTIVATIONS[activation](), POOLINGS[pooling]((1, pool))])
            length = (length - kernel + 1) // pool
            shortest = shortest * pool + kernel - 1
        if n_times < shortest:
            raise ValueError(f"PerChannelCNN needs at least {shortest} samples, got {n_times}.")
        # The maps vary little, so the running variance must quickly forget its start at 1.
        norm = nn.BatchNorm1d(n_channels * maps, affine=False, momentum=0.3)
        self.head_norm = norm if normalise_head else None
        self.head_scale = HEAD_INPUT_LENGTH / (n_channels * maps * length) ** 0.5
        self.head = nn.Sequential(
            nn.Linear(n_channels * maps * length, hidden),
            ACTIVATIONS[activation](),
            nn.Linear(hidden, n_outputs),
        )

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """All channels' maps in one vector, after each channel of each example is z-scored."""
        z = nn.functional.layer_norm(x, x.shape[-1:])[:, :, None]  # (batch, n_channels, 1, times)
        maps = self.stages(z.contiguous(memory_format=torch.channels_last))
        return maps.flatten(1)  # (batch, n_channels * maps * steps)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        code = self.encode(x)
        if self.head_norm is not None:
            maps = self.head_norm(code.unflatten(1, (self.head_norm.num_features, -1)))
            code = maps.flatten(1) * self.head_scale
        return self.head(code)
