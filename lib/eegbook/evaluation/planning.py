"""What a run will cost, found before it starts."""

import math
import shutil
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from eegbook._units import in_bytes, in_seconds
from eegbook.evaluation import store
from eegbook.evaluation.inputs import Inputs
from eegbook.evaluation.recipe import Recipe
from eegbook.evaluation.splits import Fold, windows

if TYPE_CHECKING:
    from eegbook.evaluation.experiment import Experiment

#: An experiment, and the number of one of its folds.
Fits = Sequence[tuple["Experiment", int]]
#: A run is long if it stores this many bytes or trains on this many numbers: some minutes' work.
LONG = 1e9
TABLE_BYTES = 100  # for a test window, generously
MOST_SAMPLED = 48  # trials
FORWARD_SHARE = 1 / 3  # of a training step


@dataclass(frozen=True)
class Plan:
    """Fits still to do and already stored, bytes needed and free, and seconds if estimated."""

    n_fits: int
    n_stored: int
    disk_needed: int
    disk_free: int
    seconds: float | None = None

    def __str__(self) -> str:
        fits = f"{self.n_fits} fit{'s' * (self.n_fits != 1)} to do, {self.n_stored} stored"
        disk = f"{in_bytes(self.disk_needed)} of disk needed, {in_bytes(self.disk_free)} free"
        wait = (
            "time unknown"
            if self.seconds is None or math.isnan(self.seconds)
            else f"about {in_seconds(self.seconds)}, one fit at a time"
        )
        return f"Plan: {fits}; {disk}; {wait}."

    def require_disk(self) -> None:
        """Refuse a run that would fill the disk."""
        if self.disk_needed > self.disk_free:
            raise OSError(
                f"This run needs {in_bytes(self.disk_needed)} in {store.store_dir()}, "
                "where the disk has "
                f"{in_bytes(self.disk_free)} free. Nothing was started. {store.REMEDY}"
            )


def make_plan(fits: Fits, n_stored: int, estimate: bool | None) -> Plan:
    """``estimate`` times a sample of the work: always, never, or with None if the run is long."""
    missing = {e._inputs.name: e._inputs for e, _ in fits if _unstored(e._inputs)}
    needed = sum(inputs.n_bytes() for inputs in missing.values())
    needed += sum(TABLE_BYTES * len(e.folds[k].test) for e, k in fits)
    folder = next(p for p in [store.store_dir(), *store.store_dir().parents] if p.exists())
    plan = Plan(len(fits), n_stored, needed, shutil.disk_usage(folder).free)
    if estimate is None:
        estimate = max(needed, sum(_numbers(e, k) for e, k in fits)) > LONG
    if not estimate or needed > plan.disk_free:
        return plan
    try:
        paces = {key: _pace(e) for key, e in {_kind(e): e for e, _ in fits}.items()}
    except Exception:  # the sample may not suit the method; a real fault will show in the run
        return replace(plan, seconds=math.nan)
    seconds = sum(paces[_kind(e)][1] * _passes(e, k) for e, k in fits)
    extracted = {e._inputs.name or id(e): e for e, _ in fits if e._inputs.name in {None, *missing}}
    seconds += sum(paces[_kind(e)][0] * len(e.windows) for e in extracted.values())
    checkpoint = max((pace[2] for pace in paces.values()), default=0)
    return replace(plan, seconds=seconds, disk_needed=needed + checkpoint)


def _unstored(inputs: Inputs) -> bool:
    path = store.path_of("features", inputs.name)
    return path is not None and not path.exists()


def _kind(experiment: "Experiment") -> tuple[str, str | None]:
    return experiment.method.name, experiment._inputs.name


def _passes(experiment: "Experiment", number: int) -> float:
    """Windows through a training step, counting a prediction as a share of one."""
    fold, recipe = experiment.folds[number], experiment.method.recipe
    each_epoch = len(fold.train) + FORWARD_SHARE * len(fold.validation)
    each_epoch += FORWARD_SHARE * len(fold.test) * experiment.every_epoch
    return each_epoch * (recipe.epochs if recipe else 1) + FORWARD_SHARE * len(fold.test)


def _numbers(experiment: "Experiment", number: int) -> float:
    first = experiment.windows.iloc[0]
    return (
        _passes(experiment, number)
        * len(experiment.trials.ch_names)
        * (first["stop"] - first["start"])
    )


def _pace(experiment: "Experiment") -> tuple[float, float, int]:
    """Seconds a window to extract and to train, and the bytes of a checkpoint and its successor.

    A batch with made-up labels is fitted once to warm up, and then for one epoch and for three;
    the difference leaves out the cost of building the network.
    """
    method, recipe = experiment.method, experiment.method.recipe
    a_trial = len(experiment.windows) / len(experiment.trials)
    wanted = recipe.batch_size * (a_trial if method.one_pass else 1) if recipe else 512
    n_trials = min(len(experiment.trials), max(2, math.ceil(wanted / a_trial)), MOST_SAMPLED)
    trials = experiment.trials.select(np.arange(n_trials))
    inputs = Inputs(trials, method, windows(trials, method.window, method.step))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the run itself will give them
        inputs.in_memory()
        start = time.perf_counter()
        source = inputs.in_memory()
        extracting = (time.perf_counter() - start) / len(source.rows)
        rows = np.arange(min(len(source.rows), math.ceil(wanted)))
        job = experiment._job(0, source)
        job = replace(
            job,
            method=replace(method, recipe=replace(recipe or Recipe(), epochs=1)),
            targets=(np.arange(len(source.rows)) % len(experiment.classes)).astype(
                job.targets.dtype
            ),
            fold=Fold(rows, rows[:2]),
            every_epoch=False,
        )
        job.fit()
        model, outcome = job.fit()
        seconds = outcome.seconds
        if recipe:
            longer = replace(job, method=replace(method, recipe=replace(recipe, epochs=3)))
            thrice = longer.fit()[1].seconds
            seconds = max((thrice - seconds) / 2, thrice / 6)
    network = getattr(model, "network", model)
    weights = sum(p.numel() for p in network.parameters()) if hasattr(network, "parameters") else 0
    if weights and not recipe:  # a network of the user's, which trains by the default recipe
        seconds *= Recipe().epochs
    return extracting, seconds / len(rows), 2 * 16 * weights
