"""What several fast paths need."""

from typing import Any

import torch

CHUNK = 2**18  # values worked on at a time, so that they stay in the processor's cache


def through_relu(grad: torch.Tensor, output: torch.Tensor) -> torch.Tensor:
    """The backward pass of a ReLU that gave ``output``. It overwrites ``grad``."""
    return torch.ops.aten.threshold_backward.grad_input(grad, output, 0, grad_input=grad)


def as_affine(
    norm: Any, moments: tuple[torch.Tensor, torch.Tensor] | None, count: int
) -> tuple[torch.Tensor, torch.Tensor]:
    """The scale and shift that a batch normalisation applies to each map.

    In training, ``moments`` are the mean and variance of the ``count`` values in each map of the
    batch, and the running statistics are updated as the layer itself would.
    """
    mean, variance = moments or (norm.running_mean.clone(), norm.running_var)
    if moments:
        if count < 2:
            raise ValueError("Batch normalisation needs more than one value a map in training.")
        norm.num_batches_tracked += 1
        rate = 1 / int(norm.num_batches_tracked) if norm.momentum is None else norm.momentum
        norm.running_mean.lerp_(mean.detach(), rate)
        norm.running_var.lerp_(variance.detach() * count / (count - 1), rate)
    scale = norm.weight * (variance + norm.eps).rsqrt()
    return scale, norm.bias - mean * scale
