"""The four-layer CNN, with its first two convolutions as matrix products."""

from typing import Any

import torch
from torch import nn

from eegbook.models.four_cnn import FourCNN


class FastFourCNN(FourCNN):
    """The temporal filters multiply the signal's size by 32, so one window goes at a time.

    What lies between the two layers then stays in the processor's cache. The normalisation's scale
    and shift move into the temporal filters, so that no gradient has to go back to the samples.
    """

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        if not x.is_cpu:
            return super().encode(x)
        layers: Any = self.convolutions
        norm, temporal, _, spatial = layers[:4]
        kernels = temporal.weight.flatten(1)  # (32, 4)
        biases = temporal.bias + norm.bias * kernels.sum(dim=1)
        kernels = torch.cat([norm.weight * kernels, biases[:, None]], dim=1)  # (32, 5)
        mixes = spatial.weight.flatten(1)  # (25, 32 * n_channels)

        # The four samples under a kernel, and a 1 for its bias: (batch, 5, n_channels, steps).
        taps = _standardised(x, norm).unfold(2, 4, 1).permute(0, 3, 1, 2)
        taps = nn.functional.pad(taps, (0, 0, 0, 0, 0, 1), value=1.0)
        maps = []
        for window in taps:
            filtered = (kernels @ window.flatten(1)).relu_()  # (32, n_channels * steps)
            maps.append(mixes @ filtered.view(mixes.shape[1], -1))  # (25, steps)
        return self.dense(layers[4:](torch.stack(maps) + spatial.bias[:, None]))


def _standardised(x: torch.Tensor, norm: Any) -> torch.Tensor:
    """What ``norm`` makes of the windows before its own scale and shift."""
    if not norm.training:
        return (x - norm.running_mean) * (norm.running_var + norm.eps).rsqrt()
    norm(x.detach()[:, None])  # updates its running statistics
    return (x - x.mean()) * (x.var(correction=0) + norm.eps).rsqrt()
