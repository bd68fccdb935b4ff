"""One experiment: data, method, label, split and seed in; a table of predictions out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook import methods
from eegbook.data import Trials
from eegbook.data.trials import as_trials
from eegbook.evaluation import units
from eegbook.evaluation.labels import labelled, reassigned, with_column
from eegbook.evaluation.leakage import held_out_by, shares_recordings
from eegbook.evaluation.splits import HOLD_OUTS, SHARING, Fold, checked_folds, deal, windows
from eegbook.evaluation.trained.fit import Fit
from eegbook.evaluation.trained.input_spec import InputSpec
from eegbook.evaluation.trained.predictor import Predictor, answers
from eegbook.methods.inputs import Inputs
from eegbook.methods.spec import Method, Problem
from eegbook.runs import features, running, store, workers
from eegbook.runs.jobs import Job, Outcome, Work
from eegbook.support.choices import choice
from eegbook.support.files import digest
from eegbook.training.devices import choose_device
from eegbook.training.examples import Examples

#: The ``hold_out`` of a method that is fitted to all trials.
_NO_SPLIT = "no split"


class Experiment:
    """An experiment, open to inspection. :func:`evaluate` runs one in a single call.

    Parameters
    ----------
    trials
        The data. MNE's ``Epochs`` will do.
    method
        A :class:`Method`, or what :func:`method` accepts: a name, a model or a function.
    label
        A metadata column, a rule on one such as ``"liking>5"``, or a value for each trial.
    hold_out, n_folds, test_share
        See :func:`split`. By default the largest unit within which the label never changes is
        held out. A split that cuts through that unit runs if you name it, and is marked.
    per_subject
        Fit a model for each person, to that person's trials alone.
    folds
        Folds of your own over the rows of :func:`windows`; ``hold_out`` then only names them.
    control
        Shuffle the labels first, among the largest units within which they never change.
    task
        ``classification``, ``regression``, or ``auto``: regression for a column of floats.
    seed
        Fixes the split, the control, the initial weights and the order of batches.
    device
        ``cpu``, ``cuda``, ``mps``, or ``auto``: ``$EEGBOOK_DEVICE``, else the best that works.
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
        The folds, as row numbers in that table. With ``per_subject``, each person's in turn.
    hold_out, reason
        The unit that is held out, and a clause that says which one the label calls for.
    """

    def __init__(
        self,
        trials: Trials,
        method: Any,
        label: str | ArrayLike,
        hold_out: str = "auto",
        *,
        per_subject: bool = False,
        n_folds: int | None = 5,
        test_share: float | None = None,
        folds: Sequence[Fold] | None = None,
        control: bool = False,
        task: str = "auto",
        seed: int = 0,
        device: str = "auto",
        scheduler: workers.Scheduler = None,
        every_epoch: bool = False,
    ) -> None:
        self.method = method if isinstance(method, Method) else methods.method(method)
        on_cluster = isinstance(workers.checked(scheduler), str)
        self.seed, self._device = int(seed), choose_device(device, here=not on_cluster)
        trials, label = with_column(as_trials(trials), label)
        values, self.classify = labelled(trials, label, task)
        self.scheduler, self.every_epoch = workers.checked(scheduler), every_epoch and self.classify
        if not (self.classify or self.method.regresses):
            raise ValueError(
                f"{self.method.name} only classifies, and {label!r} is a rating. Make classes of "
                f"it with '{label}>5' or 'thirds({label})', or set task to classification."
            )
        self._trial_numbers = values.index.to_numpy()
        self._given = trials if len(values) == len(trials) else trials.select(values.index)
        self.trials = self.method.prepare(self._given) if self.method.prepare else self._given
        self.windows = windows(self.trials, self.method.window, self.method.step)
        self._inputs: Inputs | None = None
        self._label = label
        self._control = bool(control)
        self._per_subject = bool(per_subject)

        self._true = values.to_numpy()[self.windows["trial"]]
        # To the split, floats are ratings. Classes such as 0.5 must not pass for them.
        floats = self.classify and self._true.dtype.kind == "f"
        real = self._true.astype(str) if floats else self._true
        self._unit = units.label_unit(self.windows, real)
        self.reason = units.reason(self._unit)
        if control:
            self._true = self._shuffled(self._true)
        self.classes, codes = np.unique(self._true, return_inverse=True)
        self._targets = codes.astype(np.int64) if self.classify else self._true.astype(np.float32)

        if folds is not None:
            if per_subject:
                raise ValueError("per_subject makes its own folds. Leave out one of the two.")
            self.folds = checked_folds(folds, len(self.windows))
            self.hold_out = held_out_by(self.windows, folds) if hold_out == "auto" else hold_out
        elif hold_out == _NO_SPLIT:
            self.folds = [self._unsplit(real)]
            self.hold_out = hold_out
        else:
            automatic = choice("hold_out", hold_out, HOLD_OUTS) == "auto"
            unit = self._unit if automatic else units.named_unit(self.windows, hold_out, real)
            self.folds = self._dealt(unit, real if automatic else None, n_folds, test_share)
            self.hold_out = unit.hold_out

    def _pools(self) -> dict[Any, np.ndarray]:
        """The windows that share a model: all of them, or each person's."""
        if self._per_subject:
            return dict(self.windows.groupby("subject", sort=False).indices)
        return {None: np.arange(len(self.windows))}

    def _shuffled(self, labels: np.ndarray) -> np.ndarray:
        shuffled = labels.copy()
        for rows in self._pools().values():
            trial = self.windows["trial"].to_numpy()[rows]
            _, firsts, which = np.unique(trial, return_index=True, return_inverse=True)
            unit = self._unit.of_rows(rows[firsts])
            shuffled[rows] = reassigned(labels[rows[firsts]], unit.codes, self.seed)[which]
        return shuffled

    def _dealt(
        self, unit: units.Unit, real: np.ndarray | None, n_folds: int | None, share: float | None
    ) -> list[Fold]:
        """The folds of each pool. With the ``real`` labels, too few units for them are refused."""
        if self._per_subject and "subject" in (unit.name, self._unit.name):
            raise ValueError(
                "per_subject needs a label that changes within each person, and cannot hold out "
                "people. Leave it out."
            )
        folds = []
        for person, rows in self._pools().items():
            own, how = unit.of_rows(rows), (n_folds, share, self.method.validation, self.seed)
            try:
                if real is not None:
                    units.require_enough(own, real[rows])
                dealt = deal(self.windows.iloc[rows], own, self._targets[rows], *how)
                if real is not None and any(len(set(real[rows[f.train]])) < 2 for f in dealt):
                    raise ValueError(
                        "Without the trials that share samples with its test trials, a fold has "
                        "only one label to train on. Load more data, or cut trials further apart."
                    )
            except ValueError as error:
                if person is None:
                    raise
                raise ValueError(f"Subject {person}: {error}") from error
            folds += [Fold(rows[f.train], rows[f.test], rows[f.validation]) for f in dealt]
        return folds

    def _unsplit(self, real: np.ndarray) -> Fold:
        """All trials train, less the method's share for validation."""
        train, aside = np.arange(len(self.windows)), np.array([], int)
        if share := self.method.validation:
            try:
                units.require_enough(unit := self._unit, real)
            except ValueError:  # this picks only the epoch, and no score is given
                unit = units.named_unit(self.windows, "trial")
            (fold,) = deal(self.windows, unit, self._targets, None, share, 0, self.seed)
            train, aside = fold.train, fold.test
        # A job must have something to answer on: here, one of its training trials.
        trial = self.windows["trial"].to_numpy()
        return Fold(train, np.flatnonzero(trial == trial[train[0]]), aside)

    @property
    def examples(self) -> Examples:
        """What the model is fed, a row a window."""
        return self._examples(self._current_inputs())

    def _examples(self, inputs: Inputs) -> Examples:
        array = features.opened(features.stored(inputs, self.scheduler))
        return inputs.layout.examples(array, self._targets)

    def run(self, folds: Sequence[int] | None = None) -> pd.DataFrame:
        """Predictions for the test windows of these folds (default: all), through the store."""
        return pd.concat(running.run(self.jobs(folds), self.scheduler), ignore_index=True)

    def fit(self, fold: int = 0) -> Fit:
        """Fit one fold in this process, and keep the model. A stored network is not retrained."""
        job = self._job(fold, self._current_inputs())
        model, outcome, predictions = running.fit(job, self.scheduler)
        chosen = (c for c in self.method.candidates if c.settings == outcome.report["chosen"])
        seen = np.unique(self.windows["trial"].to_numpy()[job.work.train])
        predictor = Predictor.of(
            next(chosen, self.method),
            job.work.problem(self._examples(job.inputs)),
            InputSpec.of(self._given.select(seen)),
            self._label,
            self.classes if self.classify else None,
        )
        return Fit(model, outcome.history, predictions, outcome.report, predictor)

    def inspected(self, fold: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
        """Test windows, and the network's graphs or encodings of them, through the store.

        The windows are rows of the fold's predictions: all, or 1,024 evenly spaced ones.
        """
        if not self.method.inspect:
            raise ValueError(f"{self.method.name} has no graphs or encodings to inspect.")
        job = self._job(fold, self._current_inputs())
        predictions, values = running.inspect(job, self.scheduler)
        shown = predictions.iloc[job.work.inspected_rows()].reset_index(drop=True)
        return shown, np.asarray(values, dtype=np.float32)

    def problem(self, fold: int = 0) -> Problem:
        """What the method knows when it builds its model for this fold."""
        job = self._job(fold, self._current_inputs())
        return job.work.problem(self._examples(job.inputs))

    def jobs(self, folds: Sequence[int] | None = None) -> list[Job]:
        """These folds (default: all) as :func:`run_all` takes them. A job's fields may change.

        With ``per_subject``, a number picks that fold of every person.
        """
        if folds is not None and not len(folds):
            raise ValueError("folds is empty; name at least one, or pass None for all.")
        numbers, inputs = self._numbers(), self._current_inputs()
        places = list(range(len(numbers))) if folds is None else []
        for fold in [] if folds is None else folds:
            if fold not in numbers:
                raise ValueError(f"No fold {fold}. Choose from 0 to {max(numbers)}.")
            places += [place for place, number in enumerate(numbers) if number == fold]
        return [self._job(place, inputs) for place in places]

    def _numbers(self) -> list[int]:
        """Each fold's number, which with ``per_subject`` starts from 0 for each person."""
        if not self._per_subject:
            return list(range(len(self.folds)))
        people = self.windows["subject"].iloc[[fold.test[0] for fold in self.folds]]
        return list(people.groupby(people.to_numpy()).cumcount())

    @property
    def _about(self) -> dict[str, Any]:
        return {
            "dataset": self.trials.name,
            "method": self.method.name,
            "settings": str(self.method.settings),
            "label": self._label,
            "task": "classification" if self.classify else "regression",
            "hold_out": self.hold_out,
            "per_subject": self._per_subject,
            "control": self._control,
            "seed": self.seed,
        }

    def _current_inputs(self) -> Inputs:
        """Users may edit the samples between two runs, or assign another method."""
        fingerprint, old = self.trials.fingerprint, self._inputs
        if old is not None and old.method is self.method and old.fingerprint == fingerprint:
            return old
        self._inputs = Inputs(self.trials, self.method, self.windows, fingerprint)
        return self._inputs

    def _job(self, place: int, inputs: Inputs) -> Job:
        if place not in range(len(self.folds)):
            raise ValueError(f"No fold {place}. Choose from 0 to {len(self.folds) - 1}.")
        place = int(place)
        fold, number = self.folds[place], self._numbers()[place]
        facts = {
            "n_outputs": len(self.classes) if self.classify else 1,
            "classify": self.classify,
            "sfreq": self.trials.sfreq,
            "ch_names": self.trials.ch_names,
            "step": self.method.step,
            "seed": self.seed * 1000 % 2**31 + number,
        }
        title = f"{self.method.name}, fold {place + 1} of {len(self.folds)}"
        rows = inputs.layout, self._targets, fold.train, fold.validation, fold.test
        work = Work(self.method, *rows, facts, self._device, self.every_epoch, title)
        table_key = store.key(("evaluation",), self._windows_key, self._about, number)
        about = self._about | {"fold": number}
        alias = f"{inputs.token} {store.key((), rows[2:], self.seed, number)}"
        return Job(work, inputs, partial(self._table, fold, number), table_key, about, alias)

    @cached_property
    def _windows_key(self) -> str:
        numbers = self._trial_numbers[self.windows["trial"]]
        table = self.windows.assign(true=self._true, number=numbers, group=self._unit.codes)
        hashes = pd.util.hash_pandas_object(table).to_numpy()
        return digest(store.describe(hashes), str(table.dtypes.tolist()), self._unit.name)

    def _table(self, fold: Fold, number: int, outcome: Outcome) -> pd.DataFrame:
        test = self.windows.iloc[fold.test]
        shares = self.hold_out in SHARING or shares_recordings(self.windows, fold, self._unit)
        columns = self._about | {"shares_recordings": shares, "fold": number}
        columns["trial"] = self._trial_numbers[test["trial"]]
        for name in ("subject", "session", "stimulus"):
            columns[name] = test[name].to_numpy()
        columns["unit"] = self._unit.name
        columns["group"] = self._unit.codes[fold.test]
        columns["start"] = test["start"].to_numpy() / self.trials.sfreq
        columns["true"] = self._true[fold.test]
        columns |= answers(outcome.answers, self.classes if self.classify else None)
        if not self.classify:
            columns["baseline"] = float(self._targets[fold.train].mean())
        columns["stalled"] = outcome.report["stalled"]
        for epoch, said in enumerate(outcome.history.get("watched", []), 1):
            columns[f"epoch_{epoch}"] = self.classes[said]
        return pd.DataFrame(columns)


def evaluate(
    trials: Trials,
    method: Any,
    label: str | ArrayLike,
    hold_out: str = "auto",
    *,
    folds: Sequence[int] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Cross-validate a method, and return a row for each test window.

    By default the largest unit within which the label never changes is held out: a person, a
    session, a file, a block of neighbouring trials, or else a trial. ``folds`` picks the folds to
    run, counted from 0. Other settings, such as ``per_subject``, are :class:`Experiment`'s.
    """
    return Experiment(trials, method, label, hold_out, **settings).run(folds)


def fit(
    trials: Trials,
    method: Any,
    label: str | ArrayLike,
    *,
    task: str = "auto",
    seed: int = 0,
    device: str = "auto",
) -> Fit:
    """Fit a method to all trials, to predict new ones. The arguments are :class:`Experiment`'s.

    A method that picks its epoch or settings still sets its share of validation trials aside.
    Nothing is left to test on, so the fit's ``predictions`` are empty.
    """
    fitted = Experiment(trials, method, label, _NO_SPLIT, task=task, seed=seed, device=device).fit()
    return replace(fitted, predictions=fitted.predictions.iloc[:0])
