"""From a label's name to one target a trial."""

import operator
import re
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook.data import Trials
from eegbook.support.choices import choice

_RULE = re.compile(r"(.+?)\s*(>=|<=|>|<)\s*(-?\d+(?:\.\d+)?)")
_THIRDS = re.compile(r"thirds\(\s*(.+?)\s*(?:,\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*)?\)")
_SHARED = " by stimulus"
_COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


def _parse(trials: Trials, label: str) -> tuple[str, re.Match[str] | None]:
    """The column that a label reads, and its rule if it has one."""
    meta = trials.metadata
    rule = (
        None
        if label in meta
        else _THIRDS.fullmatch(label.strip()) or _RULE.fullmatch(label.strip())
    )
    column = rule[1] if rule else label
    column = column if column in meta else column.removesuffix(_SHARED)
    if column not in meta:
        raise ValueError(
            f"{trials.name} has no label {column!r}. Choose from: {', '.join(meta)}; "
            "or threshold a rating, as in 'liking>5'."
        )
    return column, rule


def with_column(trials: Trials, label: str | ArrayLike) -> tuple[Trials, str]:
    """A label that is given as values becomes a column. Returns the trials and the label's name."""
    if isinstance(label, str):
        return trials, label
    return trials.with_labels(label=label), "label"


def with_label(trials: Trials, label: str) -> Trials:
    """Only the trials that have this label, or the rating that this rule reads."""
    return trials.select(trials.metadata[_parse(trials, label)[0]].notna())


def labelled(trials: Trials, label: str, task: str = "auto") -> tuple[pd.Series, bool]:
    """The label of each trial that has one, indexed by trial, and whether it is a class.

    ``label`` is a column of the metadata, or a rule on one such as ``"liking>5"``,
    ``"thirds(valence)"`` or, for a scale other than 1 to 9, ``"thirds(stress, 1, 10)"``. In
    ``"thirds(valence by stimulus)"``, each trial takes the mean rating of its stimulus. With
    ``task="auto"`` a column of floats is regressed and anything else is classified.
    """
    choice("task", task, ("auto", "classification", "regression"))
    meta, (column, rule) = trials.metadata, _parse(trials, label)
    values = meta[column].dropna()
    if len(values) < len(meta):
        warnings.warn(
            f"{len(meta) - len(values)} of the {len(meta)} trials of {trials.name} have no "
            f"{column!r} and are left out.",
            stacklevel=4,
        )
    shared = (rule[1] if rule else label) != column
    if (rule or shared or task == "regression") and not pd.api.types.is_numeric_dtype(values):
        raise ValueError(f"{column!r} holds text, so it can only be classified as it stands.")
    if shared:
        values = values.groupby(meta["stimulus"], dropna=False).transform("mean")
    if rule and rule.re is _THIRDS:
        classes = thirds(values, (float(rule[2] or 1), float(rule[3] or 9)))
        values = pd.Series(classes, values.index)
    elif rule:
        values = _COMPARE[rule[2]](values, float(rule[3])).astype(int)
    if values.nunique() < 2:
        raise ValueError(
            f"{label!r} takes {values.nunique()} value in {trials.name}; at least two are needed. "
            "Load more trials or move the threshold."
        )
    is_float = pd.api.types.is_float_dtype(values)
    if is_float and np.isinf(values).any():
        raise ValueError(
            f"{column!r} is infinite in trial {np.isinf(values).idxmax()}; correct it."
        )
    classify = task == "classification" or (task == "auto" and not is_float)
    return (values if classify else values.astype(float)), classify


def thirds(ratings: ArrayLike, scale: tuple[float, float] = (1, 9)) -> np.ndarray:
    """``low``, ``middle`` or ``high``, by equal thirds of the scale. A cut belongs to the lower."""
    values, (low, high) = np.asarray(ratings, dtype=float), scale
    if (outside := ~((values >= low) & (values <= high))).any():
        raise ValueError(
            f"The rating {values[outside][0]:g} is not on the scale {low:g} to {high:g}. Give the "
            "scale's ends, as in 'thirds(stress, 1, 10)'."
        )
    cuts = low + (high - low) * np.array([1, 2]) / 3
    return np.array(["low", "middle", "high"])[np.digitize(values, cuts, right=True)]


def reassigned(labels: np.ndarray, units: np.ndarray, seed: int) -> np.ndarray:
    """The control: each unit gets the labels of a random one, so the EEG cannot predict them.

    Both arrays have a value for each trial. Whole units are shuffled because a control must be as
    easy to leak as the real labels. Shuffling the trials of a patient would hide that leak.
    """
    rng = np.random.default_rng([seed, 1])
    members = np.split(np.argsort(units, kind="stable"), np.bincount(units).cumsum()[:-1])
    shuffled = labels.copy()
    for rows, donor in zip(members, rng.permutation(len(members)), strict=True):
        shuffled[rows] = np.resize(labels[rng.permutation(members[donor])], len(rows))
    return shuffled
