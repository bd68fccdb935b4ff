"""A network's layers as a table: shapes, parameters and arithmetic."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd
import torch
from torch import nn

from eegbook.models.fast import plain_layers


def summary(model: nn.Module, input_shape: Sequence[int]) -> pd.DataFrame:
    """A row for each layer that runs on one example of ``input_shape``, in the order they run."""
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
    with torch.no_grad(), plain_layers():
        probe(torch.zeros(1, *input_shape))
    return pd.DataFrame(rows)
