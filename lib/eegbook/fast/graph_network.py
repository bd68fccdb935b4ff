"""The graph network's work on pairs of electrodes, without ever joining the pairs.

A linear layer on a joined pair is a receiver's term plus a sender's, and each of those is computed
once for an electrode. The messages are then made a few at a time, and summed at once.
"""

from collections.abc import Iterator
from typing import Any

import torch
from torch import nn

from eegbook.models.connectivity_gnn import Block, Membership, MessageLayer, edges

#: Values worked on at a time. On a CPU, that many stay in the cache.
CHUNK = 2**18
GPU_CHUNK = 2**25


class FastMembership(Membership):
    """Eqs. (2) to (4), with the first layers of ``f2`` and ``f4`` split into their terms."""

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        batch, n, _ = x.shape
        j, i = edges(n, x.device)

        def on_pairs(layer: nn.Linear, nodes: torch.Tensor) -> torch.Tensor:
            receivers, senders = _terms(layer, nodes)
            return senders.index_select(1, i).unflatten(1, (n, -1)) + receivers[:, :, None]

        e = _after_first_layer(self.f2, on_pairs(self.f2.first, self.f1(x)))
        v = self.f3(e.sum(dim=2) / n)
        from_edge = nn.functional.linear(e, self.f4.first.weight[:, -e.shape[-1] :])
        h = self.out(_after_first_layer(self.f4, on_pairs(self.f4.first, v).add_(from_edge)))
        square = h.new_zeros(batch, n * n, h.shape[-1]).index_copy(1, i * n + j, h.flatten(1, 2))
        return square.unflatten(1, (n, n))


class FastMessageLayer(MessageLayer):
    """Eq. (8). Of all the messages, the backward pass keeps only which passed the last ReLU."""

    def forward(self, u: torch.Tensor, graph: torch.Tensor) -> torch.Tensor:
        receivers, senders = _terms(self.first, u.flatten(0, 1))  # (batch * steps, N, width)
        others = 1 - torch.eye(u.shape[2], device=u.device)
        weights = (graph.mT * others).repeat_interleave(u.shape[1], dim=0)
        inputs = receivers, senders, weights, self.second.weight, self.second.bias
        # Autocast does not reach a hand-written backward pass, so give it one type throughout.
        summed = _SumMessages.apply(*(one.to(receivers.dtype).contiguous() for one in inputs))
        return summed.unflatten(0, u.shape[:2])


def _terms(layer: nn.Linear, x: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The receiver's and the sender's terms of ``layer`` applied to ``x_j | x_i``."""
    n = x.shape[-1]
    linear = nn.functional.linear
    return linear(x, layer.weight[:, :n], layer.bias), linear(x, layer.weight[:, n : 2 * n])


def _after_first_layer(block: Block, x: torch.Tensor) -> torch.Tensor:
    rows = nn.functional.elu_(block.second(nn.functional.elu_(x).flatten(0, -2)))
    return block.norm(rows).view(x.shape)


def _chunks(receivers: torch.Tensor, senders: torch.Tensor) -> Iterator[tuple[slice, torch.Tensor]]:
    """Rows, and their hidden activations ``(rows, receiver, sender, width)``."""
    budget = CHUNK if receivers.device.type == "cpu" else GPU_CHUNK
    size = max(1, budget // (receivers[0].numel() * receivers.shape[1]))
    for start in range(0, len(receivers), size):
        rows = slice(start, start + size)
        yield rows, (receivers[rows, :, None] + senders[rows, None]).relu_()


class _SumMessages(torch.autograd.Function):
    """``sum_i weights[:, j, i] * relu(linear(relu(receivers[:, j] + senders[:, i])))``."""

    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        receivers, senders, weights, matrix, bias = inputs
        summed = torch.empty_like(receivers)
        training = any(ctx.needs_input_grad)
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
            # The gradient at the second layer's output, for an edge of weight 1.
            d_output = passed[rows].to(hidden.dtype).mul_(grads[0][rows, :, None])
            d_hidden = d_output @ matrix
            # A weight's gradient is d_output . (matrix @ hidden + bias), regrouped.
            d_weights[rows] = (d_hidden * hidden).sum(dim=-1) + d_output @ bias
            d_output = d_output.mul_(weight).flatten(0, 2)
            d_matrix += d_output.T @ hidden.flatten(0, 2)
            d_bias += d_output.sum(dim=0)
            d_hidden.mul_(weight).mul_(hidden.sign_())
            d_receivers[rows] = d_hidden.sum(dim=2)
            d_senders[rows] = d_hidden.sum(dim=1)
        return totals
