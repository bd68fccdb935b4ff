"""One fold's fit, with all that it needs to run in another process."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from eegbook.evaluation import learners
from eegbook.evaluation.inputs import Source
from eegbook.evaluation.method_spec import Method, Problem
from eegbook.evaluation.splits import Fold

MOST_INSPECTED = 1024


def inspected_rows(fold: Fold) -> np.ndarray:
    """Positions among the test windows: all, or evenly spaced ones."""
    n = len(fold.test)
    return np.linspace(0, n - 1, min(n, MOST_INSPECTED)).round().astype(int)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What comes back from a fit. The model stays behind."""

    outputs: np.ndarray
    history: pd.DataFrame
    inspection: np.ndarray | None
    seconds: float


@dataclass(frozen=True, eq=False)
class Job:
    """``facts`` are the fields of :class:`Problem` that do not come from the examples."""

    method: Method
    source: Source
    targets: np.ndarray
    fold: Fold
    facts: dict[str, Any]
    device: torch.device
    title: str
    every_epoch: bool = False
    checkpoint: Path | None = None

    def fit(self) -> tuple[Any, Outcome]:
        """The fitted model, and its answers on the test windows."""
        start = time.perf_counter()
        method, fold, examples = self.method, self.fold, self.source.examples(self.targets)
        training, validation, test = map(examples.select, (fold.train, fold.validation, fold.test))
        problem = Problem(examples.shape, **self.facts, training=training)
        watched = test if self.every_epoch else None
        model, history = learners.learn(
            method, problem, validation, self.device, self.title, self.checkpoint, watched
        )
        outputs = learners.apply(method, model, problem, test)
        if not np.isfinite(outputs).all():
            raise ValueError(
                f"{self.title}: some predictions are not finite. Look for extreme values."
            )
        return model, Outcome(outputs, history, None, time.perf_counter() - start)

    def __call__(self) -> Outcome:
        model, outcome = self.fit()
        if not self.method.inspect:
            return outcome
        shown = self.source.examples(self.targets).select(self.fold.test[inspected_rows(self.fold)])
        return replace(
            outcome, inspection=learners.call(model, self.method.inspect, shown, self.facts["seed"])
        )
