"""From one answer a window to one answer a trial."""

import pandas as pd

from eegbook.evaluation import tables


def vote(predictions: pd.DataFrame) -> pd.DataFrame:
    """A row a trial, with the class that most of its windows chose. ``score`` accepts it.

    With any number of classes, the most votes win. A tie goes to the tied class with the highest
    mean probability, and then to the first in sorted order. ``cells`` keeps each window's answer
    in time order, ``agreement`` is the winner's share, and ``p_<class>`` become means.
    """
    probabilities = [column for column in predictions if column.startswith("p_")]
    if (predictions["task"] != "classification").any():
        raise ValueError("Only classes can be voted on. Average predicted ratings instead.")
    tables.require_one_answer(predictions.drop(columns="fold", errors="ignore"))
    keys = tables.among(predictions, tables.EXPERIMENT, tables.VARIANT, tables.TRIAL, ["seed"])
    rows = []
    for _, cells in predictions.groupby(keys, sort=False, dropna=False):
        answers = cells.sort_values("start")["predicted"].tolist()
        means = cells[probabilities].mean().to_dict()
        winner = max(sorted(set(answers)), key=lambda c: (answers.count(c), means.get(f"p_{c}", 0)))
        outcome = {"predicted": winner, "agreement": answers.count(winner) / len(answers)}
        if "stalled" in cells:
            outcome["stalled"] = cells["stalled"].max()
        rows.append(cells.iloc[0].to_dict() | means | outcome | {"cells": tuple(answers)})
    return pd.DataFrame(rows).drop(columns="start")
