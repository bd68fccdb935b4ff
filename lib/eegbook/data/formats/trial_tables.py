"""A user's table of trials, or a BIDS events file, as cuts."""

import os
import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from eegbook.data.electrodes import Names, as_names
from eegbook.data.folders import Subjects, choose_subjects
from eegbook.data.formats.cutter import Cutter
from eegbook.data.formats.cutting import Cut
from eegbook.data.formats.recordings import Options, Recording
from eegbook.data.formats.tables import Table, column_name, read_table
from eegbook.data.spellings import one_spelling

TIMES = ("onset", "duration")
_IF_A_RECORDING = " If it is a recording, save it as CSV, with a column a channel, or as EDF."
_ALIASES = {
    **dict.fromkeys(["filename", "file_name"], "file"),
    **dict.fromkeys(["subject_id", "participant", "participant_id"], "subject"),
    **{f"{time}_{unit}": time for time in TIMES for unit in ("s", "sec", "secs", "seconds")},
}


def table_cuts(
    path: Path, subjects: Subjects, opener: Callable[[Path], Recording], cutter: Cutter
) -> list[Cut]:
    """One cut a row, or with no times the cuts of its file. Files are named from the table."""
    options = cutter.options
    dialect = options.take("encoding"), options.take("decimal")
    table = read_table(path, ["file", "subject"], _ALIASES, *dialect, _IF_A_RECORDING)
    for name in table.cells:
        if (time := name.split("_")[0]) in TIMES and time not in table.cells:
            raise ValueError(f"{path}: give {name!r} in seconds, in a column named {time!r}.")
    named = (options.take(option) for option in ("labels", "ratings", "classes"))
    columns = label_columns(table, *named, ignore=("file", "subject", *TIMES))
    for name in ("stimulus", "session", "subject"):
        if name in table.cells:
            columns.insert(0, name, _identifiers(table, name, options))
    require_values(table, columns[["subject"]])
    columns = columns[columns["subject"].isin(choose_subjects(columns["subject"], subjects, path))]
    require_values(table, columns)
    times = {
        time: table.numbers(time, gaps=True).dropna().to_dict()
        for time in TIMES
        if time in table.cells
    }
    names = table.cells["file"].to_dict()
    files: dict[str, Path] = {}
    recordings: dict[Path, Recording] = {}
    seen: dict[Path, list[tuple[int, float | None, float | None]]] = {}
    cuts = []
    for line, row in columns.to_dict("index").items():
        if (name := names[line]) not in files:
            files[name] = _locate(table, line)
        if (file := files[name]) not in recordings:
            recordings[file] = opener(file)
        onset, duration = (times.get(time, {}).get(line) for time in TIMES)
        if onset is None and duration is not None and "onset" in times:
            raise table.error(line, "onset is missing. Enter 0 for the start of the recording.")
        if not all(abs(time or 0) < 1e9 for time in (onset, duration)):
            raise table.error(line, "give times in seconds from the start of the recording.")
        one = recordings[file]
        if onset is None and duration is None and (one.epochs or not times):
            found = cutter.cuts(one, row)
        else:
            found = [cutter.timed(one, onset or 0.0, duration, row)]
        cuts += [replace(cut, origin=f"{path}, line {line}: ") for cut in found]
        seen.setdefault(file, []).append((line, onset, duration or cutter.duration))
    for rows in seen.values():
        _check_neighbours(table, rows)
    return cuts


def _check_neighbours(table: Table, rows: list[tuple[int, float | None, float | None]]) -> None:
    """Among the trials of one recording, an empty time is more likely forgotten than meant."""
    lines: dict[tuple[float | None, float | None], int] = {}
    last = max(onset or 0 for _, onset, _ in rows)
    for line, onset, duration in rows:
        if duration is None and (onset or 0) < last:
            problem = "duration is missing, so this trial would cover later ones. Enter it."
            raise table.error(line, problem)
        if (first := lines.setdefault((onset, duration), line)) != line:
            warnings.warn(
                f"{table.path}: lines {first} and {line} name the same samples.", stacklevel=2
            )


def _identifiers(table: Table, name: str, options: Options) -> pd.Series:
    """Whole numbers if all are written as such, else the text: ``1.10`` is not ``1.1``."""
    text = table.text(name)
    if name not in as_names(options.take("classes")):
        text = one_spelling(text)
    if text.fillna("").str.fullmatch(r"(0|[1-9]\d{0,14})([.,]0{1,2})?").all():
        return table.numbers(name).astype(int)
    return text


def label_columns(
    table: Table, labels: Names, ratings: Names, classes: Names, *, ignore: tuple[str, ...]
) -> pd.DataFrame:
    """The ``labels``, or all but ``ignore``. ``ratings`` become floats, and ``classes`` text."""
    texts = [column_name(name) for name in as_names(classes)]
    floats = [column_name(name) for name in as_names(ratings)]
    names = list(table.cells) if labels is None else list(map(column_name, as_names(labels)))
    if missing := [name for name in names + floats if name not in table.cells]:
        raise ValueError(
            f"{table.path} has no column {missing[0]!r}. Choose from: {', '.join(table.cells)}."
        )
    columns = pd.DataFrame(index=table.cells.index)
    for name in dict.fromkeys(names + floats):
        if name in floats:
            columns[name] = table.numbers(name, gaps=True)
        elif name not in (*ignore, "session", "stimulus"):
            columns[name] = table.text(name) if name in texts else table.values(name)
    return columns


def require_values(table: Table, columns: pd.DataFrame) -> None:
    """Refuse a missing value."""
    for name in columns:
        if (missing := columns[name].isna()).any():
            raise table.error(
                missing.idxmax(),
                f"{name} is missing. Fill it in or delete the row; if the column is not a label, "
                "name those that are with labels=.",
            )


def _locate(table: Table, line: int) -> Path:
    name = table.cells.loc[line, "file"]
    if not name:
        raise table.error(line, "file is missing. Name the recording on every row.")
    # Tables travel between systems, which differ in their slashes and in how they store accents.
    spelled = name.replace("\\", "/")
    forms = (spelled, unicodedata.normalize("NFD", spelled))
    paths = [Path(os.path.normpath(table.path.parent / os.path.expanduser(f))) for f in forms]
    if found := [path for path in paths if os.path.exists(path)]:
        return found[0]
    raise FileNotFoundError(
        f"{table.path}, line {line}: no recording {paths[0]}. Paths start at the table's folder."
    )
