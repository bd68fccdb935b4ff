"""EEGNet's second half."""

from typing import Any

import torch


def separable_half(layers: Any, x: torch.Tensor) -> torch.Tensor:
    """``layers(x)``, with the convolution in time by FFT, and the mix and averages as products."""
    norm, elu, pool, drop, pad, temporal, mix, second_norm, second_elu, second_pool, second_drop = (
        layers
    )
    with torch.autocast("cpu", enabled=False):
        x = pad(drop(_averages(elu(norm(x)), pool)))
        n_fft = x.shape[3] + 1
        gains = torch.fft.rfft(temporal.weight.squeeze(1).flip(2), n_fft)
        x = torch.fft.irfft(torch.fft.rfft(x, n_fft) * gains, n_fft)
        x = x.squeeze(2)[
            ..., temporal.kernel_size[1] - 1 : -1
        ]  # where the kernel does not wrap round
        x = torch.bmm(mix.weight.flatten(1).expand(len(x), -1, -1), x).unsqueeze(2)
        return second_drop(_averages(second_elu(second_norm(x)), second_pool))


def _averages(x: torch.Tensor, pool: Any) -> torch.Tensor:
    n = pool.kernel_size[1]
    return x[..., : x.shape[3] // n * n].unflatten(3, (-1, n)) @ x.new_full((n,), 1 / n)
