"""Recorded runs: result tables beside an account of how they were made.

In format 2 a chapter's folder holds a folder for each call of an experiment. In format 1 it holds
the tables themselves.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.support.files import note_input, write_text
from eegbook.support.project import PROJECT, project_root
from eegbook.support.safe_csv import read_csv, write_csv

FORMAT_VERSION = 2
PROVENANCE = "provenance.json"
#: This variable names a chapter while it is built with the book's own settings.
BOOK = "EEGBOOK_BOOK"
#: JSON: the ``folder`` for a chapter's calls, their ``facts``, and whether to run all ``again``.
RECORD_CALLS = "EEGBOOK_RECORD_CALLS"
#: Remembered calls that took fewer seconds than this variable says are run again, and compared.
RECHECK = "EEGBOOK_RECHECK"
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


def write_call(folder: Path, account: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """Write one call's folder, whole or not at all. Parquet keeps the result's types exactly."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as scratch:
        new = Path(scratch, "new")
        facts = {"format_version": FORMAT_VERSION} | account
        write_text(new / PROVENANCE, json.dumps(facts, indent=1) + "\n")
        for name, table in tables.items():
            if name == "result":
                table.to_parquet(new / "result.parquet", compression="zstd")
            else:
                write_csv(table, new / f"{name}.csv", digits=6)
        shutil.rmtree(folder, ignore_errors=True)
        new.rename(folder)


def read_call(folder: Path, more: str = "*") -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """One call's account, its ``result``, and those of its other tables that match ``more``."""
    note_input(folder)
    account = read_provenance(folder)
    try:
        tables = {"result": pd.read_parquet(folder / "result.parquet")}
        return account, tables | {one.stem: read_csv(one) for one in folder.glob(f"{more}.csv")}
    except (OSError, ValueError) as error:
        raise ValueError(f"{folder} is damaged ({error}). Restore it, or record again.") from error


def calls_in(folder: Path) -> list[Path]:
    """The folders of a chapter's calls."""
    return sorted(path.parent for path in folder.glob(f"[!.]*/{PROVENANCE}"))


def describe(accounts: list[dict[str, Any]]) -> dict[str, str]:
    """The ``data`` of these calls in a phrase, and their ``source`` in a sentence."""
    runs = [
        f"Recorded run of {one['date']}, commit {one['commit'][:7]}"
        if "commit" in one
        else "Computed in this run"
        for one in accounts
    ]
    data = "; ".join(dict.fromkeys(name for one in accounts for name in one["data"].split("; ")))
    return {"data": data, "source": ". ".join([data, *dict.fromkeys(runs)])}


def read_calls(folder: Path, name: str) -> pd.DataFrame | None:
    """The results of all calls of the experiment ``name``, or all ``fits`` or ``curves``."""
    found = []
    for call in calls_in(folder):
        if name in ("fits", "curves", call.name.rpartition("-")[0]):
            account, tables = read_call(call, name)
            if (table := tables.get(name if name in ("fits", "curves") else "result")) is not None:
                found.append((account, table.assign(call=call.name)))
    if not found:
        return None
    table = pd.concat([table for _, table in found], ignore_index=True)
    table.attrs = describe([account for account, _ in found])
    return table


def read_table(folder: Path, name: str) -> pd.DataFrame:
    """A recorded table, in either format.

    ``attrs["source"]`` says in a sentence where it comes from, and ``attrs["data"]`` in a phrase.
    """
    note_input(folder)
    if (called := read_calls(folder, name)) is not None:
        return called
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise FileNotFoundError(
            f"{folder} holds no recorded table {name!r}. Restore it, or make it with `eegbook "
            f"build --profile {folder.parent.name} --record --only {folder.name}`."
        )
    account = read_provenance(folder)
    runs = (account.get("instalments") or {"": account}).values()  # format 1 may join several
    made = [run | run["tables"][name] for run in runs if name in run["tables"]]
    sentences = (
        f"{run['data']}. Recorded run of {run['date']}, commit {run['commit'][:7]}: "
        + run["reduction"]
        for run in made
    )
    table = read_csv(path)
    table.attrs["source"] = ". ".join(dict.fromkeys(sentences))
    table.attrs["data"] = "; ".join(dict.fromkeys(run["data"] for run in made))
    return table
