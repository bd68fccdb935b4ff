"""The one path of every fit: from the store if it is there, else from its last checkpoint."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegbook.runs import dry, features, log, store, workers
from eegbook.runs.checkpoints import Checkpoint
from eegbook.runs.jobs import Job, Outcome
from eegbook.runs.planning import make_plan


def run(
    jobs: Sequence[Job], scheduler: workers.Scheduler, announce: bool | None = None
) -> list[pd.DataFrame]:
    """Each job's table. The plan is printed if ``announce`` is true, or by default if long."""
    if dry.is_on():
        dry.count(jobs)
        return [dry.guesses(job) for job in jobs]
    found = {job: _read(job) for job in jobs}
    pending = [job for job, table in found.items() if table is None]
    plan = make_plan(pending, len(found) - len(pending), announce)
    plan.require_disk()
    if plan.seconds is not None:
        print(plan, flush=True)
    # A network that several jobs share is kept until the last of them has used it.
    users = Counter(job.network_key for job in pending)

    def task(job: Job) -> workers.Task:
        checkpoint = _checkpoint(job, keep=users[job.network_key] > 1)
        return partial(job.work, features.stored(job.inputs, scheduler), checkpoint)

    with closing(workers.as_finished(map(task, pending), scheduler)) as finished:
        for number, outcome in finished:
            job = pending[number]
            found[job] = _write(job, outcome)
            users[job.network_key] -= 1
            if not users[job.network_key]:
                _checkpoint(job).discard()
    log.warn_of_stalls(job.name for job in found)
    return [found[job] for job in jobs]


def fit(job: Job, scheduler: workers.Scheduler) -> tuple[Any, Outcome, pd.DataFrame]:
    """The model too, so the job runs in this process, and its network stays in the store."""
    _unless_dry(job)
    array = features.stored(job.inputs, scheduler)
    model, outcome = job.work.fit(array, _checkpoint(job, keep=True))
    is_new = _read(job) is None  # else the stored entry has the time that training really took
    table = _write(job, outcome) if is_new else job.tabulate(outcome)
    log.warn_of_stalls([job.name])
    return model, outcome, table


def inspect(job: Job, scheduler: workers.Scheduler) -> tuple[pd.DataFrame, np.ndarray]:
    """The job's table, and the graphs or encodings that were stored with it."""
    _unless_dry(job)
    if job.key:
        (table,) = run([job], scheduler)
        values = store.read(store.path_of("inspections", job.key), store.checked_array)
        if values is not None:
            return table, values
    outcome = job.work(features.stored(job.inputs, scheduler), _checkpoint(job, keep=True))
    table = _write(job, outcome)
    log.warn_of_stalls([job.name])
    return table, np.asarray(outcome.inspection)


def _unless_dry(job: Job) -> None:
    if dry.is_on():
        dry.count([job])
        raise dry.NotFitted(job.work.title)


def _checkpoint(job: Job, keep: bool = False) -> Checkpoint:
    return Checkpoint(store.path_of("checkpoints", job.network_key), keep)


def _read(job: Job) -> pd.DataFrame | None:
    if (entry := store.read(store.path_of("folds", job.key), store.checked_table)) is None:
        return None
    table, seconds, fit = entry
    log.ENTRIES[job.name] = log.Entry(job.about, fit["report"] | {"seconds": seconds}, fit["curve"])
    return table


def _write(job: Job, outcome: Outcome) -> pd.DataFrame:
    table, method = job.tabulate(outcome), job.work.method
    if outcome.inspection is not None and (path := store.path_of("inspections", job.key)):
        about = f"{job.inputs.trials.name}: {method.inspect} of {method.name}"
        store.write_array(path, len(outcome.inspection), [outcome.inspection], about)
    curve = outcome.history.drop(columns="watched", errors="ignore").to_dict("records")
    if path := store.path_of("folds", job.key):
        store.write_table(path, table, outcome.seconds, {"report": outcome.report, "curve": curve})
    log.ENTRIES[job.name] = log.Entry(
        job.about, outcome.report | {"seconds": outcome.seconds}, curve
    )
    return table
