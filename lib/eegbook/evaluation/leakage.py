"""What a test set has in common with the data that a model has seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegbook.evaluation.splits import Fold, touching
from eegbook.evaluation.units import Unit, nested_units


def audit(table: pd.DataFrame, fold: Fold) -> dict[str, int]:
    """Count what a fold's test set shares with its training and validation sets.

    Parameters
    ----------
    table
        A table from :func:`windows`.
    fold
        The rows of that table that are used for training, validation and testing.

    Returns
    -------
    dict
        Two counts for each of ``windows``, ``samples``, ``trials``, ``stimuli`` and ``people``. For
        example, ``test_trials`` is the number of trials in the test set, and ``shared_trials`` is
        how many of those are also in training or validation. ``shared_windows`` counts the test
        windows with at least one shared sample.
    """
    seen = table.iloc[np.concatenate([fold.train, fold.validation])]
    test = table.iloc[fold.test]
    counts = {
        "test_windows": len(test),
        "shared_windows": 0,
        "test_samples": 0,
        "shared_samples": 0,
    }
    seen_spans = {recording: _spans(rows) for recording, rows in seen.groupby("recording")}
    no_spans = np.empty((0, 2), dtype=int)
    for recording, rows in test.groupby("recording"):
        spans = _spans(rows)
        n_samples = spans.max()
        is_tested = _covered(spans, n_samples)
        is_seen = _covered(seen_spans.get(recording, no_spans), n_samples)
        # A window holds a seen sample if the running count of them rises between its ends.
        n_seen_before = np.concatenate([[0], is_seen.cumsum()])
        starts, stops = spans.T
        counts["shared_windows"] += int((n_seen_before[stops] > n_seen_before[starts]).sum())
        counts["test_samples"] += int(is_tested.sum())
        counts["shared_samples"] += int((is_tested & is_seen).sum())
    for name, column in (("trials", "trial"), ("stimuli", "stimulus"), ("people", "subject")):
        counts[f"test_{name}"] = len(set(test[column]))
        counts[f"shared_{name}"] = len(set(test[column]) & set(seen[column]))
    return counts


def shares_recordings(table: pd.DataFrame, fold: Fold, unit: Unit) -> bool:
    """Tell whether a trial, a sample or the label's ``unit`` is on both sides of the fold."""
    seen = np.concatenate([fold.train, fold.validation]).astype(int)
    if unit.hold_out != "trial" and np.isin(unit.codes[fold.test], unit.codes[seen]).any():
        return True
    return bool(touching(table, seen, fold.test).any())


def held_out_by(table: pd.DataFrame, folds: Sequence[Fold]) -> str:
    """Name the split of a user's own folds after the largest unit that all of them hold out."""
    for unit in [*nested_units(table), Unit("trial", table["trial"].to_numpy())]:
        if not any(np.isin(unit.codes[fold.test], unit.codes[fold.train]).any() for fold in folds):
            return unit.name
    return "window"


def _spans(rows: pd.DataFrame) -> np.ndarray:
    """Return where each window starts and stops in its recording, ``(n_windows, 2)`` in samples."""
    offset = rows["offset"].to_numpy()
    return np.column_stack([rows["start"].to_numpy() + offset, rows["stop"].to_numpy() + offset])


def _covered(spans: np.ndarray, n_samples: int) -> np.ndarray:
    """Return whether each of a recording's first ``n_samples`` lies within any of the spans."""
    starts, stops = np.minimum(spans, n_samples).T
    opened = np.bincount(starts, minlength=n_samples + 1)
    closed = np.bincount(stops, minlength=n_samples + 1)
    n_open = (opened - closed).cumsum()
    return n_open[:n_samples] > 0
