"""Counting the floating-point operations of any model's convolutions and matrix products."""

import copy
import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
import torch
from torch import nn
from torch.utils._python_dispatch import TorchDispatchMode

aten = torch.ops.aten
_PRODUCTS = (aten.mm, aten.bmm, aten.addmm, aten.baddbmm, aten.addmm_)


class _Counter(TorchDispatchMode):
    """Sees every operation, so products outside ``nn.Linear`` and ``nn.Conv`` count too."""

    def __init__(self) -> None:
        super().__init__()
        self.layers: list[str] = []
        self.rows: list[dict[str, Any]] = []

    def leave(self, *_: Any) -> None:
        self.layers.pop()

    def __torch_dispatch__(self, op: Any, _types: Any, args: Any = (), kwargs: Any = None) -> Any:
        output = op(*args, **kwargs or {})
        if op.overloadpacket is aten.convolution:
            x, weight, bias = args[:3]
            terms = math.prod(weight.shape[1:])
            biased = bias is not None
            as_printed = len(x) * math.prod(x.shape[2:]) * output.shape[1]  # input H x W x C_out
            n_sums = x.numel() if args[6] else output.numel()  # args[6]: transposed
        elif op.overloadpacket in _PRODUCTS:
            terms = args[-1].shape[-2]
            biased = len(args) == 3
            as_printed = n_sums = output.numel()
        else:
            return output
        self.rows.append(
            {
                "layer": self.layers[-1],
                "output": tuple(output.shape[1:]),
                "as_printed": 2 * as_printed * (terms + 1),
                "by_output": 2 * n_sums * (terms + biased),
                "without_bias": 2 * n_sums * terms,
            }
        )
        return output


def count_flops(model: nn.Module, input_shape: Sequence[int]) -> pd.DataFrame:
    """Count the arithmetic of one example's forward pass, layer by layer.

    Activations, pooling and normalisation are not counted.

    Parameters
    ----------
    model
        Any network. A copy of it is run, in evaluation mode.
    input_shape
        The shape of one example, without the batch axis.

    Returns
    -------
    DataFrame
        A row for each ``layer`` that multiplies, with its ``output`` shape and three counts.
        ``as_printed`` is Eq. (3) of Xu et al., which takes the height and width of a
        convolution's *input*. ``by_output`` takes the output's, and so counts the work done.
        ``without_bias`` is PyTorch's convention.
    """
    counter = _Counter()
    probe = copy.deepcopy(model).cpu().eval()
    for name, layer in probe.named_modules():
        layer.register_forward_pre_hook(lambda *_, name=name: counter.layers.append(name))
        layer.register_forward_hook(counter.leave)
    # oneDNN runs a recurrent layer as one opaque operation.
    enabled = torch.backends.mkldnn.enabled
    torch.backends.mkldnn.enabled = False  # type: ignore[assignment]
    try:
        with torch.no_grad(), counter:
            probe(torch.zeros(1, *input_shape))
    finally:
        torch.backends.mkldnn.enabled = enabled
    sums = dict.fromkeys(["as_printed", "by_output", "without_bias"], "sum")
    table = pd.DataFrame(counter.rows, columns=["layer", "output", *sums])
    return table.groupby("layer", sort=False).agg({"output": "last"} | sums).reset_index()
