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
    filtered to ``band`` and resampled. With ``cut``, each of their trials is cut into consecutive
    pieces of random length, and a last piece under 5 s is left over.
    """
    if dataset == "simulated":
        size = {"n_subjects": 23, "n_stimuli": n_each, "duration": (SHORTEST, LONGEST)}
        layout = {"ch_names": channels or CHANNELS, "sfreq": SFREQ}
        return data.load(dataset, root, subjects, **size, **layout, state=1.0, seed=seed)
    trials = data.load(dataset, root, subjects, channels=channels, band=band, sfreq=SFREQ)
    return _pieces(trials, np.random.default_rng(seed)) if cut else trials


def _pieces(trials: data.Trials, rng: np.random.Generator) -> data.Trials:
    spans = []
    for index, n_times in enumerate(trials.lengths):
        start = 0
        while n_times - start >= SHORTEST * SFREQ:
            stop = min(n_times, start + round(rng.uniform(SHORTEST, LONGEST) * SFREQ))
            spans.append((index, start, stop))
            start = stop
    if not spans:
        raise ValueError(f"No trial of {trials.name} lasts {SHORTEST:g} s, so none can be cut.")
    rows, starts, stops = np.transpose(spans)
    whole = trials.metadata.iloc[rows].reset_index(drop=True)
    onsets = whole.get("onset", 0.0) + pd.Series(starts / SFREQ)
    metadata = whole.assign(file=whole.get("file", rows), onset=onsets)
    readers = [partial(_piece, trials, *span) for span in spans]
    signals = Signals(readers, stops - starts, as_signals(trials.signals).sources)
    return data.Trials(
        signals, SFREQ, trials.ch_names, metadata, name=trials.name, steps=trials.steps
    )


def _piece(trials: data.Trials, index: int, start: int, stop: int) -> np.ndarray:
    return trials.signals[index][:, start:stop]
