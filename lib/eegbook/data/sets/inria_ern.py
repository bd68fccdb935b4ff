"""The INRIA BCI challenge (NER 2015): responses to right and wrong feedback from a speller."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.electrodes import Names, standard_names
from eegbook.data.events import Event
from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.arrays import cached_by_file, reading, wrong_shape
from eegbook.data.formats.cutting import Cut, Interval, around, cut_trials
from eegbook.data.formats.limits import check_size
from eegbook.data.formats.recordings import Recording, read_from
from eegbook.data.formats.tables import read_table
from eegbook.data.trials import Preparation, Trials
from eegbook.support.choices import choice, listing

SFREQ = 200.0
N_EEG = 56
TEST_SUBJECTS = (1, 3, 4, 5, 8, 9, 10, 15, 19, 25)
FEEDBACK = {0: "error", 1: "correct"}
REMEDY = "Accept the rules and download the data at https://www.kaggle.com/c/inria-bci-challenge."


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    interval: Interval = (0.0, 1.0),
    split: str | None = None,
    peripheral: Names = None,
    incomplete: str = "error",
    preparation: Preparation,
) -> Trials:
    """Load a trial for each feedback. The test subjects need a ``TestLabels.csv``."""
    folder = Folder("inria_ern", root, REMEDY)
    choice("split", split, (None, "train", "test"))
    files = index_files(folder.find("*.csv"), r"Data_S(\d+)_Sess(\d+)\.csv")
    files = folder.select_subjects(files, subjects, "INRIA files (train/Data_S02_Sess01.csv, ...)")
    cuts: list[Cut] = []
    for name in ["train", "test"] if split is None else [split]:
        part = {
            key: path
            for key, path in files.items()
            if (key[0] in TEST_SUBJECTS) == (name == "test")
        }
        if not part:
            continue
        tables = folder.find(f"{name.title()}Labels.csv")
        if not tables and name == "test" and cuts and subjects is None:
            warnings.warn(
                f"Left out the test people ({listing(sorted({key[0] for key in part}), 10)}): "
                f"{folder.path} has no TestLabels.csv. Ask for split='train' to go without them.",
                stacklevel=2,
            )
            continue
        if not tables:
            raise folder.missing(f"{name.title()}Labels.csv (IdFeedBack, Prediction)")
        labels = _read_labels(tables[0])
        people = {key[0] for key in part}
        for subject, session in labels:
            if subject in people and (subject, session) not in part:
                raise folder.missing(f"Data_S{subject:02}_Sess{session:02}.csv")
        for (subject, session), path in part.items():
            recording = _open(path)
            answers = labels.get((subject, session), {})
            if sorted(answers) != list(range(1, len(recording.events) + 1)):
                raise ValueError(
                    f"{path} marks {len(recording.events)} feedbacks, but {tables[0]} has "
                    f"{len(answers)} labels for it, or skips one. Download both again."
                )
            for number, event in enumerate(recording.events, 1):
                row = {"session": session, "feedback": answers[number], "split": name}
                cuts.append(around(recording, event.onset, interval, subject=subject, **row))
    return cut_trials("inria_ern", folder.path, cuts, preparation, peripheral, incomplete)


def _read_labels(path: Path) -> dict[tuple[int, int], dict[int, str]]:
    """Return the labels, indexed ``[subject, session][number of the feedback]``."""
    table = read_table(
        path,
        ["idfeedback", "prediction"],
        {"id_feed_back": "idfeedback", "id_feedback": "idfeedback"},
    )
    ids = table.cells["idfeedback"].str.extract(r"(?i)^S(\d+)_Sess(\d+)_FB(\d+)$")
    values = table.numbers("prediction")
    if (wrong := ids[0].isna() | ids.duplicated() | ~values.isin(FEEDBACK)).any():
        problem = "expected a new id such as S02_Sess01_FB001, and 0 or 1. Restore the table."
        raise table.error(wrong.idxmax(), problem)
    labels: dict[tuple[int, int], dict[int, str]] = {}
    for (subject, session, number), value in zip(ids.astype(int).to_numpy(), values, strict=True):
        labels.setdefault((subject, session), {})[number] = FEEDBACK[int(value)]
    return labels


def _open(path: Path) -> Recording:
    check_size(path, "text recording")
    with reading(path, "an INRIA recording"):
        header = list(pd.read_csv(path, nrows=0))
    if len(header) != N_EEG + 3 or header[-1] != "FeedBackEvent":
        raise wrong_shape(path, "the header", (len(header),), "(59,), ending in FeedBackEvent")
    marks = _read_columns(path, ["FeedBackEvent"])[0]
    events = [Event(sample / SFREQ, "feedback") for sample in np.flatnonzero(marks)]
    names = standard_names(header[1:-1])
    read = read_from(_read_signals, path)
    return Recording(path, SFREQ, names, names[:N_EEG], len(marks), read, {"feedback": events.copy})


def _read_columns(path: Path, names: list[str] | None) -> np.ndarray:
    with reading(path, "an INRIA recording"):
        x = pd.read_csv(path, usecols=names, engine="pyarrow").to_numpy(np.float32).T
        if np.isnan(x).any():
            raise ValueError(f"line {np.isnan(x).any(axis=0).argmax() + 2} is incomplete")
    return x


@cached_by_file(2)
def _read_signals(path: Path) -> tuple[np.ndarray]:
    return (_read_columns(path, None)[1:-1],)
