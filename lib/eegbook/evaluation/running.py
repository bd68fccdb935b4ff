"""Running the folds of one experiment or many, through the store."""

from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import pandas as pd

from eegbook.evaluation import store, workers
from eegbook.evaluation.jobs import Outcome
from eegbook.evaluation.planning import Fits, Plan, make_plan

if TYPE_CHECKING:
    from eegbook.evaluation.experiment import Experiment


def plan(experiments: Sequence["Experiment"], folds: Sequence[int] | None = None) -> Plan:
    """What :func:`run_all` would cost. The time comes from fitting a few trials, and is rough."""
    fits = _fits(experiments, folds)
    paths = [store.path_of("folds", e._key(k)) for e, k in fits]
    pending = [fit for fit, path in zip(fits, paths, strict=True) if not (path and path.exists())]
    return make_plan(pending, len(fits) - len(pending), estimate=True)


def run_all(
    experiments: Sequence["Experiment"],
    folds: Sequence[int] | None = None,
    *,
    announce: bool | None = None,
) -> list[pd.DataFrame]:
    """Each experiment's predictions for these folds (default: all), fitted only if not stored.

    All share the first one's ``scheduler``. The run is refused if the disk is too small, and its
    :class:`Plan` is printed if ``announce`` is true, or by default if the run is long.
    """
    fits = _fits(experiments, folds)
    keys = [e._key(k) for e, k in fits]
    found = [store.read(store.path_of("folds", key), store.read_table) for key in keys]
    pending = [index for index, entry in enumerate(found) if entry is None]
    cost = make_plan([fits[index] for index in pending], len(fits) - len(pending), announce)
    cost.require_disk()
    if cost.seconds is not None:
        print(cost, flush=True)
    jobs = (
        fits[i][0]._job(fits[i][1], checkpoint=store.path_of("checkpoints", keys[i]))
        for i in pending
    )
    with closing(workers.as_finished(jobs, fits[0][0].scheduler if fits else None)) as finished:
        for number, outcome in finished:
            index = pending[number]
            found[index] = keep(*fits[index], outcome), outcome.seconds
    tables: dict[Experiment, list[pd.DataFrame]] = {}
    for (experiment, _), key, (table, seconds) in zip(fits, keys, found, strict=True):
        store.FIT_SECONDS[key or str(len(store.FIT_SECONDS))] = seconds
        tables.setdefault(experiment, []).append(table)
    return [pd.concat(tables[experiment], ignore_index=True) for experiment in experiments]


def keep(experiment: "Experiment", fold: int, outcome: Outcome) -> pd.DataFrame:
    """Store a finished fold, drop its checkpoint, and return its table."""
    key, table = experiment._key(fold), experiment._table(fold, outcome)
    if outcome.inspection is not None and (path := store.path_of("inspections", key)):
        about = f"{experiment.trials.name}: {experiment.method.inspect} of {experiment.method.name}"
        store.write_array(path, len(outcome.inspection), [outcome.inspection], about)
    if path := store.path_of("folds", key):
        store.write_table(path, table, outcome.seconds)
    if path := store.path_of("checkpoints", key):
        path.unlink(missing_ok=True)
    return table


def _fits(experiments: Sequence["Experiment"], folds: Sequence[int] | None) -> Fits:
    if folds is not None and not len(folds):
        raise ValueError("folds is empty; name at least one, or pass None for all.")
    return [
        (e, k)
        for e in dict.fromkeys(experiments)
        for k in (range(len(e.folds)) if folds is None else folds)
    ]
