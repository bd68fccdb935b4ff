"""What a run will cost, found before it starts."""

import math
import os
import shutil
import time
import warnings
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from humanize import naturaldelta, naturalsize

from eegbook.evaluation.fold import FoldResult, fit_fold
from eegbook.evaluation.inputs import Inputs
from eegbook.evaluation.jobs import Job
from eegbook.evaluation.learning import recipe_of
from eegbook.evaluation.splits import Fold
from eegbook.runs import store
from eegbook.support.choices import counted
from eegbook.support.files import DRY_RUN

#: A run is long if it stores this many bytes or trains on this many numbers: some minutes' work.
LONG = 1e9
TABLE_BYTES = 100  # for a test window, generously
MOST_SAMPLED = 48  # trials
FORWARD_SHARE = 1 / 3  # of a training step


@dataclass(frozen=True)
class Plan:
    """What a run will cost. Printing it gives one line.

    Attributes
    ----------
    n_fits, n_stored
        The fits that are still to do, and those that the store already has.
    disk_needed, disk_free
        Bytes on the store's disk.
    seconds
        A rough time for one fit after another; None if it was not estimated, NaN if that failed.
    """

    n_fits: int
    n_stored: int
    disk_needed: int
    disk_free: int
    seconds: float | None = None

    def __str__(self) -> str:
        fits = f"{counted(self.n_fits, 'fit')} to do, {self.n_stored} stored"
        disk = f"{naturalsize(self.disk_needed)} of disk needed, {naturalsize(self.disk_free)} free"
        wait = "time unknown"
        if self.seconds is not None and not math.isnan(self.seconds):
            wait = f"about {naturaldelta(self.seconds)}, one fit at a time"
        return f"Plan: {fits}; {disk}; {wait}."

    def require_disk(self) -> None:
        """Refuse a run that would fill the disk."""
        if self.disk_needed > self.disk_free:
            raise OSError(
                f"This run needs {naturalsize(self.disk_needed)} in {store.store_dir()}, "
                f"where the disk has {naturalsize(self.disk_free)} free. Nothing was started. "
                f"{store.REMEDY}"
            )


def make_plan(
    jobs: Sequence[Job], n_stored: int, estimate: bool | None, promised: Container[str] = ()
) -> Plan:
    """``estimate`` times a sample of the work: always, never, or with None if the run is long.

    Features whose keys are ``promised`` count as stored.
    """
    missing = {
        key: job
        for job in jobs
        if (key := job.inputs.key) and key not in promised and not store.holds("features", key)
    }
    needed = sum(_feature_bytes(job.inputs) for job in missing.values())
    needed += sum(TABLE_BYTES * len(job.fold.test) for job in jobs)
    folder = next(p for p in [store.store_dir(), *store.store_dir().parents] if p.exists())
    plan = Plan(len(jobs), n_stored, needed, shutil.disk_usage(folder).free)
    if estimate is None:
        estimate = max(needed, sum(_numbers(job) for job in jobs)) > LONG
    if not estimate or (needed > plan.disk_free and not os.environ.get(DRY_RUN)):
        return plan
    kinds = {job: (job.method.name, job.inputs.key) for job in jobs}
    try:
        paces = {kind: _pace(job) for kind, job in {kinds[job]: job for job in jobs}.items()}
    except Exception:  # the sample may not suit the method; a real fault will show in the run
        return replace(plan, seconds=math.nan)
    unstored = {job.inputs: job for job in jobs if job.inputs.key is None}
    seconds = sum(paces[kinds[job]].training * _passes(job) for job in jobs)
    for job in [*missing.values(), *unstored.values()]:
        seconds += paces[kinds[job]].extracting * len(job.inputs.windows)
    checkpoint = max((pace.checkpoint_bytes for pace in paces.values()), default=0)
    return replace(plan, seconds=seconds, disk_needed=needed + checkpoint)


class _Pace(NamedTuple):
    extracting: float  # seconds a window
    training: float
    checkpoint_bytes: int  # of one and its successor


def _feature_bytes(inputs: Inputs) -> int:
    return 4 * inputs.rows_of(0)[0].size * int(inputs.counts.sum())


def _passes(job: Job) -> float:
    """Windows through a training step, counting a prediction as a share of one."""
    fold = job.fold
    predicted = len(fold.validation) + (len(fold.test) if job.settings.every_epoch else 0)
    methods = job.method.candidates or [job.method]
    epochs = sum(method.recipe.epochs if method.recipe else 1 for method in methods)
    return epochs * (len(fold.train) + FORWARD_SHARE * predicted) + FORWARD_SHARE * len(fold.test)


def _numbers(job: Job) -> float:
    first = job.inputs.windows.iloc[0]
    return _passes(job) * len(job.inputs.trials.ch_names) * (first["stop"] - first["start"])


def _pace(job: Job) -> _Pace:
    """A batch with made-up labels is fitted to warm up, and then for one epoch and for three.

    The difference leaves out the cost of building the network.
    """
    method = job.method
    trials = job.inputs.trials
    windows = job.inputs.windows
    a_trial = len(windows) / len(trials)
    wanted = (
        method.recipe.batch_size * (a_trial if method.one_pass else 1) if method.recipe else 512
    )
    n_trials = min(len(trials), max(2, math.ceil(wanted / a_trial)), MOST_SAMPLED)
    few = windows[windows["trial"] < n_trials]
    sample = Inputs(trials.select(np.arange(n_trials)), method, few)
    rows = np.arange(min(len(few), math.ceil(wanted)))
    labels = (np.arange(len(few)) % len(np.unique(job.targets))).astype(job.targets.dtype)
    settings = replace(job.settings, every_epoch=False)

    def fitted(epochs: int) -> FoldResult:
        shorter = replace(recipe_of(method), epochs=epochs, warmup_epochs=0, class_weights=None)
        brief = replace(method, recipe=shorter, candidates=(), inspect=None)
        return fit_fold(brief, examples, Fold(rows, rows[:2]), settings)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run itself will give them
        sample.rows_of(0)
        start = time.perf_counter()
        examples = sample.layout.examples(sample.array, labels)
        extracting = (time.perf_counter() - start) / len(few)
        fitted(1)
        once = fitted(1)
        seconds = once.seconds
        if method.recipe:
            thrice = fitted(3).seconds
            seconds = max((thrice - seconds) / 2, thrice / 6)
    network = getattr(once.model, "network", once.model)
    weights = sum(p.numel() for p in network.parameters()) if hasattr(network, "parameters") else 0
    if weights and not method.recipe:
        seconds *= recipe_of(method).epochs
    return _Pace(extracting, seconds / len(rows), 2 * 16 * weights)
