"""SAM-40: 40 people at rest and in three stressful tasks, with self-rated stress."""

import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.arrays import read_mat, wrong_shape
from eegbook.data.formats.tables import Table, readings
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from eegbook.support.choices import listing

CHANNELS = (
    "Cz Fz Fp1 F7 F3 FC1 C3 FC5 FT9 T7 CP5 CP1 P3 P7 PO9 O1 "
    "Pz Oz O2 PO10 P8 P4 CP2 CP6 T8 FT10 FC6 C4 FC2 F4 F8 Fp2"
).split()
SFREQ = 128.0
N_TIMES = 3200  # 25 s
REMEDY = "Download SAM-40 from https://doi.org/10.6084/m9.figshare.14562090.v1."

TASKS = ("arithmetic", "mirror_image", "relax", "stroop")

_FILE = rf"({'|'.join(TASKS)})_sub_(\d+)_trial([123])\.mat"
_TASK_OF_COLUMN = {"maths": "arithmetic", "symmetry": "mirror_image", "stroop": "stroop"}


def load(root: Root = None, subjects: Subjects = None, *, rest_as_baseline: bool = False) -> Trials:
    """Load trials of 25 s. ``session`` is the repetition; ``stress`` (1-10) is missing at rest.

    With ``rest_as_baseline``, each repetition's rest is the baseline of its three tasks. It is then
    no trial, because a trial less itself would give its class away.
    """
    folder = Folder("sam40", root, REMEDY)
    paths = folder.find("*.mat")
    # The download also holds raw_data, under the same file names.
    paths = [path for path in paths if path.parent.name == "filtered_data"] or paths
    files = {
        (subject, session, task): path
        for (task, subject, session), path in index_files(paths, _FILE).items()
    }
    example = "filtered_data/Relax_sub_1_trial1.mat"
    files = folder.select_subjects(files, subjects, f"SAM-40 files ({example}, ...)")
    scales = folder.first("scales.xls, which holds the ratings,", "scales.xls*", "scales.csv")
    ratings = _read_ratings(scales)
    chosen = sorted({key[0] for key in files})
    if subjects is None and (unseen := sorted({key[0] for key in ratings} - set(chosen))):
        warnings.warn(
            f"{folder.path} has no files for subject {listing(unseen)}, whom {scales.name} rates. "
            "Unpack the rest, or name the people to read with subjects=.",
            stacklevel=2,
        )
    keys = list(product(chosen, (1, 2, 3), TASKS))
    for key in keys:
        subject, session, task = key
        name = f"{task.capitalize()}_sub_{subject}_trial{session}.mat"
        if key not in files:
            raise folder.missing(name, "To go without that person, use subjects=.")
        if task != "relax" and not 1 <= ratings.get(key, np.nan) <= 10:
            raise ValueError(
                f"{scales} has no rating from 1 to 10 for {name}. Restore the "
                "publisher's file, or leave that person out with subjects=."
            )

    def signals(wanted: list[tuple]) -> Signals:
        return Signals([partial(_read_trial, files[k]) for k in wanted], [N_TIMES] * len(wanted))

    baselines = None
    if rest_as_baseline:
        keys = [key for key in keys if key[2] != "relax"]
        baselines = signals([(subject, session, "relax") for subject, session, _ in keys])
    metadata = pd.DataFrame(keys, columns=["subject", "session", "stimulus"])
    metadata["task"] = metadata["stimulus"]
    metadata["stress"] = [ratings.get(key, np.nan) for key in keys]
    return Trials(signals(keys), SFREQ, CHANNELS, metadata, baselines=baselines, name="sam40")


def _read_ratings(path: Path) -> dict[tuple[int, int, str], float]:
    """Return the stress ratings by subject, session and task.

    The sheet has two header rows: the repetition, merged over three columns, and then the task.
    """
    for delimiter, rows in readings(path):
        grid = pd.DataFrame([dict(enumerate(row)) for _, row in rows], list(dict(rows))).fillna("")
        tasks = grid.map(lambda cell: _TASK_OF_COLUMN.get(cell.lower()))
        headers = [row for row in np.flatnonzero(tasks.notna().sum(axis=1) == 9) if row > 0]
        if not headers:
            continue
        header = headers[0]
        sessions = grid.iloc[header - 1].str.extract(r"(\d)$")[0].ffill().fillna("0")
        keys = {
            column: (int(sessions[column]), task)
            for column, task in tasks.iloc[header].dropna().items()
        }
        names = {column: f"{task} {session}" for column, (session, task) in keys.items()}
        names[min(keys) - 1] = "subject"
        table = Table(path, grid.iloc[header + 1 :].rename(columns=names), delimiter)
        if "subject" not in table.cells or len(set(keys.values())) < 9:
            break
        subjects = table.numbers("subject")
        if subjects.duplicated().any():
            raise table.error(subjects.duplicated().idxmax(), "a person is repeated. Remove one.")
        ratings = {}
        for column, (session, task) in keys.items():
            values = table.numbers(names[column], gaps=True)
            for subject, rating in zip(subjects, values, strict=True):
                ratings[int(subject), session, task] = rating
        return ratings
    raise ValueError(
        f"{path} lacks the two header rows (Trial_1 to Trial_3, each over Maths, Symmetry and "
        "Stroop). Restore the publisher's file."
    )


def _read_trial(path: Path) -> np.ndarray:
    x = read_mat(path, "Clean_data")["Clean_data"]
    if x.shape != (len(CHANNELS), N_TIMES):
        raise wrong_shape(path, "Clean_data", x.shape, f"({len(CHANNELS)}, {N_TIMES})")
    return x
