"""A linear layer whose weights far outnumber the batch's values."""

import math
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.nn.grad import conv2d_weight

from eegbook.models.fast.common import CHUNK


def wide_linear(layer: Any, x: torch.Tensor) -> torch.Tensor:
    """``layer(x)`` for ``x`` of shape ``(batch, inputs)``.

    Its time goes on moving the weights. As a 1 x 1 convolution in which they are the image and the
    batch is the filters, they are read once, where they lie.
    """
    return _WideLinear.apply(x, layer.weight.contiguous()) + layer.bias


def _images(rows: torch.Tensor) -> torch.Tensor:
    """Rows as pixels. PyTorch uses its fast convolution on one thread only from 16 images up."""
    return rows.view(math.gcd(len(rows), 16), 1, -1, rows.shape[1]).permute(0, 3, 1, 2)


class _WideLinear(torch.autograd.Function):
    @staticmethod
    @torch.amp.custom_fwd(device_type="cpu", cast_inputs=torch.float32)
    def forward(ctx: Any, x: torch.Tensor, weight: torch.Tensor) -> torch.Tensor:
        ctx.save_for_backward(x, weight)
        maps = nn.functional.conv2d(_images(weight), x[:, :, None, None])
        return maps.transpose(0, 1).flatten(1).contiguous()

    @staticmethod
    @torch.amp.custom_bwd(device_type="cpu")
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        x, weight = ctx.saved_tensors
        # Fresh memory costs more than filling it. NumPy asks for large pages, which cost less.
        d_weight = torch.from_numpy(np.empty_like(weight.detach().numpy()))
        columns, size = grad.T.contiguous(), max(1, CHUNK // x.shape[1])
        for rows, d_rows in zip(columns.split(size), d_weight.split(size), strict=True):
            torch.mm(rows, x, out=d_rows)
        d_x = conv2d_weight(_images(weight), (*x.shape, 1, 1), _images(columns))
        return d_x.flatten(1), d_weight
