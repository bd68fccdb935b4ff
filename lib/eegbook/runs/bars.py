"""Showing how far a fit has come."""

import torch
from torch import nn
from tqdm import tqdm

from eegbook.training.progress import Observer, Progress


class Bar(Observer):
    """A progress bar over the updates of a fit; terminals show it, and logs do not."""

    def __init__(self, title: str) -> None:
        self.title = title

    def start(self, model: nn.Module, optimizer: torch.optim.Optimizer, progress: Progress) -> None:
        total, done = (n * progress.n_batches for n in (progress.n_epochs, len(progress.history)))
        self.bar = tqdm(total=total, initial=done, desc=self.title, leave=False, disable=None)

    def after_step(self, loss: torch.Tensor) -> None:
        self.bar.update()

    def finish(self, progress: Progress) -> None:
        self.bar.close()
