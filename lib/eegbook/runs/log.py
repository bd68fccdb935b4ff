"""The fits that this process has used, whether it made them or found them in the store."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd


class StalledWarning(UserWarning):
    """A model did no better on its own training data than a constant answer."""


@dataclass(frozen=True)
class Entry:
    """``about`` says which fit it is, and ``curve`` has a row an epoch."""

    about: dict[str, Any]
    report: dict[str, Any]
    curve: list[dict[str, Any]]


ENTRIES: dict[str, Entry] = {}


def fits(names: Iterable[str] | None = None) -> pd.DataFrame:
    """A row for each named fit, or for all."""
    entries = ENTRIES.values() if names is None else [ENTRIES[name] for name in names]
    return pd.DataFrame([entry.about | entry.report for entry in entries])


def curves(names: Iterable[str] | None = None) -> pd.DataFrame:
    """A row an epoch of each named fit, or of all. ``fit`` is a row number in :func:`fits`."""
    entries = ENTRIES.values() if names is None else [ENTRIES[name] for name in names]
    return pd.DataFrame(
        entry.about | {"stalled": entry.report["stalled"]} | row | {"fit": number}
        for number, entry in enumerate(entries)
        for row in entry.curve
    )


def warn_of_stalls(names: Iterable[str]) -> None:
    """One warning for each experiment among these fits that has a stalled one."""
    if (table := fits(names)).empty:
        return
    keys = ["dataset", "method", "settings", "label", "hold_out", "per_subject", "control"]
    for _, rows in table.groupby(keys, sort=False):
        if rows["stalled"].any():
            fit = rows[rows["stalled"]].iloc[0]
            labels = f"{fit['label']}{', shuffled' if fit['control'] else ''}"
            metric = {"r2": "R squared"}.get(fit["metric"], "balanced accuracy")
            warnings.warn(
                f"{fit['method']} stalled in {rows['stalled'].sum()} of {len(rows)} fits on "
                f"{fit['dataset']} ({labels}, by {fit['hold_out']}). Its {metric} on its "
                f"own training data is {fit['training_score']:z.2f}, and a constant answer's is "
                f"{fit['constant_score']:.2f}, so its test score says nothing of the method. "
                f"{fit['remedy']}",
                StalledWarning,
                stacklevel=4,
            )


def thinned_curves(most: int = 50) -> pd.DataFrame:
    """All curves, with many epochs binned. ``fit`` is a row number in :func:`fits`."""
    tables = []
    for number, entry in enumerate(ENTRIES.values()):
        if entry.curve:
            rows = pd.DataFrame(entry.curve)
            bins = rows.groupby(rows.index // -(-len(rows) // most))
            how = dict.fromkeys(rows, "mean") | dict.fromkeys(["epoch", "updates", "kept"], "max")
            tables.append(bins.agg(how).round(4).assign(fit=number))
    return pd.concat(tables) if tables else pd.DataFrame()
