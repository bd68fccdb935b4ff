"""Random changes that should leave a label as it is. Each takes ``(batch, channels, times)``."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch

from eegbook.training.examples import Examples
from eegbook.training.recipe import Recipe


def shift_in_time(x: torch.Tensor, most: int) -> torch.Tensor:
    """Move each example by up to ``most`` samples, either way.

    The gap is filled by mirroring. The recording's own next samples might be test data.
    """
    last = x[:, :1].isfinite().sum(dim=-1, keepdim=True) - 1  # a batch may be padded with NaN
    times = torch.arange(x.shape[-1]) + torch.randint(-most, most + 1, (len(x), 1, 1))
    mirrored = (last - (last - times.abs()).abs()).clamp(min=0)
    return torch.where(x.isnan(), x, x.gather(2, mirrored.expand_as(x)))


def add_noise(x: torch.Tensor, share: float) -> torch.Tensor:
    """Add white noise, with this share of each channel's standard deviation."""
    spread = (x - x.nanmean(dim=-1, keepdim=True)).square().nanmean(dim=-1, keepdim=True).sqrt()
    return x + share * spread * torch.randn_like(x)


def drop_channels(x: torch.Tensor, chance: float) -> torch.Tensor:
    """Flatten each channel to its mean with this chance, as if its electrode were dead."""
    dropped = (torch.rand(*x.shape[:2], 1) < chance) & ~x.isnan()
    return torch.where(dropped, x.nanmean(dim=-1, keepdim=True), x)


@dataclass(frozen=True)
class Augmented:
    """Training examples, changed afresh in every epoch as the recipe says."""

    examples: Examples
    recipe: Recipe
    sfreq: float

    def count_batches(self, size: int) -> int:
        return self.examples.count_batches(size)

    def shuffled(self, size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        recipe = self.recipe
        most = round(self.recipe.time_shift * self.sfreq)
        if recipe.time_shift and not 0 < most < self.examples.shape[-1]:
            raise ValueError(
                f"time_shift is {recipe.time_shift:g} s, or {most} samples. Make it at least one "
                "sample, and shorter than a window."
            )
        for signals, targets in self.examples.shuffled(size):
            x = torch.from_numpy(signals)
            if recipe.time_shift:
                x = shift_in_time(x, most)
            if recipe.noise:
                x = add_noise(x, recipe.noise)
            if recipe.channel_dropout:
                x = drop_channels(x, recipe.channel_dropout)
            yield x.numpy(), targets
