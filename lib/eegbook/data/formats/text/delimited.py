"""The one parser of recordings saved as text: a row a sample, a column a channel."""

import gzip
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from eegbook.data.electrodes import unplaced
from eegbook.data.formats.arrays import cached_by_file, reading
from eegbook.data.formats.limits import LIMITS, check_size, check_unpacked
from eegbook.data.formats.tables import delimiter_of, encoding_of

SUFFIXES = tuple(f".{kind}{packed}" for kind in ("txt", "csv", "tsv") for packed in ("", ".gz"))
MOST_COLUMNS = 1024
_SPARE = 4  # columns beyond those of the first lines: muse-lsl adds one at the first marker
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., \u00a0\u202f'’]\d{3})+([.,]\d+)?")
_TIME = re.compile(r"^[\d/. T-]*\d:\d\d")


@dataclass(frozen=True)
class Layout:
    """How a file is written, as its first lines show."""

    encoding: str
    skip: int  # lines above the samples
    delimiter: str
    decimal: str
    notes: str  # all that stands above the samples
    names: tuple[str, ...]  # empty if there are none
    width: int  # of the first row of samples


def _bytes(path: Path) -> Any:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def _open(path: Path, encoding: str) -> IO[str]:
    return io.TextIOWrapper(_bytes(path), encoding)


@cached_by_file(64)
def _encoding(path: Path, given: str | None) -> str:
    """Reads the whole file, which also shows what a packed one really holds."""
    check_size(path, "text recording")
    with reading(path, "text"), _bytes(path) as stream:
        encoding = encoding_of(stream.peek(4)[:4], given)
    size = 0
    with reading(path, "text"), _open(path, encoding) as text:
        while size <= LIMITS["text recording"] and (block := text.read(2**20)):
            size += len(block)
    check_unpacked(path, "text recording", size)
    return encoding


def _split(line: str, delimiter: str) -> list[str]:
    """Quotes may hold the delimiter."""
    parts = re.split(
        f'(?:{delimiter})(?=[^"]*(?:"[^"]*"[^"]*)*$)' if '"' in line else delimiter, line
    )
    cells = [cell.strip(' "\u00a0\ufeff') for cell in parts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The delimiter of a first line and some rows of samples, as a regular expression."""
    if re.match(r"\d+(, -?\d+,\d+){4}", lines[-1]):  # OpenBCI's, with decimal commas
        return ", "
    return delimiter_of(lines).replace("|", r"\|") or r"\s+"


def layout_of(path: Path, encoding: str | None = None, decimal: str | None = None) -> Layout | None:
    """None if the first lines hold no row of numbers."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}.")
    encoding = _encoding(path, encoding)
    with reading(path, "text"), _open(path, encoding) as stream:
        head = [line.strip(" \r\n") for _ in range(200) if (line := stream.readline(2**16))]
    lines = [(n, line) for n, line in enumerate(head) if line.strip(',;| \t"')]
    if not lines:
        return None
    delimiter = _separator([line for _, line in lines[:1] + lines[1:][-20:]])
    at = next((at for at, (_, line) in enumerate(lines) if _is_sample(line, delimiter)), None)
    if at is None:
        return None
    rows = {n: _split(line.lstrip("# "), delimiter) for n, line in lines if line[0] != "%"}
    first, later = lines[at][0], [n for n in rows if n > lines[at][0]]
    if later and _heads_columns(rows[first]):
        named, skip, first = rows[first], first + 1, later[0]
    else:
        named, skip = _header({n: row for n, row in rows.items() if n < first}, len(rows[first]))
    names, notes = [] if set(named) == {"0"} else named, "\n".join(head[:first])
    if listed := re.search(r"\blabels: ?(COUNTER [^,;]+)", notes):  # Emotiv's older programs
        names = listed[1].split()
    decimal = decimal or _decimal([cell for n in rows if n >= first for cell in rows[n]])
    return Layout(
        encoding, skip or first, delimiter, decimal, notes, tuple(names), len(rows[first])
    )


