"""Many experiments as one run."""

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
