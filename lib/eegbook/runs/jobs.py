"""A job is one fold's fit. Its work can go to another process; the rest stays here."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from eegbook.methods.choosing import best_of
from eegbook.methods.fitting import Answers, apply, call, learn
from eegbook.methods.inputs import Inputs, Layout
from eegbook.methods.reports import Fitted
from eegbook.methods.spec import Method, Problem
from eegbook.runs import features, store
from eegbook.runs.bars import Bar
from eegbook.runs.checkpoints import Checkpoint
from eegbook.training.devices import choose_device
from eegbook.training.examples import Examples
from eegbook.training.loop import Diverged

MOST_INSPECTED = 1024
#: Editing these makes every stored fit void. Splits and labels enter the key as data.
CODE: tuple[str, ...] = ("features", "models", "training", "methods", "runs/jobs.py")
CODE += ("data/electrodes.py", "data/filters.py")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What comes back from a fit. The model stays behind."""

    answers: Answers
    history: pd.DataFrame
    report: dict[str, Any]
    seconds: float
    inspection: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Work:
    """``facts`` are the fields of :class:`Problem` that do not come from the examples."""

    method: Method
    layout: Layout
    targets: np.ndarray
    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray
    facts: dict[str, Any]
    device: torch.device
    every_epoch: bool
    title: str

    def problem(self, examples: Examples) -> Problem:
        """What the method may know."""
        return Problem(examples.shape, **self.facts, training=examples.select(self.train))

    def inspected_rows(self) -> np.ndarray:
        """Positions among the test windows: all, or evenly spaced ones."""
        n = len(self.test)
        return np.linspace(0, n - 1, min(n, MOST_INSPECTED)).round().astype(int)

    def fit(self, array: Path | np.ndarray, checkpoint: Checkpoint) -> tuple[Any, Outcome]:
        """The fitted model, and its answers on the test windows."""
        device = choose_device(str(self.device))  # it was chosen on another machine, perhaps
        start, method = time.perf_counter(), self.method
        examples = self.layout.examples(features.opened(array), self.targets)
        problem, test = self.problem(examples), examples.select(self.test)
        validation, watched = examples.select(self.validation), test if self.every_epoch else None

        def fit_one(one: Method) -> Fitted:
            own, title = checkpoint, self.title
            if one is not self.method:
                own = checkpoint.of_candidate(self.method.candidates.index(one))
                title += f", {one.settings}"
            return learn(one, problem, validation, device, [own, Bar(title)], watched)

        try:
            if method.candidates:
                method, fitted = best_of(method, problem, validation, fit_one)
            else:
                fitted = fit_one(method)
        except Diverged as error:
            raise Diverged(f"{self.title}. {error}") from error
        answers = apply(method, fitted.model, problem, test)
        if not np.isfinite(answers.outputs).all():
            raise Diverged(f"{self.title}. Predictions are not finite. Look for extreme values.")
        seconds = time.perf_counter() - start
        return fitted.model, Outcome(answers, fitted.history, fitted.report, seconds)

    def __call__(self, array: Path | np.ndarray, checkpoint: Checkpoint) -> Outcome:
        model, outcome = self.fit(array, checkpoint)
        if not self.method.inspect:
            return outcome
        examples = self.layout.examples(features.opened(array), self.targets)
        shown = examples.select(self.test[self.inspected_rows()])
        values = call(model, self.method.inspect, shown, self.facts["seed"])
        return replace(outcome, inspection=values)


@dataclass(frozen=True, eq=False)
class Job:
    """``tabulate`` makes the table to store; ``table_key`` hashes all else that it depends on.

    ``about`` describes the fit in the log, which knows one that has no key by its ``alias``.
    """

    work: Work
    inputs: Inputs
    tabulate: Callable[[Outcome], pd.DataFrame]
    table_key: str | None
    about: dict[str, Any]
    alias: str

    @property
    def name(self) -> str:
        """Its name in the log."""
        return self.key or self.alias

    @cached_property
    def network_key(self) -> str | None:
        """Methods that differ only in the estimator on top of a network share this key."""
        work, method = self.work, self.work.method
        settings = vars(method) | {"name": "", "settings": "", "inspect": None}
        settings["head"] = bool(method.head)
        arrays = work.targets, work.train, work.validation, work.test
        how = work.facts, work.device.type, work.every_epoch
        return store.key(CODE, self.inputs.fingerprint, settings, arrays, how)

    @cached_property
    def key(self) -> str | None:
        """The key of the stored table; None if any part is the user's own code."""
        method, keys = self.work.method, (self.network_key, self.table_key)
        return store.key(CODE, keys, method.head, method.inspect) if all(keys) else None
