"""The sum of messages as compiled loops, for a narrow network on a CPU."""

from typing import Any

import numpy as np
import torch
from torch import nn

from eegbook.models.fast import loops
from eegbook.models.fast.loops import ZERO, compiled, each_share

Array = np.ndarray
NARROW = 64  # up to this width, more time goes on sums and ReLUs than on matrix products


def narrow_messages(layers: Any, u: torch.Tensor, graphs: torch.Tensor) -> torch.Tensor:
    """``sum(layer(u, graphs[:, k]) for k, layer in enumerate(layers))``.

    Each pair of electrodes is finished before the next is begun, so nothing leaves the cache. Every
    layer of every share of the rows (windows and steps) is a task of its own.
    """
    batch, n_steps, n, n_features = u.shape
    n_rows, n_layers = batch * n_steps, len(layers)
    n_shares = -(-n_rows // loops.ROWS)

    def in_shares(x: torch.Tensor) -> torch.Tensor:
        rows = nn.functional.pad(x.reshape(n_rows, -1), (0, 0, 0, -n_rows % n_shares))
        shares = [share.T.contiguous() for share in rows.chunk(n_shares)]
        return torch.stack(shares).unflatten(1, x.shape[2:])

    def stacked(name: str) -> torch.Tensor:
        return torch.stack([layer.get_parameter(name) for layer in layers])

    # Compiled loops check no shape; expand does.
    weights = in_shares(graphs.to(u).mT[:, None].expand(batch, n_steps, n_layers, n, n))
    with torch.autocast("cpu", enabled=False):
        first, features = stacked("first.weight")[:, None], in_shares(u)[:, None]
        receivers = first[..., :n_features] @ features + stacked("first.bias")[:, None, :, None]
        senders = first[..., n_features:] @ features  # (share, layer, N, width, rows)
    second = (stacked(name) for name in ("second.weight", "second.bias"))
    tasks = receivers, senders, weights, *(one.expand(n_shares, *one.shape) for one in second)
    summed = _SumMessages.apply(*(one.flatten(0, 1) for one in tasks))
    summed = summed.unflatten(0, (n_shares, n_layers)).sum(dim=1).movedim(3, 1).flatten(0, 1)
    return summed[:n_rows].unflatten(0, (batch, n_steps))


class _SumMessages(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        n_tasks, n, width, n_rows = inputs[0].shape
        summed = inputs[0].new_zeros(inputs[0].shape)
        passed = torch.empty(n_tasks, n, n, width, n_rows, dtype=torch.uint8)
        each_share(_forward, (*inputs, passed, summed))
        ctx.save_for_backward(*inputs, passed)
        return summed

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, ...]:
        *inputs, passed = ctx.saved_tensors
        totals = tuple(one.new_zeros(one.shape) for one in inputs)
        each_share(_backward, (*inputs, passed, grad, *totals))
        return totals


@compiled
def _relu(value: float) -> Any:
    return ZERO if value < 0 else value  # NaN stays NaN


@compiled
def _forward(*arrays: Array) -> tuple[()]:
    receivers, senders, weights, matrix, bias, passed, summed = arrays
    n, width, n_rows = receivers.shape
    hidden, output = np.empty_like(senders[0]), np.empty_like(senders[0])
    for j, i in np.ndindex(n, n):
        for c in range(width):
            for r in range(n_rows):
                hidden[c, r] = _relu(receivers[j, c, r] + senders[i, c, r])
        np.dot(matrix, hidden, output)
        for c, offset in enumerate(bias):
            for r in range(n_rows):
                message = _relu(output[c, r] + offset)
                summed[j, c, r] += weights[j, i, r] * message
                passed[j, i, c, r] = message > 0
    return ()


@compiled
def _backward(*arrays: Array) -> tuple[()]:
    receivers, senders, weights, matrix, bias, passed, grad = arrays[:7]
    d_receivers, d_senders, d_weights, d_matrix, d_bias = arrays[7:]
    n, width, n_rows = receivers.shape
    d_output, d_hidden = np.empty_like(grad[0]), np.empty_like(grad[0])
    weighted, d_offsets = np.empty_like(grad[0]), np.zeros_like(grad[0])
    transposed, product = matrix.T.copy(), np.empty_like(matrix)
    for j, i in np.ndindex(n, n):
        # A weight's gradient is d_output . (matrix @ hidden + bias), regrouped.
        for c, offset in enumerate(bias):
            for r in range(n_rows):
                d_output[c, r] = d = grad[j, c, r] * passed[j, i, c, r]  # for a weight of 1
                d_weights[j, i, r] += d * offset
                d_offsets[c, r] += d * weights[j, i, r]
        np.dot(transposed, d_output, d_hidden)
        for c in range(width):
            for r in range(n_rows):
                hidden = _relu(receivers[j, c, r] + senders[i, c, r])
                d, weight = d_hidden[c, r], weights[j, i, r]
                d_weights[j, i, r] += d * hidden
                weighted[c, r], d_hidden[c, r] = weight * hidden, weight * d if hidden > 0 else ZERO
        for c in range(width):
            for r in range(n_rows):
                d_receivers[j, c, r] += d_hidden[c, r]
                d_senders[i, c, r] += d_hidden[c, r]
        np.dot(d_output, weighted.T, product)
        for c in range(width):
            for k in range(width):
                d_matrix[c, k] += product[c, k]
    d_bias += d_offsets.sum(axis=1)
    return ()
