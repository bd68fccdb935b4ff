"""Paired tests over people."""

import numpy as np
import pandas as pd
from scipy.stats import permutation_test

from eegbook.evaluation.metrics import stalled_share, with_baseline


def compare(predictions: pd.DataFrame, other: pd.DataFrame | None = None) -> pd.DataFrame:
    """Each method's accuracy minus the majority class's, or ``other``'s, person by person.

    Returns a row a method: the mean ``gain`` over people, how many people were ``better`` and
    ``worse``, the two-sided ``p`` of a sign-flip test, and ``p_holm``, corrected for the number of
    methods. Folds share training data, so people are only nearly independent. ``stalled``
    is the share of the predictions, on both sides, that come from stalled fits.
    """
    if (predictions["task"] != "classification").any():
        raise ValueError("compare tests accuracies, so it needs a classification.")
    rows, stalls = [], []
    for name, run in predictions.groupby("method", sort=False):
        rival = with_baseline(run)["baseline"].to_numpy()
        if other is not None:
            keys = ["trial", "start", "true"]
            rival = run[keys].merge(other, "left", keys)["predicted"].to_numpy()
            if len(rival) != len(run) or pd.isna(rival).any():
                raise ValueError(f"other must hold one prediction for each test window of {name}.")
        gain = (run["predicted"] == run["true"]).astype(int) - (run["true"] == rival)
        gains = gain.groupby(run["subject"]).mean().to_numpy()
        if len(gains) < 2:
            raise ValueError("A paired test over people needs at least two of them.")
        test = permutation_test((gains,), np.mean, permutation_type="samples", rng=0)
        counts = {"better": int((gains > 0).sum()), "worse": int((gains < 0).sum())}
        stalls.append(stalled_share(pd.concat([run, other])))
        rows.append({"method": name, "gain": gains.mean(), **counts, "p": test.pvalue})
    table = pd.DataFrame(rows)
    ranked = table["p"].sort_values()
    table["p_holm"] = (ranked * np.arange(len(table), 0, -1)).cummax().clip(upper=1)
    return table.join(pd.DataFrame(stalls))
