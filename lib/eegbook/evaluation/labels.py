"""Labels: the target of each trial, from a column of the metadata or a rule applied to one."""

import operator
import re
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook.data import Trials
from eegbook.support.choices import choice

_THRESHOLD = re.compile(r"(.+?)\s*(>=|<=|>|<)\s*(-?\d+(?:\.\d+)?)")
_THIRDS = re.compile(r"thirds\(\s*(.+?)\s*(?:,\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)\s*)?\)")
_BY_STIMULUS = " by stimulus"
_COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}


def _parse(trials: Trials, label: str) -> tuple[str, re.Match[str] | None]:
    """Return the column that a label reads, and the match of its rule if it has one."""
    metadata = trials.metadata
    if label in metadata:
        return label, None
    rule = _THIRDS.fullmatch(label.strip()) or _THRESHOLD.fullmatch(label.strip())
    column = rule[1] if rule else label
    if column not in metadata:
        column = column.removesuffix(_BY_STIMULUS)
    if column not in metadata:
        raise ValueError(
            f"{trials.name} has no label {column!r}. Choose from: {', '.join(metadata)}; "
            "or threshold a rating, as in 'liking>5'."
        )
    return column, rule


def with_column(trials: Trials, label: str | ArrayLike) -> tuple[Trials, str]:
    """Return the trials and the label's name, adding a column if the label is given as values."""
    if isinstance(label, str):
        return trials, label
    return trials.with_labels(label=label), "label"


def with_label(trials: Trials, label: str) -> Trials:
    """Select the trials that have a value for a label.

    Parameters
    ----------
    trials
        The trials to select from.
    label
        A column of the metadata, or a rule on one such as ``"liking>5"``.

    Returns
    -------
    Trials
        The trials in which that column is not missing.
    """
    column, _ = _parse(trials, label)
    return trials.select(trials.metadata[column].notna())


def labelled(trials: Trials, label: str, task: str = "auto") -> tuple[pd.Series, bool]:
    """Return the label of each trial that has one, indexed by trial, and whether to classify it.

    ``label`` is a column of the metadata, or a rule on one such as ``"liking>5"``,
    ``"thirds(valence)"`` or, for a scale other than 1 to 9, ``"thirds(stress, 1, 10)"``. In
    ``"thirds(valence by stimulus)"``, each trial takes the mean rating of its stimulus. With
    ``task="auto"`` a column of floats is regressed and anything else is classified.
    """
    choice("task", task, ("auto", "classification", "regression"))
    metadata = trials.metadata
    column, rule = _parse(trials, label)
    values = metadata[column].dropna()
    n_missing = len(metadata) - len(values)
    if n_missing:
        warnings.warn(
            f"{n_missing} of the {len(metadata)} trials of {trials.name} have no "
            f"{column!r} and are left out.",
            stacklevel=4,
        )

    name_in_label = rule[1] if rule else label
    by_stimulus = name_in_label != column  # they differ only by the suffix " by stimulus"
    needs_numbers = rule or by_stimulus or task == "regression"
    if needs_numbers and not pd.api.types.is_numeric_dtype(values):
        raise ValueError(f"{column!r} holds text, so it can only be classified as it stands.")
    if by_stimulus:
        values = values.groupby(metadata["stimulus"], dropna=False).transform("mean")
    if rule and rule.re is _THIRDS and task == "regression":
        raise ValueError(f"{label!r} makes classes. To regress, give the rating {column!r} itself.")
    if rule:
        values = _apply_rule(rule, values)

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
    if not classify:
        values = values.astype(float)
    return values, classify


def _apply_rule(rule: re.Match[str], ratings: pd.Series) -> pd.Series:
    """Turn ratings into classes, by thirds of their scale or by a threshold."""
    if rule.re is _THIRDS:
        _, low, high = rule.groups()
        classes = thirds(ratings, (float(low or 1), float(high or 9)))
        return pd.Series(classes, ratings.index)
    _, comparison, threshold = rule.groups()
    return _COMPARE[comparison](ratings, float(threshold)).astype(int)


def thirds(ratings: ArrayLike, scale: tuple[float, float] = (1, 9)) -> np.ndarray:
    """Turn ratings into three classes, by cutting their scale into equal thirds.

    Parameters
    ----------
    ratings
        Numbers on the scale, in any shape.
    scale
        The lowest and the highest possible rating.

    Returns
    -------
    array
        ``"low"``, ``"middle"`` or ``"high"`` for each rating. A rating that lies exactly on a cut
        gets the lower class.
    """
    values = np.asarray(ratings, dtype=float)
    low, high = scale
    outside = ~((values >= low) & (values <= high))  # NaN counts as outside
    if outside.any():
        raise ValueError(
            f"The rating {values[outside][0]:g} is not on the scale {low:g} to {high:g}. Give the "
            "scale's ends, as in 'thirds(stress, 1, 10)'."
        )
    cuts = low + (high - low) * np.array([1, 2]) / 3
    return np.array(["low", "middle", "high"])[np.digitize(values, cuts, right=True)]


def reassigned(labels: np.ndarray, units: np.ndarray, seed: int) -> np.ndarray:
    """Shuffle labels for the control: each unit gets those of a random unit.

    Both arrays have a value for each trial. Whole units are shuffled because the control must leak
    wherever the real labels do. If each patient has one diagnosis, shuffling single trials would
    hide that a model can score by recognising the patient.
    """
    rng = np.random.default_rng([seed, 1])
    boundaries = np.bincount(units).cumsum()[:-1]
    members = np.split(np.argsort(units, kind="stable"), boundaries)  # the trials of each unit
    shuffled = labels.copy()
    for rows, donor in zip(members, rng.permutation(len(members)), strict=True):
        donor_labels = labels[rng.permutation(members[donor])]
        shuffled[rows] = np.resize(donor_labels, len(rows))  # repeated or cut to fit
    return shuffled
