"""A BIDS folder as cuts: one trial an event."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne_bids
import pandas as pd

from eegbook.data.electrodes import as_names, standard_names
from eegbook.data.events import Event, bad_spans, code_of
from eegbook.data.folders import Subjects, absent, choose_subjects
from eegbook.data.formats.cutter import Cutter
from eegbook.data.formats.cutting import Cut
from eegbook.data.formats.recordings import Options, Recording
from eegbook.data.formats.tables import Table, column_name, read_table
from eegbook.data.formats.trial_tables import TIMES, label_columns, require_values
from eegbook.data.spellings import spelling_key
from eegbook.support.choices import choice, listing

_EXTENSIONS = [".edf", ".bdf", ".vhdr", ".set", ".fif"]
_STIMULUS = "video_index"  # FACED's name for it; its other rows are markers, not trials
_PERSON = "participant_id"
_CODES = ("trial_type", "value")


def bids_cuts(
    folder: Path, subjects: Subjects, opener: Callable[[Path], Recording], cutter: Cutter
) -> list[Cut]:
    """A cut for each event or, for a recording without an events file, its own cuts."""
    options = cutter.options
    paths = mne_bids.find_matching_paths(
        folder, datatypes="eeg", suffixes="eeg", extensions=_EXTENSIONS, ignore_nosub=True
    )
    if not paths:
        raise absent("EEG recordings (sub-*/eeg/*_eeg.edf, ...)", folder, "Download them too.")
    if (task := options.take("task")) is not None:
        choice("task", task, sorted({str(path.task) for path in paths}))
        paths = [path for path in paths if path.task == task]
    chosen = choose_subjects((path.subject for path in paths), subjects, folder)
    people = _people(folder / "participants.tsv", chosen, options)
    cuts: list[Cut] = []
    for path in sorted((path for path in paths if path.subject in chosen), key=str):
        row = {"subject": path.subject, "session": path.session or "1", "task": path.task}
        row = people.get(spelling_key(path.subject), {}) | row
        recording = _with_channel_types(opener(path.fpath), path, options)
        events = path.find_matching_sidecar("events", ".tsv", on_error="ignore")
        if events is None or recording.epochs:
            _refuse_unknown(_asked(options) - set(row), path.fpath)
            origin = f"{path.fpath} has no events file: "
            cuts += [replace(cut, origin=origin) for cut in cutter.cuts(recording, row)]
        else:
            cuts += _event_cuts(_table(Path(events), TIMES, options), recording, row, cutter)
    _warn_of_gaps(cuts, {name for row in people.values() for name in row})
    return cuts


def _table(path: Path, required: tuple[str, ...], options: Options) -> Table:
    return read_table(path, required, None, options.take("encoding"), options.take("decimal"))


def _with_channel_types(recording: Recording, path: Any, options: Options) -> Recording:
    """Only the channels that channels.tsv calls EEG are that."""
    if (file := path.find_matching_sidecar("channels", ".tsv", on_error="ignore")) is None:
        return recording
    cells = _table(Path(file), ("name", "type"), options).cells
    names = pd.Series(standard_names(list(cells["name"])), cells.index)
    if len(bad := names[cells.get("status", names).str.lower() == "bad"]):
        warnings.warn(f"{file} marks {listing(bad)} as bad; see channels=.", stacklevel=2)
    others = set(names[cells["type"].str.upper() != "EEG"])
    eeg, doubtful = (
        [n for n in one if n not in others] for one in (recording.eeg, recording.doubtful)
    )
    return replace(recording, eeg=eeg, doubtful=doubtful)


def _asked(options: Options) -> set[str]:
    return {
        column_name(name) for key in ("labels", "ratings") for name in as_names(options.take(key))
    }


def _refuse_unknown(names: set[str], path: Path) -> None:
    if names:
        raise ValueError(
            f"{path} has no events file, and participants.tsv has no column {min(names)!r}. Add "
            "one of the two, or ask for another label."
        )


def _columns(table: Table, options: Options, elsewhere: set[str]) -> pd.DataFrame:
    """The table's labels. One that is asked for may be ``elsewhere``, and must have no gaps."""
    labels, ratings = (
        [
            n
            for n in as_names(names)
            if column_name(n) in table.cells or column_name(n) not in elsewhere
        ]
        for names in (options.take("labels"), options.take("ratings"))
    )
    named = "labels" in options.given
    ignored = ("sample", "subject", "file", _PERSON, *TIMES)
    # A column of codes may mix numbers and words.
    mixed = [n for n in _CODES if n in table.cells and table.text(n).str.match(r"[^\W\d]").any()]
    classes = [*as_names(options.take("classes")), *mixed]
    columns = label_columns(table, labels if named else None, ratings, classes, ignore=ignored)
    if named:
        require_values(table, columns)
    return columns


