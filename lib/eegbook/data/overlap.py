"""Locate each trial in time, so that a split can keep overlapping trials on one side.

Onsets are used where there are any. But copies, windows that were cut beforehand and EEGLAB's
epochs have no true onsets, so the samples themselves are compared as well. A chain is a group of
trials that are linked by shared samples.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegbook.data.signals import Signals, as_signals
from eegbook.data.trials import Trials

#: A hash covers this many steps from sample to sample, so a shorter overlap is not found.
KEY_STEPS = 8
#: The chains found in the last few data sets, by fingerprint. Finding them reads every trial.
_CHAINS: dict[str, tuple[np.ndarray, np.ndarray]] = {}


def places(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Return each trial's recording number, and the sample at which the trial starts in it.

    Both are integer arrays ``(n_trials,)``. A trial that has no onset and shares no samples counts
    as a recording of its own.
    """
    table = trials.metadata
    n = len(trials)
    recording = np.arange(n)
    offset = np.zeros(n)
    has_onset = np.zeros(n, bool)
    if "file" in table and "onset" in table:
        has_onset = (table["file"].notna() & table["onset"].notna()).to_numpy()
        files = table.groupby(["subject", "session", "file"], sort=False, dropna=False).ngroup()
        recording = np.where(has_onset, n + files, recording)
        offset = np.where(has_onset, table["onset"].astype(float) * trials.sfreq, offset)
    # Shared samples override onsets. A chain is placed by its first trial that has an onset.
    chain, position = _chains(trials)
    order = np.argsort(~has_onset, kind="stable")
    leader = pd.Series(order).groupby(chain[order]).first().loc[chain].to_numpy()
    offset = offset[leader] + position - position[leader]
    return pd.factorize(recording[leader])[0], offset.round().astype(int)


def _chains(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Return each trial's chain, and the sample at which the trial starts in that chain."""
    if (key := trials.fingerprint) not in _CHAINS:
        signals = as_signals(trials.signals)
        signals, sfreq = signals.original or (signals, trials.sfreq)
        chain = np.arange(len(signals))
        position = np.zeros(len(signals))
        for first, second, lag in _candidates(signals):
            if chain[first] != chain[second] and _agree(signals[first], signals[second], lag):
                moved = chain == chain[second]
                position[moved] += position[first] + lag - position[second]
                chain[moved] = chain[first]
        if len(_CHAINS) >= 16:
            del _CHAINS[next(iter(_CHAINS))]
        _CHAINS[key] = chain, position * trials.sfreq / sfreq
    return _CHAINS[key]


def _candidates(signals: Signals) -> Iterator[tuple[int, int, int]]:
    """Yield ``(first, second, lag)`` for trials that overlap in two of their channels.

    The second trial starts ``lag`` samples after the first. If two trials overlap, an end of one
    lies inside the other. So the ends and the middle of each trial are hashed into an index, and
    every short segment of every trial is looked up in it.
    """
    steps = min(KEY_STEPS, signals.lengths.min() - 1)
    if steps < 3:
        return
    probes = [x[[len(x) // 3, -1]] for x in signals]  # two channels of each trial
    index: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for trial, probe in enumerate(probes):
        last = probe.shape[1] - steps - 1
        for start in {0, last // 2, last}:
            segment = probe[:, start : start + steps + 1]
            if (segment != segment[:, :1]).any():  # a flat segment identifies nothing
                index[int(_keys(segment, steps)[0])].append((trial, start))
    if not index:
        return
    known = np.array(sorted(index), dtype=np.int64)
    for first, probe in enumerate(probes):
        keys = _keys(probe, steps)
        found = known[np.searchsorted(known, keys) % len(known)] == keys
        for start_in_first in np.flatnonzero(found).tolist():
            # Many copies of one trial all match the first few, which is enough to join them.
            for second, start_in_second in index[int(keys[start_in_first])][:4]:
                lag = start_in_first - start_in_second
                if second != first and _agree(probe, probes[second], lag):
                    yield first, second, lag


def _keys(probe: np.ndarray, steps: int) -> np.ndarray:
    """Hash the segment that starts at each sample, ignoring each channel's offset and gain."""
    n = probe.shape[1] - steps
    keys = np.zeros(n, np.int64)
    for channel in np.nan_to_num(probe, nan=0, posinf=0, neginf=0):
        whole = channel[steps:] - channel[:n]
        for part in (1, steps // 2, steps - 1):
            angle = np.arctan2(channel[part : part + n] - channel[:n], whole)
            # The shift keeps the angles of whole numbers, such as zero, off a bin's edge.
            keys = keys * 1_000_003 + np.floor(650 * angle + 0.37).astype(np.int64)
    return keys


def _agree(first: np.ndarray, second: np.ndarray, lag: int) -> bool:
    """Return whether two trials are equal where they overlap, apart from offset and gain."""
    if lag < 0:
        return _agree(second, first, -lag)
    n = min(first.shape[1] - lag, second.shape[1])
    changes = np.diff([first[:, lag : lag + n], second[:, :n]]).astype(float)
    if not np.isfinite(changes).all():
        return False
    if np.count_nonzero(changes[0]) < min(16, second.size // 2):  # too few to rule out chance
        return False
    sizes = np.linalg.norm(changes, axis=-1, keepdims=True)
    shapes = changes / np.where(sizes > 0, sizes, 1)
    return bool(np.linalg.norm(shapes[0] - shapes[1], axis=-1).max() < 0.01)
