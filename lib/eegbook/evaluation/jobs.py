"""Running folds through the store: one that is there is read, and any other is fitted and kept."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.evaluation import log
from eegbook.evaluation.fold import FoldResult, FoldSettings, fit_fold
from eegbook.evaluation.inputs import Inputs, Layout
from eegbook.evaluation.splits import Fold
from eegbook.methods.spec import Method
from eegbook.runs import store, workers
from eegbook.runs.checkpoints import Checkpoint

#: Editing these makes every stored fit void. Splits and labels enter the key as data.
CODE: tuple[str, ...] = ("features", "models", "fast", "training", "methods")
CODE += ("evaluation/inputs.py", "evaluation/learning.py", "evaluation/fold.py")
CODE += ("data/electrodes.py", "data/filters.py")


@dataclass(frozen=True, eq=False)
class Job:
    """One fold of one experiment, with all that is needed to fit it and to store the result.

    Attributes
    ----------
    targets, classes
        Each window's class number or rating, and the classes' names; None for a rating.
    about
        The columns that name this fit in tables.
    test_windows
        The columns of the predictions that are known before the fit.
    """

    inputs: Inputs
    targets: np.ndarray
    classes: np.ndarray | None
    fold: Fold
    settings: FoldSettings
    about: dict[str, Any]
    test_windows: pd.DataFrame

    @property
    def method(self) -> Method:
        """The method that is fitted."""
        return self.inputs.method

    @cached_property
    def network_key(self) -> str | None:
        """The key of the checkpoint. Methods that differ only in a head's estimator share it."""
        method = vars(self.method) | {"name": "", "settings": "", "origin": None, "inspect": None}
        method["head"] = bool(self.method.head)
        settings = vars(self.settings) | {"device": self.settings.device.type, "title": ""}
        return store.key(CODE, self.inputs.fingerprint, method, settings, self.targets, self.fold)

    @cached_property
    def key(self) -> str | None:
        """The key of the stored predictions; None if any part is the user's own code."""
        if self.network_key is None:
            return None
        rows = pd.util.hash_pandas_object(self.test_windows).to_numpy()
        types = str([self.test_windows.dtypes.tolist(), self.classes])
        method = self.method.head, self.method.inspect
        return store.key(("evaluation",), self.network_key, method, self.about, rows, types)

    @property
    def name(self) -> str:
        """Its name in the log of this process, which a job without a key has too."""
        return self.key or f"{self.inputs.token} {store.key((), self.fold, self.settings.seed)}"

    def checkpoint(self, keep: bool = False) -> Checkpoint:
        """Where its network is saved. With ``keep``, the trained network stays there."""
        return Checkpoint(store.path_of("checkpoints", self.network_key), keep)

    def table(self, result: FoldResult) -> pd.DataFrame:
        """The predictions: a row for each test window."""
        columns: dict[str, Any] = result.answers.columns(self.classes)
        if self.classes is None:
            columns["baseline"] = float(self.targets[self.fold.train].mean())
        columns["stalled"] = result.report["stalled"]
        for epoch, said in enumerate(result.history.get("watched", []), 1):
            columns[f"epoch_{epoch}"] = np.asarray(self.classes)[said]
        return pd.concat([self.test_windows, pd.DataFrame(columns)], axis=1)

    def read(self) -> pd.DataFrame | None:
        """The stored predictions, if there are any."""
        entry = store.read(store.path_of("folds", self.key), store.checked_table)
        if entry is None:
            return None
        table, seconds, fit = entry
        log.add(self.name, self.about | fit["report"] | {"seconds": seconds}, fit["curve"])
        return table

    def write(self, result: FoldResult) -> pd.DataFrame:
        """Store the result, and return its predictions."""
        table = self.table(result)
        curve = result.history.drop(columns="watched", errors="ignore").to_dict("records")
        if result.inspection is not None and (path := store.path_of("inspections", self.key)):
            about = f"{self.inputs.trials.name}: {self.method.inspect} of {self.method.name}"
            store.write_array(path, len(result.inspection), [result.inspection], about)
        if path := store.path_of("folds", self.key):
            fit = {"report": result.report, "curve": curve}
            store.write_table(path, table, result.seconds, fit)
        log.add(self.name, self.about | result.report | {"seconds": result.seconds}, curve)
        return table


def fit_jobs(jobs: Sequence[Job], scheduler: workers.Scheduler) -> dict[Job, pd.DataFrame]:
    """Fit and store these jobs, here or on workers, and return each one's predictions."""
    users = Counter(job.network_key for job in jobs)  # a shared network is kept for its last user
    tasks = (
        partial(
            _fit_from_store,
            job.method,
            job.inputs.stored(scheduler),
            job.inputs.layout,
            job.targets,
            job.fold,
            job.settings,
            job.checkpoint(keep=users[job.network_key] > 1),
        )
        for job in jobs
    )
    tables = {}
    with closing(workers.as_finished(tasks, scheduler)) as finished:
        for number, result in finished:
            job = jobs[number]
            tables[job] = job.write(result)
            users[job.network_key] -= 1
            if not users[job.network_key]:
                job.checkpoint().discard()
    return tables


def _fit_from_store(
    method: Method,
    array: Path | np.ndarray,
    layout: Layout,
    targets: np.ndarray,
    fold: Fold,
    settings: FoldSettings,
    checkpoint: Checkpoint,
) -> FoldResult:
    """What a worker runs. It is sent the path of the features, and sends no model back."""
    result = fit_fold(method, layout.examples(array, targets), fold, settings, checkpoint)
    return replace(result, model=None)
