"""A BIDS folder as cuts: one trial an event."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import mne_bids
import pandas as pd

from eegbook.data.electrodes import Names
from eegbook.data.folders import Subjects, absent, choose_subjects
from eegbook.data.formats.cutting import Cut, Interval, around
from eegbook.data.formats.recordings import Recording
from eegbook.data.formats.tables import column_name, read_table
from eegbook.data.formats.trial_tables import TIMES, label_columns, require_values
from eegbook.support.choices import choice, listing

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_STIMULUS = "video_index"  # FACED's name for it; its other rows are markers, not trials


def read_raw(path: Path) -> mne.io.BaseRaw:
    """The recording, with the channel types that its sidecar files state."""
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path, check=False))


def bids_cuts(
    folder: Path,
    subjects: Subjects,
    opener: Callable[[Path], Recording],
    labels: Names,
    ratings: Names,
    task: str | None,
    where: str | None,
    interval: Interval | None,
    **dialect: Any,
) -> list[Cut]:
    """A cut for each event or, for a recording without an events file, for the whole of it."""
    paths = mne_bids.find_matching_paths(
        folder, datatypes="eeg", suffixes="eeg", extensions=_EXTENSIONS, ignore_nosub=True
    )
    if not paths:
        raise absent("EEG recordings (sub-*/eeg/*_eeg.edf, ...)", folder, "Download them too.")
    if task is not None:
        choice("task", task, sorted({str(path.task) for path in paths}))
        paths = [path for path in paths if path.task == task]
    chosen = choose_subjects((path.subject for path in paths), subjects, folder)
    cuts: list[Cut] = []
    for path in sorted((path for path in paths if path.subject in chosen), key=str):
        row = {"subject": path.subject, "session": path.session or "1", "task": path.task}
        recording = opener(path.fpath)
        events = path.find_matching_sidecar("events", ".tsv", on_error="ignore")
        if events is None:
            cuts.append(Cut(recording, 0.0, None, row, f"{path.fpath} has no events file: "))
            continue
        table = read_table(Path(events), TIMES, **dialect)
        key = column_name(where) if where else _STIMULUS if _STIMULUS in table.cells else None
        if key:
            kept = table.values(choice("where", key, list(table.cells))).notna()
            table = replace(table, cells=table.cells[kept])
        if interval is None:
            lasting = table.numbers("duration", gaps=True) > 0
            if not lasting.all():
                problem = (
                    f"{events}: {(~lasting).sum()} events have no duration and give no trial. Cut "
                    "one round each with interval=(start, stop)."
                )
                if not lasting.any():
                    raise ValueError(problem)
                warnings.warn(problem, stacklevel=2)
            table = replace(table, cells=table.cells[lasting])
        if table.cells.empty:
            warnings.warn(f"{events} has no row with a {key}, so no trials.", stacklevel=2)
            continue
        columns = label_columns(table, labels, ratings, ("sample", "subject", "file", *TIMES))
        for name in {_STIMULUS, "stimulus"} & set(table.cells):
            columns["stimulus"] = table.values(name)
        if labels is not None:
            require_values(table, columns)
        onsets, durations = table.numbers("onset"), table.numbers("duration", gaps=True)
        for line, values in columns.dropna(axis=1, how="all").to_dict("index").items():
            cut = around(recording, onsets[line], interval or (0, durations[line]), **row | values)
            cuts.append(replace(cut, origin=f"{events}, line {line}: "))
    _warn_of_gaps(cuts)
    return cuts


def _warn_of_gaps(cuts: list[Cut]) -> None:
    """BIDS allows n/a in any column, so it is an error only in those asked for by name."""
    gaps = pd.DataFrame([cut.labels for cut in cuts]).isna()
    if gaps.any(axis=None):
        warnings.warn(
            f"{cuts[gaps.any(axis=1).argmax()].origin}some trials lack "
            f"{listing(gaps.columns[gaps.any()])}. Choose the columns with labels=, or the rows "
            "with where=.",
            stacklevel=2,
        )
