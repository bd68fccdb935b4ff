"""Predictions and scores, made ready for a record or a page."""

import pandas as pd


def answers_only(predictions: pd.DataFrame) -> pd.DataFrame:
    """Drop the probabilities of many classes, which would be most of a record's size.

    Those of two classes stay, because an AUC needs them.
    """
    probabilities = predictions.filter(regex="^p_").columns
    return predictions.drop(columns=probabilities) if len(probabilities) > 2 else predictions


def over_folds(scores: pd.DataFrame, scale: float = 1, digits: int = 3) -> pd.Series:
    """Each row as papers print it: its mean over the folds ± their standard deviation.

    A row from one fold, or without ``spread``, gives its value alone.
    """
    mean, sd = scores.get("fold_mean", scores["value"]), scores.get("fold_sd", 0 * scores["value"])
    texts = [
        f"{scale * m:.{digits}f}" + (f" ± {scale * s:.{digits}f}" if s > 0 else "")
        for m, s in zip(mean, sd, strict=True)
    ]
    return pd.Series(texts, scores.index)
