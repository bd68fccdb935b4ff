"""BCI Competition IV, set 2a: nine people imagine four movements, on two days."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eegbook.data.electrodes import Names
from eegbook.data.folders import Folder, Root, Subjects, absent, index_files
from eegbook.data.formats.arrays import cached_by_file, mat_shapes, read_mat, reading, wrong_shape
from eegbook.data.formats.cutting import Interval, around, cut_trials
from eegbook.data.formats.mne_files import open_raw
from eegbook.data.formats.recordings import Read, Recording, read_from
from eegbook.data.trials import Preparation, Trials
from eegbook.support.choices import choice

EEG = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()
CHANNELS = [*EEG, "EOG-left", "EOG-central", "EOG-right"]
MOVEMENTS = {1: "left_hand", 2: "right_hand", 3: "feet", 4: "tongue"}
SPLITS = {"t": "train", "e": "test"}
CUE_DELAY = 2.0  # seconds from the start of a trial
REMEDY = "Run `eegbook data download bci_iv_2a`, or see https://www.bbci.de/competition/iv/."

_FILE = r"A(\d\d)([TE])\.\w+"
_CUES = {"769": 1, "770": 2, "771": 3, "772": 4, "783": 0}  # 0: the class is in the label file
_REJECTED = "1023"
Cues = list[tuple[float, int, bool]]  # time in seconds, class, and whether it has an artefact


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    interval: Interval = (0.0, 4.0),
    split: str | None = None,
    peripheral: Names = None,
    incomplete: str = "error",
    preparation: Preparation,
) -> Trials:
    """Load a trial for each cue, from the competition's GDF files or BNCI's MATLAB files.

    Trials that the publishers marked as artefacts are kept, with ``artifact`` 1.
    """
    folder = Folder("bci_iv_2a", root, REMEDY)
    choice("split", split, (None, *SPLITS.values()))
    # BNCI's recordings and the competition's label files have the same names.
    mats = folder.find("A0[1-9][TE].mat")
    labels = index_files([path for path in mats if "classlabel" in mat_shapes(path)], _FILE)
    files = index_files(folder.find("*.gdf"), _FILE)
    files |= index_files([path for path in mats if path not in labels.values()], _FILE)
    files = folder.select_subjects(
        files, subjects, "BCI IV 2a recordings (A01T.gdf or A01T.mat, ...)"
    )
    cuts = []
    for subject in sorted({key[0] for key in files}):
        for session, (letter, name) in enumerate(SPLITS.items(), 1):
            if split not in (None, name):
                continue
            path = files.get((subject, letter))
            if path is None:
                raise folder.missing(
                    f"recording A{subject:02}{letter.upper()}", "To read one day only, use split=."
                )
            if path.suffix == ".gdf":
                recording, cues = _open_gdf(path, labels.get((subject, letter)))
            else:
                recording, cues = _open_bnci(path)
            if not cues or any(cue[1] not in MOVEMENTS for cue in cues):
                raise ValueError(f"{path} has no cues, or classes other than 1 to 4. {REMEDY}")
            for time, number, marked in cues:
                row = {"movement": MOVEMENTS[number], "split": name, "artifact": int(marked)}
                cuts.append(
                    around(recording, time, interval, subject=subject, session=session, **row)
                )
    return cut_trials("bci_iv_2a", folder.path, cuts, preparation, peripheral, incomplete)


def _open_gdf(path: Path, label_file: Path | None) -> tuple[Recording, Cues]:
    """Open one of the competition's files. The second day's classes are in ``label_file``."""
    recording = open_raw(path)
    if len(recording.ch_names) != len(CHANNELS):
        raise wrong_shape(path, "the list of channels", (len(recording.ch_names),), "(25,)")
    times = [time for time, code, _ in recording.events if code in _CUES]
    classes = [_CUES[code] for _, code, _ in recording.events if code in _CUES]
    if 0 in classes:
        if label_file is None:
            remedy = f"{REMEDY} To go without, use split='train'."
            raise absent(f"{path.stem}.mat, the labels of {path.name},", path.parent, remedy)
        classes = read_mat(label_file, "classlabel")["classlabel"].ravel().tolist()
        if len(classes) != len(times):
            raise wrong_shape(label_file, "classlabel", (len(classes),), f"({len(times)},)")
    rejected = np.array([time for time, code, _ in recording.events if code == _REJECTED])
    marked = [bool((np.abs(rejected - (time - CUE_DELAY)) < 1).any()) for time in times]
    read = partial(_mark_gaps, recording.read)
    recording = replace(recording, ch_names=CHANNELS, eeg=EEG, read=read)
    return recording, list(zip(times, classes, marked, strict=True))


def _mark_gaps(read: Read, rows: list[int], start: int, stop: int) -> np.ndarray:
    """Read samples, with NaN in the gaps between runs so that the filter skips them.

    In a gap, the file has every channel at its lowest value.
    """
    x = read(list(range(len(CHANNELS))), start, stop)
    lowest = x.min(axis=1, keepdims=True)
    if (lowest < x.max(axis=1, keepdims=True)).all():
        x[:, (x == lowest).all(axis=0)] = np.nan
    return x[rows]


def _open_bnci(path: Path) -> tuple[Recording, Cues]:
    x, sfreq, cues = _read_runs(path)
    return Recording(path, sfreq, CHANNELS, EEG, x.shape[1], read_from(_read_runs, path)), cues


@cached_by_file(2)
def _read_runs(path: Path) -> tuple[np.ndarray, float, Cues]:
    """Join the runs, with a NaN between them so that no filter or trial spans two."""
    runs = read_mat(path, "data", structs=True)["data"]
    parts: list[np.ndarray] = []
    cues: Cues = []
    with reading(path, "a BNCI recording"):
        for run in runs if isinstance(runs, list) else [runs]:
            if run["X"].shape[1:] != (len(CHANNELS),):
                raise ValueError(f"X has shape {run['X'].shape}, expected (n_times, 25)")
            sfreq = float(run["fs"])
            run_start = sum(part.shape[1] for part in parts)
            starts = np.ravel(run["trial"]).astype(int) - 1 + run_start  # MATLAB counts from 1
            rows = zip(starts, np.ravel(run["y"]), np.ravel(run["artifacts"]), strict=True)
            cues += [(start / sfreq + CUE_DELAY, int(y), bool(bad)) for start, y, bad in rows]
            parts += [run["X"].T, np.full((len(CHANNELS), 1), np.nan)]
        return np.hstack(parts[:-1], dtype=np.float32), sfreq, cues
