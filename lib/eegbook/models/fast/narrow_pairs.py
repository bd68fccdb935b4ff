"""The sum of messages as compiled loops, for a narrow network on a CPU."""

from typing import Any

import numpy as np
import torch

from eegbook.models.fast.loops import (
    Array,
    add_product,
    compiled,
    each_share,
    from_shares,
    helper,
    in_shares,
    put_total,
    transposed,
    zeros,
)
from eegbook.models.fast.vectors import larger, vectors, where_positive

NARROW = 64  # up to this width, more time goes on sums and ReLUs than on matrix products


def narrow_messages(layers: Any, u: torch.Tensor, graphs: torch.Tensor) -> torch.Tensor:
    """``sum(layer(u, graphs[:, k]) for k, layer in enumerate(layers))``.

    Each receiver is finished before the next is begun, so nothing leaves the cache. The backward
    pass composes the messages again.
    """
    batch, n_steps, n, _ = u.shape
    # Compiled loops check no shape; expand does.
    edges = graphs.to(u).mT[:, None].expand(batch, n_steps, len(layers), n, n)
    names = "first.weight", "first.bias", "second.weight", "second.bias"
    weights = (torch.stack([layer.get_parameter(name) for layer in layers]) for name in names)
    summed = _SumMessages.apply(
        in_shares(u.flatten(0, 1)), in_shares(edges.flatten(0, 1)), *weights
    )
    return from_shares(summed, batch * n_steps).unflatten(0, (batch, n_steps))


class _SumMessages(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        u, edges, *weights = inputs
        summed = u.new_zeros(*u.shape[:2], weights[-1].shape[1], u.shape[3])
        each_share(_forward, (u, edges, summed), *weights)
        ctx.save_for_backward(*inputs)
        return summed

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, ...]:
        u, edges, *weights = ctx.saved_tensors
        d_u, d_edges = torch.zeros_like(u), torch.empty_like(edges)
        return d_u, d_edges, *each_share(_backward, (u, edges, grad, d_u, d_edges), *weights)


@helper
def _terms(u: Array, first: Array, bias: Array) -> tuple[Array, Array]:
    """What each electrode adds to the first layer's output, as a receiver and as a sender."""
    n, n_features = u.shape[:2]
    receivers, senders = vectors(zeros(u, n, len(bias))), vectors(zeros(u, n, len(bias)))
    for j, c in np.ndindex(receivers.shape):
        receivers[j, c] += bias[c]
    add_product(receivers, vectors(u), first[:, :n_features])
    add_product(senders, vectors(u), first[:, n_features:])
    return receivers, senders


@helper
def _compose(
    receiver: Array, senders: Array, second: Array, bias: Array, hidden: Array, output: Array
) -> None:
    """Every sender's message to one receiver, before the last ReLU."""
    for i in range(len(senders)):
        for c in range(len(bias)):
            hidden[i, c], output[i, c] = larger(receiver[c] + senders[i, c], 0), bias[c]
    add_product(output, hidden, second)


@compiled
def _forward(u: Array, edges: Array, result: Array, *weights: Array) -> tuple[()]:
    first, first_bias, second, bias = weights
    summed, graphs, (n, width) = vectors(result), vectors(edges), result.shape[:2]
    hidden, output = vectors(zeros(u, n, width)), vectors(zeros(u, n, width))
    for k in range(len(first)):
        receivers, senders = _terms(u, first[k], first_bias[k])
        for j in range(n):
            _compose(receivers[j], senders, second[k], bias[k], hidden, output)
            for i in range(n):
                edge = graphs[k, j, i]
                for c in range(width):
                    summed[j, c] += edge * larger(output[i, c], 0)
    return ()


@compiled
def _backward(
    u: Array, edges: Array, given: Array, d_u: Array, d_edges: Array, *weights: Array
) -> tuple[Array, ...]:
    first, first_bias, second, bias = weights
    grad, graphs, d_graphs = vectors(given), vectors(edges), vectors(d_edges)
    (n, width), n_features = grad.shape, u.shape[1]
    totals = np.empty_like(first), np.empty_like(first_bias), np.empty_like(second)
    d_bias = np.empty_like(bias)
    h, y = zeros(u, n, width), zeros(u, n, width)
    hidden, output, d_hidden = vectors(h), vectors(y), vectors(zeros(u, n, width))
    zero = d_hidden[0, 0]
    for k in range(len(first)):
        receivers, senders = _terms(u, first[k], first_bias[k])
        terms, matrix, offsets = zeros(u, n, 2 * width), zeros(u, width, width), zeros(u, 2, width)
        d_terms, d_offsets = vectors(terms), vectors(offsets)
        for j in range(n):
            _compose(receivers[j], senders, second[k], bias[k], hidden, output)
            for i in range(n):
                edge, d_edge = graphs[k, j, i], zero
                for c in range(width):
                    d = where_positive(grad[j, c], output[i, c])
                    d_edge += d * output[i, c]
                    output[i, c], d_hidden[i, c] = d * edge, zero  # now the output's gradient
                    d_offsets[1, c] += d * edge
                d_graphs[k, j, i] = d_edge
            add_product(d_hidden, output, second[k].T)
            add_product(vectors(matrix), transposed(y), transposed(h))
            for i in range(n):
                for c in range(width):
                    d = where_positive(d_hidden[i, c], hidden[i, c])
                    d_terms[j, c] += d
                    d_terms[i, width + c] += d
            for c in range(width):
                d_offsets[0, c] += d_terms[j, c]
        for side in range(2):
            own, columns = slice(side * width, (side + 1) * width), zeros(u, width, n_features)
            features = slice(side * n_features, (side + 1) * n_features)
            add_product(vectors(d_u), d_terms[:, own], first[k][:, features].T)
            add_product(vectors(columns), transposed(terms[:, own]), transposed(u))
            put_total(totals[0][k][:, features], columns)
        put_total(totals[1][k : k + 1], offsets[:1])
        put_total(totals[2][k], matrix)
        put_total(d_bias[k : k + 1], offsets[1:])
    return (*totals, d_bias)
