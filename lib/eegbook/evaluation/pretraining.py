"""Training one encoder on several tasks at once."""

import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook.evaluation.experiment import Experiment
from eegbook.methods.reports import report
from eegbook.models import EncoderClassifier, SharedEncoder
from eegbook.runs import dry, jobs, log, store
from eegbook.runs.bars import Bar
from eegbook.runs.checkpoints import Checkpoint
from eegbook.runs.planning import make_plan
from eegbook.training import health
from eegbook.training.devices import choose_device, seeded
from eegbook.training.examples import Examples, fit_scaler
from eegbook.training.loop import predict, train
from eegbook.training.losses import Loss
from eegbook.training.progress import Observer, Progress
from eegbook.training.recipe import Recipe

VALIDATE_EVERY = 100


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


@dataclass
class _Validation(Observer):
    """Now and then notes the mean of the tasks' validation scores. It has no say in training."""

    heads: _Heads
    tasks: list[Examples]

    def after_epoch(self, progress: Progress) -> None:
        if len(progress.history) % VALIDATE_EVERY or not all(self.tasks):
            return
        each = []
        for head, task in zip(self.heads, self.tasks, strict=True):
            outputs, targets = predict(head, health.sample_of(task), 32)
            score = health.score_of(outputs.numpy(), targets.numpy())
            each.append([Loss()(outputs, targets).item(), score.value])
        loss, accuracy = np.mean(each, axis=0).tolist()
        progress.history[-1] |= {"validation_loss": loss, "validation_accuracy": accuracy}


def pretrain(
    experiments: Sequence[Experiment], n_steps: int = 200, *, seed: int = 0, device: str = "auto"
) -> SharedEncoder:
    """An encoder trained on the first fold's training windows of each experiment.

    The experiments must classify raw windows. Each has its own scaler and head, which are thrown
    away, and contributes ``n_steps`` batches of 32. The result is stored, like any fit.
    Its learning curve has the mean validation scores at every hundredth step, but the last
    weights are kept. The encoder has seen the test trials of every other fold, so test it only on
    the first fold of these tasks, or on other data.
    """
    if not experiments or any(e.method.extract is not None or not e.classify for e in experiments):
        raise ValueError("Give at least one experiment; each must classify raw windows.")
    tasks = [e.examples.select(e.folds[0].train) for e in experiments]
    where, keys = choose_device(device), [e.jobs([0])[0].network_key for e in experiments]
    code = (*jobs.CODE, "evaluation/pretraining.py")
    key = store.key(code, keys, int(n_steps), int(seed), where.type) if all(keys) else None
    n_run = min(n_steps, 5) if dry.is_on() else n_steps
    checkpoint = Checkpoint(None if dry.is_on() else store.path_of("checkpoints", key), keep=True)
    aside = [e.examples.select(e.folds[0].validation) for e in experiments]
    with seeded(seed, where):
        encoder, heads = SharedEncoder(), _Heads()
        for e, task in zip(experiments, tasks, strict=True):
            head = EncoderClassifier(encoder, task.shape[0], e.trials.sfreq, len(e.classes))
            heads.append(nn.Sequential(fit_scaler(task, "clipped"), head))
        recipe = Recipe(epochs=n_run, batch_size=32, learning_rate=3e-3)
        observers = _Validation(heads, aside), checkpoint, Bar("shared encoder")
        start = time.perf_counter()
        history = train(heads, _Mixture(tasks), None, recipe, where, Loss(), observers)
    if dry.is_on():
        seconds = (time.perf_counter() - start) * n_steps / n_run
        dry.note(replace(make_plan([], 0, estimate=False), n_fits=1, seconds=seconds))
    about = {"dataset": ", ".join(e.trials.name for e in experiments), "method": "shared encoder"}
    about |= {"label": "each task's own", "hold_out": "task", "settings": f"n_steps={n_steps}"}
    about_fit = about | {"task": "classification", "per_subject": False, "control": False}
    about_fit |= {"seed": seed, "fold": 0}
    _log(key or uuid.uuid4().hex, about_fit, heads, tasks, history, time.perf_counter() - start)
    return encoder.cpu()


def _log(
    name: str,
    about: dict[str, Any],
    heads: _Heads,
    tasks: list[Examples],
    history: pd.DataFrame,
    seconds: float,
) -> None:
    """Its training score is the mean over the tasks."""
    each = []
    for head, task in zip(heads, tasks, strict=True):
        outputs, targets = predict(head, health.sample_of(task), 32)
        score = health.score_of(outputs.numpy(), targets.numpy())
        floor = Loss().of_constant(task.targets, outputs.shape[1])
        each.append([score.value, score.constant, score.luck, floor])
    *means, constant_loss = np.mean(each, axis=0).tolist()
    history = history.assign(constant_loss=constant_loss)
    facts = report(health.Score("balanced_accuracy", *means), history) | {"seconds": seconds}
    log.ENTRIES[name] = log.Entry(about, facts, history.to_dict("records"))
    log.warn_of_stalls([name])
