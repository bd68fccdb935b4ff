"""The preprocessing, features and class names that a model needs to predict new trials."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data.trials import Trials
from eegbook.evaluation.inputs import Inputs
from eegbook.evaluation.learning import apply
from eegbook.evaluation.splits import cut_windows
from eegbook.evaluation.trained.input_spec import InputSpec
from eegbook.methods.spec import Extractor, Method, Problem
from eegbook.training.examples import Examples


@dataclass(frozen=True, eq=False)
class Predictor:
    """Everything but the model. ``classes`` is None for a rating.

    ``feature_rate`` is the rate that the features take the samples to have, if that is not their
    own. The wavelet fits of format 1 were trained so.
    """

    method: Method
    problem: Problem
    input_spec: InputSpec
    label: str
    classes: np.ndarray | None
    feature_rate: float | None = None

    @classmethod
    def of(cls, method: Method, problem: Problem, *rest: Any) -> "Predictor":
        """One that can be pickled, since it drops the training data and the user's builder."""
        if method.origin is None:
            method = replace(method, build=already_built, head=None, candidates=())
        return cls(method, replace(problem, training=stand_in(problem.shape)), *rest)

    def predict(self, model: Any, trials: Trials) -> pd.DataFrame:
        """A row a window."""
        method = self.method
        trials = self.input_spec.matched(trials)
        trials = method.prepare(trials) if method.prepare else trials
        if self.feature_rate and method.extract:
            method = replace(method, extract=partial(_as_if_at, self.feature_rate, method.extract))
        table = cut_windows(trials, method.window, method.step)
        inputs = Inputs(trials, method, table)
        examples = inputs.layout.examples(inputs.array, np.zeros(len(table), np.int64))
        self._check(trials, examples)
        said = apply(method, model, self.problem, examples)
        if not np.isfinite(said.outputs).all():
            raise ValueError(
                f"Predictions on {trials.name} are not finite. Look for extreme values."
            )
        task = "regression" if self.classes is None else "classification"
        about = {"dataset": trials.name, "method": method.name, "settings": method.settings}
        about |= {"label": self.label, "task": task}
        rows = dict(table[["trial", "subject", "session", "stimulus"]].items())
        rows["start"] = table["start"] / trials.sfreq
        return pd.DataFrame(about | rows | said.columns(self.classes))

    def _check(self, trials: Trials, examples: Examples) -> None:
        method = self.method
        shape = self.problem.shape
        if examples.shape != shape:
            remedy = f"Cut trials of {shape[-1] / trials.sfreq:g} s."
            if method.extract:
                remedy = "Give them the same length and peripheral channels as those."
            raise ValueError(
                f"{trials.name} gives examples of shape {examples.shape}, but the training trials "
                f"gave {shape}. {remedy}"
            )
        if method.extract and self.input_spec.has_baselines and trials.baselines is None:
            first = trials.select([0])
            probe = replace(first, baselines=first.signals)
            without = method.extract(first, 0, method.window, method.step)
            if not np.array_equal(without, method.extract(probe, 0, method.window, method.step)):
                raise ValueError(
                    f"{method.name} was trained on features that use each trial's baseline, and "
                    f"{trials.name} has none. Give it baselines, or train without them."
                )


def stand_in(shape: tuple[int, ...]) -> Examples:
    """One empty example, in place of the training data."""
    return Examples(np.zeros((1, *shape), np.float32), np.zeros(1, int), np.zeros(1, np.int64))


def already_built(_problem: Problem) -> Any:
    """Stands for the builder of a fitted model, where that is the user's code."""
    raise ValueError("This method belongs to a fitted model, and cannot build another.")


def _as_if_at(
    rate: float, features: Extractor, trials: Trials, index: int, window: float | None, step: float
) -> np.ndarray:
    scale = trials.sfreq / rate
    return features(replace(trials, sfreq=rate), index, window and window * scale, step * scale)
