"""Tables as people and spreadsheets save them."""

import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import clevercsv
import pandas as pd
from python_calamine import CalamineWorkbook

from eegbook.data.formats.arrays import reading
from eegbook.data.formats.limits import MAX_ROWS, check_size
from eegbook.support.files import note_input

SPREADSHEETS = (".xlsx", ".xls", ".ods")
Rows = list[tuple[int, list[str]]]  # line number, cells

_NO_NUMBER = {"", "n/a", "na", "nan", "null", "none", "-", "#n/a", "?"}
_PLAIN = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(\1\d{3})*(?P<fraction>(?!\1)[.,]\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1.234: a fraction, or thousands


def encoding_of(head: bytes, given: str | None) -> str:
    """Return the form of Unicode that a file's first bytes show, else ``given`` or UTF-8."""
    found = json.detect_encoding(head)
    return given or found if found == "utf-8" else found


def delimiter_of(lines: Sequence[str]) -> str:
    """Return the delimiter of these lines, or an empty string if they have none."""
    dialect = clevercsv.Sniffer().detect("\n".join(lines), delimiters=[",", ";", "\t", "|"])
    return (dialect and dialect.delimiter) or ""


def _tidy(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = re.sub("[\u00a0\u202f]", " ", re.sub("[\ufeff\u200b\x1a\0]", "", str(cell)))
    return unicodedata.normalize("NFC", text).strip()


def readings(
    path: Path, encoding: str | None = None, kind: str = "table"
) -> Iterator[tuple[str, Rows]]:
    """Yield the delimiter and the rows that are not empty, for a text file or for each sheet."""
    note_input(path)
    sheets: Iterable[Iterable[tuple[int, list[Any]]]]
    if path.suffix.lower() in SPREADSHEETS:
        check_size(path, "spreadsheet")
        with reading(path, "a spreadsheet"), CalamineWorkbook.from_path(path) as book:
            opened = (book.get_sheet_by_name(n, load_merged_cells=False) for n in book.sheet_names)
            grids = [sheet.to_python(False) for sheet in opened]
        delimiter = ""
        sheets = [enumerate(grid, 1) for grid in grids]
    else:
        check_size(path, kind)
        with reading(path, "text"):
            text = (content := path.read_bytes()).decode(encoding_of(content, encoding))
        delimiter = delimiter_of(text[:20_000].splitlines()[:100]) or "\t"
        reader = csv.reader(io.StringIO(text, None), delimiter=delimiter, skipinitialspace=True)
        sheets = [((reader.line_num, row) for row in reader)]
    for sheet in sheets:
        with reading(path, "a table"):
            tidy = (
                (line, list(map(_tidy, row))) for line, row in sheet if row.count("") < len(row)
            )
            filled = (row for row in tidy if any(row[1]))
            rows = list(islice(filled, MAX_ROWS + 2 if kind == "table" else None))
        if kind == "table" and len(rows) - 1 > MAX_ROWS:
            raise ValueError(f"{path} has more than {MAX_ROWS:,} rows, the limit. Split it.")
        yield delimiter, rows


def column_name(header: str) -> str:
    """Lower case, with an underscore between words: ``"Onset (s)"`` gives ``"onset_s"``."""
    return re.sub(r"[\W_]+", "_", header.lower()).strip("_")


@dataclass(frozen=True)
class Table:
    """Cells as text, indexed by line number; a column becomes numbers when it is asked for."""

    path: Path
    cells: pd.DataFrame
    delimiter: str
    decimal: str | None = None

    def error(self, line: object, problem: str) -> ValueError:
        """An error that points at a line."""
        return ValueError(f"{self.path}, line {line}: {problem}")

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark, as given or as the cells that can be read only one way show it."""
        cells = pd.unique(self.cells.to_numpy().ravel())
        clear = "".join(c for c in cells if _PLAIN.fullmatch(c) and not _EITHER.fullmatch(c))
        marks = [mark for mark in ".," if mark in clear] or ["," if self.delimiter == ";" else "."]
        return self.decimal or (marks[0] if len(marks) == 1 else None)

    def _number(self, line: object, column: str, cell: str) -> str | None:
        """The cell in Python's spelling, or None if it is not a number."""
        cell = cell.replace("\u2212", "-")
        if either := _EITHER.fullmatch(cell):
            if either[1] == self._decimal:
                return cell.replace(",", ".")
            if not self.decimal:
                raise self.error(
                    line,
                    f"{column} {cell!r} could be a fraction or thousands. Use one decimal mark "
                    "and no thousands separator, or give decimal='.' or decimal=','.",
                )
        if grouped := _GROUPED.fullmatch(cell):
            return cell.replace(grouped[1], "").replace(",", ".")
        return cell.replace(",", ".") if _PLAIN.fullmatch(cell) else None

    def numbers(self, column: str, *, gaps: bool = False) -> pd.Series:
        """A column as floats. With ``gaps``, empty cells are NaN and not an error."""
        values = []
        for line, cell in self.cells[column].items():
            number = self._number(line, column, cell)
            if number is None and not (gaps and cell.lower() in _NO_NUMBER):
                found = f"{cell!r}, not a number" if cell else "missing"
                raise self.error(line, f"{column} is {found}. Enter a plain number.")
            values.append(float(number or "nan"))
        return pd.Series(values, self.cells.index, float)

    def text(self, column: str) -> pd.Series:
        """A column as it was written. Empty cells and ``n/a`` are missing."""
        return self.cells[column].where(~self.cells[column].str.lower().isin(["", "n/a"]))

    def values(self, column: str) -> pd.Series:
        """A column as whole numbers, floats or text, whichever keeps what was written.

        Empty cells and ``n/a`` are missing. Among numbers so are ``NA`` and the like, which
        among words are words. Codes with leading zeros, such as ``007``, are text.
        """
        cells = self.cells[column]
        filled = cells[~cells.str.lower().isin(_NO_NUMBER)]
        numbers = {line: self._number(line, column, cell) for line, cell in filled.items()}
        words = [line for line, number in numbers.items() if number is None]
        if 0 < len(words) <= len(numbers) / 2:
            raise self.error(
                words[0],
                f"{column} is {filled[words[0]]!r}, among numbers. Correct it; or if the column "
                f"holds names, say so with classes=[{column!r}].",
            )
        if words or filled.empty or filled.str.fullmatch(r"0\d+|\d{16,}").any():
            return self.text(column)
        floats = self.numbers(column, gaps=True)
        # By value, not spelling: spreadsheets and pandas turn 1 into 1.0 and back.
        whole = all(value.is_integer() and abs(value) < 2**53 for value in floats.dropna())
        return floats.astype("Int64" if floats.isna().any() else int) if whole else floats


def read_table(
    path: Path,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    hint: str = "",
    name: Callable[[str], str] = column_name,
    kind: str = "table",
) -> Table:
    """The table under the first row that names all ``required`` columns; ``hint`` if none does.

    ``name`` turns a cell of the header into the name of its column, and ``kind`` sets the limit.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}.")
    closest: list[str] = []
    for delimiter, rows in readings(path, encoding, kind):
        for start, (_, header) in enumerate(rows[:50]):
            names = [(aliases or {}).get(one, one) for one in map(name, header)]
            if set(required) <= set(names):
                body = [row for row in rows[start + 1 :] if row[1] != header]
                return Table(path, _cells(path, names, body), delimiter, decimal)
            closest = max(closest, names, key=lambda n: (len(set(n) & set(required)), len(n)))
    missing = [one for one in required if one not in closest]
    raise ValueError(
        f"{path} has no column {', '.join(missing)}; its header seems to be "
        f"{', '.join(closest)[:200]!r}. Add a header row that names {', '.join(required)}.{hint}"
    )


def _cells(path: Path, names: list[str], body: Rows) -> pd.DataFrame:
    if twice := sorted({name for name in names if name and names.count(name) > 1}):
        raise ValueError(f"{path} has more than one column {twice[0]!r}. Rename or remove one.")
    if not body:
        raise ValueError(f"{path} has a header but no rows. Add one row a trial.")
    width = max(index for index, name in enumerate(names) if name) + 1
    for line, row in body:
        if any(row[width:]):
            raise ValueError(
                f"{path}, line {line}: more cells than the header has names. Name every column, "
                "and put quotes round a cell that holds a comma, such as a decimal comma."
            )
    rows = [(row + [""] * width)[:width] for _, row in body]
    cells = pd.DataFrame(rows, [line for line, _ in body], names[:width], dtype=str)
    if "" in cells and (cells[[""]] != "").any(axis=None):
        warnings.warn(f"{path}: a column without a name is ignored.", stacklevel=2)
    return cells.drop(columns="", errors="ignore")
