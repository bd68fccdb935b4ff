"""Tables of predictions: which rows belong together, and the file that holds one."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.data.formats.tables import Table, column_name, read_table
from eegbook.support.choices import listing
from eegbook.support.safe_csv import unguard, write_csv

FORMAT_VERSION = 2
EXPERIMENT = ("dataset", "method", "label", "hold_out", "control")
#: What tells two versions of one method apart.
VARIANT = ("settings", "per_subject")
#: ``trial`` counts from 0 in every selection of trials, so the others are part of its identity.
TRIAL = ("trial", "dataset", "subject", "session", "stimulus")
SCORED = ("method", "task", "hold_out", "seed", "trial", "subject", "true", "predicted")

#: Columns that version 1, or a table made by hand, may lack.
_DEFAULTS = {"settings": "", "per_subject": False, "unit": "trial", "stalled": float("nan")}
_TEXT = ("dataset", "method", "settings", "label", "task", "hold_out", "unit")
_REMEDY = "If the table comes from a file, open that with evaluation.read_predictions."


def among(table: pd.DataFrame, *groups: Sequence[str]) -> list[str]:
    """Those of the named columns that the table has, each once."""
    return [name for name in dict.fromkeys(sum(map(list, groups), [])) if name in table]


def checked(predictions: pd.DataFrame, required: Sequence[str]) -> pd.DataFrame:
    """The table with today's columns, once it is found to have a value in each required one."""
    if missing := [name for name in required if name not in predictions]:
        raise ValueError(f"The predictions have no column {listing(missing)}. {_REMEDY}")
    if predictions.empty:
        raise ValueError("The table of predictions has no rows. Select some.")
    table = predictions.reset_index(drop=True)
    for name in among(table, required, ["true"]):
        if name in SCORED and table[name].isna().any():
            raise ValueError(
                f"The column {name!r} of the predictions is missing a value in row "
                f"{table[name].isna().idxmax()}. {_REMEDY} pandas.read_csv takes a class such as "
                "None for an empty cell."
            )
    for name, default in (_DEFAULTS | {"group": table["trial"]}).items():
        table[name] = table[name].where(table[name].notna(), default) if name in table else default
    return table


def require_one_answer(table: pd.DataFrame, by: Sequence[str] = ()) -> None:
    """Refuse joined runs that nothing tells apart, not even the user's columns ``by``."""
    if "start" not in table and "cells" not in table:  # nothing tells a trial's windows apart
        return
    window = among(table, EXPERIMENT, VARIANT, TRIAL, by, ["seed", "fold", "start"])
    again = table[table.duplicated(window, keep=False)]
    answers = among(table, window, ["true", "predicted"], list(table.filter(regex="^p_")))
    again = again.drop_duplicates(answers)
    if (clash := again.duplicated(window)).any():
        row = again[clash].iloc[0]
        raise ValueError(
            f"The table answers twice for trial {row['trial']} of subject {row['subject']}, so it "
            f"joins runs of {row['method']} that nothing tells apart. If they used other trials or "
            "other preprocessing, name each before you join them, as in "
            "table.assign(dataset='day 2'). If they differ in another way, assign settings."
        )


def kept_apart(table: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> list[str]:
    """``by``, and those of ``columns`` that vary within one method's rows of such a group."""
    groups = table.groupby(among(table, by, ["method"]), sort=False, dropna=False)
    varying = (c for c in among(table, columns) if c not in by and groups[c].nunique().max() > 1)
    return [*by, *varying]


def require_replaceable(path: Path) -> None:
    """Refuse to write predictions over anything but earlier predictions, such as a trial table."""
    if path.is_dir() or path.suffix != ".csv":
        raise ValueError(f"--output must name a .csv file, got {path}.")
    if path.is_file() and path.stat().st_size:
        try:
            _read(path)
        except ValueError:
            raise ValueError(
                f"{path} exists and holds no predictions, so it will not be overwritten. Give "
                "--output another name."
            ) from None


def write_predictions(predictions: pd.DataFrame, path: Path) -> None:
    """Write the file that :func:`read_predictions` reads."""
    write_csv(predictions.assign(format_version=FORMAT_VERSION), path)


def read_predictions(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the predictions that ``eegbook evaluate --output`` wrote.

    Classes such as ``None``, ``+`` and ``01`` stay as they were, which ``pandas.read_csv`` does
    not manage.

    Parameters
    ----------
    path
        The CSV file, in any released format. A spreadsheet may have saved it again.

    Returns
    -------
    DataFrame
        A row for each test window, as :func:`evaluate` gave them.
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"No file {path.absolute()}. Write one with eegbook evaluate.")
    table = _read(path)
    columns = {name: _column(table, name) for name in table.cells}
    if (version := max(columns.pop("format_version", [1]))) > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version:g}. Upgrade eegbook to read it.")
    return checked(pd.DataFrame(columns), SCORED)


def _read(path: Path) -> Table:
    return read_table(path, SCORED, name=_column_name, kind="table of predictions")


def _column_name(header: str) -> str:
    """The name of a class is kept as it is written."""
    return f"p_{header[2:]}" if header.lower().startswith("p_") else column_name(header)


def _column(table: Table, name: str) -> pd.Series:
    cells = table.cells[name].map(unguard)
    if name in SCORED and (cells == "").any():
        raise table.error((cells == "").idxmax(), f"{name} is missing. Restore it, or the file.")
    if name in _TEXT:
        return cells
    if name in ("control", "per_subject", "shares_recordings", "stalled"):
        flags = cells.str.lower().map({"true": True, "false": False, "1": True, "0": False})
        if (odd := flags.isna() & (cells != "")).any():
            raise table.error(odd.idxmax(), f"{name} is {cells[odd].iloc[0]!r}, not True or False.")
        return flags
    if name in ("start", "baseline", "format_version") or name.startswith("p_"):
        return table.numbers(name, gaps=True)
    if name not in ("true", "predicted") and not name.startswith("epoch_"):
        return _typed(cells, cells)
    # The classes of all these columns must get one type, and have it in the columns p_<class>.
    is_rating = table.cells["task"] == "regression"
    named = pd.Series([column[2:] for column in table.cells if column.startswith("p_")], dtype=str)
    classes = pd.concat([table.cells[c][~is_rating].map(unguard) for c in ("true", "predicted")])
    if len(named) and not classes.isin(named).all():
        line = (~classes.isin(named)).idxmax()
        raise table.error(
            line,
            f"the class {classes[~classes.isin(named)].iloc[0]!r} is not one of {listing(named)}, "
            "which have a column of probabilities. Restore it if a spreadsheet rewrote it.",
        )
    ratings = Table(table.path, table.cells[is_rating], table.delimiter).numbers(name, gaps=True)
    parts = ratings, _typed(cells[~is_rating], pd.concat([classes, named]))
    return pd.concat([part for part in parts if len(part)]).sort_index()


def _typed(cells: pd.Series, everything: pd.Series) -> pd.Series:
    """The cells as numbers or booleans, if ``everything`` is written exactly as Python would."""
    texts = set(everything) - {""}
    kinds: tuple[Any, ...] = (int, float, {"True": True, "False": False}.__getitem__)
    for kind in kinds:
        try:
            values = {text: kind(text) for text in texts}
        except (ValueError, KeyError):
            continue
        if all(str(value) == text != "nan" for text, value in values.items()):
            return cells.map(values)
    return cells.where(cells != "")
