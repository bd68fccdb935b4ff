"""What a test set has in common with the data that a model has seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegbook.evaluation.splits import Fold, touching
from eegbook.evaluation.units import Unit, nested_units


def audit(table: pd.DataFrame, fold: Fold) -> dict[str, int]:
    """Count the test set's windows, samples, trials, stimuli and people, and those it shares.

    ``table`` comes from :func:`windows`. Shared means also in training or validation;
    ``shared_windows`` counts the test windows with at least one shared sample.
    """
    seen, test = table.iloc[np.concatenate([fold.train, fold.validation])], table.iloc[fold.test]
    counts = {"test_windows": len(test), "shared_windows": 0}
    counts |= {"test_samples": 0, "shared_samples": 0}
    seen_spans = {recording: _spans(rows) for recording, rows in seen.groupby("recording")}
    for recording, rows in test.groupby("recording"):
        spans = _spans(rows)
        end = spans.max()
        tested, known = _covered(spans, end), _covered(seen_spans.get(recording, spans[:0]), end)
        before = np.concatenate([[0], known.cumsum()])
        counts["shared_windows"] += int((before[spans[:, 1]] > before[spans[:, 0]]).sum())
        counts["test_samples"] += int(tested.sum())
        counts["shared_samples"] += int((tested & known).sum())
    for name, column in (("trials", "trial"), ("stimuli", "stimulus"), ("people", "subject")):
        counts[f"test_{name}"] = len(set(test[column]))
        counts[f"shared_{name}"] = len(set(test[column]) & set(seen[column]))
    return counts


def shares_recordings(table: pd.DataFrame, fold: Fold, unit: Unit) -> bool:
    """Whether the fold leaks: a trial, a sample or the label's ``unit`` is on both sides."""
    seen = np.concatenate([fold.train, fold.validation]).astype(int)
    if unit.hold_out != "trial" and np.isin(unit.codes[fold.test], unit.codes[seen]).any():
        return True
    return bool(touching(table, seen, fold.test).any())


def held_out_by(table: pd.DataFrame, folds: Sequence[Fold]) -> str:
    """The name for folds of the user's own: the largest unit that every one keeps apart."""
    for unit in [*nested_units(table), Unit("trial", table["trial"].to_numpy())]:
        if not any(np.isin(unit.codes[fold.test], unit.codes[fold.train]).any() for fold in folds):
            return unit.name
    return "window"


def _spans(rows: pd.DataFrame) -> np.ndarray:
    offset = rows["offset"].to_numpy()
    return np.column_stack([rows["start"].to_numpy() + offset, rows["stop"].to_numpy() + offset])


def _covered(spans: np.ndarray, end: int) -> np.ndarray:
    opened, closed = (np.bincount(np.minimum(side, end), minlength=end + 1) for side in spans.T)
    return (opened - closed).cumsum()[:end] > 0
