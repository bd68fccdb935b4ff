"""Extracting a method's inputs once, into the store."""

import os
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from eegbook.data.trials import in_memory
from eegbook.methods.inputs import Inputs, extract
from eegbook.runs import store, workers
from eegbook.support.files import DRY_RUN

_CODE = ("features", "methods", "data/electrodes.py", "data/filters.py", "runs/features.py")


def path_of(inputs: Inputs) -> Path | None:
    """Where the array belongs; None for features of the user's own."""
    method = inputs.method
    framing = (method.extract, method.window, method.step) if method.extract else ()
    return store.path_of("features", store.key(_CODE, inputs.fingerprint, *framing))


def stored(inputs: Inputs, scheduler: workers.Scheduler = None) -> Path | np.ndarray:
    """The array in a form that is cheap to send to a worker: its path, if it can be stored."""
    if (path := path_of(inputs)) is None or os.environ.get(DRY_RUN):
        return inputs.array
    if store.read(path, store.checked_array) is None:
        what = f"features for {inputs.method.name}" if inputs.method.extract else "samples"
        about = f"{inputs.trials.name}: {what}"
        with closing(_each_trial(inputs, scheduler)) as chunks:
            store.write_array(path, int(inputs.counts.sum()), chunks, about)
    return path


def opened(array: Path | np.ndarray) -> np.ndarray:
    """What :func:`stored` returned, as an array. A file is memory-mapped."""
    if not isinstance(array, Path):
        return array
    if not array.exists():
        raise FileNotFoundError(
            f"{array} is not there. Workers need the store at the same path: set "
            "$EEGBOOK_STORE to a shared folder. If it was pruned meanwhile, run again."
        )
    return np.load(array, mmap_mode="r", allow_pickle=False)


def _each_trial(inputs: Inputs, scheduler: workers.Scheduler) -> Generator[np.ndarray, None, None]:
    """Trials are read here, so that workers need no data files."""
    bare = replace(inputs.method, build=print, head=None, prepare=None)
    indices = range(len(inputs.trials))
    tasks = (partial(extract, bare, in_memory(inputs.trials, k), 0) for k in indices)
    with closing(workers.in_order(tasks, scheduler if bare.extract else None)) as results:
        for index in tqdm(indices, desc="features", leave=False, disable=None):
            yield inputs.rows_of(index, partial(next, results))
