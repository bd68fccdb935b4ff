"""The fits that this process has used, whether it made them or found them in the store."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd


class StalledWarning(UserWarning):
    """A model did no better on its own training data than a constant answer."""


#: By a fit's name: its row of :func:`fits`, and a row for each of its epochs.
FITS: dict[str, dict[str, Any]] = {}
CURVES: dict[str, list[dict[str, Any]]] = {}
#: The columns that say which experiment a fit belongs to.
_EXPERIMENT = ["dataset", "method", "settings", "label", "hold_out", "per_subject", "control"]


def add(name: str, row: dict[str, Any], curve: list[dict[str, Any]]) -> None:
    """Note a fit, in place of any earlier one of that name."""
    FITS[name] = row
    CURVES[name] = curve


def fits(names: Iterable[str] | None = None) -> pd.DataFrame:
    """A row for each named fit, or for all."""
    return pd.DataFrame([FITS[name] for name in (FITS if names is None else names)])


def curves(names: Iterable[str] | None = None) -> pd.DataFrame:
    """A row an epoch of each named fit, or of all. ``fit`` is a row number in :func:`fits`."""
    rows = []
    for number, name in enumerate(FITS if names is None else names):
        about = {key: FITS[name][key] for key in [*_EXPERIMENT, "task", "seed", "fold", "stalled"]}
        rows += [about | epoch | {"fit": number} for epoch in CURVES[name]]
    return pd.DataFrame(rows)


def warn_of_stalls(names: Iterable[str]) -> None:
    """One warning for each experiment among these fits that has a stalled one."""
    if (table := fits(names)).empty:
        return
    for _, rows in table.groupby(_EXPERIMENT, sort=False):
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
