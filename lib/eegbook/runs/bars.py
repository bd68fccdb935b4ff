"""Showing how far a fit has come, with its loss: in a terminal, or in a notebook."""

import os
import sys
import time
from html import escape
from typing import Any

import torch
from torch import nn
from tqdm import tqdm

from eegbook.support.files import INPUT_LOG
from eegbook.training.progress import Observer, Progress

REDRAW_SECONDS = 0.25


class Bar(Observer):
    """A progress bar over the updates of a fit. Logs and the book's pages do not show it."""

    def __init__(self, title: str) -> None:
        self.title = title

    def start(self, model: nn.Module, optimizer: torch.optim.Optimizer, progress: Progress) -> None:
        self.progress, self.losses, self.due = progress, list[torch.Tensor](), 0.0
        self.total = progress.n_epochs * progress.n_batches
        self.done = len(progress.history) * progress.n_batches
        self.bar = tqdm(
            total=self.total, initial=self.done, desc=self.title, leave=False, disable=None
        )

    def after_step(self, loss: torch.Tensor) -> None:
        self.done += 1
        self.losses.append(loss)
        self.bar.update()
        if time.monotonic() < self.due:
            return
        history = self.progress.history
        text = f"epoch {len(history) + 1}, loss {sum(self.losses) / len(self.losses):.3f}"
        if history and "validation_loss" in history[-1]:
            text += f", validation {history[-1]['validation_loss']:.3f}"
        self.bar.set_postfix_str(text)
        bar = f'<progress value="{self.done}" max="{self.total}"></progress>'
        _in_notebook(f"{bar} {escape(self.title)}: {text}")
        self.losses, self.due = [], time.monotonic() + REDRAW_SECONDS

    def finish(self, progress: Progress) -> None:
        self.bar.close()
        _in_notebook("")


#: The output that holds each cell's bar, by the number of the cell's run. Its fits share it.
_OUTPUTS: dict[int, Any] = {}


def _in_notebook(html: str) -> None:
    """Plain HTML, which needs no widgets."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel") or shell is None or os.environ.get(INPUT_LOG):
        return
    from IPython.display import display

    cell = shell.execution_count
    if cell in _OUTPUTS:
        _OUTPUTS[cell].update({"text/html": html}, raw=True)
    elif html:
        _OUTPUTS[cell] = display({"text/html": html}, raw=True, display_id=True)
