"""TOO, "traverse only once" (Xu et al.): a sliding-window classifier as one convolution stack."""

import itertools
import math
from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import nn

from eegbook.models import fast


def time_kernels(size: int, hop: int) -> list[tuple[int, int]]:
    """(kernel, stride) in time of six layers that see ``size`` samples and advance by ``hop``.

    The paper's own stack is in a figure that we have not seen, so this one is ours. At 250 Hz it
    is (26, 1), a spatial layer, (10, 5), (9, 5), (8, 5), (7, 1).
    """
    divisors = [d for d in range(1, hop + 1) if hop % d == 0]
    triples = itertools.combinations_with_replacement(divisors, 3)
    a, b, c = min((triple for triple in triples if math.prod(triple) == hop), key=sum)
    last = size // hop - 1
    first = size - (last + 1) * hop + a * b + 1  # what the other layers leave of the window
    return [(first, 1), (1, 1), (2 * a, a), (2 * b - 1, b), (2 * c - 2, c), (last, 1)]


class Stage(nn.Module):
    """An unpadded convolution, batch normalisation that skips padded steps, and ReLU."""

    def __init__(self, n_in: int, n_out: int, height: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.kernel, self.stride = kernel, stride
        self.convolution = nn.Conv2d(n_in, n_out, (height, kernel), (1, stride))
        self.norm = nn.BatchNorm2d(n_out)

    def length(self, n_times: torch.Tensor) -> torch.Tensor:
        return (n_times - self.kernel) // self.stride + 1  # Eq. (1), rounded down

    def forward(self, x: torch.Tensor, lengths: list[int] | None = None) -> torch.Tensor:
        return self.finish(self.convolution(x), lengths)  # (batch, maps, electrodes or 1, times)

    def finish(self, x: torch.Tensor, lengths: list[int] | None) -> torch.Tensor:
        """Everything after the convolution."""
        if lengths is None or not self.training:
            return nn.functional.relu_(self.norm(x))
        # Normalise the real steps as if they were one long trial, then pad them again.
        real = torch.cat([one[..., :n] for one, n in zip(x, lengths, strict=True)], dim=-1)
        parts = nn.functional.relu(self.norm(real[None]))[0].split(lengths, dim=-1)
        return torch.stack([nn.functional.pad(p, (0, x.shape[-1] - p.shape[-1])) for p in parts])


class TOO(nn.Module):
    """``(batch, n_channels, n_times)`` to one logit a cell, ``(batch, n_cells)``.

    Cell ``i`` depends on the ``window`` seconds from ``i * step`` alone. With more than two
    classes the output is ``(batch, n_classes, n_cells)``. ``width`` is the first layer's maps.
    """

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        n_classes: int = 2,
        *,
        window: float = 4.0,
        step: float = 0.5,
        width: int = 8,
    ) -> None:
        super().__init__()
        self.n_channels, self.sfreq = n_channels, sfreq
        self.size, self.hop = round(window * sfreq), round(step * sfreq)
        if self.hop < 2 or self.size < 2 * self.hop or n_classes < 2:
            raise ValueError(
                "TOO needs two or more classes, a step of two or more samples, and a window of "
                f"two or more steps; got {n_classes}, {self.hop} and {self.size} samples."
            )
        maps = [1, width, width, 2 * width, 2 * width, 2 * width, 2 * width]
        self.stages = nn.ModuleList(
            Stage(maps[i], maps[i + 1], n_channels if i == 1 else 1, kernel, stride)
            for i, (kernel, stride) in enumerate(time_kernels(self.size, self.hop))
        )
        # The four long layers start as moving averages. The untrained stack then measures the
        # amplitude of filtered signals, from where plain SGD gets going; from noise it does not.
        for stage in self.stages[2:]:
            weight = stage.get_parameter("convolution.weight").data
            weight.copy_(weight[..., :1].clone())
        self.head: nn.Module = nn.Conv2d(maps[-1], 1 if n_classes == 2 else n_classes, 1)
        self.as_made = fast.layout(self)

    def encode(self, x: torch.Tensor, lengths: ArrayLike | None = None) -> torch.Tensor:
        """What the 1 x 1 layer reads: ``(batch, maps, n_cells)``."""
        if x.ndim != 3 or x.shape[1] != self.n_channels:
            raise ValueError(f"Expected (batch, {self.n_channels}, n_times), got {tuple(x.shape)}.")
        n = torch.as_tensor(x.shape[-1] if lengths is None else lengths)
        if n.min() < self.size:
            raise ValueError(
                f"A trial lasts {n.min().item() / self.sfreq:g} s, but TOO needs at least "
                f"{self.size / self.sfreq:g} s ({self.size} samples). Leave shorter trials out."
            )
        if n.min() == x.shape[-1]:
            lengths = None  # nothing is padded
        if lengths is not None:
            x = x.masked_fill(
                torch.arange(x.shape[-1], device=x.device) >= n.to(x.device)[:, None, None], 0
            )
        stages: list[Any] = list(self.stages)
        steps = [None if lengths is None else n.tolist()]  # the real steps that each stage reads
        for stage in stages:
            n = stage.length(n)
            steps.append(None if lengths is None else n.tolist())
        first, second = stages[:2]
        if fast.applies(x, self):
            layers = first.convolution, first.norm, second.convolution
            x = second.finish(fast.normalise_within_pair(x, *layers, steps[0]), steps[2])
        else:
            x = second(first(x[:, None], steps[1]), steps[2])
        for stage, real in zip(stages[2:], steps[3:], strict=True):
            x = stage(x, real)
        return x[:, :, 0]

    def forward(self, x: torch.Tensor, lengths: ArrayLike | None = None) -> torch.Tensor:
        """``lengths`` gives each trial's samples in a padded batch; ignore the cells past them."""
        return self.head(self.encode(x, lengths)[:, :, None])[:, :, 0].squeeze(1)


class WindowConvNet(TOO):
    """The same six convolutions on exactly one window, then a dense layer: STQV's network.

    It gives ``(batch,)`` logits, or ``(batch, n_classes)`` for more than two classes.
    """

    def __init__(self, n_channels: int, sfreq: float, n_classes: int = 2, **options: float) -> None:
        super().__init__(n_channels, sfreq, n_classes, **options)  # type: ignore[arg-type]
        n_out, n_in = self.head.get_parameter("weight").shape[:2]
        self.head = nn.Linear(n_in, n_out)

    def forward(self, x: torch.Tensor, lengths: ArrayLike | None = None) -> torch.Tensor:
        if x.shape[-1] != self.size:
            raise ValueError(f"Expected windows of {self.size} samples, got {x.shape[-1]}.")
        return self.head(self.encode(x).flatten(1)).squeeze(1)
