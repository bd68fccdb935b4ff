"""Paired tests of accuracy, with each person as one observation."""

import numpy as np
import pandas as pd
from scipy.stats import permutation_test

from eegbook.evaluation import tables
from eegbook.evaluation.metrics import stalled_share, with_baseline
from eegbook.evaluation.tables import EXPERIMENT, TRIAL, VARIANT


def compare(predictions: pd.DataFrame, other: pd.DataFrame | None = None) -> pd.DataFrame:
    """Test whether each method is more accurate than the majority class, or than another method.

    The difference in accuracy is computed for each person, averaged over seeds, and tested by
    flipping its signs. Folds share training data, so people are only nearly independent.

    Parameters
    ----------
    predictions
        A table from :func:`evaluate` for a classification, with at least two people. It may hold
        several methods.
    other
        The predictions of one method for the same windows. By default, each method is compared
        with always answering the commonest class.

    Returns
    -------
    DataFrame
        A row for each method. A method with several settings, labels or splits gets a row for each,
        and a column that says which. The other columns are:

        - ``gain``, the mean over people of the difference in accuracy, from -1 to 1;
        - ``better`` and ``worse``, the numbers of people with a gain above and below zero;
        - ``p``, the two-sided p-value, and ``p_holm``, corrected for the number of rows;
        - ``stalled``, the share of the predictions on both sides that come from stalled fits, if
          the tables record that.
    """
    table = _with_correct(predictions)
    reference = None if other is None else _with_correct(other)
    by = tables.kept_apart(table, ["method"], [*EXPERIMENT, *VARIANT])
    rows = []
    stalled = []
    for names, run in table.groupby(by, sort=False, dropna=False):
        if reference is None:
            reference_correct = run["true"] == with_baseline(run)["baseline"]
        else:
            reference_correct = _correct_on_same_windows(reference, run)
        difference = run["correct"] - reference_correct
        gains = difference.groupby(run["subject"]).mean().round(12).to_numpy()
        rows.append(dict(zip(by, names, strict=True)) | _sign_flip_test(gains))
        stalled.append(stalled_share(pd.concat([run, reference])))
    result = pd.DataFrame(rows)
    result["p_holm"] = _holm(result["p"])
    return result.join(pd.DataFrame(stalled))


def _sign_flip_test(gains: np.ndarray) -> dict[str, float]:
    """Summarise the people's gains, and test whether their mean differs from zero."""
    if len(gains) < 2:
        raise ValueError("A paired test over people needs at least two of them.")
    test = permutation_test((gains,), np.mean, permutation_type="samples", rng=0)
    return {
        "gain": gains.mean(),
        "better": int((gains > 0).sum()),
        "worse": int((gains < 0).sum()),
        "p": test.pvalue,
    }


def _holm(p_values: pd.Series) -> pd.Series:
    """Apply Holm's correction for multiple tests. The result keeps each p-value's index."""
    ascending = p_values.sort_values()
    n_remaining = np.arange(len(ascending), 0, -1)
    return (ascending * n_remaining).cummax().clip(upper=1)


def _with_correct(predictions: pd.DataFrame) -> pd.DataFrame:
    """Check the predictions, and add the column ``correct``, which is 1 or 0."""
    table = tables.checked(predictions, ["method", "task", "trial", "subject", "true", "predicted"])
    if (table["task"] != "classification").any():
        raise ValueError("compare tests accuracies, so it needs a classification.")
    tables.require_one_answer(table)
    return table.assign(correct=(table["predicted"] == table["true"]).astype(float))


def _correct_on_same_windows(reference: pd.DataFrame, run: pd.DataFrame) -> np.ndarray:
    """Return, for each window of the run, the share of the reference's seeds that got it right."""
    if len(reference[["method", *VARIANT]].drop_duplicates()) > 1:
        raise ValueError("other holds several methods or settings. Select one to compare with.")
    # Rows are matched by their window, and by the label or split if the reference has several.
    window = [name for name in (*TRIAL, "start", "true") if name != "dataset"]
    varying = [c for c in tables.among(reference, EXPERIMENT) if reference[c].nunique() > 1]
    keys = tables.among(run, tables.among(reference, window, varying))
    means = reference.groupby(keys, dropna=False, sort=False, as_index=False)["correct"].mean()
    correct = run[keys].merge(means, "left", keys)["correct"]
    if correct.isna().any():
        raise ValueError(
            f"other must hold a prediction for each test window of {run['method'].iloc[0]}. Run "
            "both on the same trials, with the same window, step and folds."
        )
    return correct.to_numpy()
