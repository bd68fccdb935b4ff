"""Majority voting, which turns the predictions for a trial's windows into one for the trial."""

from typing import Any

import pandas as pd

from eegbook.evaluation import tables


def vote(predictions: pd.DataFrame) -> pd.DataFrame:
    """Give each trial the class that most of its windows were given.

    A tie goes to the tied class with the highest mean probability, and then to the first in sorted
    order.

    Parameters
    ----------
    predictions
        A table from :func:`evaluate` for a classification, with a row for each window.

    Returns
    -------
    DataFrame
        A row for each trial of each run, which :func:`score` accepts. ``predicted`` is the winning
        class and ``agreement`` is its share of the votes. ``cells`` holds the windows' classes in
        time order, and each ``p_<class>`` is the mean over the windows.
    """
    probabilities = [column for column in predictions if column.startswith("p_")]
    if (predictions["task"] != "classification").any():
        raise ValueError("Only classes can be voted on. Average predicted ratings instead.")
    tables.require_one_answer(predictions.drop(columns="fold", errors="ignore"))
    keys = tables.among(predictions, tables.EXPERIMENT, tables.VARIANT, tables.TRIAL, ["seed"])
    rows = []
    for _, windows in predictions.groupby(keys, sort=False, dropna=False):
        votes = windows.sort_values("start")["predicted"].tolist()
        mean_probabilities = windows[probabilities].mean().to_dict()
        winner = _winner(votes, mean_probabilities)
        row = windows.iloc[0].to_dict() | mean_probabilities
        row["predicted"] = winner
        row["agreement"] = votes.count(winner) / len(votes)
        if "stalled" in windows:
            row["stalled"] = windows["stalled"].max()
        row["cells"] = tuple(votes)
        rows.append(row)
    return pd.DataFrame(rows).drop(columns="start")


def _winner(votes: list[Any], mean_probabilities: dict[str, float]) -> Any:
    """Return the class with the most votes, breaking ties as :func:`vote` describes."""

    def support(candidate: Any) -> tuple[int, float]:
        return votes.count(candidate), mean_probabilities.get(f"p_{candidate}", 0)

    return max(sorted(set(votes)), key=support)
