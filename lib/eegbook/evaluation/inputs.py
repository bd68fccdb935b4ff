"""Turning trials into the examples that a method asks for, once, and keeping them in the store."""

import os
import uuid
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from tqdm.auto import tqdm

from eegbook.data.trials import Trials, describe_trial, in_memory
from eegbook.features.framing import as_signal
from eegbook.methods.spec import Extractor, Method
from eegbook.runs import store, workers
from eegbook.support.files import DRY_RUN
from eegbook.training.examples import Examples

#: Editing these makes all stored features void.
_CODE = ("features", "methods", "data/electrodes.py", "data/filters.py", "evaluation/inputs.py")


def extract(
    features: Extractor | None, trials: Trials, index: int, window: float | None, step: float
) -> np.ndarray:
    """One trial's features, a row a window; or with no ``features`` its signal, a row a sample."""
    if features:
        return np.asarray(features(trials, index, window, step))
    x = trials.signals[index]
    as_signal(x, trials.sfreq, "the signal")  # refuses gaps
    return x.T


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each window lies in an array that holds all trials end to end."""

    rows: np.ndarray
    size: int | None  # of a raw window, when the array holds samples and not features

    def examples(self, array: np.ndarray | Path, targets: np.ndarray) -> Examples:
        """A row a window. A file is memory-mapped, and raw windows are views of the samples."""
        if isinstance(array, Path):
            if not array.exists():
                raise FileNotFoundError(
                    f"{array} is not there. Workers need the store at the same path: set "
                    "$EEGBOOK_STORE to a shared folder. If it was pruned meanwhile, run again."
                )
            array = np.load(array, mmap_mode="r", allow_pickle=False)
        view = sliding_window_view(array, self.size, axis=0) if self.size else array
        return Examples(np.asanyarray(view), self.rows, targets)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What ``method`` is fed for each row of ``windows``, its windows of ``trials``."""

    trials: Trials
    method: Method
    windows: pd.DataFrame
    fingerprint: str = ""  # of the trials when these inputs were made, for the store
    token: uuid.UUID = field(default_factory=uuid.uuid4)  # tells these from all other inputs

    @cached_property
    def counts(self) -> np.ndarray:
        """Rows of the array for each trial."""
        return np.bincount(self.windows["trial"]) if self.method.extract else self.trials.lengths

    @cached_property
    def layout(self) -> Layout:
        """Where the windows lie in the array."""
        table = self.windows
        if self.method.extract:
            return Layout(np.arange(len(table)), None)
        sizes = (table["stop"] - table["start"]).unique()
        if len(sizes) > 1:
            raise ValueError(
                f"{self.method.name} needs examples of one length, but the trials of "
                f"{self.trials.name} differ. Give it a window, or crop the trials."
            )
        firsts = np.cumsum(self.counts) - self.counts
        return Layout(firsts[table["trial"]] + table["start"].to_numpy(), int(sizes[0]))

    @cached_property
    def array(self) -> np.ndarray:
        """The rows of all trials, in memory."""
        return np.concatenate([self.rows_of(k) for k in range(len(self.trials))], dtype=np.float32)

    @cached_property
    def key(self) -> str | None:
        """The array's key in the store; None for features of the user's own."""
        method = self.method
        framing = (method.extract, method.window, method.step) if method.extract else ()
        return store.key(_CODE, self.fingerprint, *framing)

    def stored(self, scheduler: workers.Scheduler = None) -> Path | np.ndarray:
        """The array in a form that is cheap to send to a worker: its path, if it can be stored."""
        path = store.path_of("features", self.key)
        if path is None or os.environ.get(DRY_RUN):
            return self.array
        if store.read(path, store.checked_array) is None:
            what = f"features for {self.method.name}" if self.method.extract else "samples"
            about = f"{self.trials.name}: {what}"
            with closing(self._each_trial(scheduler)) as chunks:
                store.write_array(path, int(self.counts.sum()), chunks, about)
        return path

    def _each_trial(self, scheduler: workers.Scheduler) -> Generator[np.ndarray, None, None]:
        """Trials are read here, so that workers need no data files."""
        indices = range(len(self.trials))
        tasks = (self._task(in_memory(self.trials, index), 0) for index in indices)
        where = scheduler if self.method.extract else None
        with closing(workers.in_order(tasks, where)) as results:
            for index in tqdm(indices, desc="features", leave=False, disable=None):
                yield self.rows_of(index, partial(next, results))

    def _task(self, trials: Trials, index: int) -> Callable[[], np.ndarray]:
        method = self.method
        return partial(extract, method.extract, trials, index, method.window, method.step)

    def rows_of(self, index: int, compute: Callable[[], np.ndarray] | None = None) -> np.ndarray:
        """One trial's rows, checked. ``compute`` fetches them, if they were extracted elsewhere."""
        compute = compute or self._task(self.trials, index)
        try:
            rows = compute()
            if len(rows) != self.counts[index] or not np.isfinite(rows).all():
                raise ValueError(
                    f"{self.method.name} must extract finite features for {self.counts[index]} "
                    f"windows; it gave shape {rows.shape}, with {np.sum(~np.isfinite(rows))} not "
                    "finite."
                )
        except ValueError as error:
            raise ValueError(f"{describe_trial(self.trials, index)}: {error}") from error
        return rows
