"""DREAMER: 23 people watch 18 film clips and rate each from 1 to 5."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data import filters
from eegbook.data.electrodes import Names, as_names, channel_indices, standard_names
from eegbook.data.folders import Folder, Root, Subjects, choose_subjects
from eegbook.data.formats.arrays import cached_by_file, read_mat, reading
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials

RATINGS = ["valence", "arousal", "dominance"]
PERIPHERAL = ["ECG1", "ECG2"]
REMEDY = "DREAMER is given on request: apply at https://zenodo.org/record/546113."


def load(root: Root = None, subjects: Subjects = None, *, peripheral: Names = None) -> Trials:
    """Load a trial for each clip, with the neutral clip before it as baseline. Lengths differ."""
    folder = Folder("dreamer", root, REMEDY)
    path = folder.first("DREAMER.mat", "DREAMER.mat", "dreamer.mat")
    content = _read_file(path)
    chosen = choose_subjects((key[0] for key in content["clips"]), subjects, path)
    clips = {key: clip for key, clip in content["clips"].items() if key[0] in chosen}
    for (subject, film), clip in clips.items():
        if not all(1 <= clip[name] <= 5 for name in RATINGS):
            raise ValueError(
                f"{path} has no ratings from 1 to 5 for clip {film} of subject {subject}. Restore "
                "the publisher's file, or leave that person out with subjects=."
            )
    metadata = pd.DataFrame(
        [(*key, *(clip[name] for name in RATINGS)) for key, clip in clips.items()],
        columns=["subject", "stimulus", *RATINGS],
    )

    def eeg(name: str) -> Signals:
        lengths = [clip[name].shape[1] for clip in clips.values()]
        return Signals([partial(_read_eeg, path, key, name) for key in clips], lengths)

    signals = eeg("stimuli")
    ecg_rows = channel_indices(PERIPHERAL, as_names(peripheral)) if peripheral else []
    ecg = Signals([partial(_read_ecg, path, key, ecg_rows) for key in clips], signals.lengths)
    return Trials(
        signals,
        content["sfreq"],
        content["ch_names"],
        metadata,
        baselines=eeg("baseline"),
        name="dreamer",
        peripheral=ecg if ecg_rows else None,
        peripheral_names=[PERIPHERAL[row] for row in ecg_rows],
    )


@cached_by_file(1)
def _read_file(path: Path) -> dict[str, Any]:
    """Read the whole file as float32. It is one variable, so no part can be read alone."""
    struct = read_mat(path, "DREAMER", structs=True)["DREAMER"]
    with reading(path, "DREAMER"):
        names = standard_names(list(struct["EEG_Electrodes"]))
        people = struct["Data"] if isinstance(struct["Data"], list) else [struct["Data"]]
        if len(people) != struct["noOfSubjects"]:
            raise ValueError(f"it states {struct['noOfSubjects']} people but holds {len(people)}")
        clips = {}
        for subject, person in enumerate(people, 1):
            # Popping frees each subject's float64 arrays once they are converted.
            eeg = person.pop("EEG")
            ecg = person.pop("ECG")
            columns = {
                name: _clip_arrays(eeg[name], len(names)) for name in ("stimuli", "baseline")
            }
            columns["ecg"] = _clip_arrays(ecg["stimuli"], len(PERIPHERAL))
            for name in RATINGS:
                columns[name] = list(np.ravel(person[f"Score{name.title()}"]).astype(float))
            n_clips = int(struct["noOfVideoSequences"])
            if short := [name for name, values in columns.items() if len(values) != n_clips]:
                raise ValueError(f"{short[0]} of subject {subject} lacks its {n_clips} entries")
            for film in range(n_clips):
                clips[subject, film + 1] = {name: values[film] for name, values in columns.items()}
        return {
            "clips": clips,
            "ch_names": names,
            "sfreq": float(struct["EEG_SamplingRate"]),
            "ecg_sfreq": float(struct["ECG_SamplingRate"]),
        }


def _clip_arrays(cell: np.ndarray, n_channels: int) -> list[np.ndarray]:
    arrays = list(cell) if cell.dtype == object else [cell]
    for x in arrays:
        if x.ndim != 2 or x.shape[1] != n_channels:
            raise ValueError(f"a clip has shape {x.shape}, expected (n_times, {n_channels})")
    return [x.T.astype(np.float32) for x in arrays]


def _read_eeg(path: Path, key: tuple[int, int], name: str) -> np.ndarray:
    return _read_file(path)["clips"][key][name]


def _read_ecg(path: Path, key: tuple[int, int], rows: list[int]) -> np.ndarray:
    """Return a clip's ECG at the sampling rate and length of its EEG."""
    content = _read_file(path)
    clip = content["clips"][key]
    ecg_sfreq = content["ecg_sfreq"]
    sfreq = content["sfreq"]
    if abs(clip["ecg"].shape[1] / ecg_sfreq - clip["stimuli"].shape[1] / sfreq) > 1:
        raise ValueError(
            f"{path}: ECG and EEG of subject {key[0]}, clip {key[1]} differ in length by over a "
            "second. Leave that trial out, or omit peripheral=."
        )
    return filters.resample(clip["ecg"][rows], ecg_sfreq, sfreq, clip["stimuli"].shape[1])
