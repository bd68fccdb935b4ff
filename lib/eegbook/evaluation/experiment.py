"""One experiment: data, method, label, split and seed in; a table of predictions out."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data import Trials
from eegbook.evaluation import methods, running, store, workers
from eegbook.evaluation.examples import Examples
from eegbook.evaluation.inputs import Inputs, Source
from eegbook.evaluation.jobs import Job, Outcome, inspected_rows
from eegbook.evaluation.labels import labelled, reassigned
from eegbook.evaluation.leakage import audit
from eegbook.evaluation.method_spec import Method
from eegbook.evaluation.splits import SHARING, Fold, split, windows
from eegbook.evaluation.training import choose_device

_CODE = ("features", "models", "evaluation", "data/electrodes.py")


@dataclass(frozen=True, eq=False)
class Fit:
    """One fitted fold. A network comes as ``Sequential(scaler, network)``."""

    model: Any
    history: pd.DataFrame
    predictions: pd.DataFrame


class Experiment:
    """An experiment, open to inspection. :func:`evaluate` runs one in a single call.

    Parameters
    ----------
    trials
        The data.
    method
        A :class:`Method`, or a name or function that :func:`method` accepts.
    label
        A metadata column, or a rule on one such as ``"liking>5"``.
    hold_out, n_folds, test_share
        See :func:`split`.
    control
        Deal the labels to the trials at random first.
    task
        ``classification``, ``regression``, or ``auto``: regression for a column of floats.
    seed
        Fixes the split, the control, the initial weights and the order of batches.
    device
        ``auto``, ``cpu``, ``cuda`` or ``mps``.
    scheduler
        Where folds are fitted: None for this process, a number of local processes, or the address
        of a Dask scheduler. It does not change the result.
    every_epoch
        For a classifying network, add a column ``epoch_<n>`` with each epoch's test answers. They
        have no say in training; see :func:`peek`.

    Attributes
    ----------
    windows
        The table of windows.
    classify, classes
        Whether the label is a class, and its values in the order of the model's outputs.
    folds
        The folds, as row numbers in that table.
    """

    def __init__(
        self,
        trials: Trials,
        method: Method | str | Callable[..., Any],
        label: str,
        hold_out: str = "trial",
        *,
        n_folds: int | None = 5,
        test_share: float | None = None,
        control: bool = False,
        task: str = "auto",
        seed: int = 0,
        device: str = "auto",
        scheduler: workers.Scheduler = None,
        every_epoch: bool = False,
    ) -> None:
        self.method = method if isinstance(method, Method) else methods.method(method)
        self.seed, self._device = int(seed), choose_device(device)
        values, self.classify = labelled(trials, label, task)
        self.scheduler, self.every_epoch = workers.checked(scheduler), every_epoch and self.classify
        if not (self.classify or self.method.regresses):
            raise ValueError(
                f"{self.method.name} only classifies, and {label!r} is a rating. Make classes of "
                f"it with '{label}>5' or 'thirds({label})', or set task to classification."
            )
        self._trial_numbers = values.index.to_numpy()
        self.trials = trials if len(values) == len(trials) else trials.select(values.index)
        if self.method.prepare:
            self.trials = self.method.prepare(self.trials)
        self.windows = windows(self.trials, self.method.window, self.method.step)
        self._made = Inputs(self.trials, self.method, self.windows)
        self._true = (reassigned(values, seed) if control else values).to_numpy()[
            self.windows["trial"]
        ]
        self.classes, codes = np.unique(self._true, return_inverse=True)
        self._y = codes.astype(np.int64) if self.classify else self._true.astype(np.float32)
        validation = self.method.recipe.validation if self.method.recipe else 0.0
        self.folds = split(
            self.windows,
            hold_out,
            n_folds,
            test_share=test_share,
            validation=validation,
            labels=self._y,
            seed=seed,
        )
        self._about: dict[str, Any] = {
            "dataset": trials.name,
            "method": self.method.name,
            "label": label,
            "task": "classification" if self.classify else "regression",
            "hold_out": hold_out,
            "control": bool(control),
            "seed": self.seed,
        }

    @property
    def _inputs(self) -> Inputs:
        if self._made.method is not self.method:
            self._made = Inputs(self.trials, self.method, self.windows)
        return self._made

    @cached_property
    def examples(self) -> Examples:
        """What the model is fed, a row a window."""
        return self._inputs.stored(self.scheduler).examples(self._y)

    def fit(self, fold: int = 0) -> Fit:
        """Fit one fold here and now, without storing it, and keep the model."""
        model, outcome = self._job(fold).fit()
        return Fit(model, outcome.history, self._table(fold, outcome))

    def run(self, folds: Sequence[int] | None = None) -> pd.DataFrame:
        """Predictions for the test windows of these folds (default: all), through the store."""
        return running.run_all([self], folds)[0]

    def inspected(self, fold: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
        """Test windows, and the network's graphs or encodings of them, through the store.

        The windows are rows of the fold's predictions: all, or 1,024 evenly spaced ones.
        """
        if not self.method.inspect:
            raise ValueError(f"{self.method.name} has no graphs or encodings to inspect.")
        values = None
        if key := self._key(fold):
            predictions = self.run([fold])
            values = store.read(store.path_of("inspections", key), store.read_array)
        if values is None:
            outcome = self._job(fold)()
            predictions, values = running.keep(self, fold, outcome), outcome.inspection
        shown = predictions.iloc[inspected_rows(self.folds[fold])].reset_index(drop=True)
        return shown, np.asarray(values, dtype=np.float32)

    def _fold(self, number: int) -> Fold:
        if number not in range(len(self.folds)):
            raise ValueError(f"No fold {number}. Choose from 0 to {len(self.folds) - 1}.")
        return self.folds[number]

    def _job(self, fold: int, source: Source | None = None, checkpoint: Path | None = None) -> Job:
        facts = {
            "n_outputs": len(self.classes) if self.classify else 1,
            "classify": self.classify,
            "sfreq": self.trials.sfreq,
            "ch_names": self.trials.ch_names,
            "step": self.method.step,
            "seed": self.seed * 1000 % 2**31 + fold,
        }
        rows, title = self._fold(fold), f"{self.method.name}, fold {fold + 1} of {len(self.folds)}"
        return Job(
            self.method,
            source or self._inputs.stored(self.scheduler),
            self._y,
            rows,
            facts,
            self._device,
            title,
            self.every_epoch,
            checkpoint,
        )

    @cached_property
    def _layout(self) -> str:
        table = self.windows.assign(
            true=self._true, number=self._trial_numbers[self.windows["trial"]]
        )
        return _hashed(pd.util.hash_pandas_object(table).to_numpy()) + str(table.dtypes.tolist())

    def _key(self, fold: int) -> str | None:
        method, rows = self.method, self._fold(fold)
        return store.key(
            _CODE,
            self.trials.fingerprint,
            self._layout,
            [int(fold), *(_hashed(part) for part in (rows.train, rows.validation, rows.test))],
            vars(method) | {"recipe": method.recipe and asdict(method.recipe)},
            self._about,
            [self._device.type, self.every_epoch],
        )

    def _table(self, fold: int, outcome: Outcome) -> pd.DataFrame:
        rows, hold_out, outputs = self.folds[fold], self._about["hold_out"], outcome.outputs
        shares = hold_out in SHARING
        if not shares and self.windows["recording"].nunique() < len(self.trials):
            shares = audit(self.windows, rows)["shared_samples"] > 0
            if shares:
                warnings.warn(
                    f"Trials of {self.trials.name} overlap in their recordings, so holding out a "
                    f"{hold_out} leaves test samples in training. Hold out subjects, or cut "
                    "trials that do not overlap.",
                    stacklevel=2,
                )
        test, known = self.windows.iloc[rows.test], self._y[rows.train]
        columns = self._about | {"shares_recordings": shares, "fold": fold}
        columns["trial"] = self._trial_numbers[test["trial"]]
        columns |= {name: test[name].to_numpy() for name in ("subject", "session", "stimulus")}
        columns["start"] = test["start"].to_numpy() / self.trials.sfreq
        columns["true"] = self._true[rows.test]
        if self.classify:
            columns["predicted"] = self.classes[outputs.argmax(axis=1)]
            columns |= {
                f"p_{c}": p for c, p in zip(self.classes, outputs.T.astype(float), strict=True)
            }
        else:
            columns |= {"predicted": outputs[:, 0].astype(float), "baseline": float(known.mean())}
        for epoch, said in enumerate(outcome.history.get("watched", []), 1):
            columns[f"epoch_{epoch}"] = self.classes[said]
        return pd.DataFrame(columns)


def _hashed(integers: np.ndarray) -> str:
    return hashlib.sha256(np.asarray(integers).astype("<u8").tobytes()).hexdigest()


def evaluate(
    trials: Trials,
    method: Method | str | Callable[..., Any],
    label: str,
    hold_out: str = "trial",
    *,
    folds: Sequence[int] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Cross-validate a method, and return a row for each test window.

    ``folds`` picks the folds to run, counted from 0. Other settings are :class:`Experiment`'s.
    """
    return Experiment(trials, method, label, hold_out, **settings).run(folds)
