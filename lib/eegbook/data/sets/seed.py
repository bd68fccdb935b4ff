"""SEED: 15 people watch 15 positive, neutral and negative film clips, on three days."""

import re
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.arrays import mat_shapes, read_mat, wrong_shape
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from eegbook.support.choices import listing

CHANNELS = (
    "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 P7 P5 P3 P1 Pz P2 P4 P6 P8 "
    "PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2"
).split()
SFREQ = 200.0
LAST_TRAINING_CLIP = 9
EMOTIONS = {-1: "negative", 0: "neutral", 1: "positive"}
REMEDY = "SEED needs a signed licence: apply at https://bcmi.sjtu.edu.cn/home/seed/."


def load(root: Root = None, subjects: Subjects = None, *, n_sessions: int | None = None) -> Trials:
    """Load a trial for each clip. Lengths differ.

    ``session`` numbers a subject's days in order, and ``n_sessions`` keeps only the first ones.
    """
    if n_sessions is not None and not (isinstance(n_sessions, int) and n_sessions > 0):
        raise ValueError(f"n_sessions must be a positive whole number, got {n_sessions!r}.")
    folder = Folder("seed", root, REMEDY)
    paths = folder.find("*.mat")
    # The download also holds ExtractedFeatures, under the same file names.
    paths = [path for path in paths if path.parent.name == "Preprocessed_EEG"] or paths
    files = index_files(paths, r"(\d+)_(\d{8})\.mat")
    files = folder.select_subjects(
        files, subjects, "SEED files (Preprocessed_EEG/1_20131027.mat, ...)"
    )
    label_files = [path for path in paths if path.name == "label.mat"]
    if not label_files:
        raise folder.missing("label.mat, which holds the clips' classes,")
    classes = read_mat(label_files[0], "label")["label"].ravel().tolist()
    if not set(classes) <= set(EMOTIONS):
        raise ValueError(f"{label_files[0]} holds classes other than -1, 0 and 1. Restore SEED's.")
    rows = []
    readers = []
    lengths = []
    days: Counter[int] = Counter()
    for (subject, _), path in files.items():
        if days[subject] == n_sessions:
            continue
        days[subject] += 1
        for clip, (variable, n_times) in _clips(path, len(classes)).items():
            split = "train" if clip <= LAST_TRAINING_CLIP else "test"
            rows.append((subject, days[subject], clip, EMOTIONS[classes[clip - 1]], split))
            readers.append(partial(_read_trial, path, variable))
            lengths.append(n_times)
    if fewer := [subject for subject, n in days.items() if n < max(days.values())]:
        warnings.warn(
            f"{folder.path} has fewer days for subject {listing(fewer)} than for others; their "
            "session numbers count the files that are there.",
            stacklevel=2,
        )
    metadata = pd.DataFrame(rows, columns=["subject", "session", "stimulus", "emotion", "split"])
    return Trials(Signals(readers, lengths), SFREQ, CHANNELS, metadata, name="seed")


def _clips(path: Path, n_clips: int) -> dict[int, tuple[str, int]]:
    """Map each clip's number to its variable and length. The prefix differs between subjects."""
    clips = {}
    for variable, shape in mat_shapes(path).items():
        if match := re.fullmatch(r".*_eeg(\d+)", variable):
            if len(shape) != 2 or shape[0] != len(CHANNELS):
                raise wrong_shape(path, variable, shape, f"({len(CHANNELS)}, n_times)")
            clips[int(match[1])] = variable, shape[1]
    if sorted(clips) != list(range(1, n_clips + 1)):
        raise ValueError(
            f"{path} holds {len(clips)} clips, but label.mat describes clips 1 to {n_clips}. The "
            "file is cut short, or is from ExtractedFeatures or SEED-IV; use Preprocessed_EEG."
        )
    return dict(sorted(clips.items()))


def _read_trial(path: Path, variable: str) -> np.ndarray:
    return read_mat(path, variable)[variable]
