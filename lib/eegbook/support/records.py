"""Recorded runs: small result tables beside an account of how they were made."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.support.files import note_input, write_text
from eegbook.support.project import PROJECT, project_root
from eegbook.support.safe_csv import read_csv, write_csv

FORMAT_VERSION = 1
PROVENANCE = "provenance.json"
#: The column that says which of a record's runs made a row.
INSTALMENT = "instalment"
#: This variable is set while a chapter is built with its default parameters.
DEFAULTS = "EEGBOOK_DEFAULTS"
#: During ``eegbook build --record``, this variable names the folder for a chapter's tables.
RECORDING = "EEGBOOK_RECORDING"
#: Building one of these profiles leaves its tables in this folder, for the ledger, unasked.
PAPER_PROFILES = ("paper", "paper-dreamer")
RESULTS = "_build/results"


def tables_root() -> Path:
    """The project, or the folder of a course, whose tables the chapters read."""
    named = os.environ.get(PROJECT)
    return Path(named) if named else project_root("book/published", to_read=True)


def read_published(name: str) -> pd.DataFrame:
    """A paper's table; ``attrs["source"]`` says where it was printed."""
    path = tables_root() / "book" / "published" / f"{name}.csv"
    note_input(path)
    frame = read_csv(path)
    frame.attrs["source"] = "as published in " + "; ".join(frame["source"].unique())
    return frame


def read_provenance(folder: Path) -> dict[str, Any]:
    """The account of a recorded run."""
    path = folder / PROVENANCE
    try:
        account = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(account["format_version"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged ({error}). Restore it, or record again.") from error
    if version > FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade eegbook to read it.")
    return account


def update_provenance(folder: Path, **facts: Any) -> None:
    """Add facts to a run's account."""
    known = read_provenance(folder) if (folder / PROVENANCE).exists() else {}
    account = {"format_version": FORMAT_VERSION} | known | facts
    write_text(folder / PROVENANCE, json.dumps(account, indent=1) + "\n")


def write_table(folder: Path, name: str, table: pd.DataFrame, data: str, reduction: str) -> None:
    """Add a table to a run."""
    write_csv(table, folder / f"{name}.csv", digits=6)
    tables = read_provenance(folder).get("tables", {})
    update_provenance(folder, tables=tables | {name: {"data": data, "reduction": reduction}})


def read_table(folder: Path, name: str, instalment: str = "") -> pd.DataFrame:
    """A recorded table, or its rows from the instalments whose names start with ``instalment``.

    ``attrs["source"]`` says in a sentence where it comes from, and ``attrs["data"]`` in a phrase.
    """
    note_input(folder)
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise FileNotFoundError(
            f"No recorded table {path}. Restore it, or make it with `eegbook build --profile "
            f"{folder.parent.name} --record --only {folder.name}`."
        )
    runs = {
        key: run
        for key, run in runs_in(read_provenance(folder)).items()
        if key.startswith(instalment) and name in run["tables"]
    }
    if not runs:
        raise ValueError(f"{path} has no instalment {instalment!r}. Record the chapter again.")
    table = read_csv(path)
    if instalment:
        table = table[table[INSTALMENT].isin(list(runs))].reset_index(drop=True)
    accounts = [
        f"{run['tables'][name]['data']}. Recorded run of {run['date']}, commit "
        f"{run['commit'][:7]}: {run['tables'][name]['reduction']}"
        for run in runs.values()
    ]
    table.attrs["source"] = ". ".join(dict.fromkeys(accounts))
    table.attrs["data"] = "; ".join(dict.fromkeys(r["tables"][name]["data"] for r in runs.values()))
    return table


def runs_in(account: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The account of each instalment. A record that was made in one run has one, with no name."""
    return account.get("instalments") or {"": account}
