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
    table = predictions.reset_index(drop=True)
    trial = table.groupby(keys, sort=False, dropna=False).ngroup()
    rows = table[~trial.duplicated()].drop(columns="start").reset_index(drop=True)
    rows[probabilities] = table[probabilities].groupby(trial).mean()
    if "stalled" in table:
        rows["stalled"] = table["stalled"].groupby(trial).max()
    votes = table.sort_values("start", kind="stable")["predicted"].groupby(trial).agg(tuple)
    means = rows[probabilities].to_dict("records") or [{}] * len(rows)
    winners = list(map(_winner, votes, means))
    agreement = [cast.count(won) / len(cast) for cast, won in zip(votes, winners, strict=True)]
    return rows.assign(predicted=winners, agreement=agreement, cells=votes)


def _winner(votes: tuple[Any, ...], mean_probabilities: dict[str, float]) -> Any:
    """Return the class with the most votes, breaking ties as :func:`vote` describes."""

    def support(candidate: Any) -> tuple[int, float]:
        return votes.count(candidate), mean_probabilities.get(f"p_{candidate}", 0)

    return max(sorted(set(votes)), key=support)
