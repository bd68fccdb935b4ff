"""Turning trials into the examples that a method asks for."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from tqdm import tqdm

from eegbook.data import Trials
from eegbook.evaluation import store, workers
from eegbook.evaluation.examples import Examples
from eegbook.evaluation.method_spec import Method
from eegbook.evaluation.splits import describe_trial
from eegbook.features.framing import as_signal

_CODE = ("features", "data/electrodes.py", "evaluation/inputs.py", "evaluation/methods")


@dataclass(frozen=True, eq=False)
class Source:
    """Examples in a form that is cheap to send to a worker: a stored array goes by its path."""

    array: Path | np.ndarray
    rows: np.ndarray
    size: int | None  # of a raw window, when the array holds samples and not features

    def examples(self, targets: np.ndarray) -> Examples:
        """A row a window."""
        array = self.array
        if isinstance(array, Path):
            if not array.exists():
                raise FileNotFoundError(
                    f"{array} is not there. Workers need the store at the same path: set "
                    "$EEGBOOK_STORE to a shared folder. If it was pruned meanwhile, run again."
                )
            array = np.load(array, mmap_mode="r", allow_pickle=False)
        # Raw windows are views of the trials laid end to end, so overlap costs no memory.
        view = sliding_window_view(array, self.size, axis=0) if self.size else array
        return Examples(view, self.rows, targets)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What ``method`` is fed for each row of ``table``, its windows of ``trials``."""

    trials: Trials
    method: Method
    table: pd.DataFrame

    @cached_property
    def name(self) -> str | None:
        """The key of the stored array; None for features of the user's own."""
        method = self.method
        framing = (method.extract, method.window, method.step) if method.extract else ()
        return store.key(_CODE, self.trials.fingerprint, *framing)

    @cached_property
    def _counts(self) -> np.ndarray:
        """Rows of the array for each trial."""
        return np.bincount(self.table["trial"]) if self.method.extract else self.trials.lengths

    def n_bytes(self) -> int:
        """The size of the array, found by extracting the first trial's features."""
        return 4 * next(self._chunks(None, [0]))[0].size * int(self._counts.sum())

    def stored(self, scheduler: workers.Scheduler = None) -> Source:
        """The examples, computed into the store unless they are there already."""
        if (path := store.path_of("features", self.name)) is None:
            return self._unstored
        source = self._source(path)
        if store.read(path, store.read_array) is None:
            what = f"features for {self.method.name}" if self.method.extract else "samples"
            with closing(self._chunks(scheduler, range(len(self.trials)))) as chunks:
                store.write_array(
                    path, int(self._counts.sum()), chunks, f"{self.trials.name}: {what}"
                )
        return source

    @cached_property
    def _unstored(self) -> Source:
        return self.in_memory()

    def in_memory(self) -> Source:
        """The examples, computed now and not stored."""
        extract = partial(_extracted, self.method, self.trials)
        chunks = [self._checked(k, partial(extract, k)) for k in range(len(self.trials))]
        return self._source(np.concatenate(chunks, dtype=np.float32))

    def _source(self, array: Path | np.ndarray) -> Source:
        table, lengths = self.table, self.trials.lengths
        if self.method.extract:
            return Source(array, np.arange(len(table)), None)
        sizes = (table["stop"] - table["start"]).unique()
        if len(sizes) > 1:
            raise ValueError(
                f"{self.method.name} needs examples of one length, but the trials of "
                f"{self.trials.name} differ. Give it a window, or crop the trials."
            )
        first = np.cumsum(lengths) - lengths
        return Source(array, first[table["trial"]] + table["start"].to_numpy(), int(sizes[0]))

    def _chunks(
        self, scheduler: workers.Scheduler, indices: Sequence[int]
    ) -> Generator[np.ndarray, None, None]:
        """Trials are read here, so that workers need no data files."""
        bare = replace(self.method, build=print, head=None, prepare=None)
        tasks = (partial(_extracted, bare, _loaded(self.trials, k), 0) for k in indices)
        with closing(workers.in_order(tasks, scheduler if bare.extract else None)) as results:
            for index in tqdm(indices, desc="features", leave=False, disable=None):
                yield self._checked(index, partial(next, results))

    def _checked(self, index: int, compute: Callable[[], np.ndarray]) -> np.ndarray:
        try:
            chunk = compute()
            if len(chunk) != self._counts[index] or not np.isfinite(chunk).all():
                raise ValueError(
                    f"{self.method.name} must extract finite features for {self._counts[index]} "
                    f"windows; it gave shape {chunk.shape}, with {np.sum(~np.isfinite(chunk))} not "
                    "finite."
                )
        except ValueError as error:
            raise ValueError(f"{describe_trial(self.trials, index)}: {error}") from error
        return chunk


def _extracted(method: Method, trials: Trials, index: int) -> np.ndarray:
    if method.extract:
        return np.asarray(method.extract(trials, index, method.window, method.step))
    x = trials.signals[index]
    as_signal(x, trials.sfreq, "the signal")
    return x.T


def _loaded(trials: Trials, index: int) -> Trials:
    """One trial in memory, with nothing that ties it to a file."""
    names = [
        name for name in ("signals", "baselines", "peripheral") if getattr(trials, name) is not None
    ]
    arrays: dict[str, Any] = {name: [getattr(trials, name)[index]] for name in names}
    return replace(trials, metadata=trials.metadata.iloc[[index]], planted={}, **arrays)
