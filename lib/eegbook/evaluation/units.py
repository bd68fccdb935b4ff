"""The units that a split deals whole: trials, blocks, files, sessions and people.

Trials of one person, or of one minute of a recording, resemble each other whatever their label. If
the label is constant there too, a model can score by recognising the person or the minute. So the
split, the control and the interval all work on the largest unit that has one label.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegbook.support.choices import counted, listing

NOUNS = {
    "subject": ("person", "people"),
    "session": ("session", "sessions"),
    "file": ("file", "files"),
    "block": ("block of neighbouring trials", "blocks of neighbouring trials"),
    "stretch": ("stretch of trials that share samples", "stretches of trials that share samples"),
    "trial": ("trial", "trials"),
}
_COLUMNS = {
    "subject": ["subject"],
    "session": ["subject", "session"],
    "file": ["subject", "session", "file"],
}
#: A label is tied to a unit if it has at most this share of the exceptions that chance would give.
FEW = 0.2


@dataclass(frozen=True, eq=False)
class Unit:
    """A way to group windows. ``codes`` numbers each window's group, from 0."""

    name: str
    codes: np.ndarray

    @property
    def hold_out(self) -> str:
        """What a split by this unit is called. A stretch is still a set of new trials."""
        return "trial" if self.name == "stretch" else self.name

    def of_rows(self, rows: np.ndarray) -> "Unit":
        """The same grouping of only these windows."""
        return Unit(self.name, pd.factorize(self.codes[rows])[0])


def label_unit(table: pd.DataFrame, labels: np.ndarray) -> Unit:
    """The largest unit within which the label, given for each window, does not change."""
    trial, firsts = _trials(table)
    rows = table.iloc[firsts]
    classes = pd.factorize(labels[firsts])[0]
    for unit in nested_units(table):
        if _is_tied(unit.codes[firsts], classes):
            return unit
    if _come_in_blocks(rows, classes):
        return Unit("block", _blocks(rows, classes)[trial])
    return named_unit(table, "trial")


def nested_units(table: pd.DataFrame) -> list[Unit]:
    """People, each person's sessions, and files; the last two only if they hold several trials."""
    units = []
    n_trials = table["trial"].nunique()
    for name, columns in _COLUMNS.items():
        if set(columns) <= set(table):
            codes = table.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()
            if name == "subject" or codes.max() + 1 < n_trials:
                units.append(Unit(name, codes))
    return units


def named_unit(table: pd.DataFrame, hold_out: str, labels: np.ndarray | None = None) -> Unit:
    """The unit of a split that was asked for by name."""
    trial, firsts = _trials(table)
    if hold_out in ("window", "segment"):
        return Unit(hold_out, np.arange(len(table)))
    if hold_out == "official":
        return Unit(hold_out, trial)
    if hold_out == "trial":
        stretches = _stretches(table.iloc[firsts])
        return Unit("trial" if stretches.max() == trial.max() else "stretch", stretches[trial])
    if hold_out == "block":
        if labels is None or table["recording"].nunique() == len(firsts):
            raise ValueError(
                "Holding out a block needs labels, and the metadata columns 'file' and 'onset' "
                "that say which trials are neighbours. Add those, or hold out another unit."
            )
        return Unit(hold_out, _blocks(table.iloc[firsts], pd.factorize(labels[firsts])[0])[trial])
    if hold_out == "file":
        if "file" not in table:
            raise ValueError("Holding out a file needs a metadata column 'file'. Add it.")
        return Unit(hold_out, table.groupby(_COLUMNS["file"], sort=False).ngroup().to_numpy())
    return Unit(hold_out, pd.factorize(table[hold_out])[0])


def reason(unit: Unit) -> str:
    """Why this unit is the one to hold out, as a clause."""
    if unit.name == "trial":
        return "the label changes from trial to trial"
    if unit.name == "stretch":
        return "the label changes from trial to trial; trials that share samples stay together"
    one = NOUNS[unit.name][0]
    return f"the label goes with the {one}, so recognising the {one} would give it away"


