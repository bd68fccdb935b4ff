"""The experiments of Moon et al."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from eegbook import evaluation
from eegbook.data import Trials
from eegbook.studies.grids import over_folds, run_marked


def three_ways(
    trials: Trials,
    method: evaluation.Method,
    label: str,
    paper_split: str,
    *,
    folds: Sequence[int] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """One method under a paper's split, on unseen trials and on unseen people, with controls.

    The column ``test`` names each condition. Settings go to :func:`evaluation.evaluate`.
    """
    names = {"window": "random windows", "segment": "held-out segments"}
    names |= {"trial": "held-out trials", "subject": "held-out people"}
    conditions = [(paper_split, False), (paper_split, True), ("trial", False), ("trial", True)]
    marked = [
        (
            {"test": names[hold_out] + ", control" * control},
            evaluation.Experiment(trials, method, label, hold_out, control=control, **settings),
        )
        for hold_out, control in dict.fromkeys([*conditions, ("subject", False)])
    ]
    return run_marked(marked, folds)


def preference_grid(
    trials: Trials,
    label: str,
    features: Sequence[str] = ("psd", "pcc", "plv", "te"),
    networks: Sequence[str] = ("cnn1", "cnn2", "cnn3"),
    hold_outs: Sequence[str] = ("window", "trial"),
    n_random_orders: int = 3,
    *,
    options: dict[str, Any] | None = None,
    folds: Sequence[int] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Every cell of Table II or III, marked by ``feature``, ``network`` and ``order``.

    A hold-out such as ``"window control"`` runs on shuffled labels. ``options`` go to
    :func:`evaluation.method`, and settings to :func:`evaluation.evaluate`.
    """
    orders: list[dict[str, Any]] = [{"order": "distance"}]
    orders += [{"order": "random", "order_seed": seed} for seed in range(n_random_orders)]
    marked = []
    for feature, network, hold_out in product(features, networks, hold_outs):
        for order in [{}] if feature == "psd" else orders:  # a scalp map has no order
            method = evaluation.method(f"{feature}-{network}", **order, **(options or {}))
            cell = {"feature": feature, "network": network, "order": order.get("order", "map")}
            unit = hold_out.removesuffix(" control")
            how: dict[str, Any] = settings | ({} if unit == hold_out else {"control": True})
            marked.append((cell, evaluation.Experiment(trials, method, label, unit, **how)))
    return run_marked(marked, folds)


def preference_scores(grid: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The scores of each cell of a :func:`preference_grid`, and how much of the paper's was run."""
    cell = ["feature", "network", "order"]
    n_orders = grid.query("order == 'random'").groupby(cell)["method"].nunique()
    extent = (
        f"{len(grid.groupby(cell))} of 21 cells, {grid['fold'].nunique()} of 5 folds, "
        f"{max(n_orders, default=0)} of 3 random orders"
    )
    return evaluation.score(grid, by=[*cell, "hold_out", "label", "control"], spread=True), extent


def preference_beside(cells: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Table II or III in the paper's layout, with our scores of one metric and test beside it."""
    sides = {"published": published.assign(text=published["value"].map("{:.3f}".format))}
    sides["ours"] = cells.assign(text=over_folds(cells))
    both = pd.concat(sides, names=["whose"]).reset_index("whose")
    table = both.pivot(index=["network", "order"], columns=["feature", "whose"], values="text")
    return table[published["feature"].unique()].rename_axis(columns=[None, None])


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
