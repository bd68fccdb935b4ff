"""Read DEAP's ratings table, and check the labels in the signal files against it."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.folders import data_folder, find_files
from eegbook.data.formats.tables import SPREADSHEETS, read_table
from eegbook.support.choices import listing

RATINGS = ["valence", "arousal", "dominance", "liking"]
KEYS = ["subject", "stimulus"]
_ALIASES = {
    "participant": "participant_id",
    "participantid": "participant_id",
    "video": "experiment_id",
    "experimentid": "experiment_id",
    "starttime": "start_time",
}
# DEAP's description gives start times in microseconds, but its trials are 800,000 ticks apart.
_TICKS_PER_SECOND = 10_000


def find(folder: Path) -> Path | None:
    """Find the table in this folder or, if that is one of DEAP's ``data_*`` folders, beside it."""
    if folder.name.startswith(("data_preprocessed", "data_original")):
        folder = data_folder("deap", folder.parent)
    for suffix in (".csv", ".tsv", *SPREADSHEETS):
        if paths := find_files(folder, f"[pP]articipant_[rR]atings{suffix}"):
            return paths[0]
    return None


def read(path: Path) -> pd.DataFrame:
    """Return each trial's keys, ratings, ``position`` in the session and ``start`` in seconds."""
    ids = {"participant_id": "subject", "experiment_id": "stimulus", "trial": "position"}
    table = read_table(path, [*ids, *RATINGS], _ALIASES)
    rows = pd.DataFrame({new: table.numbers(old).astype(int) for old, new in ids.items()})
    for name in RATINGS:
        rows[name] = table.numbers(name)
        if (wrong := ~rows[name].between(1, 9)).any():
            raise table.error(wrong.idxmax(), f"{name} is not from 1 to 9. Restore DEAP's table.")
    for key in ("stimulus", "position"):
        if (twice := rows.duplicated(["subject", key])).any():
            raise table.error(twice.idxmax(), "this video or trial is repeated. Remove one.")
    for old, new in (("familiarity", "familiarity"), ("start_time", "start")):
        rows[new] = table.numbers(old, gaps=True) if old in table.cells else np.nan
    return rows.assign(start=rows["start"] / _TICKS_PER_SECOND)


def verified(stored: pd.DataFrame, files: dict[int, Path], path: Path | None) -> pd.DataFrame:
    """Check the labels ``stored`` in the preprocessed files, and return the trials' metadata.

    A widely shared copy holds 9 minus the true valence and arousal wherever both exceed 5. The
    table at ``path`` repairs that. Without the table, such a copy loses those two columns.
    """
    if path is None:
        return _without_table(stored, files)
    true = stored[KEYS].merge(read(path), on=KEYS, how="left").drop(columns="start")
    same = np.isclose(stored[RATINGS], true[RATINGS], atol=0.011)
    mirrored = np.isclose(9 - stored[RATINGS[:2]], true[RATINGS[:2]], atol=0.011).all(axis=1)
    altered = mirrored & same[:, 2:].all(axis=1) & ~same.all(axis=1)
    wrong = ~same.all(axis=1) & ~altered
    if wrong.any():
        subject, video = stored.loc[wrong.argmax(), KEYS].astype(int)
        fault = "has no row" if true["position"].isna()[wrong.argmax()] else "has other ratings"
        raise ValueError(
            f"{path} {fault} for video {video} of {files[subject]}. One of the two was edited or "
            "cut short; restore DEAP's own files."
        )
    if altered.any():
        warnings.warn(
            f"This copy of DEAP has altered valence and arousal in {altered.sum()} trials; they "
            f"were repaired from {path}.",
            stacklevel=2,
        )
    return true[[*KEYS, *RATINGS, "familiarity", "position"]]


def _without_table(stored: pd.DataFrame, files: dict[int, Path]) -> pd.DataFrame:
    wrong = ~((stored[RATINGS] >= [0, 0, 1, 1]) & (stored[RATINGS] <= 9)).all(axis=1)
    if wrong.any():
        subject, video = stored.loc[wrong.idxmax(), KEYS].astype(int)
        raise ValueError(
            f"{files[subject]}: a rating of video {video} is missing or not from 1 to 9. Restore "
            "DEAP's own file."
        )
    # In a true copy nothing is below 1, and everyone has a video with both ratings above 5.
    lower = stored[RATINGS[:2]].min(axis=1).groupby(stored["subject"])
    altered = (lower.min() < 1) | ((lower.max() <= 5) & (lower.size() == 40))
    if not altered.any():
        return stored
    warnings.warn(
        f"Valence and arousal are altered in {listing(files[s] for s in altered.index[altered])}, "
        "as in a known mirror of DEAP, so those two labels are left out. To repair them, put "
        "DEAP's participant_ratings.csv or .xls in the folder.",
        stacklevel=2,
    )
    return stored.drop(columns=RATINGS[:2])
