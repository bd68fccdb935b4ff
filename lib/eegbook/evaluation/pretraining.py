"""Training one encoder on several tasks at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from eegbook.evaluation.experiment import Experiment
from eegbook.models import EncoderClassifier, SharedEncoder
from eegbook.runs import jobs, store
from eegbook.runs.bars import Bar
from eegbook.runs.checkpoints import Checkpoint
from eegbook.training.devices import choose_device, seeded
from eegbook.training.examples import Examples, fit_scaler
from eegbook.training.loop import train
from eegbook.training.recipe import Recipe


@dataclass(frozen=True)
class _Mixture:
    """An epoch is one batch from each task, whatever its size."""

    tasks: list[Examples]

    def count_batches(self, _size: int) -> int:
        return len(self.tasks)

    def shuffled(self, size: int) -> list[tuple[np.ndarray, ...]]:
        batches: list[tuple[np.ndarray, ...]] = []
        for number, task in enumerate(self.tasks):
            x, y = task.batch(torch.randperm(len(task))[:size].numpy())
            batches.append((x, np.array(number), y))
        return batches


class _Heads(nn.ModuleList):
    def forward(self, x: torch.Tensor, task: torch.Tensor) -> torch.Tensor:
        return self[int(task)](x)


def pretrain(
    experiments: Sequence[Experiment], n_steps: int = 200, *, seed: int = 0, device: str = "auto"
) -> SharedEncoder:
    """An encoder trained on the first fold's training windows of each experiment.

    The experiments must classify raw windows. Each has its own scaler and head, which are thrown
    away, and contributes ``n_steps`` batches of 32. The result is stored, like any fit.
    """
    if not experiments or any(e.method.extract is not None or not e.classify for e in experiments):
        raise ValueError("Give at least one experiment; each must classify raw windows.")
    tasks = [e.examples.select(e.folds[0].train) for e in experiments]
    where, keys = choose_device(device), [e.jobs([0])[0].network_key for e in experiments]
    code = (*jobs.CODE, "evaluation/pretraining.py")
    key = store.key(code, keys, int(n_steps), int(seed), where.type) if all(keys) else None
    checkpoint = Checkpoint(store.path_of("checkpoints", key), keep=True)
    observers = checkpoint, Bar("shared encoder")
    with seeded(seed):
        encoder, heads = SharedEncoder(), _Heads()
        for e, task in zip(experiments, tasks, strict=True):
            head = EncoderClassifier(encoder, task.shape[0], e.trials.sfreq, len(e.classes))
            heads.append(nn.Sequential(fit_scaler(task, "clipped"), head))
        recipe = Recipe(epochs=n_steps, batch_size=32, learning_rate=3e-3)
        train(heads, _Mixture(tasks), None, recipe, where, observers=observers)
    return encoder.cpu()
