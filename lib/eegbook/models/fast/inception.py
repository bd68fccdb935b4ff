"""The graph network's inception blocks, as compiled loops."""

from typing import Any

import numpy as np
import torch

from eegbook.models.fast.common import as_affine
from eegbook.models.fast.loops import (
    Array,
    add_product,
    compiled,
    each_share,
    from_shares,
    helper,
    in_shares,
    total,
    transposed,
    zeros,
)
from eegbook.models.fast.vectors import LANES, larger, vectors, where_positive

POOL = 4  # the network's; as a constant, loops over it are unrolled
CHUNK = 16  # pooled steps whose convolutions are held at a time


def inception_maps(blocks: Any, x: torch.Tensor) -> torch.Tensor:
    """Signals ``(batch, channels, times)`` through the blocks: ``(signals, maps, steps)``.

    The convolutions' outputs are never stored: the backward pass makes them again. Nor are the
    normalisations': each is a scale and a shift, which the next block applies as it reads.
    """
    if x.shape[2] < POOL ** len(blocks):
        raise ValueError(f"Pooling needs {POOL ** len(blocks)} samples or more; got {x.shape[2]}.")
    n_signals, affine = x.shape[0] * x.shape[1], x.new_tensor([[1, 0]])
    real, x = in_shares(x.new_ones(n_signals, 1)), in_shares(x.reshape(n_signals, -1, 1))
    for block in blocks:
        kernels = torch.stack([one.weight[:, :, 0].movedim(2, 0) for one in block.branches])
        biases = torch.stack([one.bias for one in block.branches])
        dilations = torch.tensor([one.dilation[1] for one in block.branches])
        x, sums = _Pooled.apply(x, real, affine, kernels, biases, dilations)
        count = n_signals * x.shape[1]  # x is (shares, steps, maps, signals)
        mean, square = sums / count
        moments = (mean.to(x), (square - mean**2).to(x)) if block.norm.training else None
        affine = torch.stack(as_affine(block.norm, moments, count), dim=1)
    return (from_shares(x, n_signals) * affine[:, 0] + affine[:, 1]).mT


