"""The sum of messages as compiled loops, for a narrow network on a CPU."""

from typing import Any

import numpy as np
import torch
from torch import nn

from eegbook.models.fast import loops
from eegbook.models.fast.loops import ZERO, compiled, each_share

Array = np.ndarray


def narrow_sum(*inputs: torch.Tensor) -> torch.Tensor:
    """Takes receivers' and senders' terms, edge weights, and the second layer's matrix and bias.

    Each pair of electrodes is finished before the next is begun, so nothing leaves the cache.
    """
    n_rows = len(inputs[0])
    n_shares = -(-n_rows // loops.ROWS)
    padded = (
        nn.functional.pad(one.flatten(1), (0, 0, 0, -n_rows % n_shares)) for one in inputs[:3]
    )
    shares = (
        rows.unflatten(0, (n_shares, -1)).mT.contiguous().unflatten(1, one.shape[1:])
        for rows, one in zip(padded, inputs[:3], strict=True)
    )
    return _SumMessages.apply(*shares, *inputs[3:]).movedim(3, 1).flatten(0, 1)[:n_rows]


class _SumMessages(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        n_shares, n, width, n_rows = inputs[0].shape
        summed = torch.zeros_like(inputs[0])
        passed = torch.empty(n_shares, n, n, width, n_rows, dtype=torch.uint8)
        each_share(_forward, (*inputs[:3], passed, summed), *inputs[3:])
        ctx.save_for_backward(*inputs, passed)
        return summed

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, ...]:
        *by_row, matrix, bias, passed = ctx.saved_tensors
        d_by_row = [torch.zeros_like(one) for one in by_row]
        return *d_by_row, *each_share(_backward, (*by_row, passed, grad, *d_by_row), matrix, bias)


@compiled
def _relu(value: float) -> Any:
    return ZERO if value < 0 else value  # NaN stays NaN


@compiled
def _forward(
    receivers: Array,
    senders: Array,
    weights: Array,
    passed: Array,
    summed: Array,
    matrix: Array,
    bias: Array,
) -> tuple[()]:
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
def _backward(
    receivers: Array,
    senders: Array,
    weights: Array,
    passed: Array,
    grad: Array,
    d_receivers: Array,
    d_senders: Array,
    d_weights: Array,
    matrix: Array,
    bias: Array,
) -> tuple[Array, ...]:
    n, width, n_rows = receivers.shape
    d_output, d_hidden = np.empty_like(grad[0]), np.empty_like(grad[0])
    weighted, d_bias = np.empty_like(grad[0]), np.zeros_like(grad[0])
    transposed, product, d_matrix = matrix.T.copy(), np.empty_like(matrix), np.zeros_like(matrix)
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
    return d_matrix, d_bias.sum(axis=1)
