"""Turning trials into the examples that a method asks for."""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from eegbook.data.trials import Trials, describe_trial
from eegbook.features.framing import as_signal
from eegbook.methods.spec import Method
from eegbook.training.examples import Examples


def extract(method: Method, trials: Trials, index: int) -> np.ndarray:
    """One trial's features, a row a window; or for a raw method its signal, a row a sample."""
    if method.extract:
        return np.asarray(method.extract(trials, index, method.window, method.step))
    x = trials.signals[index]
    as_signal(x, trials.sfreq, "the signal")  # refuses gaps
    return x.T


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each window lies in an array that holds all trials end to end."""

    rows: np.ndarray
    size: int | None  # of a raw window, when the array holds samples and not features

    def examples(self, array: np.ndarray, targets: np.ndarray) -> Examples:
        """A row a window. Raw windows are views, so overlap costs no memory."""
        view = sliding_window_view(array, self.size, axis=0) if self.size else array
        return Examples(view, self.rows, targets)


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

    def rows_of(self, index: int, compute: Callable[[], np.ndarray] | None = None) -> np.ndarray:
        """One trial's rows, checked. ``compute`` fetches them, if they were extracted elsewhere."""
        compute = compute or partial(extract, self.method, self.trials, index)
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
