"""Message passing over every ordered pair of electrodes: Eq. (8) of Jang et al.

A linear layer on a concatenated pair is a sender's term plus a receiver's, each computed once an
electrode. What follows it still makes tensors of shape (batch, time, N, N, width), several a layer
of the graph; the fast path does without them.
"""

import torch
from torch import nn

from eegbook.models import fast


def pairwise(layer: nn.Linear, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The receiver's and the sender's terms of ``layer`` applied to ``x_j | x_i``."""
    n = x.shape[-1]
    linear = nn.functional.linear
    return linear(x, layer.weight[:, :n], layer.bias), linear(x, layer.weight[:, n : 2 * n])


class MessageLayer(nn.Module):
    """``m_j = sum_i w_ij g(u_j | u_i)``, where ``g`` is Linear, ReLU, Linear, ReLU."""

    def __init__(self, n_features: int, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(2 * n_features, width), nn.Linear(width, width)

    def forward(self, u: torch.Tensor, graph: torch.Tensor) -> torch.Tensor:
        """``u`` is (batch, time, N, features) and ``graph`` (batch, sender, receiver)."""
        receivers, senders = pairwise(self.first, u.flatten(0, 1))
        weights = graph.mT.repeat_interleave(u.shape[1], dim=0)
        if fast.enabled():  # on a GPU too, for the sake of memory
            summed = fast.summed_messages(receivers, senders, weights, self.second)
        else:
            hidden = (receivers[:, :, None] + senders[:, None]).relu()
            messages = nn.functional.linear(hidden, self.second.weight, self.second.bias).relu()
            summed = (weights[:, :, None] @ messages)[:, :, 0]
        return summed.unflatten(0, u.shape[:2])
