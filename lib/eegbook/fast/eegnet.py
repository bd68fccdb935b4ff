"""EEGNet with its spatial filters first, and its convolutions in time by FFT."""

import math
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import nn

from eegbook.models.eegnet import EEGNet

Moments = tuple[torch.Tensor, torch.Tensor]


class FastEEGNet(EEGNet):
    """A GPU is fast enough on the plain layers, so only a CPU takes the other way."""

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        if not x.is_cpu:
            return super().encode(x)
        with torch.autocast("cpu", enabled=False):
            maps = _first_half(x, self.temporal[1], self.temporal[2], self.spatial)
            return _second_half(maps, self.separable).flatten(1)


def _first_half(x: torch.Tensor, temporal: Any, norm: Any, spatial: Any) -> torch.Tensor:
    """``spatial(norm(temporal(padded x)))``, as ``(batch, maps, 1, times)``.

    All three are linear, so the spatial filters can go first. That leaves one signal for each map
    to filter in time, where there was one for every electrode and filter.
    """
    kernels = temporal.weight.flatten(1)
    mixes = spatial.weight.flatten(1)
    n_filters, size = kernels.shape
    n_fft = _fft_length(x, size)
    spectra = _spectra(x, n_fft)
    moments = _moments(x, spectra, kernels, size // 2, (size - 1) // 2) if norm.training else None
    scale, shift = _as_affine(norm, moments, x.numel())
    mixed = (mixes @ spectra.flatten(1)).view(n_filters, -1, spectra.shape[2] // 2, 2)
    maps = _filtered(torch.view_as_complex(mixed), (kernels * scale[:, None])[:, None], n_fft)
    maps = maps.view(len(mixes), len(x), 1, n_fft)[..., size // 2 : size // 2 + x.shape[2]]
    offsets = shift[:, None] * mixes.sum(dim=1).view(n_filters, -1)
    return maps.transpose(0, 1).contiguous() + offsets.view(-1, 1, 1)


def _second_half(x: torch.Tensor, layers: Any) -> torch.Tensor:
    """``layers(x)``, with the mix of maps and the averages as matrix products."""
    norm, elu, pool, drop, pad, temporal, mix, last_norm, last_elu, last_pool, last_drop = layers
    x = pad(drop(_averages(elu(norm(x)), pool))).squeeze(2)
    kernels = temporal.weight.flatten(1)
    n_fft = x.shape[2] + 1
    # Keep the outputs at which the kernel does not wrap round.
    x = _filtered(torch.fft.rfft(x, n_fft), kernels, n_fft)[..., kernels.shape[1] - 1 : -1]
    x = torch.bmm(mix.weight.flatten(1).expand(len(x), -1, -1), x).unsqueeze(2)
    return last_drop(_averages(last_elu(last_norm(x)), last_pool))


def _averages(x: torch.Tensor, pool: Any) -> torch.Tensor:
    n = pool.kernel_size[1]
    return x[..., : x.shape[3] // n * n].unflatten(3, (-1, n)) @ x.new_full((n,), 1 / n)


def _filtered(spectra: torch.Tensor, kernels: torch.Tensor, n_fft: int) -> torch.Tensor:
    """Signals, given as their spectra, filtered circularly. A kernel's last tap is its origin."""
    return torch.fft.irfft(spectra * torch.fft.rfft(kernels.flip(-1), n_fft), n_fft)


def _as_affine(norm: Any, moments: Moments | None, count: int) -> Moments:
    """The scale and shift that a batch normalisation applies to each map.

    In training, ``moments`` are the mean and variance of the ``count`` values in each map of the
    batch, and the running statistics are updated as the layer itself would update them.
    """
    mean, variance = moments or (norm.running_mean.clone(), norm.running_var)
    if moments:
        norm.num_batches_tracked += 1
        rate = 1 / int(norm.num_batches_tracked) if norm.momentum is None else norm.momentum
        norm.running_mean.lerp_(mean.detach(), rate)
        norm.running_var.lerp_(variance.detach() * count / (count - 1), rate)
    scale = norm.weight * (variance + norm.eps).rsqrt()
    return scale, norm.bias - mean * scale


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
) -> Moments:
    """Each kernel's mean and variance of output, over all signals ``(batch, channels, times)``.

    They follow from the mean and covariance of the samples under a kernel's taps, which all kernels
    share. A full convolution has an output wherever kernel and signal overlap, so there the sums
    of products are the signals' autocorrelation. From it we take away the ``n_first`` and
    ``n_last`` outputs that the layer does not make, which depend on the signals' ends alone.
    """
    size = kernels.shape[1]
    count = x.numel()
    last = x[..., max(0, x.shape[2] - n_last) :]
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
