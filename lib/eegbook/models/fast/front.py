"""Temporal filters, ReLU and spatial filters, without ever holding all that lies between them."""

from collections.abc import Iterator
from typing import Any

import torch

from eegbook.models.fast.common import CHUNK, as_affine, through_relu
from eegbook.models.fast.filters import unpadded_moments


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

    The filtered signals are many times the size of input and output. So we make them a few windows
    at a time, by a matrix product, and make them again in the backward pass.
    """
    temporal = torch.cat([kernels, bias[:, None]], dim=1)
    maps = _RectifiedPair.apply(x, temporal, spatial.weight.flatten(1))
    return (maps + spatial.bias[:, None])[:, :, None]


def _chunks(x: torch.Tensor, temporal: torch.Tensor) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """A few windows' delayed copies above a row of ones, and their rectified filter outputs.

    Windows are the first axis of every step, so each thread goes on with what is in its own cache.
    """
    n_filters, n_rows = temporal.shape
    delayed = x.unfold(2, n_rows - 1, 1).permute(0, 3, 1, 2)  # (window, delay, channel, time)
    size = 2 * max(1, CHUNK // (x[0].numel() * (n_filters + n_rows)))
    patches = x.new_empty(min(size, len(x)), n_rows, *delayed.shape[2:])
    hidden = x.new_empty(len(patches), n_filters, delayed[0, 0].numel())
    patches[:, -1] = 1
    for part in delayed.split(size):
        patches, hidden = patches[: len(part)], hidden[: len(part)]
        patches[:, :-1] = part
        torch.bmm(temporal.expand(len(part), -1, -1), patches.flatten(2), out=hidden).relu_()
        yield patches.flatten(2), hidden.view(len(part), n_filters * x.shape[1], -1)


class _RectifiedPair(torch.autograd.Function):
    @staticmethod
    @torch.amp.custom_fwd(device_type="cpu", cast_inputs=torch.float32)
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        x, temporal, spatial = inputs
        ctx.save_for_backward(*inputs)
        parts = _chunks(x, temporal)
        return torch.cat([spatial.expand(len(hidden), -1, -1).bmm(hidden) for _, hidden in parts])

    @staticmethod
    @torch.amp.custom_bwd(device_type="cpu")
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        x, temporal, spatial = ctx.saved_tensors
        d_x, rows = torch.zeros_like(x) if ctx.needs_input_grad[0] else None, slice(0)
        d_temporal, d_spatial = (x.new_empty(len(x), *one.shape) for one in (temporal, spatial))
        d_hidden, grad = x.new_empty(0), grad.contiguous()
        for patches, hidden in _chunks(x, temporal):
            n = len(hidden)
            rows = slice(rows.stop, rows.stop + n)
            torch.bmm(grad[rows], hidden.mT, out=d_spatial[rows])
            torch.bmm(spatial.T.expand(n, -1, -1), grad[rows], out=d_hidden.resize_(hidden.shape))
            d_filtered = through_relu(d_hidden, hidden).view(n, len(temporal), -1)
            torch.bmm(d_filtered, patches.mT, out=d_temporal[rows])
            if d_x is not None:
                d_copies = (temporal.T[:-1] @ d_filtered).unflatten(2, (x.shape[1], -1))
                for delay, d_copy in enumerate(d_copies.unbind(1)):
                    d_x[rows, :, delay : delay + grad.shape[2]] += d_copy
        return d_x, d_temporal.sum(dim=0), d_spatial.sum(dim=0)
