"""The graph network's inception blocks, as compiled loops."""

from typing import Any

import numpy as np
import torch

from eegbook.models.fast import loops
from eegbook.models.fast.common import as_affine
from eegbook.models.fast.loops import compiled, each_share

Array = np.ndarray
POOL = 4  # the network's; as a constant, loops over it are unrolled


def inception_maps(blocks: Any, x: torch.Tensor) -> torch.Tensor:
    """Signals ``(batch, channels, times)`` through the blocks: ``(signals, maps, steps)``.

    Each pooled step is finished before the next is begun. The backward pass needs only which
    sample won, so the convolutions' outputs are never stored. Nor are the normalisations': each is
    a scale and a shift, which the next block applies as it reads.
    """
    rows = max(n for n in range(1, loops.ROWS + 1) if x.shape[0] * x.shape[1] % n == 0)
    x = x.reshape(-1, rows, x.shape[2]).mT[:, :, None].contiguous()  # (share, times, maps, signals)
    affine = x.new_tensor([[1, 0]])
    for block in blocks:
        kernels = torch.stack([one.weight[:, :, 0].mT.flatten(1) for one in block.branches])
        biases = torch.stack([one.bias for one in block.branches])
        dilations = torch.tensor([one.dilation[1] for one in block.branches])
        x, sums = _Pooled.apply(x, affine, kernels, biases, dilations)
        count = x[:, :, 0].numel()
        mean, square = sums.T / count
        moments = (mean.to(x), (square - mean**2).to(x)) if block.norm.training else None
        affine = torch.stack(as_affine(block.norm, moments, count), dim=1)
    return x.permute(0, 3, 2, 1).flatten(0, 1) * affine[:, :1] + affine[:, 1:]


