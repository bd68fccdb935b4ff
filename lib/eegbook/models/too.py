"""TOO, "traverse only once" (Xu et al.): a sliding-window classifier as one convolution stack."""

import copy
import itertools
import math

import torch
from numpy.typing import ArrayLike
from torch import nn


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
        self.kernel = kernel
        self.stride = stride
        self.convolution = nn.Conv2d(n_in, n_out, (height, kernel), (1, stride))
        self.norm = nn.BatchNorm2d(n_out)

    def length(self, n_times: int) -> int:
        """The steps that come out when ``n_times`` go in."""
        return (n_times - self.kernel) // self.stride + 1  # Eq. (1), rounded down

    def forward(self, x: torch.Tensor, lengths: list[int] | None = None) -> torch.Tensor:
        """``lengths`` are the real steps of each trial's output, if the batch is padded."""
        maps = self.convolution(x)  # (batch, maps, electrodes or 1, steps)
        if lengths is None or not self.training:
            return self.norm(maps).relu()
        # Normalise the real steps as if they were one long trial, then pad them again.
        real = torch.cat([maps[k, :, :, :n] for k, n in enumerate(lengths)], dim=-1)
        parts = self.norm(real[None]).relu()[0].split(lengths, dim=-1)
        n_steps = maps.shape[-1]
        return torch.stack([nn.functional.pad(p, (0, n_steps - p.shape[-1])) for p in parts])


class TOO(nn.Module):
    """From trials ``(batch, n_channels, n_times)`` of any length to a logit for each cell.

    Cell ``i`` depends only on the ``window`` seconds that start at ``i * step``. For two classes
    the output is ``(batch, n_cells)``, so its loss is the *binary* cross-entropy. For more it is
    ``(batch, n_classes, n_cells)``.

    Parameters
    ----------
    n_channels, sfreq, n_classes
        The electrodes, the sampling rate in Hz, and the classes.
    window, step
        What one cell sees, and the distance between cells, in seconds.
    width
        The maps of the first two layers. The others have twice as many.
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
        self.n_channels = n_channels
        self.sfreq = sfreq
        self.size = round(window * sfreq)
        self.hop = round(step * sfreq)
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

    def encode(self, x: torch.Tensor, lengths: torch.Tensor | None = None) -> torch.Tensor:
        """What the 1 x 1 layer reads: ``(batch, 2 * width, n_cells)``."""
        if x.ndim != 3 or x.shape[1] != self.n_channels:
            raise ValueError(f"Expected (batch, {self.n_channels}, n_times), got {list(x.shape)}.")
        n_times = x.shape[-1]
        real: list[int] = [n_times] if lengths is None else torch.as_tensor(lengths).tolist()
        if min(real) < self.size:
            raise ValueError(
                f"A trial lasts {min(real) / self.sfreq} s, but TOO needs at least "
                f"{self.size / self.sfreq} s ({self.size} samples). Leave shorter trials out."
            )
        is_padded = min(real) < n_times
        if is_padded:
            padding = torch.arange(n_times) >= torch.tensor(real).view(-1, 1, 1)
            x = x.masked_fill(padding.to(x.device), 0)
        maps = x[:, None]  # (batch, 1, n_channels, n_times)
        for stage in self.stages:
            real = [stage.length(n) for n in real]  # type: ignore[operator]
            maps = stage(maps, real if is_padded else None)
        return maps[:, :, 0]

    def forward(self, x: torch.Tensor, lengths: torch.Tensor | None = None) -> torch.Tensor:
        """In a padded batch, ``lengths`` lists each trial's samples. Ignore the cells past them."""
        logits = self.head(self.encode(x, lengths)[:, :, None])  # (batch, outputs, 1, n_cells)
        return logits[:, :, 0].squeeze(1)


class WindowConvNet(TOO):
    """The same six convolutions on exactly one window, then a dense layer: STQV's network.

    It takes the arguments of :class:`TOO`. The output is ``(batch,)`` for two classes, and
    ``(batch, n_classes)`` for more.
    """

    def __init__(self, n_channels: int, sfreq: float, n_classes: int = 2, **options: float) -> None:
        super().__init__(n_channels, sfreq, n_classes, **options)  # type: ignore[arg-type]
        n_out, n_in = self.head.get_parameter("weight").shape[:2]
        self.head = nn.Linear(n_in, n_out)

    def forward(self, x: torch.Tensor, lengths: torch.Tensor | None = None) -> torch.Tensor:
        if x.shape[-1] != self.size:
            raise ValueError(f"Expected windows of {self.size} samples, got {x.shape[-1]}.")
        return self.head(self.encode(x).flatten(1)).squeeze(1)


class Stream:
    """TOO on a signal that arrives in pieces. Each cell comes as soon as its last sample has.

    Each layer keeps only the inputs that its next output needs, so memory does not grow and
    nothing is computed twice.

    Parameters
    ----------
    model
        The network. The stream runs a copy of it, in evaluation mode.
    """

    def __init__(self, model: TOO) -> None:
        self._model = copy.deepcopy(model).eval()
        self._stages = [stage for stage in self._model.stages if isinstance(stage, Stage)]
        self._waiting: list[torch.Tensor | None] = [None] * len(self._stages)

    @property
    def n_buffered(self) -> int:
        """How many numbers are held between chunks."""
        return sum(x.numel() for x in self._waiting if x is not None)

    @torch.no_grad()
    def push(self, chunk: ArrayLike) -> torch.Tensor:
        """Feed ``(n_channels, n_times)``, and get the new cells' logits, cells on the last axis."""
        weight = self._model.head.get_parameter("weight")
        x = torch.as_tensor(chunk).to(weight)
        if x.ndim != 2 or len(x) != self._model.n_channels or not x.isfinite().all():
            raise ValueError(
                f"A chunk must be finite, of shape ({self._model.n_channels}, n_times); got "
                f"{tuple(x.shape)}. The stream is unchanged."
            )
        x = x[None, None]
        for index, stage in enumerate(self._stages):
            if (waiting := self._waiting[index]) is not None:
                x = torch.cat([waiting, x], dim=-1)
            n_ready = max(0, stage.length(x.shape[-1]))
            self._waiting[index] = x[..., n_ready * stage.stride :].clone()
            if not n_ready:
                return weight.new_zeros(len(weight), 0).squeeze(0)
            x = stage(x)
        return self._model.head(x)[0, :, 0].squeeze(0)
