"""Cutting trials into windows, dealing those into folds, and checking a fold for leaks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook.data import filters, overlap
from eegbook.data.trials import Trials, describe_trial
from eegbook.evaluation.units import (
    Unit,
    label_unit,
    named_unit,
    nested_units,
    require_enough,
    timeline,
)
from eegbook.features.framing import window_samples
from eegbook.support.choices import choice

HOLD_OUTS = "auto window segment trial block file stimulus session subject official".split()
#: These two put parts of one trial on both sides. They exist to rerun published protocols.
SHARING = ("window", "segment")


@dataclass(frozen=True, eq=False)
class Fold:
    """One split of a table from :func:`windows`.

    Attributes
    ----------
    train, test, validation
        The row numbers of the windows that the model learns from, is scored on, and chooses its
        epoch or settings by. ``validation`` may be left out.
    """

    train: np.ndarray
    test: np.ndarray
    validation: np.ndarray = field(default_factory=lambda: np.array([], dtype=int))


def windows(trials: Trials, window: float | None = 3.0, step: float = 0.5) -> pd.DataFrame:
    """List the windows that the trials are cut into.

    Parameters
    ----------
    trials
        The data.
    window, step
        The length of a window and the distance between two, in seconds. With ``window=None``, each
        whole trial is one window.

    Returns
    -------
    DataFrame
        A row for each window, with its ``trial``, ``subject``, ``session`` and ``stimulus``.
        ``start`` and ``stop`` are samples from the start of the trial. The trial starts at sample
        ``offset`` of its ``recording`` and has ``length`` samples, which a filter has mixed with
        ``reach`` more on either side. Trials that hold the same samples are placed in one
        recording, even if their metadata do not say so.
    """
    table = cut_windows(trials, window, step)
    trial = table["trial"].to_numpy()
    for name in ("split", "file"):
        if name in trials.metadata:
            table[name] = trials.metadata[name].to_numpy()[trial]
    recording, offset = overlap.places(trials)
    shortest = int((table["stop"] - table["start"]).min())
    bands = [band for kind, band in trials.steps if kind in ("band", "mne_band")]
    reach = max((filters.reach(band, trials.sfreq, shortest) for band in bands), default=0)
    return table.assign(
        recording=recording[trial], offset=offset[trial], length=trials.lengths[trial], reach=reach
    )


def cut_windows(trials: Trials, window: float | None, step: float) -> pd.DataFrame:
    """The columns of :func:`windows` up to ``stop``, which need no look at the samples."""
    if not len(trials):
        raise ValueError(f"{trials.name} has no trials left; select some.")
    starts = []
    sizes = []
    for index, n_times in enumerate(trials.lengths):
        try:
            size, hop = window_samples(n_times, trials.sfreq, window, step)
        except ValueError as error:
            raise ValueError(f"{describe_trial(trials, index)}: {error}") from error
        starts.append(np.arange(0, n_times - size + 1, hop))
        sizes.append(size)
    trial = np.repeat(np.arange(len(trials)), [len(one) for one in starts])
    table = trials.metadata.loc[trial, ["subject", "session", "stimulus"]].reset_index(drop=True)
    table.insert(0, "trial", trial)
    table["start"] = np.concatenate(starts)
    table["stop"] = table["start"] + np.array(sizes)[trial]
    return table


def split(
    table: pd.DataFrame,
    hold_out: str = "auto",
    n_folds: int | None = 5,
    *,
    test_share: float | None = None,
    validation: float = 0.1,
    labels: ArrayLike | None = None,
    seed: int = 0,
) -> list[Fold]:
    """Deal windows into the folds of a cross-validation.

    Parameters
    ----------
    table
        The windows, from :func:`windows`.
    hold_out
        The unit that is tested on and never trained on. ``auto`` takes the largest one within
        which ``labels`` do not change, and trials if there are no labels. The others are
        ``window``, ``segment`` (the same part of every trial; windows that cross its borders are
        dropped), ``trial``, ``block`` (neighbouring trials with one label), ``file``,
        ``stimulus``, ``session`` (everyone's of that name) and ``subject``. ``official`` is the
        data set's own test set, with validation by trial. Except under ``window``, ``segment``
        and ``official``, a trial that shares samples with a test trial is not trained on.
    n_folds
        With fewer units than this, or with None, each unit is one fold: leave one out.
    test_share
        Instead of cross-validation, make one fold that tests on this share of the units.
    validation
        The share of the remaining units set aside for validation: at least one unit (for
        segments, exactly one), provided another is left to train on. 0 sets none aside.
    labels
        One a window: classes, or floats for ratings. Units are then dealt so that each fold has
        its share of each label.
    seed
        Fixes which unit goes to which fold.

    Returns
    -------
    list of Fold
        Row numbers in ``table``.
    """
    values = None if labels is None else np.asarray(labels)
    if choice("hold_out", hold_out, HOLD_OUTS) == "auto" and values is not None:
        unit = label_unit(table, values)
        require_enough(unit, values)
    else:
        unit = named_unit(table, hold_out.replace("auto", "trial"), values)
    return deal(table, unit, values, n_folds, test_share, validation, seed)


def deal(
    table: pd.DataFrame,
    unit: Unit,
    labels: np.ndarray | None,
    n_folds: int | None,
    test_share: float | None,
    validation: float,
    seed: int,
) -> list[Fold]:
    """:func:`split`, once the unit is known."""
    if n_folds is not None and n_folds < 2:
        raise ValueError(f"n_folds must be at least 2, or None to leave one out; got {n_folds}.")
    if not 0 <= validation < 1 or not (test_share is None or 0 < test_share < 1):
        raise ValueError(
            f"validation and test_share are shares below 1, got {validation} and {test_share}."
        )
    if unit.name == "segment":
        if n_folds is None or test_share:
            raise ValueError("Segments need a number of folds, and take no test_share.")
        return _by_segment(table, n_folds, validation > 0)
    units = unit.codes
    if units.min() < 0 or units.max() < 1:
        raise ValueError(
            f"Holding out a {unit.hold_out} needs at least two of them, and one for every trial. "
            "Load more data or hold out another unit."
        )
    rng = np.random.default_rng(seed)
    firsts = np.unique(units, return_index=True)[1]
    deck = rng.permutation(len(firsts))
    classes = None  # of each unit, where a small set of units could lack one
    if labels is not None and unit.name != "window":
        held = _labels_of_units(units, labels)
        deck = np.array(sorted(deck, key=lambda number: held[number]))
        if labels.dtype.kind != "f" and unit.name not in ("trial", "official"):
            classes = held
    if unit.name == "official":
        tests = [np.flatnonzero(_official(table)[firsts])]
    elif test_share:
        test = _spread(deck, test_share, rng)
        tests = [np.array(_with_each_class(test, deck, classes) or test)]
    else:
        n_folds = min(n_folds or len(deck), len(deck))
        tests = [deck[k::n_folds] for k in range(n_folds)]
    folds = []
    for test in tests:
        rest = deck[~np.isin(deck, test)]
        aside = _with_each_class(_spread(rest, validation, rng), rest, classes)
        parts = np.setdiff1d(rest, aside), test, aside
        fold = Fold(*(np.flatnonzero(np.isin(units, part)) for part in parts))
        folds.append(fold if unit.name in ("window", "official") else _purged(table, fold))
    return folds


def touching(table: pd.DataFrame, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each of ``rows``, whether its trial shares samples with that of any of ``others``."""
    start, stop = timeline(table)
    others = others[np.argsort(start[others])]
    reached = np.maximum.accumulate(np.append(0, stop[others]))
    return reached[np.searchsorted(start[others], stop[rows])] > start[rows]


def _purged(table: pd.DataFrame, fold: Fold) -> Fold:
    """The fold without the trials that would carry held-out samples into training."""
    validation = fold.validation[~touching(table, fold.validation, fold.test)]
    train = fold.train[~touching(table, fold.train, np.concatenate([fold.test, validation]))]
    if not len(train):
        raise ValueError(
            "Every training trial shares samples with a held-out one, because trials overlap, are "
            "copies, or are joined by a narrow filter. Load more data, cut trials further apart, "
            "or filter each trial by itself with trials.filter."
        )
    return Fold(train, fold.test, validation)


def _labels_of_units(units: np.ndarray, labels: np.ndarray) -> list[tuple[int, ...]]:
    """The ranks of the labels in each unit. Ratings count only if every unit has a single one."""
    pairs = np.unique([units, np.unique(labels, return_inverse=True)[1]], axis=1)
    held = [tuple(part) for part in np.split(pairs[1], np.flatnonzero(np.diff(pairs[0])) + 1)]
    return [()] * len(held) if labels.dtype.kind == "f" and pairs.shape[1] > len(held) else held


def _with_each_class(
    chosen: np.ndarray, deck: np.ndarray, classes: list[tuple[int, ...]] | None
) -> list[int]:
    """The ``chosen`` units of the deck, and one more for each class that they lack.

    No class's last unit is taken, since training needs it. If that leaves a single class, nothing
    is taken: the best epoch on one class would be the one that always answers it.
    """
    if classes is None or not len(chosen):
        return list(chosen)
    left = Counter(label for number in deck for label in classes[number])
    taken: list[int] = []
    present: set[int] = set()
    for place, number in enumerate([*chosen, *deck[~np.isin(deck, chosen)]]):
        wanted = place < len(chosen) or not present.issuperset(classes[number])
        if wanted and all(left[label] > 1 for label in classes[number]):
            taken.append(number)
            present.update(classes[number])
            left.subtract(classes[number])
    return taken if len(present) > 1 else []


def checked_folds(folds: Sequence[Fold], n_windows: int) -> list[Fold]:
    """Folds of the user's own, once they are found to keep their three sets apart."""
    if not all(isinstance(fold, Fold) for fold in folds):
        raise ValueError("folds must be all numbers or all of the type Fold, and not a mixture.")
    for number, fold in enumerate(folds):
        parts = [np.unique(rows) for rows in (fold.train, fold.test, fold.validation) if len(rows)]
        rows = np.concatenate(parts) if len(fold.train) and len(fold.test) else np.array([])
        if rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= n_windows:
            raise ValueError(
                f"Fold {number} needs row numbers from 0 to {n_windows - 1}, some to train on and "
                "some to test."
            )
        if len(np.unique(rows)) < len(rows):
            raise ValueError(f"Fold {number} has a window in two of its sets. Keep it in one.")
    return list(folds)


def _spread(deck: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """A share of the deck, never all of it, taken at even steps to keep the balance of labels."""
    n = min(max(round(share * len(deck)), share > 0), len(deck) - 1)
    return deck[((np.arange(n) + rng.random()) * len(deck) / max(n, 1)).astype(int)]


def _official(table: pd.DataFrame) -> np.ndarray:
    if "split" not in table or set(table["split"]) != {"train", "test"}:
        raise ValueError(
            "An official split needs a metadata column 'split' that marks each trial train or "
            "test, with some of each. Load both parts, or hold out trials."
        )
    return (table["split"] == "test").to_numpy()


def _by_segment(table: pd.DataFrame, n_folds: int, validate: bool) -> list[Fold]:
    # Times are multiplied by n_folds, so that segment k is exactly [k, k + 1) * length.
    length = table.groupby("trial")["stop"].transform("max").to_numpy()
    start = table["start"].to_numpy() * n_folds
    stop = table["stop"].to_numpy() * n_folds
    inside = [(start >= k * length) & (stop <= (k + 1) * length) for k in range(n_folds)]
    clear = [(stop <= k * length) | (start >= (k + 1) * length) for k in range(n_folds)]
    if not all(mask.any() for mask in inside):
        raise ValueError(
            f"The trials are too short for {n_folds} segments that each hold a whole window. "
            "Use fewer folds or a shorter window."
        )
    folds = []
    for k in range(n_folds):
        aside = (k + 1) % n_folds
        parts = [clear[k] & clear[aside], inside[k], inside[aside]]
        if not validate or n_folds == 2:
            parts = [clear[k], inside[k]]
        folds.append(Fold(*map(np.flatnonzero, parts)))
    return folds


def audit(table: pd.DataFrame, fold: Fold) -> dict[str, int]:
    """Count what a fold's test set shares with its training and validation sets.

    Parameters
    ----------
    table
        A table from :func:`windows`.
    fold
        The rows of that table that are used for training, validation and testing.

    Returns
    -------
    dict
        Two counts for each of ``windows``, ``samples``, ``trials``, ``stimuli`` and ``people``. For
        example, ``test_trials`` is the number of trials in the test set, and ``shared_trials`` is
        how many of those are also in training or validation. ``shared_windows`` counts the test
        windows with at least one shared sample.
    """
    seen = table.iloc[np.concatenate([fold.train, fold.validation])]
    test = table.iloc[fold.test]
    counts = {
        "test_windows": len(test),
        "shared_windows": 0,
        "test_samples": 0,
        "shared_samples": 0,
    }
    seen_spans = {recording: _spans(rows) for recording, rows in seen.groupby("recording")}
    no_spans = np.empty((0, 2), dtype=int)
    for recording, rows in test.groupby("recording"):
        spans = _spans(rows)
        n_samples = spans.max()
        is_tested = _covered(spans, n_samples)
        is_seen = _covered(seen_spans.get(recording, no_spans), n_samples)
        # A window holds a seen sample if the running count of them rises between its ends.
        n_seen_before = np.concatenate([[0], is_seen.cumsum()])
        starts, stops = spans.T
        counts["shared_windows"] += int((n_seen_before[stops] > n_seen_before[starts]).sum())
        counts["test_samples"] += int(is_tested.sum())
        counts["shared_samples"] += int((is_tested & is_seen).sum())
    for name, column in (("trials", "trial"), ("stimuli", "stimulus"), ("people", "subject")):
        counts[f"test_{name}"] = len(set(test[column]))
        counts[f"shared_{name}"] = len(set(test[column]) & set(seen[column]))
    return counts


def shares_recordings(table: pd.DataFrame, fold: Fold, unit: Unit) -> bool:
    """Tell whether a trial, a sample or the label's ``unit`` is on both sides of the fold."""
    seen = np.concatenate([fold.train, fold.validation]).astype(int)
    if unit.hold_out != "trial" and np.isin(unit.codes[fold.test], unit.codes[seen]).any():
        return True
    return bool(touching(table, seen, fold.test).any())


def held_out_by(table: pd.DataFrame, folds: Sequence[Fold]) -> str:
    """Name the split of a user's own folds after the largest unit that all of them hold out."""
    for unit in [*nested_units(table), Unit("trial", table["trial"].to_numpy())]:
        if not any(np.isin(unit.codes[fold.test], unit.codes[fold.train]).any() for fold in folds):
            return unit.name
    return "window"


def _spans(rows: pd.DataFrame) -> np.ndarray:
    """Return where each window starts and stops in its recording, ``(n_windows, 2)`` in samples."""
    offset = rows["offset"].to_numpy()
    return np.column_stack([rows["start"].to_numpy() + offset, rows["stop"].to_numpy() + offset])


def _covered(spans: np.ndarray, n_samples: int) -> np.ndarray:
    """Return whether each of a recording's first ``n_samples`` lies within any of the spans."""
    starts, stops = np.minimum(spans, n_samples).T
    opened = np.bincount(starts, minlength=n_samples + 1)
    closed = np.bincount(stops, minlength=n_samples + 1)
    n_open = (opened - closed).cumsum()
    return n_open[:n_samples] > 0