def _header(above: dict[int, list[str]], width: int) -> tuple[list[str], int]:
    """The names, and the lines to skip; nothing and 0 if no line above the samples has names.

    Notes may stand above the names; and below them units, or events that precede any sample.
    """
    full = {n: row for n, row in above.items() if 2 * sum(map(bool, row)) > width}
    words = [n for n, row in full.items() if not any(map(is_number, row))]

    def likeness(n: int) -> tuple[int, bool, int, int]:
        return len(full[n]) - len(unplaced(full[n])), n in words, min(len(set(full[n])), width), n

    if not full:
        return [], 0
    best = max(full, key=likeness)
    return full[best], max([best, *words]) + 1


def is_number(cell: str) -> bool:
    """With either decimal mark, and with or without a mark between thousands."""
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _decimal(cells: list[str]) -> str:
    """``4,200`` could be either, so it counts only if no other number has a mark."""
    marked = [cell for cell in cells if is_number(cell) and re.search("[.,]", cell)]
    clear = [cell for cell in marked if not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell)]
    return "," if any(cell.rfind(",") > cell.rfind(".") for cell in clear or marked) else "."


def _is_sample(line: str, delimiter: str) -> bool:
    """Mostly numbers; and beside words at least two, unlike the note ``rate,250``."""
    cells = list(filter(None, _split(line, delimiter)))
    words = [cell for cell in cells if not is_number(cell) and not _TIME.search(cell)]
    numbers = len(cells) - len(words)
    return line[0] not in "%#" and numbers >= (max(len(words), 2) if words else 1)


def _heads_columns(cells: list[str]) -> bool:
    """Columns numbered from 0 or 1, as pandas writes them; or the zeros of one OpenBCI release."""
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    steps = set(np.diff(numbers).tolist())
    counts = len(numbers) >= max(len(cells) - 2, 2) and numbers[0] <= 1
    return counts and (steps == {1} or (set(cells) == {"0"} and len(cells) > 20))


def read_cells(path: Path, layout: Layout) -> pd.DataFrame:
    """Columns by position, rows by line number. Rows and spare columns that are empty go."""
    width = max(layout.width, len(layout.names))
    if width > MOST_COLUMNS:
        raise lying_sideways(path)
    separator = layout.delimiter.replace("\\|", "|")
    with reading(path, "a recording in text"), _open(path, layout.encoding) as stream:
        chunks = pd.read_csv(
            stream,
            sep=separator,
            decimal=layout.decimal,
            engine="python" if separator == ", " else "c",
            header=None,
            names=range(width + _SPARE),
            index_col=False,
            skiprows=layout.skip,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=["", "nan", "NaN", "NAN", "n/a", "#N/A"],
            chunksize=20_000,
        )
        cells = pd.concat(chunk.dropna(how="all") for chunk in chunks)
    spare = [column for column in cells.columns[width:] if cells[column].isna().all()]
    return cells.drop(columns=spare).set_axis(cells.index + layout.skip + 1)


def lying_sideways(path: Path) -> ValueError:
    """The error for too many columns."""
    return ValueError(
        f"{path} has so many columns that it seems to have a row a channel, or a row a trial. Save "
        "it with a column a channel, or read it with NumPy and make Trials of it."
    )


def numbers_in(path: Path, column: pd.Series, name: str, decimal: str) -> np.ndarray:
    """A column as floats, with NaN for an empty cell."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float)
    text = column.dropna().astype(str).str.strip().str.replace("\u2212", "-")
    bare = text.str.replace(rf"[^\d{decimal}+-]", "", regex=True)
    plain = bare.where(text.map(_GROUPED.fullmatch).astype(bool), text)
    values = pd.to_numeric(plain.str.replace(decimal, "."), errors="coerce")
    if (wrong := values.isna() & (text != "")).any():
        line = wrong.idxmax()
        raise ValueError(
            f"{path}, line {line}: {name} is {text[line]!r}, not a number. Correct or delete that "
            "line; if the decimal mark was misjudged, give decimal=."
        )
    return values.reindex(column.index).to_numpy(float)