class _Pooled(torch.autograd.Function):
    """Convolutions, max-pooling and ReLU; and in float64, each map's sum and sum of squares."""

    @staticmethod
    def forward(ctx: Any, *inputs: Any) -> tuple[torch.Tensor, torch.Tensor]:
        x, affine, kernels, biases, dilations = inputs
        pooled = x.new_empty(len(x), x.shape[1] // POOL, biases.numel(), x.shape[3])
        winners = torch.empty_like(pooled, dtype=torch.int8)
        (sums,) = each_share(_forward, (x, pooled, winners), *inputs[1:])
        ctx.save_for_backward(x, pooled, winners, affine, kernels, dilations)
        return pooled, sums

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *grads: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        x, pooled, winners, *layer = ctx.saved_tensors
        d_x, to_x = x.new_empty(x.shape), any(ctx.needs_input_grad[:2])
        by_share = x, pooled, winners, grads[0], d_x
        totals = each_share(_backward, by_share, grads[1].to(x), *layer, to_x)
        return d_x, *totals, None


@compiled
def _gather(x: Array, affine: Array, start: int, dilation: int, patches: Array) -> None:
    """Fill ``patches``, which is (tap, map, sample of the pool, signal)."""
    for tap, p in np.ndindex(3, patches.shape[2]):
        t = start + p + (tap - 1) * dilation
        if not 0 <= t < len(x):
            patches[tap, :, p] = 0
            continue
        samples = x[t]
        for c in range(x.shape[1]):
            scale, shift = affine[c, 0], affine[c, 1]
            for r in range(x.shape[2]):
                patches[tap, c, p, r] = scale * samples[c, r] + shift


@compiled
def _forward(
    x: Array,
    pooled: Array,
    winners: Array,
    affine: Array,
    kernels: Array,
    biases: Array,
    dilations: Array,
) -> tuple[Array]:
    (n_branches, n_maps), n_rows = biases.shape, x.shape[2]
    patches = np.empty((3, x.shape[1], POOL, n_rows), x.dtype)
    outputs, sums = np.empty((n_maps, POOL, n_rows), x.dtype), np.zeros((biases.size, 2, n_rows))
    columns, products = patches.reshape(-1, POOL * n_rows), outputs.reshape(n_maps, -1)
    best, winner = np.empty(n_rows, x.dtype), np.empty(n_rows, np.int32)
    for step, b in np.ndindex(len(pooled), n_branches):
        _gather(x, affine, step * POOL, dilations[b], patches)
        np.dot(kernels[b], columns, products)
        for m, bias in enumerate(biases[b]):
            c = b * n_maps + m
            for r in range(n_rows):
                best[r], winner[r] = 0, -1  # no winner, if the ReLU lets nothing through
            for p in range(POOL):
                for r in range(n_rows):
                    new, old = outputs[m, p, r] + bias, best[r]
                    wins = (new > old) | (new != new)  # NaN stays NaN
                    best[r], winner[r] = new if wins else old, np.int32(p) if wins else winner[r]
            kept, places, totals = pooled[step, c], winners[step, c], sums[c]
            for r in range(n_rows):
                kept[r], places[r] = best[r], winner[r]
            for r in range(n_rows):
                value = np.float64(best[r])
                totals[0, r] += value
                totals[1, r] += value * value
    return (sums.sum(axis=2),)


@compiled
def _backward(
    x: Array,
    pooled: Array,
    winners: Array,
    grad: Array,
    d_x: Array,
    d_sums: Array,
    affine: Array,
    kernels: Array,
    dilations: Array,
    to_x: bool,
) -> tuple[Array, ...]:
    (n_branches, n_maps, _), n_rows = kernels.shape, x.shape[2]
    patches = np.empty((3, x.shape[1], POOL, n_rows), x.dtype)
    d_outputs, product = np.empty((n_maps, POOL, n_rows), x.dtype), np.empty_like(kernels[0])
    columns, d_products = patches.reshape(-1, POOL * n_rows), d_outputs.reshape(n_maps, -1)
    d_kernels, d_biases = np.zeros_like(kernels), np.zeros((n_branches, n_maps, n_rows), x.dtype)
    d, winner = np.empty(n_rows, x.dtype), np.empty(n_rows, x.dtype)
    d_x.reshape(-1)[:] = 0
    for step, b in np.ndindex(len(grad), n_branches):
        for m in range(n_maps):
            c = b * n_maps + m
            offset, slope = d_sums[c, 0], d_sums[c, 1] + d_sums[c, 1]
            given, kept, places, total = (
                grad[step, c],
                pooled[step, c],
                winners[step, c],
                d_biases[b, m],
            )
            for r in range(n_rows):
                d[r], winner[r] = given[r] + offset + slope * kept[r], places[r]
            for p in range(POOL):
                for r in range(n_rows):
                    d_outputs[m, p, r] = d[r] * x.dtype.type(winner[r] == p)
            for r in range(n_rows):
                total[r] += d[r] * x.dtype.type(winner[r] >= 0)
        _gather(x, affine, step * POOL, dilations[b], patches)
        np.dot(d_products, columns.T, product)
        for m in range(n_maps):
            for k in range(len(columns)):
                d_kernels[b, m, k] += product[m, k]
        if not to_x:
            continue
        np.dot(kernels[b].T, d_products, columns)  # the patches now hold their own gradient
        for tap, p in np.ndindex(3, POOL):
            t = step * POOL + p + (tap - 1) * dilations[b]
            if 0 <= t < len(x):
                d_samples = d_x[t]
                for c in range(x.shape[1]):
                    for r in range(n_rows):
                        d_samples[c, r] += patches[tap, c, p, r]
    d_affine = np.zeros((*affine.shape, n_rows), x.dtype)
    for t, c in np.ndindex(x.shape[:2]):
        scale = affine[c, 0]
        for r in range(n_rows):
            d_affine[c, 0, r] += d_x[t, c, r] * x[t, c, r]
            d_affine[c, 1, r] += d_x[t, c, r]
            d_x[t, c, r] *= scale
    return d_affine.sum(axis=2), d_kernels, d_biases.sum(axis=2)
