"""The sum of messages over every pair of electrodes, without holding all the messages."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import nn

from eegbook.models.fast.common import CHUNK

GPU_CHUNK = 2**25


def summed_messages(
    receivers: torch.Tensor, senders: torch.Tensor, weights: torch.Tensor, second: Any
) -> torch.Tensor:
    """``sum_i weights[:, j, i] * relu(second(relu(receivers[:, j] + senders[:, i])))``.

    Terms and result are ``(rows, N, width)``. The backward pass needs, of all the messages, only
    which ones the last ReLU let through.
    """
    inputs = receivers, senders, weights, second.weight, second.bias
    # Autocast does not reach a hand-written backward pass, so give it one type throughout.
    return _SumMessages.apply(*(one.to(receivers.dtype).contiguous() for one in inputs))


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
