"""What the chapters on Moon et al. share."""

from collections.abc import Mapping

import pandas as pd

from eegbook import evaluation
from eegbook.data import Trials
from eegbook.studies.tables import over_folds


def name_tests(table: pd.DataFrame) -> pd.DataFrame:
    """Add a column ``test``, such as "random windows, control", to predictions, fits or curves."""
    names = {"window": "random windows", "subject": "held-out people"}
    names |= {"official": "the given split", "stimulus": "held-out stimuli"}
    units = table["hold_out"].map(lambda unit: names.get(unit, f"held-out {unit}s"))
    return table.assign(test=units.where(~table["control"].astype(bool), units + ", control"))


def as_rating(trials: Trials, label: str) -> Trials:
    """Let a column of named classes be regressed: its last class becomes 1, and the others 0."""
    values = trials.metadata.get(label)
    if values is None or pd.api.types.is_numeric_dtype(values):
        return trials
    is_last = (values == values.dropna().max()).astype(float)
    return trials.with_labels(**{label: is_last.where(values.notna())})


def preference_scores(grid: pd.DataFrame) -> pd.DataFrame:
    """Score each cell of Table II or III. The scores of its random orders are averaged."""
    by = ["feature", "network", "order", "hold_out", "label", "control"]
    return evaluation.score(grid, by=by, spread=True)


def preference_beside(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Table II or III in the paper's layout, with our scores of one metric and test beside it."""
    sides = {"published": published.assign(text=published["value"].map("{:.3f}".format))}
    sides["ours"] = cells.assign(text=over_folds(cells))
    both = pd.concat(sides, names=["whose"]).reset_index("whose")
    table = both.pivot(index=["network", "order"], columns=["feature", "whose"], values="text")
    return table[both["feature"].unique()].rename_axis(columns=[None, None])


def preference_differences(
    cells: pd.DataFrame, comparisons: Mapping[str, tuple[str, str]]
) -> pd.DataFrame:
    """For each named pair of queries, the mean of the first's cells less that of the second's.

    The columns are those of :func:`evaluation.contrast`. Published cells have no interval, and a
    pair that finds no cell on one side has no value.
    """
    rows = {}
    for name, queries in comparisons.items():
        first, second = (cells.query(query) for query in queries)
        if "low" in cells and len(first) and len(second):
            rows[name] = evaluation.contrast(first, second).to_dict()
        else:
            rows[name] = {"value": first["value"].mean() - second["value"].mean()}
    return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=["value", "low", "high"])