class _Pooled(torch.autograd.Function):
    """Convolutions, max-pooling and ReLU; and in float64, each map's sum and sum of squares."""

    @staticmethod
    def forward(ctx: Any, *inputs: Any) -> tuple[torch.Tensor, torch.Tensor]:
        x, real, *layer = inputs
        pooled = x.new_empty(len(x), x.shape[1] // POOL, layer[2].numel(), x.shape[3])
        (sums,) = each_share(_forward, (x, real, pooled), *layer)
        ctx.save_for_backward(x, pooled, *layer)
        return pooled, sums

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, *grads: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        x, pooled, *layer = ctx.saved_tensors
        d_x, to_x = torch.empty_like(x), any(ctx.needs_input_grad[:3])
        d_affine, d_kernels, d_biases = each_share(
            _backward, (x, pooled, grads[0], d_x), grads[1].to(x), *layer, to_x
        )
        return d_x, None, d_affine, d_kernels.view(layer[1].mT.shape).mT, d_biases, None


@helper
def _padded(x: Array, affine: Array, margin: int) -> Array:
    """The normalised input, between two margins of zeros."""
    padded = zeros(x, len(x) + 2 * margin, x.shape[1])
    source, target = vectors(x), vectors(padded[margin:])
    for t in range(len(x)):
        for c in range(x.shape[1]):
            target[t, c] = source[t, c] * affine[c, 0] + affine[c, 1]
    return padded


@helper
def _convolve(
    out: Array, padded: Array, start: int, dilation: int, kernel: Array, bias: Array
) -> None:
    for t in range(len(out)):
        for m in range(len(bias)):
            out[t, m] = bias[m]
    for tap in range(3):
        first = start + (tap - 1) * dilation
        add_product(out, vectors(padded[first : first + len(out)]), kernel[tap])


@compiled
def _forward(
    x: Array,
    real: Array,
    result: Array,
    affine: Array,
    kernels: Array,
    biases: Array,
    dilations: Array,
) -> tuple[Array]:
    (n_steps, n_maps), width, margin = result.shape[:2], biases.shape[1], dilations.max()
    padded, pooled, is_real = _padded(x, affine, margin), vectors(result), vectors(real)[0]
    outputs = vectors(zeros(x, CHUNK * POOL, width))
    for step in range(0, n_steps, CHUNK):
        out = outputs[: (n_steps - step) * POOL]
        for b, dilation in enumerate(dilations):
            _convolve(out, padded, margin + step * POOL, dilation, kernels[b], biases[b])
            for s in range(len(out) // POOL):
                for m in range(width):
                    best = larger(out[s * POOL, m], 0)
                    for p in range(1, POOL):
                        best = larger(out[s * POOL + p, m], best)
                    pooled[step + s, b * width + m] = where_positive(best, is_real)
    # Each signal is summed about its first value, which keeps the digits of a small variance.
    lanes, sums = zeros(x, 2, n_maps), np.zeros((2, n_maps))
    about = vectors(lanes)
    for step in range(n_steps):
        for c in range(n_maps):
            gap = pooled[step, c] - pooled[0, c]
            about[0, c], about[1, c] = about[0, c] + gap, about[1, c] + gap * gap
    for c, lane in np.ndindex(n_maps, LANES):
        first, gaps = np.float64(result[0, c, lane]), lanes[0, c, lane]
        sums[0, c] += n_steps * first + gaps
        sums[1, c] += first * (n_steps * first + 2 * gaps) + lanes[1, c, lane]
    return (sums,)


@compiled
def _backward(
    x: Array,
    result: Array,
    given: Array,
    d_x: Array,
    d_sums: Array,
    affine: Array,
    kernels: Array,
    biases: Array,
    dilations: Array,
    to_x: bool,
) -> tuple[Array, ...]:
    (n_branches, width), n_in, margin = biases.shape, x.shape[1], dilations.max()
    padded, pooled, grad = _padded(x, affine, margin), vectors(result), vectors(given)
    outputs, d_padded = zeros(x, CHUNK * POOL, width), vectors(zeros(x, len(padded), n_in))
    taps, offsets = zeros(x, n_branches * 3 * n_in, width), zeros(x, n_branches, width)
    d_biases = vectors(offsets)
    for step in range(0, len(pooled), CHUNK):
        chunk, start = outputs[: (len(pooled) - step) * POOL], margin + step * POOL
        out = vectors(chunk)
        for b, dilation in enumerate(dilations):
            _convolve(out, padded, start, dilation, kernels[b], biases[b])
            for s in range(len(out) // POOL):
                for m in range(width):
                    c = b * width + m
                    best = pooled[step + s, c]
                    d = grad[step + s, c] + d_sums[0, c] + 2 * d_sums[1, c] * best
                    d = where_positive(d, best)
                    d_biases[b, m] += d
                    for t in range(
                        s * POOL, s * POOL + POOL
                    ):  # the first to reach the best takes d
                        left = where_positive(d, best - out[t, m])
                        out[t, m], d = d - left, left
            for tap in range(3):
                first, row = start + (tap - 1) * dilation, (3 * b + tap) * n_in
                read = slice(first, first + len(out))
                add_product(
                    vectors(taps[row : row + n_in]), transposed(padded[read]), transposed(chunk)
                )
                if to_x:
                    add_product(d_padded[read], out, kernels[b, tap].T)
    scales = zeros(x, n_in, 2)
    source, target, d_affine = vectors(x), vectors(d_x), vectors(scales)
    for t in range(len(x)):
        for c in range(n_in):
            d = d_padded[margin + t, c]
            d_affine[c, 0], d_affine[c, 1] = d_affine[c, 0] + d * source[t, c], d_affine[c, 1] + d
            target[t, c] = d * affine[c, 0]
    return total(scales), total(taps), total(offsets)
