"""DEAP's original recordings: one BDF file for each subject, with the videos in the order shown."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.electrodes import DEAP_CHANNELS
from eegbook.data.formats.arrays import FOREIGN
from eegbook.data.formats.cutting import Cut, cut_trials
from eegbook.data.formats.mne_files import open_raw
from eegbook.data.formats.recordings import Read, Recording
from eegbook.data.sets import deap_ratings
from eegbook.data.trials import Preparation, Trials
from eegbook.support.choices import listing

#: Channels 33-40 of the preprocessed files, and the BDF channel or pair that each comes from.
PERIPHERAL = {
    "hEOG": ("EXG1", "EXG2"),
    "vEOG": ("EXG3", "EXG4"),
    "zEMG": ("EXG5", "EXG6"),
    "tEMG": ("EXG7", "EXG8"),
    "GSR": ("GSR1",),
    "Respiration": ("Resp",),
    "Plethysmograph": ("Plet",),
    "Temperature": ("Temp",),
}
VIDEO_BEGINS = 4  # the code in the status channel
VIDEO_SECONDS = 60.0
BASELINE_SECONDS = 5.0
LAST_IN_TWENTE = 22  # later subjects were recorded in Geneva
TOLERANCE = 1.0  # seconds between the table's clock and the recording's


def load(
    folder: Path,
    files: dict[int, Path],
    ratings: Path,
    peripheral_rows: list[int],
    preparation: Preparation,
) -> Trials:
    """Load the trials, with videos and channels in the order of the preprocessed files."""
    table = deap_ratings.read(ratings)
    names = [list(PERIPHERAL)[row] for row in peripheral_rows]
    if "GSR" in names and min(files) <= LAST_IN_TWENTE < max(files):
        warnings.warn(
            "DEAP's GSR is as stored, and its unit differs between subjects 1-22 and 23-32. "
            "Compare it only within a site.",
            stacklevel=2,
        )
    cuts = []
    for subject, path in files.items():
        recording = open_raw(path)
        onsets = _video_onsets(recording)
        shown = _match_ratings(onsets, table[table["subject"] == subject], path, ratings)
        recording = _with_peripheral(recording, names)
        rows = shown[[*deap_ratings.KEYS, *deap_ratings.RATINGS, "familiarity", "position"]]
        pairs = zip(onsets, rows.to_dict("records"), strict=True)
        cuts += [Cut(recording, onset, VIDEO_SECONDS, row) for onset, row in pairs]
    cuts.sort(key=lambda cut: (cut.labels["subject"], cut.labels["stimulus"]))
    return cut_trials("deap", folder, cuts, preparation, names, baseline=BASELINE_SECONDS)


def _video_onsets(recording: Recording) -> np.ndarray:
    # From subject 24 the status channel has no name, and bits above the low 8 are set.
    names = [name.lower() for name in recording.ch_names]
    row = names.index("status") if "status" in names else len(names) - 1
    codes = recording.read([row], 0, recording.n_times)[0].round().astype(np.int64) & 0xFF
    begins = np.diff((codes == VIDEO_BEGINS).astype(int), prepend=0) == 1
    return np.flatnonzero(begins) / recording.sfreq


def _match_ratings(
    onsets: np.ndarray, rows: pd.DataFrame, path: Path, ratings: Path
) -> pd.DataFrame:
    """Return the row of the ratings table for each video onset.

    If the recording lacks some consecutive trials, the table's start times show which ones.
    """
    rows = rows.sort_values("position")
    lost = len(rows) - len(onsets)
    if len(onsets) and not lost:
        return rows
    if lost > 0 and len(onsets) > 1 and rows["start"].notna().all():
        candidates = [rows.drop(rows.index[gap : gap + lost]) for gap in range(len(onsets) + 1)]
        # We compare intervals, since the recorder may have been paused while the table's clock ran.
        errors = np.abs([np.diff(kept["start"]) - np.diff(onsets) for kept in candidates])
        costs = np.minimum(errors, TOLERANCE).sum(axis=1)
        best, second = np.argsort(costs)[:2]
        fits = errors[best] < TOLERANCE
        # An onset is confirmed if the interval before it or the one after it fits.
        confirmed = np.append(fits, False) | np.append(False, fits)
        if confirmed.all() and costs[second] - costs[best] > TOLERANCE / 2:
            videos = rows["stimulus"].drop(candidates[best].index)
            warnings.warn(
                f"{path} lacks {lost} of {len(rows)} trials, videos {listing(videos)}; the rest "
                "were matched to their ratings by start time.",
                stacklevel=2,
            )
            return candidates[best]
    raise ValueError(
        f"{path} marks {len(onsets)} video onsets and {ratings} has {len(rows)} rows for that "
        "person; their start times do not say which is which. Restore DEAP's own files, or leave "
        "the person out with subjects=."
    )


def _with_peripheral(recording: Recording, names: list[str]) -> Recording:
    """Return a recording of the 32 electrodes, then the named peripheral channels."""
    sources = [(name,) for name in DEAP_CHANNELS] + [PERIPHERAL[name] for name in names]
    if missing := [one for pair in sources for one in pair if one not in recording.ch_names]:
        raise ValueError(f"{recording.path} has no channel {listing(missing)}. {FOREIGN}")
    rows = [[recording.ch_names.index(one) for one in pair] for pair in sources]
    read = partial(_read_derived, recording.read, rows)
    return replace(recording, ch_names=[*DEAP_CHANNELS, *names], eeg=[*DEAP_CHANNELS], read=read)


def _read_derived(
    read: Read, sources: list[list[int]], rows: list[int], start: int, stop: int
) -> np.ndarray:
    """Read channels, each of which is one channel of the file or the difference of a pair."""
    x = read([sources[row][0] for row in rows], start, stop)
    if pairs := [i for i, row in enumerate(rows) if len(sources[row]) == 2]:
        x[pairs] -= read([sources[rows[i]][1] for i in pairs], start, stop)
    return x
