"""What a model is fed: rows of an array that may stay on disk, each with a target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

SCALINGS = ("standard", "rms", "clipped", "none")
IGNORED = -100  # the target that PyTorch's cross-entropy skips


@dataclass(frozen=True, eq=False)
class Examples:
    """Example ``i`` is ``array[rows[i]]`` with ``targets[i]``."""

    array: np.ndarray
    rows: np.ndarray
    targets: np.ndarray

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one example."""
        return self.array.shape[1:]

    def select(self, index: np.ndarray) -> "Examples":
        """These examples only."""
        return replace(self, rows=self.rows[index], targets=self.targets[index])

    def batch(self, index: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Inputs and targets, in memory."""
        return np.ascontiguousarray(self.array[self.rows[index]]), self.targets[index]

    def batches(self, size: int = 256) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """All examples, in order."""
        for start in range(0, len(self), size):
            yield self.batch(slice(start, start + size))

    def count_batches(self, size: int) -> int:
        """Batches of nearly equal size, since one of a single example breaks normalisation."""
        return max(1, min(math.ceil(len(self) / size), len(self) // 2))

    def shuffled(self, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """One epoch, in an order drawn from PyTorch's generator."""
        for index in torch.randperm(len(self)).tensor_split(self.count_batches(size)):
            yield self.batch(index.numpy())


@dataclass(frozen=True, eq=False)
class Stretches(Examples):
    """Example ``i`` is ``counts[i]`` adjacent raw windows joined up, starting at ``rows[i]``.

    A batch is padded to its longest member: signals with NaN, targets with ``IGNORED``.
    """

    counts: np.ndarray
    hop: int

    @classmethod
    def join(cls, windows: Examples, hop: int) -> "Stretches":
        """Join raw windows that follow each other by ``hop`` samples."""
        firsts = np.flatnonzero(np.diff(windows.rows, prepend=-2 * hop) != hop)
        counts = np.diff(firsts, append=len(windows))
        return cls(windows.array, windows.rows[firsts], windows.targets[firsts], counts, hop)

    def batch(self, index: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        rows = self.rows[index]
        counts = self.counts[index]
        n_channels, size = self.shape
        leads = (counts - 1) * self.hop  # the samples before each stretch's last window
        x = np.full((len(rows), n_channels, leads.max() + size), np.nan, dtype=np.float32)
        for signal, row, lead in zip(x, rows, leads, strict=True):
            signal[:, :lead] = self.array[row : row + lead, :, 0].T
            signal[:, lead : lead + size] = self.array[row + lead]
        real = np.arange(counts.max()) < counts[:, None]
        return x, np.where(real, self.targets[index][:, None], IGNORED)


class Standardise(nn.Module):
    """``(x - mean) / scale``, broadcast over the batch, and clipped to ``limit`` if given."""

    mean: torch.Tensor
    scale: torch.Tensor

    def __init__(self, mean: ArrayLike, scale: ArrayLike, limit: float | None = None) -> None:
        super().__init__()
        self.limit = limit
        self.register_buffer("mean", torch.tensor(mean, dtype=torch.float32))
        self.register_buffer("scale", torch.tensor(scale, dtype=torch.float32))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        z = (x - self.mean) / self.scale
        return z if self.limit is None else z.clamp(-self.limit, self.limit)


def fit_scaler(training: Examples, scaling: str) -> Standardise:
    """A scaling layer from the training examples' statistics.

    ``standard`` gives each band or channel (an example's first axis) mean 0 and variance 1;
    ``rms`` only divides, so zeros stay zero; ``clipped`` takes one mean and variance for all
    channels, and then limits values to 10 standard deviations.
    """
    if scaling == "none":
        return Standardise(0.0, 1.0)
    axes = (0, *range(1 if scaling == "clipped" else 2, len(training.shape) + 1))
    moments = np.zeros(1)
    for x, _ in training.batches():
        exact = x.astype(np.float64)
        share = [power.mean(axis=axes, keepdims=True)[0] for power in (exact, exact**2)]
        moments = moments + np.array(share) * len(x) / len(training)
    mean = moments[0] * (scaling != "rms")
    variance = moments[1] - mean**2
    scale = np.sqrt(np.where(variance > 1e-12 * moments[1], variance, 1.0))
    return Standardise(mean, scale, 10.0 if scaling == "clipped" else None)
