"""Message passing over every ordered pair of electrodes: Eq. (8) of Jang et al.

Written out plainly, each layer of the graph holds several tensors of shape (batch, time, N, N,
width). Two observations remove them. A linear layer on a concatenated pair is a sender's term plus
a receiver's, each computed once an electrode. And the backward pass needs, of all those values,
only which ones the last ReLU let through.
"""

from collections.abc import Iterator
from typing import Any

import torch
from torch import nn

CHUNK = 2**18  # values worked on at a time, so that they stay in the processor's cache
GPU_CHUNK = 2**25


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
        weights = graph.mT.repeat_interleave(u.shape[1], dim=0).contiguous()
        # Autocast does not reach a hand-written backward pass, so give it one type throughout.
        rest = (one.to(receivers.dtype) for one in (weights, self.second.weight, self.second.bias))
        summed = _SumMessages.apply(receivers, senders, *rest)
        return summed.unflatten(0, u.shape[:2])


def _chunks(receivers: torch.Tensor, senders: torch.Tensor) -> Iterator[tuple[slice, torch.Tensor]]:
    """Rows, and their hidden activations ``(rows, receiver, sender, width)``."""
    budget = CHUNK if receivers.device.type == "cpu" else GPU_CHUNK
    size = max(1, budget // (receivers[0].numel() * receivers.shape[1]))
    for start in range(0, len(receivers), size):
        rows = slice(start, start + size)
        yield rows, (receivers[rows, :, None] + senders[rows, None]).relu_()


class _SumMessages(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        receivers, senders, weights, matrix, bias = inputs
        summed, training = torch.empty_like(receivers), any(ctx.needs_input_grad)
        shape = (*weights.shape, len(bias)) if training else (0,)
        passed = receivers.new_empty(shape, dtype=torch.int8)
        for rows, hidden in _chunks(receivers, senders):
            messages = nn.functional.linear(hidden, matrix, bias).relu_()
            summed[rows] = (weights[rows, :, None] @ messages)[:, :, 0]
            if training:
                passed[rows] = messages.sign_()
        ctx.save_for_backward(*inputs, passed)
        return summed

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *grads: torch.Tensor) -> tuple[torch.Tensor, ...]:
        receivers, senders, weights, matrix, bias, passed = ctx.saved_tensors
        exact = torch.promote_types(bias.dtype, torch.float32)  # bfloat16 is too coarse for sums
        totals = tuple(torch.zeros_like(saved, dtype=exact) for saved in ctx.saved_tensors[:-1])
        d_receivers, d_senders, d_weights, d_matrix, d_bias = totals
        for rows, hidden in _chunks(receivers, senders):
            weight = weights[rows, :, :, None]
            d_output = (
                passed[rows].to(hidden.dtype).mul_(grads[0][rows, :, None])
            )  # for a weight of 1
            d_hidden = d_output @ matrix
            # A weight's gradient is d_output . (matrix @ hidden + bias), regrouped.
            d_weights[rows] = (d_hidden * hidden).sum(dim=-1) + d_output @ bias
            d_output = d_output.mul_(weight).flatten(0, 2)
            d_matrix += d_output.T @ hidden.flatten(0, 2)
            d_bias += d_output.sum(dim=0)
            d_hidden.mul_(weight).mul_(hidden.sign_())
            d_receivers[rows], d_senders[rows] = d_hidden.sum(dim=2), d_hidden.sum(dim=1)
        return totals
