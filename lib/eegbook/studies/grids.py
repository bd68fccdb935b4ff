"""Many experiments as one run, and their scores as the cells of a table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from eegbook import evaluation


def run_marked(
    marked: Sequence[tuple[dict[str, Any], evaluation.Experiment]],
    folds: Sequence[int] | None = None,
) -> pd.DataFrame:
    """One table for all the experiments, each with its marks as further columns."""
    tables = evaluation.run_all([experiment for _, experiment in marked], folds)
    pairs = zip(marked, tables, strict=True)
    return pd.concat([table.assign(**marks) for (marks, _), table in pairs], ignore_index=True)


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
