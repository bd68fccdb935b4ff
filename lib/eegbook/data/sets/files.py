"""The user's own recordings: a trial table, a BIDS folder or a single file."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eegbook.data import clocks, units
from eegbook.data.electrodes import Names, as_names, standard_names, unplaced
from eegbook.data.folders import Root, Subjects, choose_subjects, data_folder
from eegbook.data.formats import bids, variables, xdf
from eegbook.data.formats.cutter import Cutter
from eegbook.data.formats.cutting import Interval, cut_trials, rows_of
from eegbook.data.formats.mne_files import open_raw
from eegbook.data.formats.recordings import Options, Read, Recording
from eegbook.data.formats.tables import SPREADSHEETS, column_name
from eegbook.data.formats.text import delimited, opening
from eegbook.data.formats.trial_tables import table_cuts
from eegbook.data.spellings import one_spelling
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
    classes: Names = None,
    encoding: str | None = None,
    decimal: str | None = None,
    task: str | None = None,
    where: str | None = None,
    interval: Interval | None = None,
    ch_names: Names | Mapping[str, str] = None,
    scale: float | str | Mapping[str, float] | None = None,
    peripheral: Names = None,
    incomplete: str = "error",
    events: Any = None,
    marker: str | None = None,
    bad: str | None = None,
    rate: float | None = None,
    variable: str | None = None,
    axes: Names = None,
    stream: str | None = None,
    reader: Mapping[str, Any] | None = None,
    preparation: Preparation,
) -> Trials:
    """Load the user's files. book/reference/data.md describes the formats and options."""
    path, kind = _source(data_folder("files", root), encoding)
    _check_scale(scale)
    options = Options(
        labels=labels,
        ratings=ratings,
        classes=classes,
        encoding=encoding,
        decimal=decimal,
        task=task,
        where=where,
        interval=interval,
        events=events,
        marker=marker,
        bad=bad,
        rate=rate,
        variable=variable,
        axes=axes,
        stream=stream,
        reader=reader,
        ch_names=ch_names,
    )
    cutter = Cutter(options)
    opener = partial(_open, cutter=cutter, scale=scale)
    if kind == "BIDS folder":
        cuts = bids.bids_cuts(path, subjects, opener, cutter)
    elif kind == "trial table":
        cuts = table_cuts(path, subjects, opener, cutter)
    else:
        cuts = cutter.cuts(opener(path), {})
        people = choose_subjects((cut.labels["subject"] for cut in cuts), subjects, path)
        cuts = [cut for cut in cuts if cut.labels["subject"] in people]
    # As in MNE, trials at events lose those in bad spans.
    bad = options.take("bad") or ("drop" if cutter.at_events else "joins")
    exact = ["file", *map(column_name, as_names(options.take("classes")))]
    if options.unused:
        hint = "; marker= names a column to cut trials by" if "labels" in options.unused else ""
        raise ValueError(
            f"{path} is a {kind}, to which {min(options.unused)}= does not apply with these "
            f"files and options. Leave it out{hint}."
        )
    folder = path if kind == "BIDS folder" else path.parent
    trials = cut_trials("files", folder, cuts, preparation, peripheral, incomplete, bad=bad)
    table = trials.metadata
    spelled = {name: one_spelling(table[name]) for name in table if name not in exact}
    trials = replace(trials, metadata=table.assign(**spelled))
    doubtful = {name for cut in cuts for name in cut.recording.doubtful}
    left_out = doubtful - set(trials.peripheral_names)
    if left_out and preparation.channels is None:
        warnings.warn(
            f"{path}: no known position for {listing(sorted(left_out))}, so not taken for EEG. "
            "To keep one, list it in channels= or rename it with ch_names=.",
            stacklevel=2,
        )
    if unknown := unplaced(trials.ch_names):
        warnings.warn(
            f"{path}: no known position for {listing(unknown)}, which scalp maps need. Name the "
            "electrodes with ch_names=, or leave out what is not EEG with channels=.",
            stacklevel=2,
        )
    return trials


def _check_scale(scale: Any) -> None:
    if scale in (None, "auto"):
        return
    factors = scale.values() if isinstance(scale, Mapping) else [scale]
    if not all(isinstance(factor, Real) and 0 < float(factor) < np.inf for factor in factors):
        raise ValueError(f"scale must be a positive number, one a channel or 'auto': {scale!r}.")


