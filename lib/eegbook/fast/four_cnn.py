"""The four-layer CNN, with its first two convolutions as matrix products."""

from typing import Any

import torch
from torch import nn

from eegbook.models.four_cnn import FourCNN


class FastFourCNN(FourCNN):
    """The temporal filters multiply the signal's size by 32, so two windows go at a time.

    What lies between the two layers then stays in the processor's cache.
    """

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        if not x.is_cpu:
            return super().encode(x)
        layers: Any = self.convolutions
        norm, temporal, _, spatial = layers[:4]
        kernels = temporal.weight.flatten(1)  # (32, 4)
        mixes = spatial.weight.transpose(1, 2).flatten(1)  # (25, n_channels * 32)
        maps = []
        for two in norm(x[:, None])[:, 0].split(2):
            taps = two.unfold(2, kernels.shape[1], 1).transpose(1, 2)  # (2, steps, n_channels, 4)
            filtered = nn.functional.linear(taps.contiguous(), kernels, temporal.bias).relu_()
            maps.append(nn.functional.linear(filtered.flatten(2), mixes, spatial.bias))
        return self.dense(layers[4:](torch.cat(maps).mT.contiguous()))
