"""The user's own recordings: a trial table, a BIDS folder or a single file."""

import warnings
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eegbook.data.electrodes import Names, as_names, standard_names, unplaced
from eegbook.data.folders import Root, Subjects, choose_subjects, data_folder
from eegbook.data.formats import bids, headsets
from eegbook.data.formats.cutting import Cut, Interval, around, cut_trials
from eegbook.data.formats.recordings import Read, Recording, open_raw
from eegbook.data.formats.tables import SPREADSHEETS
from eegbook.data.formats.trial_tables import table_cuts
from eegbook.data.quality import unit_factor
from eegbook.data.trials import Preparation, Trials
from eegbook.support.choices import listing
from eegbook.support.files import note_input

REMEDY = "Name a trial table, a BIDS folder or one recording with root= (or --root)."
_TABLES = (".csv", ".tsv", ".txt", *SPREADSHEETS)


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    labels: Names = None,
    ratings: Names = None,
    encoding: str | None = None,
    decimal: str | None = None,
    task: str | None = None,
    where: str | None = None,
    interval: Interval | None = None,
    ch_names: Names = None,
    scale: float | str = 1.0,
    peripheral: Names = None,
    incomplete: str = "error",
    preparation: Preparation,
) -> Trials:
    """Trials from the user's files; book/reference/data.md describes the formats and options."""
    path, kind = _source(data_folder("files", root))
    if scale != "auto" and not (isinstance(scale, Real) and 0 < float(scale) < np.inf):
        raise ValueError(f"scale must be a positive number or 'auto', got {scale!r}.")
    opener = partial(_open, in_bids=kind == "BIDS folder", ch_names=ch_names, scale=scale)
    columns: dict[str, Any] = {"labels": labels, "ratings": ratings}
    columns |= {"encoding": encoding, "decimal": decimal}
    if kind == "BIDS folder":
        events: dict[str, Any] = {"task": task, "where": where, "interval": interval}
        cuts = bids.bids_cuts(path, subjects, opener, **events, **columns)
    elif kind == "trial table":
        _refuse(path, kind, task=task, where=where, interval=interval)
        cuts = table_cuts(path, subjects, opener, **columns)
    else:
        _refuse(path, kind, task=task, where=where, **columns)
        choose_subjects([1], subjects, path)
        cuts = _recording_cuts(opener(path), interval)
    folder = path if kind == "BIDS folder" else path.parent
    trials = cut_trials("files", folder, cuts, preparation, peripheral, incomplete)
    if unknown := unplaced(trials.ch_names):
        warnings.warn(
            f"{path}: no known position for {listing(unknown)}, which scalp maps need. Name the "
            "electrodes with ch_names=, or leave out what is not EEG with channels=.",
            stacklevel=2,
        )
    return trials


def _source(path: Path) -> tuple[Path, str]:
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. {REMEDY}")
    if path.is_file() or path.suffix.lower() in (".mff", ".ds", ".mefd"):  # folders, to MNE files
        is_table = path.suffix.lower() in _TABLES and not headsets.is_headset_file(path)
        return path, "trial table" if is_table else "single recording"
    tables = [table for suffix in _TABLES if (table := path / f"trials{suffix}").is_file()]
    if len(tables) > 1:
        raise ValueError(f"{path} holds {listing(t.name for t in tables)}. Name one with root=.")
    if tables:
        return tables[0], "trial table"
    if (path / "dataset_description.json").exists() or any(path.glob("sub-*")):
        return path, "BIDS folder"
    raise FileNotFoundError(f"{path} holds no trials.csv and is not a BIDS folder. {REMEDY}")


def _refuse(path: Path, kind: str, **options: object) -> None:
    if given := [name for name, value in options.items() if value is not None]:
        raise ValueError(f"{path} is a {kind}, to which {given[0]}= does not apply. Leave it out.")


def _recording_cuts(recording: Recording, interval: Interval | None) -> list[Cut]:
    if interval is None:
        return [Cut(recording, 0.0, None, {"subject": 1})]
    if not recording.events:
        raise ValueError(f"{recording.path} has no markers for interval=. Write a trial table.")
    return [around(recording, at, interval, subject=1, event=code) for at, code in recording.events]


def _open(path: Path, in_bids: bool, ch_names: Names, scale: Any) -> Recording:
    note_input(path)
    if path.name.lower().endswith(headsets.SUFFIXES):
        recording = headsets.open_headset(path)
    else:
        recording = open_raw(path, bids.read_raw) if in_bids else open_raw(path)
    rows = [recording.ch_names.index(name) for name in recording.eeg]
    if ch_names is not None:
        new = standard_names(as_names(ch_names))
        if len(new) != len(rows) or len(set(new)) < len(new):
            raise ValueError(
                f"{path} has {len(rows)} EEG channels; ch_names must give each its own name, but "
                f"is {new}."
            )
        renamed = dict(zip(recording.eeg, new, strict=True))
        names = [renamed.get(name, name) for name in recording.ch_names]
        recording = replace(recording, ch_names=names, eeg=new)
    if scale == "auto":
        middle, reach = recording.n_times // 2, round(5 * recording.sfreq)
        span = max(middle - reach, 0), min(middle + reach, recording.n_times)
        scale = unit_factor(recording.read(rows, *span)) if rows else 1
    if scale == 1:
        return recording
    factors = np.where(np.isin(recording.ch_names, recording.eeg), scale, 1.0)
    return replace(recording, read=partial(_scaled, recording.read, factors))


def _scaled(read: Read, factors: np.ndarray, rows: list[int], start: int, stop: int) -> np.ndarray:
    return read(rows, start, stop) * factors[rows, None]