def _source(path: Path, encoding: str | None) -> tuple[Path, str]:
    """Return the path to read, and whether it is a trial table, a BIDS folder or a recording."""
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist. {REMEDY}")
    # In these formats, which MNE reads, one recording is a folder.
    if path.is_file() or path.suffix.lower() in (".mff", ".ds", ".mefd"):
        is_table = path.suffix.lower() in _TABLES and not opening.is_recording(path, encoding)
        return path, "trial table" if is_table else "single recording"
    tables = [table for suffix in _TABLES if (table := path / f"trials{suffix}").is_file()]
    if len(tables) > 1:
        raise ValueError(f"{path} holds {listing(t.name for t in tables)}. Name one with root=.")
    if tables:
        return tables[0], "trial table"
    if (path / "dataset_description.json").exists() or any(path.glob("sub-*")):
        return path, "BIDS folder"
    raise FileNotFoundError(f"{path} holds no trials.csv and is not a BIDS folder. {REMEDY}")


def _open(path: Path, cutter: Cutter, scale: Any) -> Recording:
    """Open a recording with the reader for its suffix, then rename and rescale its channels."""
    note_input(path)
    options = cutter.options
    name = path.name.lower()
    if name.endswith(delimited.SUFFIXES):
        recording = opening.open_text(path, options)
    elif name.endswith(xdf.SUFFIXES):
        recording = xdf.open_xdf(path, options)
    elif name.endswith(variables.SUFFIXES):
        recording = variables.open_variables(path, options)
    else:
        settings = dict(options.take("reader") or {})
        try:
            recording = open_raw(path, **settings)
        except ValueError as error:
            # The option may be meant for the table alone, so it serves only where UTF-8 does not.
            if "name its code page" not in str(error) or not options.take("encoding"):
                raise
            recording = open_raw(path, **settings, encoding=options.take("encoding"))
        clocks.settled_rate(path, options.take("rate"), recording.sfreq)
    spans = [span for span in recording.bad if not cutter.wants(span.code)]
    recording = replace(recording, bad=spans)
    if (ch_names := options.take("ch_names")) is not None:
        recording = _renamed(recording, ch_names)
    return _rescaled(recording, scale)


def _renamed(recording: Recording, ch_names: Any) -> Recording:
    """Apply the option ``ch_names``. Every channel that it names counts as EEG."""
    old = recording.eeg
    if isinstance(ch_names, Mapping):
        old = [recording.ch_names[row] for row in rows_of(recording, list(map(str, ch_names)))]
        ch_names = list(ch_names.values())
    elif len(as_names(ch_names)) == len(old) + len(recording.doubtful):
        old = [name for name in recording.ch_names if name in (*old, *recording.doubtful)]
    new = standard_names(as_names(ch_names))
    renamed = dict(zip(old, new, strict=False))
    names = [renamed.get(name, name) for name in recording.ch_names]
    if len(new) != len(old) or len(set(names)) < len(names):
        raise ValueError(
            f"{recording.path} has {len(recording.eeg)} EEG channels; ch_names must give each its "
            f"own name, but is {new}."
        )
    eeg = [renamed.get(name, name) for name in recording.ch_names if name in (*old, *recording.eeg)]
    doubtful = [name for name in recording.doubtful if name not in old]
    return replace(recording, ch_names=names, eeg=eeg, doubtful=doubtful)


def _rescaled(recording: Recording, scale: Any) -> Recording:
    """Apply the option ``scale``, and refuse amplitudes unlike EEG's unless it is given as 1."""
    rows = np.flatnonzero(np.isin(recording.ch_names, recording.eeg)).tolist()
    if not rows:
        return recording
    size = min(round(10 * recording.sfreq), recording.n_times)
    starts = np.unique(np.linspace(0, recording.n_times - size, 5)[1:-1].astype(int))
    excerpts = [recording.read(rows, start, start + size) for start in starts]
    if (clipped := np.any(list(map(units.clipped_channels, excerpts)), axis=0)).any():
        warnings.warn(
            f"{recording.path}: {listing(np.compress(clipped, recording.eeg))} is clipped at the "
            "amplifier's limit, as from a loose electrode. Leave it out with channels=.",
            stacklevel=2,
        )
    sizes = np.median([units.amplitudes(x, recording.sfreq) for x in excerpts], axis=0)
    factors = np.ones(len(recording.ch_names))
    if isinstance(scale, Mapping):
        factors[rows_of(recording, list(map(str, scale)))] = list(scale.values())
    else:
        is_eeg = np.isin(recording.ch_names, [*recording.eeg, *recording.doubtful])
        factors[is_eeg] = units.unit_factor(sizes) if scale == "auto" else scale or 1
    if scale != 1 and (factor := units.unit_factor(sizes * factors[rows])) != 1:
        raise ValueError(
            f"The amplitudes of {recording.path} are {units.wrong_unit(factor)}. scale='auto' "
            "converts each file that is so far off, and scale=1 takes all as they are."
        )
    if (factors == 1).all():
        return recording
    return replace(recording, read=partial(_scaled, recording.read, factors))


def _scaled(read: Read, factors: np.ndarray, rows: list[int], start: int, stop: int) -> np.ndarray:
    return read(rows, start, stop) * factors[rows, None]
