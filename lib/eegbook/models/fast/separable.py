"""EEGNet's second half."""

from typing import Any

import torch

from eegbook.models.fast.filters import apply_kernels


def separable_half(layers: Any, x: torch.Tensor) -> torch.Tensor:
    """``layers(x)``, with the convolution in time by FFT, and the mix and averages as products."""
    norm, elu, pool, drop, pad, temporal, mix, last_norm, last_elu, last_pool, last_drop = layers
    with torch.autocast("cpu", enabled=False):
        x = pad(drop(_averages(elu(norm(x)), pool))).squeeze(2)
        kernels, n_fft = temporal.weight.flatten(1), x.shape[2] + 1
        # Keep the outputs at which the kernel does not wrap round.
        x = apply_kernels(torch.fft.rfft(x, n_fft), kernels, n_fft)[..., kernels.shape[1] - 1 : -1]
        x = torch.bmm(mix.weight.flatten(1).expand(len(x), -1, -1), x).unsqueeze(2)
        return last_drop(_averages(last_elu(last_norm(x)), last_pool))


def _averages(x: torch.Tensor, pool: Any) -> torch.Tensor:
    n = pool.kernel_size[1]
    return x[..., : x.shape[3] // n * n].unflatten(3, (-1, n)) @ x.new_full((n,), 1 / n)
