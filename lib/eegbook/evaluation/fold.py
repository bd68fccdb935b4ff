"""One fold from start to end: select its examples, train, and predict. Nothing is stored here."""

import time
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from eegbook.evaluation.learning import Answers, Learned, apply, call, learn
from eegbook.evaluation.splits import Fold
from eegbook.methods.spec import Method, Problem
from eegbook.runs.checkpoints import NO_CHECKPOINT, Checkpoint
from eegbook.training.devices import CPU, choose_device
from eegbook.training.examples import Examples
from eegbook.training.loop import Diverged

MOST_INSPECTED = 1024


@dataclass(frozen=True)
class FoldSettings:
    """What a fold's fit needs besides its method and its examples.

    The first five are fields of :class:`Problem`. With ``every_epoch``, the test windows are also
    predicted after each epoch. ``title`` names the fold in progress bars and errors.
    """

    n_outputs: int
    classify: bool
    sfreq: float
    ch_names: list[str]
    seed: int
    device: torch.device = CPU
    every_epoch: bool = False
    title: str = ""

    def problem(self, method: Method, training: Examples) -> Problem:
        """What the method may know when it builds its model."""
        return Problem(
            shape=training.shape,
            n_outputs=self.n_outputs,
            classify=self.classify,
            sfreq=self.sfreq,
            ch_names=self.ch_names,
            step=method.step,
            seed=self.seed,
            training=training,
        )


@dataclass(frozen=True, eq=False)
class FoldResult:
    """A fitted model with its losses by epoch, its row of ``fits``, and its test answers.

    ``inspection`` holds the graphs or encodings of some test windows, for a method that has any.
    """

    model: Any
    history: pd.DataFrame
    report: dict[str, Any]
    answers: Answers
    seconds: float
    inspection: np.ndarray | None = None


def fit_fold(
    method: Method,
    examples: Examples,
    fold: Fold,
    settings: FoldSettings,
    checkpoint: Checkpoint = NO_CHECKPOINT,
) -> FoldResult:
    """Fit the method to the fold's training examples, and predict its test examples.

    With a ``checkpoint``, a network goes on from the last epoch that was saved there.
    """
    start = time.perf_counter()
    problem = settings.problem(method, examples.select(fold.train))
    validation = examples.select(fold.validation)
    test = examples.select(fold.test)
    options: dict[str, Any] = {
        "device": choose_device(str(settings.device)),  # a worker may lack the device
        "watched": test if settings.every_epoch else None,
        "title": settings.title,
    }
    try:
        if method.candidates:
            method, learned = _best_candidate(method, problem, validation, checkpoint, options)
        else:
            learned = learn(method, problem, validation, checkpoint, **options)
    except Diverged as error:
        raise Diverged(f"{settings.title}. {error}") from error

    answers = apply(method, learned.model, problem, test)
    if not np.isfinite(answers.outputs).all():
        raise Diverged(f"{settings.title}. Predictions are not finite. Look for extreme values.")
    seconds = time.perf_counter() - start
    inspection = None
    if method.inspect:
        shown = test.select(inspected_rows(len(test)))
        inspection = call(method, learned.model, method.inspect, shown, problem.seed)
    return FoldResult(learned.model, learned.history, learned.report, answers, seconds, inspection)


def inspected_rows(n_test: int) -> np.ndarray:
    """The places among the test windows of those that are inspected: all, or evenly spaced ones."""
    return np.linspace(0, n_test - 1, min(n_test, MOST_INSPECTED)).round().astype(int)


def _best_candidate(
    method: Method,
    problem: Problem,
    validation: Examples,
    checkpoint: Checkpoint,
    options: dict[str, Any],
) -> tuple[Method, Learned]:
    """The setting with the best validation score. A stalled one wins only if all are stalled."""
    if not validation:
        raise ValueError(
            f"{method.name} chooses its settings on validation data, and this fold has none. Set "
            "validation above 0, and have at least three units to split."
        )
    best = None
    scores = {}
    for number, candidate in enumerate(method.candidates):
        own_checkpoint = checkpoint.of_candidate(number)
        try:
            learned = learn(candidate, problem, validation, own_checkpoint, **options)
        except Diverged as error:
            warnings.warn(f"{method.name} with {candidate.settings} is out. {error}", stacklevel=2)
            continue
        answers = apply(candidate, learned.model, problem, validation)
        scores[candidate.settings] = answers.score(validation.targets).value
        merit = (not learned.report["stalled"], scores[candidate.settings])
        if best is None or merit > best[0]:
            best = (merit, candidate, learned)
    if best is None:
        raise Diverged("The loss is not finite under any of the settings. Lower learning_rate.")
    _, winner, learned = best
    tried = "; ".join(f"{settings}: {value:.3f}" for settings, value in scores.items())
    report = learned.report | {"chosen": winner.settings, "tried": tried}
    return winner, replace(learned, report=report)
