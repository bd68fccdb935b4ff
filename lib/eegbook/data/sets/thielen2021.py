"""Code-modulated visual evoked potentials, as packaged with PyntBCI."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eegbook.data.folders import Root, Subjects, choose_subjects
from eegbook.data.formats.arrays import cached_by_file, read_npz, wrong_shape
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from eegbook.data.wheels import PYNTBCI, packaged_files

CHANNELS = ["Fpz", "T7", "O1", "POz", "Oz", "Iz", "O2", "T8"]
SFREQ = 240.0


def load(root: Root = None, subjects: Subjects = None) -> Trials:
    """Load five subjects' 100 trials of 10.5 s, each watching one of 20 flickering targets."""
    paths = packaged_files("thielen2021", root, PYNTBCI, "thielen2021_sub-[0-9][0-9].npz")
    files = {int(path.stem[-2:]): path for path in paths}
    chosen = choose_subjects(files, subjects, "thielen2021")
    return _load_files({subject: files[subject] for subject in chosen}, CHANNELS, "thielen2021")


def load_cvep64(root: Root = None, subjects: Subjects = None) -> Trials:
    """Load PyntBCI's tutorial recording: 32 trials of 4.2 s on 64 channels.

    Its authors have band-passed it. The file names no channels. We take the BioSemi 64 order,
    under which the correlation between two channels falls with the distance between them.
    """
    choose_subjects([1], subjects, "cvep64")
    path = packaged_files("cvep64", root, PYNTBCI, "tutorial.npz")[0]
    ch_names = mne.channels.make_standard_montage("biosemi64").ch_names
    return _load_files({1: path}, ch_names, "cvep64")


def _load_files(files: dict[int, Path], ch_names: list[str], name: str) -> Trials:
    rows = []
    readers = []
    lengths = []
    for subject, path in files.items():
        x, y = _read_subject(path)
        if x.ndim != 3 or x.shape[:2] != (len(y), len(ch_names)):
            raise wrong_shape(path, "X", x.shape, f"({len(y)}, {len(ch_names)}, n_times)")
        rows += [{"subject": subject, "stimulus": int(target)} for target in y]
        readers += [partial(_read_trial, path, index) for index in range(len(y))]
        lengths += [x.shape[-1]] * len(y)
    return Trials(Signals(readers, lengths), SFREQ, ch_names, pd.DataFrame(rows), name=name)


@cached_by_file(5)
def _read_subject(path: Path) -> tuple[np.ndarray, np.ndarray]:
    content = read_npz(path, "X", "y")
    return content["X"], content["y"]


def _read_trial(path: Path, index: int) -> np.ndarray:
    return _read_subject(path)[0][index] * 1e6  # volts to microvolts
