"""Scores from tables of predictions, with baselines and intervals."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from eegbook.evaluation import intervals, tables
from eegbook.evaluation.splits import SHARING
from eegbook.evaluation.tables import EXPERIMENT, TRIAL, VARIANT

LEAK = "shares_recordings"
#: Takes resampling weights ``(n, n_units)``; gives each metric under each row of weights.
Scorer = Callable[[np.ndarray], dict[str, np.ndarray]]


def score(
    predictions: pd.DataFrame,
    by: Sequence[str] = EXPERIMENT,
    *,
    over: str | None = None,
    auc: bool = False,
    spread: bool = False,
) -> pd.DataFrame:
    """Score predictions, with an interval and a baseline for each metric.

    Classes get ``accuracy``, ``balanced_accuracy`` and ``macro_f1``; ratings get ``rmse`` and
    ``mae``. Folds are pooled. Several seeds or methods in one group are scored apart and averaged.

    Parameters
    ----------
    predictions
        A table from :func:`evaluate`, or several of them joined.
    by
        The columns that make a group. ``settings`` and ``per_subject`` are added if they tell
        two runs of one method apart.
    over
        What the 95% bootstrap interval ``low`` to ``high`` resamples: ``subject`` or ``trial``.
        The default is people if they were held out or each had a model. Otherwise it is the
        largest unit within which the label never changes, such as a file or a trial.
        Where a group has several runs, they are resampled too. Few units widen the interval.
    auc
        Add the area under the ROC curve for groups with two classes.
    spread
        Add ``fold_mean`` and ``fold_sd``, over the folds scored apart, and ``influence``, which
        lets :func:`contrast` pair the row with others.

    Returns
    -------
    DataFrame
        The ``by`` columns, then ``metric``, ``value``, ``low``, ``high``, ``baseline`` (the score
        of always answering the commonest tested class, or the training set's mean rating), ``over``
        and ``n_units``. ``shares_recordings`` marks a leaky split, and ``stalled`` is the share of
        the predictions that come from stalled fits, or NaN if they do not say.
    """
    if over not in (None, "trial", "subject"):
        raise ValueError(
            f"over={over!r}: choose trial or subject. The windows of a trial are not independent."
        )
    table = tables.checked(predictions, [*tables.SCORED, *by])
    tables.require_one_answer(table, by)
    by = tables.kept_apart(table, by, VARIANT)
    rows = []
    for names, group in table.groupby(by, sort=False, dropna=False):
        unit = over or _unit_to_resample(group, by)
        codes, units = _numbered(group, unit)
        n = len(units)
        group = group.assign(code=codes)
        binary = group["true"].nunique() == 2 and (group["task"] == "classification").all()
        runs = [run for _, run in group.groupby(["method", *VARIANT, "seed"])]
        run_weights = np.vstack(list(intervals.resamples(len(runs), seed=1))) / len(runs)
        ours = _of_runs(runs, n, intervals.resamples(n, seed=0), auc and binary)
        constant = [_scorer(with_baseline(run), "baseline", n)(np.ones((1, n))) for run in runs]
        further = _spread(runs, (unit, units), ours, auc and binary) if spread else {}
        for metric, each in ours.items():
            values = np.sum(each * run_weights, axis=1)
            ceiling = np.inf if metric in ("rmse", "mae") else 1
            low, high = intervals.bootstrap_interval(values[1:], n).clip(0, ceiling)
            rows.append(
                dict(zip(by, names, strict=True))
                | {"metric": metric, "value": values[0], "low": low, "high": high}
                | {"baseline": np.mean([run.get(metric, 0.5) for run in constant])}  # an AUC's
                | {"over": unit, "n_units": n}
                | {name: group[name].eq(True).any() for name in group.filter([LEAK])}
                | stalled_share(group)
                | further.get(metric, {})
            )
    return pd.DataFrame(rows)


def _unit_to_resample(group: pd.DataFrame, by: Sequence[str]) -> str:
    """The largest unit whose rows succeed or fail together."""
    held_out = (group["hold_out"] == "subject") | (group["unit"] == "subject")
    own_models = group["per_subject"].any() and group["subject"].nunique() > 1
    if "subject" not in by and (held_out.all() or own_models):
        return "subject"
    larger = group["unit"][~group["unit"].isin(["trial", *by])]
    return str(larger.iloc[0]) if len(larger) == len(group) else "trial"


def _numbered(group: pd.DataFrame, unit: str) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """Each row's unit as a number, and the units in that order, which no column's type affects."""
    person = ["subject", "dataset"]
    columns = {"trial": TRIAL, "subject": person}.get(unit, ["group", *person])
    parts = group[tables.among(group, columns)]
    codes = parts.groupby(list(parts), sort=False, dropna=False).ngroup().to_numpy()
    units = parts.iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False)
    texts = [tuple(str(part).removesuffix(".0") for part in one) for one in units]
    ordered = sorted(set(texts), key=lambda one: [(len(part), part) for part in one])
    places = {one: place for place, one in enumerate(ordered)}
    return np.array([places[one] for one in texts])[codes], ordered


def peek(predictions: pd.DataFrame) -> pd.DataFrame:
    """Choose each fold's epoch on its own test set. That is a leak, and this is to measure it.

    Parameters
    ----------
    predictions
        From experiments that ran with ``every_epoch=True``.

    Returns
    -------
    DataFrame
        The same rows with the best epoch's answers, and without probabilities. A method that has
        no epochs keeps its answers.
    """
    epochs = predictions.filter(regex=r"^epoch_\d+$")
    table = predictions.drop(columns=[*epochs, *predictions.filter(regex="^p_")]).reset_index(
        drop=True
    )
    fits = table[tables.among(table, EXPERIMENT, VARIANT, ["seed", "fold"])]
    if "per_subject" in table:
        fits = fits.assign(person=table["subject"].where(table["per_subject"].eq(True)))
    for _, fit in fits.groupby(list(fits), dropna=False):
        rows = fit.index
        said = epochs.iloc[rows].dropna(axis=1)
        true = predictions["true"].iloc[rows].to_numpy()
        if said.shape[1]:
            best = said.eq(true, axis=0).groupby(true).mean().mean().idxmax()  # balanced accuracy
            table.loc[rows, "predicted"] = said[best].to_numpy()
    return table


def stalled_share(rows: pd.DataFrame) -> dict[str, float]:
    """The column ``stalled`` of a score table."""
    return {"stalled": rows["stalled"].astype(float).mean()}


def with_baseline(run: pd.DataFrame) -> pd.DataFrame:
    """The run with a column ``baseline``, which holds the best constant class.

    The training set's majority would be too easy to beat: with balanced classes, holding out more
    of one class makes it the minority in training.
    """
    return (
        run if run["task"].iloc[0] == "regression" else run.assign(baseline=run["true"].mode()[0])
    )


def _of_runs(
    runs: list[pd.DataFrame], n_units: int, batches: Iterable[np.ndarray], auc: bool
) -> dict[str, np.ndarray]:
    """Each metric as ``(n_weightings, n_runs)``, for weights that come in batches."""
    scorers = [_scorer(run, "predicted", n_units) for run in runs]
    scorers += [_auc_scorer(run, n_units) for run in runs if auc]
    results = [[scorer(weights) for scorer in scorers] for weights in batches]
    metrics = dict.fromkeys(metric for result in results[0] for metric in result)
    return {
        metric: np.hstack([[one[metric] for one in batch if metric in one] for batch in results]).T
        for metric in metrics
    }


def _spread(
    runs: list[pd.DataFrame], units: tuple[str, list[Any]], ours: dict[str, np.ndarray], auc: bool
) -> dict[str, dict[str, Any]]:
    """The columns that ``spread`` adds for each metric."""
    n = len(units[1])
    without = _of_runs(runs, n, [intervals.leaving_out(n)], auc)
    folds = []
    for run in runs:
        codes, numbers = pd.factorize(run.get("fold", 0 * run["code"]), sort=True)
        each_fold = np.eye(len(numbers))
        folds.append(_of_runs([run.assign(code=codes)], len(numbers), [each_fold], auc))
    first = runs[0].iloc[0]
    columns = {}
    for metric in ours:
        by_fold = pd.Series(np.concatenate([run[metric][:, 0] for run in folds]))
        # Folds that test the same recordings are repeats, as seeds are.
        repeats = by_fold if len(runs) == 1 and first["hold_out"] in SHARING else ours[metric][0]
        parts = (
            intervals.influence((first["dataset"], units), without[metric].mean(axis=1)),
            intervals.influence_of_repeats((first["dataset"], len(runs), len(repeats)), repeats),
        )
        columns[metric] = {"fold_mean": by_fold.mean(), "fold_sd": by_fold.std()}
        columns[metric]["influence"] = "|".join(filter(None, parts))
    return columns


def _auc_scorer(run: pd.DataFrame, n_units: int) -> Scorer:
    """The chance that a positive window outranks a negative one; a tie counts half."""
    last = run["true"].max()
    positive = (run["true"] == last).to_numpy()
    name = f"p_{last}"
    given = run.filter(regex="^p_").dropna(axis=1, how="all")
    if name not in given and given.shape[1]:
        raise ValueError(
            f"The predictions have probabilities, but no column {name} for the class {last!r}. "
            "If they come from a file, open that with evaluation.read_predictions."
        )
    ranks = np.unique(given.get(name, run["predicted"] == last), return_inverse=True)[1]
    unit = run["code"].to_numpy()
    shape = (n_units, ranks.max() + 1)
    ones, others = (
        coo_array((side * 1.0, (unit, ranks)), shape).tocsr() for side in (positive, ~positive)
    )

    def area(weights: np.ndarray) -> dict[str, np.ndarray]:
        areas = []
        for part in np.array_split(weights, 1 + len(weights) * shape[1] // 1_000_000):
            above = part @ ones
            below = part @ others
            wins = np.sum(above * (below.cumsum(axis=1) - below / 2), axis=1)
            areas.append(_ratio(wins, above.sum(axis=1) * below.sum(axis=1)))
        return {"auc": np.concatenate(areas)}

    return area


def _scorer(run: pd.DataFrame, column: str, n_units: int) -> Scorer:
    """Every metric is a function of sums over units, so a resample is one matrix product."""
    unit = run["code"].to_numpy()
    if run["task"].iloc[0] == "regression":
        error = (run[column] - run["true"]).to_numpy(float)
        n, squared, absolute = (np.bincount(unit, w, n_units) for w in (None, error**2, abs(error)))
        return lambda w: {
            "rmse": np.sqrt(_ratio(w @ squared, w @ n)),
            "mae": _ratio(w @ absolute, w @ n),
        }
    codes, classes = pd.factorize(np.concatenate([run["true"], run[column]]))
    true, said = codes.reshape(2, -1)
    counts = np.zeros((3, n_units, len(classes)))
    for plane, which, amount in zip(counts, (true, said, true), (1, 1, true == said), strict=True):
        np.add.at(plane, (unit, which), amount)

    def metrics(weights: np.ndarray) -> dict[str, np.ndarray]:
        present, answered, right = weights @ counts  # each (n, n_classes)
        return {
            "accuracy": _ratio(right.sum(axis=1), present.sum(axis=1)),
            "balanced_accuracy": _class_mean(_ratio(right, present)),
            "macro_f1": _class_mean(_ratio(2 * right, present + answered)),
        }

    return metrics


def _ratio(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.divide(a, b, out=np.full(a.shape, np.nan), where=b > 0)


def _class_mean(values: np.ndarray) -> np.ndarray:
    """The mean over the classes that occur in each resample."""
    return _ratio(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))
