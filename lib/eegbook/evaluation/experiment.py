"""One experiment: data, method, label, split and seed in; a table of predictions out."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook import methods
from eegbook.data.trials import Trials, as_trials
from eegbook.evaluation import dry, log, units
from eegbook.evaluation.fold import FoldResult, FoldSettings, fit_fold, inspected_rows
from eegbook.evaluation.inputs import Inputs
from eegbook.evaluation.jobs import Job, fit_jobs
from eegbook.evaluation.labels import labelled, reassigned, with_column
from eegbook.evaluation.planning import make_plan
from eegbook.evaluation.splits import (
    HOLD_OUTS,
    SHARING,
    Fold,
    checked_folds,
    deal,
    held_out_by,
    shares_recordings,
    windows,
)
from eegbook.evaluation.trained.fit import Fit
from eegbook.evaluation.trained.input_spec import InputSpec
from eegbook.evaluation.trained.predictor import Predictor
from eegbook.methods.spec import Method, Problem
from eegbook.runs import store, workers
from eegbook.support.choices import choice
from eegbook.support.files import DRY_RUN
from eegbook.training.devices import choose_device
from eegbook.training.examples import Examples

#: The folds to run: all, some by their numbers, or folds of the user's own.
Folds = Sequence[int] | Sequence[Fold] | None
#: The ``hold_out`` of a method that is fitted to all trials.
_NO_SPLIT = "no split"


class Experiment:
    """An experiment, open to inspection but not to change. :func:`evaluate` runs one in one call.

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
        The folds to run: numbers counted from 0, or a :class:`Fold` of your own for each, over the
        rows of :func:`windows`. With folds of your own, ``hold_out`` only names them.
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
    label
        The label as text, such as the name of its column.
    classify, classes
        Whether the label is a class, and its values in the order of the model's outputs.
    folds
        All folds of the split, as row numbers in that table. With ``per_subject``, each
        person's in turn.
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
        folds: Folds = None,
        control: bool = False,
        task: str = "auto",
        seed: int = 0,
        device: str = "auto",
        scheduler: workers.Scheduler = None,
        every_epoch: bool = False,
    ) -> None:
        self.method = method if isinstance(method, Method) else methods.method(method)
        self.scheduler = workers.checked(scheduler)
        self.seed = int(seed)
        self._device = choose_device(device, here=not isinstance(self.scheduler, str))
        self._control = bool(control)
        self._per_subject = bool(per_subject)
        self._asked_for = hold_out

        trials, self.label = with_column(as_trials(trials), label)
        values, self.classify = labelled(trials, self.label, task)
        if not (self.classify or self.method.regresses):
            raise ValueError(
                f"{self.method.name} only classifies, and {self.label!r} is a rating. Make "
                f"classes of it with '{self.label}>5' or 'thirds({self.label})', or set task "
                "to classification."
            )
        self.every_epoch = every_epoch and self.classify
        self._trial_numbers = values.index.to_numpy()
        self._given = trials if len(values) == len(trials) else trials.select(values.index)
        self.trials = self.method.prepare(self._given) if self.method.prepare else self._given
        self.windows = windows(self.trials, self.method.window, self.method.step)

        true = values.to_numpy()[self.windows["trial"]]
        # To the split, floats are ratings. Classes such as 0.5 must not pass for them.
        real = true.astype(str) if self.classify and true.dtype.kind == "f" else true
        self._unit = units.label_unit(self.windows, real)
        self.reason = units.reason(self._unit)
        self._true = self._shuffled(true) if control else true
        self.classes, codes = np.unique(self._true, return_inverse=True)
        self._targets = codes.astype(np.int64) if self.classify else self._true.astype(np.float32)

        self._to_run: Any = folds
        if _are_own(folds):
            self.hold_out, self.folds = self._own_split(folds)
            self._to_run = None
        elif hold_out == _NO_SPLIT:
            self.hold_out = hold_out
            self.folds = (self._unsplit(real),)
        else:
            automatic = choice("hold_out", hold_out, HOLD_OUTS) == "auto"
            unit = self._unit if automatic else units.named_unit(self.windows, hold_out, real)
            self.hold_out = unit.hold_out
            self.folds = tuple(self._dealt(unit, real if automatic else None, n_folds, test_share))
        self._places(self._to_run)  # refuses a fold that does not exist
        self._inputs: dict[str, Inputs] = {}  # the last attribute to be set; see __setattr__

    def __setattr__(self, name: str, value: Any) -> None:
        if "_inputs" in vars(self):
            raise AttributeError(
                f"An Experiment cannot be changed. Make a new one with its {name}."
            )
        super().__setattr__(name, value)

    @property
    def examples(self) -> Examples:
        """What the model is fed, a row a window. Its ``batch()`` gives inputs and targets."""
        return self._examples(self._current_inputs())

    def run(self, folds: Folds = None) -> pd.DataFrame:
        """Fit the ``folds`` that are not in the store yet, and return all their predictions.

        The default is the experiment's own folds. The table has a row for each test window.
        """
        return pd.concat(run_jobs(self.jobs(folds), self.scheduler), ignore_index=True)

    def fit(self, fold: int = 0) -> Fit:
        """Fit the fold of this number in this process, and return its model as a :class:`Fit`.

        A network that is in the store is not trained again.
        """
        job = self._job(fold)
        result, predictions = self._fit_here(job)
        chosen = (c for c in self.method.candidates if c.settings == result.report["chosen"])
        seen = np.unique(self.windows["trial"].to_numpy()[job.fold.train])
        predictor = Predictor.of(
            next(chosen, self.method),
            job.settings.problem(self.method, self._examples(job.inputs)),
            InputSpec.of(self._given.select(seen)),
            self.label,
            job.classes,
        )
        return Fit(result.model, result.history, predictions, result.report, predictor)

    def inspected(self, fold: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
        """Some test windows of the fold of this number, and the network's graphs or encodings.

        The windows are rows of the fold's predictions: all, or 1,024 evenly spaced ones. The array
        has an entry for each of them.
        """
        if not self.method.inspect:
            raise ValueError(f"{self.method.name} has no graphs or encodings to inspect.")
        job = self._job(fold)
        values = None
        if job.key:
            (predictions,) = run_jobs([job], self.scheduler)
            values = store.read(store.path_of("inspections", job.key), store.checked_array)
        if values is None:
            result, predictions = self._fit_here(job)
            values = result.inspection
        shown = predictions.iloc[inspected_rows(len(predictions))].reset_index(drop=True)
        return shown, np.asarray(values, dtype=np.float32)

    def problem(self, fold: int = 0) -> Problem:
        """What the method knows when it builds its model for the fold of this number."""
        job = self._job(fold)
        return job.settings.problem(self.method, self._examples(job.inputs).select(job.fold.train))

    def jobs(self, folds: Folds = None) -> list[Job]:
        """A job for each of these folds. With ``per_subject``, a number picks everyone's."""
        inputs = self._current_inputs()
        if _are_own(folds):
            hold_out, own = self._own_split(folds)
            return [self._job_of(inputs, fold, k, hold_out) for k, fold in enumerate(own)]
        numbers = self._numbers()
        return [
            self._job_of(inputs, self.folds[place], numbers[place], self.hold_out)
            for place in self._places(self._to_run if folds is None else folds)
        ]

    def _own_split(self, folds: Any) -> tuple[str, tuple[Fold, ...]]:
        """The name for folds of the user's own, and those folds once they have been checked."""
        if self._per_subject:
            raise ValueError("per_subject makes its own folds. Leave out one of the two.")
        own = tuple(checked_folds(folds, len(self.windows)))
        return held_out_by(self.windows, own) if self._asked_for == "auto" else self._asked_for, own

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
            own = unit.of_rows(rows)
            how = (n_folds, share, self.method.validation, self.seed)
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
        train = np.arange(len(self.windows))
        aside = np.array([], int)
        if share := self.method.validation:
            try:
                units.require_enough(unit := self._unit, real)
            except ValueError:  # this picks only the epoch, and no score is given
                unit = units.named_unit(self.windows, "trial")
            (fold,) = deal(self.windows, unit, self._targets, None, share, 0, self.seed)
            train = fold.train
            aside = fold.test
        # A job must have something to answer on: here, one of its training trials.
        trial = self.windows["trial"].to_numpy()
        return Fold(train, np.flatnonzero(trial == trial[train[0]]), aside)

    def _numbers(self) -> list[int]:
        """Each fold's number, which with ``per_subject`` starts from 0 for each person."""
        if not self._per_subject:
            return list(range(len(self.folds)))
        people = self.windows["subject"].iloc[[fold.test[0] for fold in self.folds]]
        return list(people.groupby(people.to_numpy()).cumcount())

    def _places(self, folds: Any) -> list[int]:
        """Where the folds with these numbers stand in ``self.folds``."""
        numbers = self._numbers()
        if folds is None:
            return list(range(len(numbers)))
        if not len(folds):
            raise ValueError("folds is empty; name at least one, or pass None for all.")
        for fold in folds:
            if fold not in numbers:
                raise ValueError(f"No fold {fold}. Choose from 0 to {max(numbers)}.")
        return [place for fold in folds for place, number in enumerate(numbers) if number == fold]

    def _current_inputs(self) -> Inputs:
        """The inputs for the samples as they are now, since their owner may have edited them."""
        fingerprint = self.trials.fingerprint
        if fingerprint not in self._inputs:
            self._inputs.clear()
            self._inputs[fingerprint] = Inputs(self.trials, self.method, self.windows, fingerprint)
        return self._inputs[fingerprint]

    def _examples(self, inputs: Inputs) -> Examples:
        return inputs.layout.examples(inputs.stored(self.scheduler), self._targets)

    def _job(self, place: int) -> Job:
        if place not in range(len(self.folds)):
            raise ValueError(f"No fold {place}. Choose from 0 to {len(self.folds) - 1}.")
        number = self._numbers()[int(place)]
        return self._job_of(self._current_inputs(), self.folds[int(place)], number, self.hold_out)

    def _job_of(self, inputs: Inputs, fold: Fold, number: int, hold_out: str) -> Job:
        settings = FoldSettings(
            n_outputs=len(self.classes) if self.classify else 1,
            classify=self.classify,
            sfreq=self.trials.sfreq,
            ch_names=self.trials.ch_names,
            seed=self.seed * 1000 % 2**31 + number,
            device=self._device,
            every_epoch=self.every_epoch,
            title=f"{self.method.name}, fold {number}",
        )
        about = {
            "dataset": self.trials.name,
            "method": self.method.name,
            "settings": self.method.settings,
            "label": self.label,
            "task": "classification" if self.classify else "regression",
            "hold_out": hold_out,
            "per_subject": self._per_subject,
            "control": self._control,
            "seed": self.seed,
        }
        test = self.windows.iloc[fold.test]
        leaks = hold_out in SHARING or shares_recordings(self.windows, fold, self._unit)
        columns = about | {"shares_recordings": leaks, "fold": number}
        columns["trial"] = self._trial_numbers[test["trial"]]
        for name in ("subject", "session", "stimulus"):
            columns[name] = test[name].to_numpy()
        columns["unit"] = self._unit.name
        columns["group"] = self._unit.codes[fold.test]
        columns["start"] = test["start"].to_numpy() / self.trials.sfreq
        columns["true"] = self._true[fold.test]
        classes = self.classes if self.classify else None
        about["fold"] = number
        return Job(inputs, self._targets, classes, fold, settings, about, pd.DataFrame(columns))

    def _fit_here(self, job: Job) -> tuple[FoldResult, pd.DataFrame]:
        """A result that still has its model, and its predictions. The network stays stored."""
        if os.environ.get(DRY_RUN):
            dry.count([job])
            raise dry.NotFitted(job.settings.title)
        examples = self._examples(job.inputs)
        result = fit_fold(job.method, examples, job.fold, job.settings, job.checkpoint(keep=True))
        is_new = job.read() is None  # if not, the stored entry has the time that training took
        predictions = job.write(result) if is_new else job.table(result)
        log.warn_of_stalls([job.name])
        return result, predictions


def _are_own(folds: Folds) -> bool:
    if isinstance(folds, int | np.integer):
        raise ValueError(
            f"folds lists the folds to run, as in folds=[0, 1]. For {folds} folds, pass "
            f"n_folds={folds}."
        )
    return folds is not None and any(isinstance(fold, Fold) for fold in folds)


def run_jobs(
    jobs: Sequence[Job], scheduler: workers.Scheduler, announce: bool | None = None
) -> list[pd.DataFrame]:
    """Each job's predictions, from the store or newly fitted. See :func:`run_all`."""
    if os.environ.get(DRY_RUN):
        dry.count(jobs)
        return [dry.guesses(job) for job in jobs]
    tables = {job: job.read() for job in jobs}
    pending = [job for job, table in tables.items() if table is None]
    plan = make_plan(pending, len(tables) - len(pending), announce)
    plan.require_disk()
    if plan.seconds is not None:
        print(plan, flush=True)
    tables |= fit_jobs(pending, scheduler)
    log.warn_of_stalls(job.name for job in tables)
    return [tables[job] for job in jobs]


def evaluate(
    trials: Trials,
    method: Any,
    label: str | ArrayLike,
    hold_out: str = "auto",
    *,
    folds: Folds = None,
    **settings: Any,
) -> pd.DataFrame:
    """Cross-validate a method.

    Parameters
    ----------
    trials
        The data, as :class:`Trials` or MNE's ``Epochs``.
    method
        A name such as ``"eegnet"``, a model of your own, or what :func:`method` returns.
    label
        A metadata column, a rule on one such as ``"liking>5"``, or a value for each trial.
    hold_out
        The unit to test on; see :func:`split`. The default is the largest within which the label
        never changes: a person, a session, a file, a block of neighbouring trials, or a trial.
    folds
        The folds to run: numbers counted from 0, or a :class:`Fold` of your own for each.
    **settings
        Those of :class:`Experiment`, such as ``n_folds`` (5), ``per_subject``, ``control`` and
        ``seed``.

    Returns
    -------
    DataFrame
        A row for each test window, with its ``true`` and ``predicted`` label, and for classes a
        probability ``p_<class>`` for each. ``fold``, ``trial``, ``subject``, ``session``,
        ``stimulus`` and ``start`` say which window it is. ``hold_out`` names the split,
        ``shares_recordings`` says whether that leaks, and ``stalled`` whether the fit failed to
        learn. :func:`score` turns the table into scores.
    """
    return Experiment(trials, method, label, hold_out, folds=folds, **settings).run()


def fit(
    trials: Trials,
    method: Any,
    label: str | ArrayLike,
    *,
    task: str = "auto",
    seed: int = 0,
    device: str = "auto",
) -> Fit:
    """Fit a method to all trials, in order to predict new ones.

    A method that picks its epoch or its settings still sets its share of validation trials aside.

    Parameters
    ----------
    trials, method, label
        As for :func:`evaluate`.
    task, seed, device
        As for :class:`Experiment`.

    Returns
    -------
    Fit
        It can ``predict`` and ``save``. Nothing is left to test on, so it has no ``predictions``.
    """
    fitted = Experiment(trials, method, label, _NO_SPLIT, task=task, seed=seed, device=device).fit()
    return replace(fitted, predictions=fitted.predictions.iloc[:0])
