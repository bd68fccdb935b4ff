"""The sum of messages as compiled loops, for a narrow network on a CPU."""

from typing import Any

import numpy as np
import torch

from eegbook.models.fast.loops import ZERO, compiled, each_share, joined, shares

Array = np.ndarray


def narrow_sum(*inputs: torch.Tensor) -> torch.Tensor:
    """Takes receivers' and senders' terms, edge weights, and the second layer's matrix and bias.

    Each pair of electrodes is finished before the next is begun, so nothing leaves the cache.
    """
    rows_last = (one.flatten(1).T.contiguous().unflatten(0, one.shape[1:]) for one in inputs[:3])
    return _SumMessages.apply(*rows_last, *inputs[3:]).permute(2, 0, 1)


class _SumMessages(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        receivers, senders, weights = map(shares, inputs[:3])
        passed = [np.empty((len(part), *part.shape), np.uint8) for part in senders]
        ctx.save_for_backward(*inputs, *map(torch.from_numpy, passed))
        return joined(each_share(_forward, receivers, senders, weights, passed, *inputs[3:]))

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, ...]:
        inputs, passed = ctx.saved_tensors[:5], [mask.numpy() for mask in ctx.saved_tensors[5:]]
        results = each_share(_backward, *map(shares, inputs[:3]), passed, shares(grad), *inputs[3:])
        *by_row, d_matrix, d_bias = zip(*results, strict=True)
        return *map(joined, by_row), *(torch.from_numpy(sum(d)) for d in (d_matrix, d_bias))


@compiled
def _relu(value: float) -> Any:
    return ZERO if value < 0 else value  # NaN stays NaN


@compiled
def _forward(
    receivers: Array, senders: Array, weights: Array, passed: Array, matrix: Array, bias: Array
) -> Array:
    n, width, n_rows = receivers.shape
    summed = np.zeros_like(receivers)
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
    return summed


@compiled
def _backward(
    receivers: Array,
    senders: Array,
    weights: Array,
    passed: Array,
    grad: Array,
    matrix: Array,
    bias: Array,
) -> tuple[Array, ...]:
    n, width, n_rows = receivers.shape
    d_receivers, d_senders = np.zeros_like(receivers), np.zeros_like(senders)
    d_weights, d_matrix = np.zeros_like(weights), np.zeros_like(matrix)
    d_output, d_hidden = np.empty_like(grad[0]), np.empty_like(grad[0])
    weighted, d_bias = np.empty_like(grad[0]), np.zeros_like(grad[0])
    transposed, product = matrix.T.copy(), np.empty_like(matrix)
    for j, i in np.ndindex(n, n):
        # A weight's gradient is d_output . (matrix @ hidden + bias), regrouped.
        for c, offset in enumerate(bias):
            for r in range(n_rows):
                d_output[c, r] = d = grad[j, c, r] * passed[j, i, c, r]  # for a weight of 1
                d_weights[j, i, r] += d * offset
                d_bias[c, r] += d * weights[j, i, r]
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
    return d_receivers, d_senders, d_weights, d_matrix, d_bias.sum(axis=1)
