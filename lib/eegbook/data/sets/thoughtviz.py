"""ThoughtViz: quarter-second windows of people imagining digits, characters or objects."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.electrodes import numbered_channels
from eegbook.data.folders import Folder, Root, Subjects, choose_subjects
from eegbook.data.formats.arrays import cached_by_file, read_pickle, require, wrong_shape
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from eegbook.support.choices import choice

CLASSES = {
    "image": "apple car dog gold mobile rose scooter tiger wallet watch".split(),
    "digit": list("0123456789"),
    "char": list("ACFHJMPSTY"),
}
SFREQ = 128.0
N_CHANNELS = 14
N_TIMES = 32
REMEDY = "The README of https://github.com/ptirupat/ThoughtViz links to the download."


def load(root: Root = None, subjects: Subjects = None, *, kind: str | None = None) -> Trials:
    """Load each window as a trial.

    ``kind`` is by default the first of image, digit and char that is there. The files name no
    subjects, recordings or electrodes. So all windows get subject 1, and overlapping windows
    cannot be kept on one side of a split.
    """
    folder = Folder("thoughtviz", root, REMEDY)
    choose_subjects([1], subjects, folder.path)
    wanted = list(CLASSES) if kind is None else [choice("kind", kind, list(CLASSES))]
    files = {path.parent.name: path for path in folder.find("data.pkl")}
    kind = next((name for name in wanted if name in files), None)
    if kind is None:
        raise folder.missing(f"ThoughtViz file (eeg/{wanted[0]}/data.pkl)")
    path = files[kind]
    _, classes, splits = _read_file(path)
    names = np.array(CLASSES[kind])[classes]
    metadata = pd.DataFrame({"subject": 1, "stimulus": names, "category": names, "split": splits})
    readers = [partial(_read_trial, path, row) for row in range(len(metadata))]
    signals = Signals(readers, [N_TIMES] * len(readers))
    return Trials(signals, SFREQ, numbered_channels(N_CHANNELS), metadata, name="thoughtviz")


@cached_by_file(1)
def _read_file(path: Path) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return the windows ``(n, n_channels, n_times)``, their classes and their splits."""
    content = require(read_pickle(path), ("x_train", "y_train", "x_test", "y_test"), path)
    signals = []
    classes = []
    splits = []
    for split in ("train", "test"):
        x = content[f"x_{split}"]
        y = content[f"y_{split}"]
        if x.shape[1:] not in ((N_CHANNELS, N_TIMES), (N_CHANNELS, N_TIMES, 1)):
            raise wrong_shape(path, f"x_{split}", x.shape, f"(n, {N_CHANNELS}, {N_TIMES}, 1)")
        if y.shape != (len(x), 10):
            raise wrong_shape(path, f"y_{split}", y.shape, f"({len(x)}, 10)")
        not_one_hot = ((y == 1).sum(axis=1) != 1) | ((y == 0).sum(axis=1) != 9)
        if not_one_hot.any():
            raise ValueError(
                f"{path}: row {not_one_hot.argmax()} of y_{split} does not mark exactly one class. "
                "Restore the publisher's file."
            )
        signals.append(x.reshape(x.shape[:3]).astype(np.float32))
        classes.append(y.argmax(axis=1))
        splits += [split] * len(x)
    return np.concatenate(signals), np.concatenate(classes), splits


def _read_trial(path: Path, row: int) -> np.ndarray:
    return _read_file(path)[0][row]
