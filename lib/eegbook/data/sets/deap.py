"""DEAP: 32 people watch 40 one-minute music videos and rate each."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data.electrodes import DEAP_CHANNELS, Names, as_names, channel_indices
from eegbook.data.folders import Folder, Root, Subjects, index_files
from eegbook.data.formats.arrays import cached_by_file, read_mat, read_pickle, require, wrong_shape
from eegbook.data.sets import deap_original, deap_ratings
from eegbook.data.sets.deap_original import PERIPHERAL
from eegbook.data.signals import Signals
from eegbook.data.trials import Preparation, Trials

SFREQ = 128.0
N_VIDEOS = 40
N_TIMES = 7680  # 60 s
N_BASELINE = 384  # 3 s
REMEDY = (
    "DEAP needs a signed licence: apply at https://www.eecs.qmul.ac.uk/mmv/datasets/deap/. That "
    "site has been reported down; if it is, see data/README.md."
)


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    original: bool = False,
    peripheral: Names = None,
    preparation: Preparation,
) -> Trials:
    """Load trials of 60 s, each with the EEG before it as its baseline.

    ``stimulus`` is the video, from 1 to 40. The preprocessed files are read unless ``original`` is
    true or only the BDF files are there.
    """
    folder = Folder("deap", root, REMEDY)
    for suffix in ["bdf"] if original else ["dat", "mat", "bdf"]:
        if found := index_files(folder.find(f"*.{suffix}"), r"s(\d\d)\.\w+"):
            break
    example = "s01.bdf" if original else "s01.dat, s01.mat or s01.bdf"
    found = folder.select_subjects(found, subjects, f"DEAP files ({example}, ...)")
    files = {key[0]: path for key, path in found.items()}
    peripheral_rows = channel_indices(list(PERIPHERAL), as_names(peripheral)) if peripheral else []
    ratings = deap_ratings.find(folder.path)
    if suffix != "bdf":
        return preparation.apply(_load_preprocessed(files, ratings, peripheral_rows))
    if ratings is None:
        raise folder.missing("participant_ratings table, which the BDF files need,")
    return deap_original.load(folder.path, files, ratings, peripheral_rows, preparation)


def _load_preprocessed(
    files: dict[int, Path], ratings: Path | None, peripheral_rows: list[int]
) -> Trials:
    tables = []
    shapes = {}
    for subject, path in files.items():
        x, labels = _read_subject(path)
        if peripheral_rows and x.shape[1] < 40:
            raise ValueError(f"{path} holds only the EEG. Use a full copy, or omit peripheral=.")
        shapes[len(x), x.shape[2]] = path
        table = pd.DataFrame(labels, columns=deap_ratings.RATINGS)
        tables.append(table.assign(subject=subject, stimulus=np.arange(len(x)) + 1))
    if len(shapes) > 1:
        sizes = [
            f"{path} has {n} trials of {length} samples" for (n, length), path in shapes.items()
        ]
        raise ValueError(f"{' but '.join(sizes)}. Take all files from one copy of DEAP.")
    n_videos, length = next(iter(shapes))
    if n_videos != N_VIDEOS:
        warnings.warn(
            f"{path} has {n_videos} trials where DEAP has {N_VIDEOS}; they are taken to be videos "
            f"1 to {n_videos}.",
            stacklevel=2,
        )
    metadata = deap_ratings.verified(pd.concat(tables, ignore_index=True), files, ratings)

    def segments(rows: Any, start: int, stop: int) -> Signals:
        videos = [(path, video) for path in files.values() for video in range(n_videos)]
        readers = [
            partial(_read_trial, path, video, rows, slice(start, stop)) for path, video in videos
        ]
        return Signals(readers, [stop - start] * len(readers))

    start = length - N_TIMES  # 0 in copies that are already cut to the video
    peripheral = None
    if peripheral_rows:
        peripheral = segments([32 + row for row in peripheral_rows], start, length)
    return Trials(
        segments(slice(32), start, length),
        SFREQ,
        list(DEAP_CHANNELS),
        metadata,
        baselines=segments(slice(32), 0, start) if start else None,
        name="deap",
        peripheral=peripheral,
        peripheral_names=[list(PERIPHERAL)[row] for row in peripheral_rows],
    )


@cached_by_file(2)
def _read_subject(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Return one file's signals ``(n_videos, n_channels, n_times)`` and four ratings per video."""
    names = ("data", "labels")
    is_pickle = path.suffix == ".dat"
    content = require(read_pickle(path), names, path) if is_pickle else read_mat(path, *names)
    x = content["data"]
    labels = content["labels"]
    if x.ndim != 3 or x.shape[1] not in (32, 40) or x.shape[2] - N_TIMES not in (0, N_BASELINE):
        raise wrong_shape(path, "data", x.shape, "(40, 40, 8064)")
    if labels.shape != (len(x), 4):
        raise wrong_shape(path, "labels", labels.shape, f"({len(x)}, 4)")
    return x.astype(np.float32), labels.astype(float)


def _read_trial(path: Path, video: int, rows: Any, times: slice) -> np.ndarray:
    return _read_subject(path)[0][video, rows, times]
