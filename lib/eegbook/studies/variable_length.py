"""Trials of unequal length, for the experiments of Xu et al."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from eegbook import data
from eegbook.data.folders import Root, Subjects
from eegbook.data.signals import Signals, as_signals

CHANNELS = ("Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "O2")
SFREQ, SHORTEST, LONGEST = 250, 5.0, 15.0


def variable_trials(
    dataset: str = "simulated",
    root: Root = None,
    subjects: Subjects = None,
    *,
    channels: Sequence[str] | None = CHANNELS,
    cut: bool = False,
    n_each: int = 4,
    seed: int = 0,
    band: Sequence[float] | None = (1, 45),
) -> data.Trials:
    """Trials like the paper's: eight electrodes at 250 Hz, 5 to 15 s long.

    The simulator makes ``n_each`` for each of 23 people, with a planted ``state``. Real data are
    filtered to ``band`` and resampled. With ``cut``, they go through :func:`random_pieces`.
    """
    if dataset == "simulated":
        size = {"n_subjects": 23, "n_stimuli": n_each, "duration": (SHORTEST, LONGEST)}
        layout = {"ch_names": channels or CHANNELS, "sfreq": SFREQ}
        return data.load(dataset, root, subjects, **size, **layout, state=1.0, seed=seed)
    trials = data.load(dataset, root, subjects, channels=channels, band=band, sfreq=SFREQ)
    return random_pieces(trials, seed) if cut else trials


def random_pieces(trials: data.Trials, seed: int = 0) -> data.Trials:
    """Cut long recordings into trials of unequal length, like those of Xu et al.

    Parameters
    ----------
    trials
        Those of 15 s or less stay as they are.
    seed
        Fixes the lengths.

    Returns
    -------
    Trials
        Each longer trial as consecutive pieces of 5 to 15 s, which keep its labels and name it as
        their ``file``. A last piece under 5 s is left over.
    """
    rng = np.random.default_rng(seed)
    sfreq = trials.sfreq
    if trials.lengths.max() <= LONGEST * sfreq:
        return trials
    spans = []
    for index, n_times in enumerate(trials.lengths):
        if n_times <= LONGEST * sfreq:
            spans.append((index, 0, n_times))
            continue
        start = 0
        while n_times - start >= SHORTEST * sfreq:
            stop = min(n_times, start + round(rng.uniform(SHORTEST, LONGEST) * sfreq))
            spans.append((index, start, stop))
            start = stop
    rows, starts, stops = np.transpose(spans)
    whole = trials.metadata.iloc[rows].reset_index(drop=True)
    onsets = whole.get("onset", 0.0) + pd.Series(starts / sfreq)
    metadata = whole.assign(file=whole.get("file", rows), onset=onsets)
    readers = [partial(_piece, trials, *span) for span in spans]
    signals = Signals(readers, stops - starts, as_signals(trials.signals).sources)
    return data.Trials(
        signals, sfreq, trials.ch_names, metadata, name=trials.name, steps=trials.steps
    )


def _piece(trials: data.Trials, index: int, start: int, stop: int) -> np.ndarray:
    return trials.signals[index][:, start:stop]
