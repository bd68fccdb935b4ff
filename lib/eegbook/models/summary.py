"""A network's layers as a table: shapes, parameters and arithmetic."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import torch
from torch import nn


def summary(model: nn.Module, input_shape: Sequence[int]) -> pd.DataFrame:
    """List a network's layers in the order in which they run.

    Parameters
    ----------
    model
        Any network. A copy of it is run, in evaluation mode.
    input_shape
        The shape of one example, without the batch axis.

    Returns
    -------
    DataFrame
        A row for each ``layer``, with its ``kind``, ``output`` shape and number of ``parameters``.
    """
    rows: list[dict[str, Any]] = []

    def note(name: str, layer: nn.Module, _inputs: Any, output: Any) -> None:
        output = output[0] if isinstance(output, tuple) else output
        rows.append(
            {
                "layer": name,
                "kind": type(layer).__name__,
                "output": tuple(output.shape[1:]),
                "parameters": sum(math.prod(p.shape) for p in layer.parameters()),
            }
        )

    probe = copy.deepcopy(model).cpu().eval()
    for name, layer in probe.named_modules():
        if not list(layer.children()):
            layer.register_forward_hook(partial(note, name))
    with torch.no_grad():
        probe(torch.zeros(1, *input_shape))
    return pd.DataFrame(rows)
