"""TOO on a signal that arrives in pieces."""

import copy

import torch
from numpy.typing import ArrayLike

from eegbook.models.too import TOO, Stage


class Stream:
    """Gives the cells of the whole trial, each as soon as its last sample has arrived.

    Each layer keeps only the inputs that its next output needs, so memory does not grow and
    nothing is computed twice. The stream runs a copy of the model, in evaluation mode.
    """

    def __init__(self, model: TOO) -> None:
        self._model = copy.deepcopy(model).eval()
        self._stages = [stage for stage in self._model.stages if isinstance(stage, Stage)]
        self._waiting: list[torch.Tensor | None] = [None] * len(self._stages)

    @property
    def n_buffered(self) -> int:
        """How many numbers are held between chunks."""
        return sum(x.numel() for x in self._waiting if x is not None)

    @torch.no_grad()
    def push(self, chunk: ArrayLike) -> torch.Tensor:
        """Feed ``(n_channels, n_times)``; get the new cells' logits, cells on the last axis."""
        weight = self._model.head.get_parameter("weight")
        x = torch.as_tensor(chunk).to(weight)
        if x.ndim != 2 or len(x) != self._model.n_channels or not x.isfinite().all():
            raise ValueError(
                f"A chunk must be finite, of shape ({self._model.n_channels}, n_times); got "
                f"{tuple(x.shape)}. The stream is unchanged."
            )
        x = x[None, None]
        for index, stage in enumerate(self._stages):
            if (waiting := self._waiting[index]) is not None:
                x = torch.cat([waiting, x], dim=-1)
            n_ready = max(0, int(stage.length(torch.tensor(x.shape[-1]))))
            self._waiting[index] = x[..., n_ready * stage.stride :].clone()
            if not n_ready:
                return weight.new_zeros(len(weight), 0).squeeze(0)
            x = stage(x)
        return self._model.head(x)[0, :, 0].squeeze(0)
