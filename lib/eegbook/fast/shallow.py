"""ShallowConvNet with its two linear filters merged into one."""

import torch
from torch import nn

from eegbook.models.log_power import ShallowConvNet


class FastShallowConvNet(ShallowConvNet):
    """It never holds a temporally filtered copy of every electrode for every map."""

    def filtered(self, x: torch.Tensor) -> torch.Tensor:
        spatial = self.spatial.weight[..., 0]  # (maps out, maps in, channels)
        temporal = self.temporal.weight[:, 0, 0]  # (maps in, kernel)
        return nn.functional.conv1d(x, torch.einsum("omc,mk->ock", spatial, temporal))
