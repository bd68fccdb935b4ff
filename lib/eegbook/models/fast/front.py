"""Temporal filters, ReLU and spatial filters, without ever holding all that lies between them."""

from typing import Any

import torch
from numpy.lib.stride_tricks import as_strided
from torch import nn

from eegbook.models.fast.common import as_affine
from eegbook.models.fast.filters import unpadded_moments
from eegbook.models.fast.loops import (
    Array,
    add_product,
    compiled,
    each_share,
    from_shares,
    helper,
    in_shares,
    put_total,
    total,
    transposed,
    zeros,
)
from eegbook.models.fast.vectors import larger, vectors, where_positive

PIECE = 32  # output steps at most; the pieces of all windows are independent rows


def normalise_then_pair(x: torch.Tensor, norm: Any, temporal: Any, spatial: Any) -> torch.Tensor:
    """``spatial(relu(temporal(norm(x))))``, which begins the four-layer CNN.

    The normalisation's scale and shift move into the filters, so ``x`` needs no gradient.
    """
    mean = x.mean()[None] if norm.training else norm.running_mean.clone()
    x, kernels = x - mean, temporal.weight[:, 0, 0]  # a large offset would cost the filters digits
    moments = (mean, x.square().mean()[None]) if norm.training else None
    scale, _ = as_affine(norm, moments, x.numel())
    return _rectified_pair(
        x, scale * kernels, temporal.bias + norm.bias * kernels.sum(dim=1), spatial
    )


def normalise_within_pair(
    x: torch.Tensor, temporal: Any, norm: Any, spatial: Any, lengths: list[int] | None
) -> torch.Tensor:
    """``spatial(relu(norm(temporal(x))))``, which begins TOO. Padding is left out of ``norm``."""
    kernels, bias, moments = temporal.weight[:, 0, 0], temporal.bias, None
    edge = kernels.shape[1] - 1
    count = x.shape[1] * sum(n - edge for n in lengths or [x.shape[2]] * len(x))
    if norm.training:
        offset = x.detach().mean()  # a large one would cost the variance its digits
        x, bias = x - offset, bias + offset * kernels.sum(dim=1)
        with torch.autocast("cpu", enabled=False):
            mean, variance = unpadded_moments(x, kernels, lengths)
        moments = mean + bias, variance
    scale, shift = as_affine(norm, moments, count)
    return _rectified_pair(x, scale[:, None] * kernels, scale * bias + shift, spatial)


def _rectified_pair(
    x: torch.Tensor, kernels: torch.Tensor, bias: torch.Tensor, spatial: Any
) -> torch.Tensor:
    """``spatial(relu(x filtered by each kernel + bias))``, as ``(batch, maps, 1, times)``.

    The filtered signals are many times the size of input and output. So we make them an electrode
    at a time, and make them again in the backward pass.
    """
    (batch, n_channels, n_times), edge = x.shape, kernels.shape[1] - 1
    if n_times <= edge:
        raise ValueError(f"A kernel of {edge + 1} samples needs as many; got {n_times}.")
    n_pieces = -((edge - n_times) // PIECE)
    steps = -((edge - n_times) // n_pieces)
    padded = nn.functional.pad(x, (0, n_pieces * steps + edge - n_times))
    pieces = in_shares(padded.unfold(2, steps + edge, steps).transpose(1, 2).flatten(0, 1))
    mixes = spatial.weight.view(len(spatial.weight), len(kernels), n_channels).movedim(2, 0)
    maps = from_shares(_RectifiedPair.apply(pieces, kernels, bias, mixes), batch * n_pieces)
    maps = maps.reshape(batch, n_pieces * steps, -1)[:, : n_times - edge] + spatial.bias
    return maps.mT.contiguous()[:, :, None]


class _RectifiedPair(torch.autograd.Function):
    @staticmethod
    @torch.amp.custom_fwd(device_type="cpu", cast_inputs=torch.float32)
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        x, kernels, bias, mixes = inputs
        ctx.save_for_backward(*inputs)
        maps = x.new_zeros(len(x), x.shape[2] - kernels.shape[1] + 1, mixes.shape[1], x.shape[3])
        each_share(_forward, (x, maps), kernels, bias, mixes)
        return maps

    @staticmethod
    @torch.amp.custom_bwd(device_type="cpu")
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        x, *weights = ctx.saved_tensors
        to_x = ctx.needs_input_grad[0]
        d_x = torch.zeros_like(x) if to_x else x
        totals = each_share(_backward, (x, grad, d_x), *weights, to_x)
        return d_x if to_x else None, *totals


@helper
def _delayed(signal: Array, size: int) -> Array:
    """A view of the samples under a kernel at each step: ``(steps, size, LANES)``."""
    step, lane = signal.strides
    return as_strided(signal, (len(signal) - size + 1, size, signal.shape[1]), (step, step, lane))


@helper
def _filter(hidden: Array, delayed: Array, kernels: Array, bias: Array) -> None:
    for t in range(len(hidden)):
        for f in range(len(bias)):
            hidden[t, f] = bias[f]
    add_product(hidden, vectors(delayed), kernels)
    for t in range(len(hidden)):
        for f in range(len(bias)):
            hidden[t, f] = larger(hidden[t, f], 0)


@compiled
def _forward(x: Array, maps: Array, kernels: Array, bias: Array, mixes: Array) -> tuple[()]:
    hidden = vectors(zeros(x, len(maps), len(bias)))
    for c in range(len(x)):
        _filter(hidden, _delayed(x[c], kernels.shape[1]), kernels, bias)
        add_product(vectors(maps), hidden, mixes[c])
    return ()


@compiled
def _backward(
    x: Array, grad: Array, d_x: Array, kernels: Array, bias: Array, mixes: Array, to_x: bool
) -> tuple[Array, ...]:
    (n_filters, size), (n_steps, n_maps) = kernels.shape, grad.shape[:2]
    h, d = zeros(x, n_steps, n_filters), zeros(x, n_steps, n_filters)
    taps, offsets, mix = (
        zeros(x, size, n_filters),
        zeros(x, 1, n_filters),
        zeros(x, n_maps, n_filters),
    )
    hidden, d_hidden, d_bias, d_mixes = vectors(h), vectors(d), vectors(offsets)[0], mixes.copy()
    for c in range(len(x)):
        delayed = _delayed(x[c], size)
        _filter(hidden, delayed, kernels, bias)
        vectors(mix)[:] = 0
        add_product(vectors(mix), transposed(grad), transposed(h))
        put_total(d_mixes[c], mix)
        d_hidden[:] = 0
        add_product(d_hidden, vectors(grad), mixes[c].T)
        for t in range(n_steps):
            for f in range(n_filters):
                d_hidden[t, f] = value = where_positive(d_hidden[t, f], hidden[t, f])
                d_bias[f] += value
        add_product(vectors(taps), transposed(delayed), transposed(d))
        if to_x:
            add_product(vectors(_delayed(d_x[c], size)), d_hidden, kernels.T)
    return total(taps).T, total(offsets)[0], d_mixes
