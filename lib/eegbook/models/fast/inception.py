"""An inception block of the graph network, as compiled loops."""

from typing import Any

import numpy as np
import torch

from eegbook.models.fast.loops import ZERO, compiled, each_share, joined, shares

Array = np.ndarray


def inception_block(branches: Any, norm: Any, x: torch.Tensor, pool: int) -> torch.Tensor:
    """Dilated convolutions, max-pooling, ReLU and ``norm``, on ``(signals, maps, 1, times)``.

    Each pooled step is finished before the next is begun. The backward pass needs only which
    sample won, so the convolutions' outputs are never stored.
    """
    kernels = torch.stack([branch.weight[:, :, 0].mT.flatten(1) for branch in branches])
    biases = torch.stack([branch.bias for branch in branches])
    dilations = torch.tensor([branch.dilation[1] for branch in branches])
    pooled = _Pooled.apply(x.squeeze(2).permute(2, 1, 0), kernels, biases, dilations, pool)
    # Flattening makes the gradient contiguous. PyTorch's normalisation gives a wrong one when its
    # input is contiguous, has an axis of length 1, and the gradient arrives with channels last.
    return norm(pooled[:, :, None]).flatten().view(pooled.shape).permute(2, 1, 0).unsqueeze(2)


class _Pooled(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, *inputs: Any) -> torch.Tensor:
        x, kernels, biases, dilations, ctx.pool = inputs  # x is (times, maps, signals)
        parts, shape = shares(x), (len(x) // ctx.pool, *biases.shape)
        winners = [np.empty((*shape, part.shape[2]), np.int8) for part in parts]
        pooled = each_share(
            _forward, parts, winners, kernels, biases, dilations, [ctx.pool] * len(parts)
        )
        ctx.save_for_backward(kernels, dilations, *map(torch.from_numpy, parts + winners))
        return joined(pooled).flatten(1, 2)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        kernels, dilations, *saved = ctx.saved_tensors
        n, arrays = len(saved) // 2, [one.numpy() for one in saved]
        grads = shares(grad.unflatten(1, kernels.shape[:2]))
        options = [ctx.pool] * n, [ctx.needs_input_grad[0]] * n
        results = each_share(_backward, arrays[:n], arrays[n:], grads, kernels, dilations, *options)
        d_x, *others = zip(*results, strict=True)
        return joined(d_x), *(torch.from_numpy(sum(d)) for d in others), None, None


@compiled
def _gather(x: Array, start: int, dilation: int, patches: Array) -> None:
    """Fill ``patches``, which is (tap, map, sample of the pool, signal)."""
    for tap, p in np.ndindex(3, patches.shape[2]):
        t = start + p + (tap - 1) * dilation
        for c in range(x.shape[1]):
            if 0 <= t < len(x):
                for r in range(x.shape[2]):
                    patches[tap, c, p, r] = x[t, c, r]
            else:
                patches[tap, c, p] = 0


@compiled
def _forward(
    x: Array, winners: Array, kernels: Array, biases: Array, dilations: Array, pool: int
) -> Array:
    n_steps, n_branches, n_maps, n_rows = winners.shape
    patches = np.empty((3, x.shape[1], pool, n_rows), x.dtype)
    pooled, sums = np.zeros(winners.shape, x.dtype), np.empty((n_maps, pool, n_rows), x.dtype)
    columns, products = patches.reshape(-1, pool * n_rows), sums.reshape(n_maps, -1)
    winners[:] = -1  # none, where the ReLU lets nothing through
    for step, b in np.ndindex(n_steps, n_branches):
        _gather(x, step * pool, dilations[b], patches)
        np.dot(kernels[b], columns, products)
        for m, p in np.ndindex(n_maps, pool):
            bias = biases[b, m]
            for r in range(n_rows):
                value, best, winner = (
                    sums[m, p, r] + bias,
                    pooled[step, b, m, r],
                    winners[step, b, m, r],
                )
                wins = (value > best) | (value != value)  # NaN stays NaN
                pooled[step, b, m, r] = value if wins else best
                winners[step, b, m, r] = np.int8(p) if wins else winner
    return pooled


@compiled
def _backward(
    x: Array, winners: Array, grad: Array, kernels: Array, dilations: Array, pool: int, to_x: bool
) -> tuple[Array, ...]:
    n_steps, n_branches, n_maps, n_rows = winners.shape
    patches = np.empty((3, x.shape[1], pool, n_rows), x.dtype)
    d_sums, product = np.empty((n_maps, pool, n_rows), x.dtype), np.empty_like(kernels[0])
    columns, d_products = patches.reshape(-1, pool * n_rows), d_sums.reshape(n_maps, -1)
    d_x, d_kernels, d_biases = np.zeros_like(x), np.zeros_like(kernels), np.zeros_like(grad[0])
    for step, b in np.ndindex(n_steps, n_branches):
        for m, p in np.ndindex(n_maps, pool):
            for r in range(n_rows):
                d = grad[step, b, m, r]
                d_sums[m, p, r] = d = d if winners[step, b, m, r] == np.int8(p) else ZERO
                d_biases[b, m, r] += d
        _gather(x, step * pool, dilations[b], patches)
        np.dot(d_products, columns.T, product)
        for m in range(n_maps):
            for k in range(len(columns)):
                d_kernels[b, m, k] += product[m, k]
        if not to_x:
            continue
        np.dot(kernels[b].T, d_products, columns)  # the patches now hold their own gradient
        for tap, p in np.ndindex(3, pool):
            t = step * pool + p + (tap - 1) * dilations[b]
            for c in range(x.shape[1] if 0 <= t < len(x) else 0):
                for r in range(n_rows):
                    d_x[t, c, r] += patches[tap, c, p, r]
    return d_x, d_kernels, d_biases.sum(axis=2)
