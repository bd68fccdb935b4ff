"""Where each trial lies in time, so that a split can keep shared samples on one side.

Onsets say so where there are any. But copies, windows that were cut beforehand and EEGLAB's epochs
come without true onsets, so the samples themselves are compared as well.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegbook.data.signals import Signals, as_signals
from eegbook.data.trials import Trials

#: A stretch is looked up by the shape of this many steps, so a shorter overlap goes unseen.
KEY_STEPS = 8
#: The chains found in the last few data sets, by fingerprint. Finding them reads every trial.
_CHAINS: dict[str, tuple[np.ndarray, np.ndarray]] = {}


def places(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """A number for each trial's recording, and the sample of it at which the trial starts.

    A trial with no onset and no shared samples is a recording by itself.
    """
    table, n = trials.metadata, len(trials)
    recording, offset = np.arange(n), np.zeros(n)
    timed = np.zeros(n, bool)
    if "file" in table and "onset" in table:
        timed = (table["file"].notna() & table["onset"].notna()).to_numpy()
        files = table.groupby(["subject", "session", "file"], sort=False, dropna=False).ngroup()
        recording = np.where(timed, n + files, recording)
        offset = np.where(timed, table["onset"].astype(float) * trials.sfreq, offset)
    # Equal samples outrank onsets. A chain goes where its first trial with an onset says.
    chain, position = _chains(trials)
    order = np.argsort(~timed, kind="stable")
    leader = pd.Series(order).groupby(chain[order]).first().loc[chain].to_numpy()
    offset = offset[leader] + position - position[leader]
    return pd.factorize(recording[leader])[0], offset.round().astype(int)


def _chains(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """Join the trials that share samples: each one's chain, and its start there in samples."""
    if (key := trials.fingerprint) not in _CHAINS:
        signals = as_signals(trials.signals)
        signals, sfreq = signals.original or (signals, trials.sfreq)
        chain, position = np.arange(len(signals)), np.zeros(len(signals))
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
    """Pairs of trials that agree in two channels if the second starts ``lag`` samples later.

    If two trials overlap, an end of one lies inside the other. So the ends and the middle of each
    trial are indexed, and every stretch of every trial is looked up in that index.
    """
    steps = min(KEY_STEPS, signals.lengths.min() - 1)
    if steps < 3:
        return
    probes = [x[[len(x) // 3, -1]] for x in signals]
    index: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for trial, probe in enumerate(probes):
        last = probe.shape[1] - steps - 1
        for at in {0, last // 2, last}:
            stretch = probe[:, at : at + steps + 1]
            if (stretch != stretch[:, :1]).any():
                index[int(_keys(stretch, steps)[0])].append((trial, at))
    known = np.array(sorted(index), dtype=np.int64)
    for first, probe in enumerate(probes if index else []):
        keys = _keys(probe, steps)
        found = known[np.searchsorted(known, keys) % len(known)] == keys
        for place in np.flatnonzero(found).tolist():
            # Many copies of one trial all find the first few, which is enough to join them.
            for second, at in index[int(keys[place])][:4]:
                if second != first and _agree(probe, probes[second], place - at):
                    yield first, second, place - at


def _keys(probe: np.ndarray, steps: int) -> np.ndarray:
    """A hash of the shape of each stretch, which no offset or gain of a channel changes."""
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
    """Whether both hold the same signal where they overlap, up to a channel's offset and gain."""
    if lag < 0:
        first, second, lag = second, first, -lag
    n = min(first.shape[1] - lag, second.shape[1])
    changes = np.diff([first[:, lag : lag + n], second[:, :n]]).astype(float)
    if not np.isfinite(changes).all():
        return False
    if np.count_nonzero(changes[0]) < min(16, second.size // 2):  # so few can agree by chance
        return False
    sizes = np.linalg.norm(changes, axis=-1, keepdims=True)
    shapes = changes / np.where(sizes > 0, sizes, 1)
    return bool(np.linalg.norm(shapes[0] - shapes[1], axis=-1).max() < 0.01)
