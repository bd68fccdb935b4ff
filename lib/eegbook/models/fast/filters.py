"""A bank of temporal filters and its batch normalisation, without filtering every electrode."""

from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import nn

from eegbook.models.fast.common import as_affine


def filter_pair(x: torch.Tensor, temporal: Any, norm: Any, spatial: Any) -> torch.Tensor:
    """``spatial(norm(temporal(padded x)))`` of EEGNet, as ``(batch, maps, 1, times)``.

    All three are linear, so the spatial filters can go first. That leaves one signal a map to
    filter in time, by FFT, where there was one for every electrode and filter.
    """
    kernels, mixes = temporal.weight[:, 0, 0], spatial.weight[:, 0, :, 0]
    n_times, size, depth = x.shape[-1], kernels.shape[1], len(mixes) // len(kernels)
    left, right, n_fft = (size - 1) // 2, size // 2, next_fast_len(n_times + size - 1, real=True)
    with torch.autocast("cpu", enabled=False):
        moments = filtered_moments(x, kernels, right, left) if norm.training else None
        scale, shift = as_affine(norm, moments, x.numel())
        gains = torch.fft.rfft(kernels.flip(1) * scale[:, None], n_fft).repeat_interleave(depth, 0)
        spectra = torch.fft.rfft(mixes.expand(len(x), -1, -1) @ x, n_fft)
        maps = torch.fft.irfft(spectra * gains, n_fft)[..., right : right + n_times]
        return (maps + (shift.repeat_interleave(depth) * mixes.sum(dim=1))[:, None])[:, :, None]


def filtered_moments(
    x: torch.Tensor,
    kernels: torch.Tensor,
    n_first: int,
    n_last: int,
    lengths: list[int] | None = None,
) -> tuple[torch.Tensor, torch.Tensor]:
    """Each kernel's mean and variance of output, over all signals ``(batch, channels, times)``.

    A full convolution has an output wherever kernel and signal overlap. Its sum is the product of
    their sums, and its energy follows from their spectra (Parseval). From those we take away the
    ``n_first`` and ``n_last`` outputs that the layer does not make, which depend on the ends alone.
    ``lengths`` gives each example's samples in a padded batch.
    """
    last, n_samples = x[..., max(0, x.shape[2] - n_last) :], x.numel()
    if lengths is not None:
        last = torch.stack([one[:, n - n_last : n] for one, n in zip(x, lengths, strict=True)])
        x = x * (torch.arange(x.shape[2]) < torch.tensor(lengths)[:, None, None])
        n_samples = x.shape[1] * sum(lengths)
    signals, size = x.flatten(0, 1), kernels.shape[1]
    n_fft = next_fast_len(x.shape[2] + size - 1, real=True)
    power = torch.view_as_real(torch.fft.rfft(signals, n_fft)).square().sum(dim=0).sum(dim=-1)
    power[1 : (n_fft + 1) // 2] *= 2  # for the negative frequencies
    gains = torch.view_as_real(torch.fft.rfft(kernels, n_fft)).square().sum(dim=-1)
    total, energy = kernels.sum(dim=1) * signals.sum(), gains @ power / n_fft
    for n, ends, taps in (
        (n_first, signals[:, :n_first], kernels),
        (n_last, last.flatten(0, 1).flip(1), kernels.flip(1)),
    ):
        if n:
            # (kernel, output, sample): the weight of each sample in each of the n outputs
            width = ends.shape[1]
            rows = nn.functional.pad(taps[:, size - n :], (0, width - 1)).unfold(1, width, 1)
            total = total - rows.sum(dim=1) @ ends.sum(dim=0)
            energy = energy - (rows @ (ends.T @ ends) * rows).sum(dim=(1, 2))
    count = n_samples + len(signals) * (size - 1 - n_first - n_last)
    return total / count, (energy / count - (total / count) ** 2).clamp(min=0)