def _people(path: Path, chosen: list[str], options: Options) -> dict[str, dict[str, Any]]:
    """Each person's labels, such as a diagnosis."""
    if not path.is_file():
        return {}
    try:
        table = _table(path, (_PERSON,), options)
    except ValueError as error:  # the recordings can do without it
        warnings.warn(f"No labels of people are read. {error}", stacklevel=2)
        return {}
    names = table.cells[_PERSON].map(spelling_key).str.removeprefix("sub-")
    chosen = list(map(spelling_key, chosen))
    if (twice := names.duplicated() & names.isin(chosen)).any():
        raise table.error(twice.idxmax(), f"{names[twice.idxmax()]} has two rows. Delete one.")
    table = replace(table, cells=table.cells[names.isin(chosen)])
    columns = _columns(table, options, _asked(options)).dropna(axis=1, how="all")
    rows = {names[line]: row for line, row in columns.to_dict("index").items()}
    if columns.size and (missing := [name for name in chosen if name not in rows]):
        warnings.warn(f"{path} has no row for {listing(missing)}.", stacklevel=2)
    return rows


def _event_cuts(
    table: Table, recording: Recording, row: dict[str, Any], cutter: Cutter
) -> list[Cut]:
    options = cutter.options
    path = table.path
    marks = []
    times = [table.numbers(time, gaps=True).fillna(0) for time in TIMES]
    for name in set(_CODES) & set(table.cells):
        marks += bad_spans(list(map(Event, times[0], table.cells[name], times[1])))
    spans = [span for span in (*recording.bad, *marks) if not cutter.wants(span.code)]
    recording = replace(recording, bad=spans)
    where = options.take("where")
    key = column_name(where) if where else _STIMULUS if _STIMULUS in table.cells else None
    if key:
        table = _rows(table, table.values(choice("where", key, list(table.cells))).notna())
    if (untimed := table.numbers("onset", gaps=True).isna()).any():
        problem = f"the onset is n/a, so this row and {untimed.sum() - 1} like it give no trial."
        warnings.warn(str(table.error(untimed.idxmax(), problem)), stacklevel=2)
        table = _rows(table, ~untimed)
    table = _of_wanted_types(table, cutter)
    if "interval" not in options.given:
        lasting = table.numbers("duration", gaps=True) > 0
        if not lasting.all():
            problem = (
                f"{path}: {(~lasting).sum()} events have no duration and give no trial. Cut "
                "one round each with interval=(start, stop)."
            )
            if not lasting.any():
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)
        table = _rows(table, lasting)
    if table.cells.empty:
        warnings.warn(
            f"{path} has no row with a {key or 'usable event'}, so no trials.", stacklevel=2
        )
        return []
    columns = _columns(table, options, set(row))
    for name in {_STIMULUS, "stimulus"} & set(table.cells):
        columns["stimulus"] = table.values(name)
    onsets, durations = table.numbers("onset"), table.numbers("duration", gaps=True)
    return [
        replace(
            cutter.timed(recording, onsets[line], durations[line], row | values),
            origin=f"{path}, line {line}: ",
        )
        for line, values in columns.dropna(axis=1, how="all").to_dict("index").items()
    ]


def _rows(table: Table, kept: Any) -> Table:
    return replace(table, cells=table.cells.loc[kept])


def _of_wanted_types(table: Table, cutter: Cutter) -> Table:
    """Rows that mark bad spans or joins, in either column of codes, are no trials."""
    columns = [name for name in _CODES if name in table.cells]
    for name in columns:
        events = [Event(line, code) for line, code in table.cells[name].items()]
        table = _rows(table, [event.onset for event in cutter.usable(events)])
    if "events" not in cutter.options.given:
        return table
    columns = [name for name in columns if table.cells[name].map(cutter.wants).any()] or columns
    marker = cutter.options.take("marker") or next(iter(columns), "")
    column = choice("marker", column_name(marker), table.cells, f"{table.path}: ")
    events = [Event(line, code_of(code)) for line, code in table.cells[column].items()]
    codes = pd.Series({line: code for line, code, _ in cutter.chosen(events, table.path)})
    return replace(table, cells=table.cells.loc[codes.index].assign(**{column: codes}))


def _warn_of_gaps(cuts: list[Cut], personal: set[str]) -> None:
    """BIDS allows n/a in any column, so it is an error only in those asked for by name."""
    gaps = pd.DataFrame([cut.labels for cut in cuts]).drop(columns=list(personal), errors="ignore")
    if (gaps := gaps.isna()).any(axis=None):
        warnings.warn(
            f"{cuts[gaps.any(axis=1).argmax()].origin}some trials lack "
            f"{listing(gaps.columns[gaps.any()])}. Choose the columns with labels=, or the rows "
            "with where=.",
            stacklevel=2,
        )
