"""Paired tests over people."""

import numpy as np
import pandas as pd
from scipy.stats import permutation_test

from eegbook.evaluation import tables
from eegbook.evaluation.metrics import stalled_share, with_baseline
from eegbook.evaluation.tables import EXPERIMENT, TRIAL, VARIANT


def compare(predictions: pd.DataFrame, other: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each method's accuracy minus the majority class's, or ``other``'s, person by person.

    Returns a row a method: the mean ``gain`` over people, how many people were ``better`` and
    ``worse``, the two-sided ``p`` of a sign-flip test, and ``p_holm``, corrected for the number of
    methods. Folds share training data, so people are only nearly independent. ``stalled``
    is the share of the predictions, on both sides, that come from stalled fits.

    Seeds are averaged. A method that has several settings, labels or splits in the table gets a
    row for each, and a column that says which.
    """
    table = _scored(predictions)
    rival = None if other is None else _scored(other)
    by = tables.kept_apart(table, ["method"], [*EXPERIMENT, *VARIANT])
    rows, stalls = [], []
    for names, run in table.groupby(by, sort=False, dropna=False):
        if rival is None:
            gain = run["right"] - (run["true"] == with_baseline(run)["baseline"])
        else:
            gain = run["right"] - _on_same_windows(rival, run)
        gains = gain.groupby(run["subject"]).mean().round(12).to_numpy()
        if len(gains) < 2:
            raise ValueError("A paired test over people needs at least two of them.")
        test = permutation_test((gains,), np.mean, permutation_type="samples", rng=0)
        counts = {"better": int((gains > 0).sum()), "worse": int((gains < 0).sum())}
        stalls.append(stalled_share(pd.concat([run, rival])))
        which = dict(zip(by, names, strict=True))
        rows.append({**which, "gain": gains.mean(), **counts, "p": test.pvalue})
    result = pd.DataFrame(rows)
    ranked = result["p"].sort_values()
    result["p_holm"] = (ranked * np.arange(len(result), 0, -1)).cummax().clip(upper=1)
    return result.join(pd.DataFrame(stalls))


def _scored(predictions: pd.DataFrame) -> pd.DataFrame:
    table = tables.checked(predictions, ["method", "task", "trial", "subject", "true", "predicted"])
    if (table["task"] != "classification").any():
        raise ValueError("compare tests accuracies, so it needs a classification.")
    tables.require_one_answer(table)
    return table.assign(right=(table["predicted"] == table["true"]).astype(float))


def _on_same_windows(rival: pd.DataFrame, run: pd.DataFrame) -> np.ndarray:
    """For each row of the run, the share of the rival's seeds that got that window right."""
    if len(rival[["method", *VARIANT]].drop_duplicates()) > 1:
        raise ValueError("other holds several methods or settings. Select one to compare with.")
    varying = [name for name in tables.among(rival, EXPERIMENT) if rival[name].nunique() > 1]
    window = [name for name in (*TRIAL, "start", "true") if name != "dataset"]
    keys = tables.among(run, tables.among(rival, window, varying))
    means = rival.groupby(keys, dropna=False, sort=False, as_index=False)["right"].mean()
    right = run[keys].merge(means, "left", keys)["right"]
    if right.isna().any():
        raise ValueError(
            f"other must hold a prediction for each test window of {run['method'].iloc[0]}. Run "
            "both on the same trials, with the same window, step and folds."
        )
    return right.to_numpy()