def require_enough(unit: Unit, labels: np.ndarray) -> None:
    """Refuse data in which a class cannot be both learned from one unit and tested on another."""
    one, many = NOUNS[unit.name]
    counts = pd.Series(unit.codes).groupby(labels).nunique()
    lonely = counts.index[counts < 2]
    if labels.dtype.kind == "f":
        problem = f"there are only {counted(unit.codes.max() + 1, one, many)}"
        enough = unit.codes.max() >= 2
    else:
        problem = f"only one {one} has the class {listing(map(repr, lonely.tolist()))}"
        enough = len(counts) - len(lonely) >= 2 if unit.hold_out == "trial" else lonely.empty
    if enough:
        return
    if unit.hold_out == "trial":
        raise ValueError(f"Too few trials to cross-validate: {problem}. Load more trials.")
    raise ValueError(
        f"Too few {many} for a sound test: {problem}. The label goes with the {one}, so a model "
        f"could score by recognising the {one}, and must be tested on other {many}. Record at "
        "least two for each class, or leave that class out. hold_out='trial' runs all the same, "
        "but its score leaks, and is marked."
    )


def timeline(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where each row's trial starts and stops, in samples, with all recordings laid far apart.

    The stop includes the filter's reach, so two trials share samples if their spans overlap.
    """
    offset = (table["offset"] - table["offset"].min()).to_numpy()
    stop = offset + table["length"].to_numpy() + table["reach"].to_numpy()
    origin = table["recording"].to_numpy() * (stop.max() + 1)
    return origin + offset, origin + stop


def _trials(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each window's trial, numbered from 0, and each trial's first window."""
    trial = pd.factorize(table["trial"])[0]
    return trial, np.unique(trial, return_index=True)[1]


def _is_tied(units: np.ndarray, classes: np.ndarray) -> bool:
    """Whether each unit has one class, or some classes nearly always have a unit to themselves.

    So one mistyped diagnosis among many, or rest in files of its own, still ties label to unit.
    """
    (unit, label), count = np.unique([units, classes], axis=1, return_counts=True)
    size = np.bincount(units)[unit]
    share = np.bincount(classes) / len(classes)
    if (pure := count == size).all():
        return True
    log_chance = (size - 1) * np.log(share[label])  # that all its other trials have this class too
    few_mixed = np.bincount(label, ~pure) <= FEW * np.bincount(label, 1 - np.exp(log_chance))
    not_by_chance = np.bincount(label, pure * log_chance) < np.log(0.001)
    return bool(share[few_mixed & not_by_chance].sum() >= 0.1)


def _blocks(trials: pd.DataFrame, classes: np.ndarray) -> np.ndarray:
    """Number the runs of trials that follow each other in a recording and have one class."""
    order = np.lexsort([trials["offset"], trials["recording"]])
    begins = np.diff([trials["recording"].to_numpy()[order], classes[order]], prepend=-1).any(0)
    return pd.factorize(begins.cumsum()[order.argsort()])[0]


def _come_in_blocks(trials: pd.DataFrame, classes: np.ndarray) -> bool:
    """Whether neighbours have the same class far more often than cues in mixed order would."""
    distinct = ~trials.duplicated(["recording", "offset"]).to_numpy()  # a copy is no neighbour
    trials = trials[distinct]
    classes = classes[distinct]
    sizes = np.bincount(_blocks(trials, classes))
    # In mixed order, many trials differ from both neighbours.
    share = np.bincount(classes) / len(classes)
    if np.sum(sizes == 1) <= FEW * np.sum((1 - share[classes]) ** 2) and sizes.max() > 1:
        return True
    # Blocks of uneven length show in the number of runs, as in the test of Wald and Wolfowitz.
    recordings = pd.factorize(trials["recording"])[0]
    (recording, _), count = np.unique([recordings, classes], axis=1, return_counts=True)
    expected = len(classes) - np.sum(count**2 / np.bincount(recordings)[recording])
    changes = len(sizes) - recordings.max() - 1
    return bool(changes < expected - 3 * np.sqrt(max(expected, 0)))


def _stretches(trials: pd.DataFrame) -> np.ndarray:
    """Number the trials, giving one number to a few that follow each other and share samples.

    A trial that touches a test trial cannot be trained on. If such trials were dealt one by one,
    most would touch one; dealt in stretches, only those at the ends do.
    """
    start, stop = timeline(trials)
    rows = pd.DataFrame({"start": start, "stop": stop, "subject": trials["subject"].to_numpy()})
    rows = rows.sort_values("start", kind="stable")
    reached = rows["stop"].cummax().shift(fill_value=0)
    chain = (rows["start"] >= reached).cumsum()
    elapsed = rows["start"] - rows["start"].groupby(chain).transform("min")
    covered = (rows["stop"] - np.maximum(rows["start"], reached)).clip(lower=0)
    # Five trials long, but short enough for a person to have about ten.
    width = min(5 * np.median(stop - start), covered.groupby(rows["subject"]).sum().median() / 10)
    stretch = rows.groupby([chain, elapsed // max(width, 1)]).ngroup()
    return pd.factorize(stretch.sort_index())[0]
