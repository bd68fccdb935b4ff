"""Write and read CSV files that are safe to open in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.support.files import write_text

# A spreadsheet runs a cell that starts like a formula. A leading apostrophe keeps it text.
_NEEDS_GUARD = re.compile(r"['=+\-@\t\r]")


def write_csv(table: pd.DataFrame, path: Path, digits: int | None = None) -> None:
    """Write ``table`` atomically, without its index, and with ``digits`` significant digits."""
    guarded = table.map(_guard).rename(columns=_guard)
    float_format = f"%.{digits}g" if digits else None
    write_text(path, guarded.to_csv(index=False, float_format=float_format, lineterminator="\n"))


def read_csv(path: Path) -> pd.DataFrame:
    """Read what :func:`write_csv` wrote."""
    table = pd.read_csv(path, keep_default_na=False, na_values=[""], encoding="utf-8-sig")
    texts = table.select_dtypes(exclude=["number", "bool"])
    table[texts.columns] = texts.map(unguard)
    return table.rename(columns=unguard)


def _guard(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value


def unguard(value: Any) -> Any:
    """Remove the apostrophe that :func:`write_csv` puts before text that looks like a formula."""
    return value.removeprefix("'") if isinstance(value, str) else value
