"""Training one encoder on several tasks at once."""

import os
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook.evaluation import dry, jobs, log
from eegbook.evaluation.experiment import Experiment
from eegbook.evaluation.planning import make_plan
from eegbook.models import EncoderClassifier, SharedEncoder
from eegbook.runs import store
from eegbook.runs.checkpoints import Checkpoint
from eegbook.support.files import DRY_RUN
from eegbook.training import health
from eegbook.training.devices import choose_device, seeded
from eegbook.training.examples import Examples, fit_scaler
from eegbook.training.loop import TrainingState, predict, train
from eegbook.training.recipe import Loss, Recipe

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


def _validation_scores(heads: _Heads, tasks: list[Examples]) -> dict[str, float]:
    """The means over the tasks. They have no say in training."""
    each = []
    for head, task in zip(heads, tasks, strict=True):
        outputs, targets = predict(head, health.sample_of(task), 32)
        score = health.score_of(outputs.numpy(), targets.numpy())
        each.append([Loss()(outputs, targets).item(), score.value])
    loss, accuracy = np.mean(each, axis=0).tolist()
    return {"validation_loss": loss, "validation_accuracy": accuracy}


def pretrain(
    experiments: Sequence[Experiment], n_steps: int = 200, *, seed: int = 0, device: str = "auto"
) -> SharedEncoder:
    """Train one encoder on the first fold's training windows of several experiments.

    Each task has its own scaler and head, which are thrown away. The result is stored like any
    fit, and its learning curve has the mean validation scores at every hundredth step.

    Parameters
    ----------
    experiments
        The tasks. Each must classify raw windows.
    n_steps
        The batches of 32 windows that each task contributes.
    seed, device
        As for :class:`Experiment`.

    Returns
    -------
    SharedEncoder
        With its last weights, on the CPU. It has seen the test trials of every other fold, so test
        it only on the first fold of these tasks, or on other data.
    """
    if not experiments or any(e.method.extract is not None or not e.classify for e in experiments):
        raise ValueError("Give at least one experiment; each must classify raw windows.")
    tasks = [e.examples.select(e.folds[0].train) for e in experiments]
    aside = [e.examples.select(e.folds[0].validation) for e in experiments]
    where = choose_device(device)
    keys = [e.jobs([0])[0].network_key for e in experiments]
    code = (*jobs.CODE, "evaluation/pretraining.py")
    key = store.key(code, keys, int(n_steps), int(seed), where.type) if all(keys) else None
    is_dry = bool(os.environ.get(DRY_RUN))
    recipe = Recipe(min(n_steps, 5) if is_dry else n_steps, batch_size=32, learning_rate=3e-3)
    checkpoint = Checkpoint(None if is_dry else store.path_of("checkpoints", key), keep=True)
    with seeded(seed, where):
        encoder = SharedEncoder()
        heads = _Heads()
        for e, task in zip(experiments, tasks, strict=True):
            head = EncoderClassifier(encoder, task.shape[0], e.trials.sfreq, len(e.classes))
            heads.append(nn.Sequential(fit_scaler(task, "clipped"), head))
        start = time.perf_counter()
        state = TrainingState.start(heads, recipe, where)
        checkpoint.restore(state)
        for row in train(state, _Mixture(tasks), None, recipe, Loss(), "shared encoder"):
            if row["epoch"] % VALIDATE_EVERY == 0 and all(aside):
                row.update(_validation_scores(heads, aside))
            checkpoint.save(state, state.is_done(recipe))
        checkpoint.finish(state)
    history = state.table(len(tasks))
    if is_dry:
        seconds = (time.perf_counter() - start) * n_steps / recipe.epochs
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
        each.append([score.value, score.constant, score.chance_margin, floor])
    *means, constant_loss = np.mean(each, axis=0).tolist()
    history = history.assign(constant_loss=constant_loss)
    facts = health.report(health.Score("balanced_accuracy", *means), history) | {"seconds": seconds}
    log.add(name, about | facts, history.to_dict("records"))
    log.warn_of_stalls([name])
