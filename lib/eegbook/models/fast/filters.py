"""A bank of temporal filters and its batch normalisation, without filtering every electrode."""

import math
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import nn

from eegbook.models.fast.common import as_affine

Moments = tuple[torch.Tensor, torch.Tensor]


def filter_pair(x: torch.Tensor, temporal: Any, norm: Any, spatial: Any) -> torch.Tensor:
    """``spatial(norm(temporal(padded x)))`` of EEGNet, as ``(batch, maps, 1, times)``.

    All three are linear, so the spatial filters can go first. That leaves one signal a map to
    filter in time, by FFT, where there was one for every electrode and filter.
    """
    kernels = temporal.weight.flatten(1)
    mixes, size = spatial.weight.flatten(1), kernels.shape[1]
    n_fft, left, right = _fft_length(x, size), (size - 1) // 2, size // 2
    with torch.autocast("cpu", enabled=False):
        spectra = _spectra(x, n_fft)
        moments = _moments(x, spectra, kernels, right, left) if norm.training else None
        scale, shift = as_affine(norm, moments, x.numel())
        mixed = (mixes @ spectra.flatten(1)).view(len(kernels), -1, spectra.shape[2] // 2, 2)
        maps = apply_kernels(
            torch.view_as_complex(mixed), (kernels * scale[:, None])[:, None], n_fft
        )
        maps = maps.view(len(mixes), len(x), 1, n_fft)[..., right : right + x.shape[2]]
        offsets = shift[:, None] * mixes.sum(dim=1).view(len(kernels), -1)
        return maps.transpose(0, 1).contiguous() + offsets.view(-1, 1, 1)


def apply_kernels(spectra: torch.Tensor, kernels: torch.Tensor, n_fft: int) -> torch.Tensor:
    """Signals, given as their spectra, filtered circularly. A kernel's last tap is its origin."""
    return torch.fft.irfft(spectra * torch.fft.rfft(kernels.flip(-1), n_fft), n_fft)


def unpadded_moments(x: torch.Tensor, kernels: torch.Tensor, lengths: list[int] | None) -> Moments:
    """Each kernel's mean and variance of output, where it lies wholly on real samples of ``x``."""
    if lengths is not None:
        x = x * (torch.arange(x.shape[2]) < torch.tensor(lengths)[:, None, None])
    size = kernels.shape[1]
    return _moments(x, _spectra(x, _fft_length(x, size)), kernels, size - 1, size - 1, lengths)


def _fft_length(x: torch.Tensor, size: int) -> int:
    """Long enough that no output wraps round, and a multiple of 32, which is fast."""
    return 32 * next_fast_len(math.ceil((x.shape[2] + size - 1) / 32), real=True)


def _spectra(x: torch.Tensor, n_fft: int) -> torch.Tensor:
    """``(channel, example, frequency)``, with real and imaginary parts in turn."""
    return torch.view_as_real(torch.fft.rfft(x.transpose(0, 1), n_fft)).flatten(2)


def _moments(
    x: torch.Tensor,
    spectra: torch.Tensor,
    kernels: torch.Tensor,
    n_first: int,
    n_last: int,
    lengths: list[int] | None = None,
) -> Moments:
    """Each kernel's mean and variance of output, over all signals ``(batch, channels, times)``.

    They follow from the mean and covariance of the samples under a kernel's taps, which all kernels
    share. A full convolution has an output wherever kernel and signal overlap, so there the sums
    of products are the signals' autocorrelation. From it we take away the ``n_first`` and
    ``n_last`` outputs that the layer does not make, which depend on the signals' ends alone.
    """
    size, ends = kernels.shape[1], lengths or [x.shape[2]] * len(x)
    count = x.shape[1] * sum(n + size - 1 - n_first - n_last for n in ends)
    last = x[..., max(0, x.shape[2] - n_last) :]
    if lengths is not None:
        last = torch.stack([one[:, n - n_last : n] for one, n in zip(x, lengths, strict=True)])
    power = torch.stack([(part * part).sum(dim=(0, 1)) for part in spectra.split(8)]).double()
    lags = (torch.arange(size)[:, None] - torch.arange(size)).abs()
    products = torch.fft.irfft(power.view(len(power), -1, 2).sum(dim=(0, 2)))[lags]
    first_sums, first_products = _edge(x[..., :n_first], n_first, size)
    last_sums, last_products = _edge(last.flip(2), n_last, size)
    means = (x.sum() - first_sums - last_sums.flip(0)) / count
    covariance = (products - first_products - last_products.flip(0, 1)) / count - means.outer(means)
    exact = kernels.double()
    return (exact @ means).to(x), (exact @ covariance * exact).sum(dim=1).clamp(min=0).to(x)


def _edge(samples: torch.Tensor, n: int, size: int) -> tuple[torch.Tensor, torch.Tensor]:
    """Sums and products under the taps, as a kernel takes its first ``n`` steps onto a signal."""
    rows = samples.flatten(0, 1)
    margins = (size - 1, n + 1 - rows.shape[1])
    sums = nn.functional.pad(rows.sum(dim=0).double(), margins)
    products = nn.functional.pad((rows.T @ rows).double(), 2 * margins)
    windows = products.as_strided((n, size, size), (len(products) + 1, len(products), 1))
    return sums.unfold(0, size, 1)[:n].sum(dim=0), windows.sum(dim=0)
