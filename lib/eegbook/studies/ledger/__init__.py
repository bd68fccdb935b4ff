"""The claims of the five papers beside our results, with a status derived from them."""

import math
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.studies.ledger import aracena, jang, jolly, moon, xu
from eegbook.studies.ledger.rules import STATUSES, Claim, Findings, verdict
from eegbook.support import records
from eegbook.support.files import note_input, state_of

PAPERS = {"Moon": moon, "Xu": xu, "Jang": jang, "Aracena": aracena, "Jolly": jolly}
COLUMNS = {"protocol": "paper's protocol", "held_out": "held out", "control": "control"}
UNCHECKED = "Our record does not say whether its models learned their training data."


def claims_ledger() -> pd.DataFrame:
    """A row a claim, with its ``status`` and ``why``. Margins are in ``... margin``.

    Each claim takes the first of these that has its paper's data: this project's build of the paper
    profile, and a recorded run of it. Failing that it takes a stand-in, which ``source`` describes.
    """
    table = pd.DataFrame(
        {"paper": name} | _row(claim) for name, paper in PAPERS.items() for claim in paper.claims()
    )
    return table.assign(status=pd.Categorical(table["status"], STATUSES))


def _row(claim: Claim) -> dict[str, object]:
    found, own, data, source = Findings(), False, "none", ""
    if claim.table is None:
        found = claim.find(pd.DataFrame(), False)
        data = data if found.obstacle else "the paper's own figures"
    elif tables := _tables(claim, claim.table):
        table = min(tables, key=lambda one: not _is_own(claim, one))
        own, names, source = _is_own(claim, table), _names(table), table.attrs["source"]
        found, data = claim.find(table, own), ", ".join(names) or "simulated"
        if not own and "stalled" not in table:
            found = replace(found, obstacle=found.obstacle or UNCHECKED, remark="")
    status, why = verdict(claim, found, own)
    on_paper = claim.kind in ("arithmetic", "reading")
    row: dict[str, object] = {"claim": claim.text, "kind": claim.kind}
    row["published"] = pd.Series(claim.published).mean()
    for field, column in COLUMNS.items():
        estimate = None if on_paper else getattr(found, field)
        row[column] = estimate.value if estimate else math.nan
        row[f"{column} margin"] = estimate.margin if estimate else math.nan
    about = {"data": data, "chapter": claim.chapter, "status": status, "source": source}
    return row | about | {"why": why, "own data": own}


def _tables(claim: Claim, name: str) -> list[pd.DataFrame]:
    """The claim's table from each run that has it, best first. DREAMER has no stand-in."""
    profile, tables = "paper-dreamer" if "dreamer" in claim.own else "paper", []
    places = [f"{records.RESULTS}/{profile}", f"book/recorded/{profile}"]
    for place in places + ["book/recorded/open"] * (profile == "paper"):
        root = records.tables_root() / place
        if claim.call and records.calls_in(folder := root / claim.chapter):
            note_input(folder)
            tables.append(_of_calls(folder, state_of(folder), claim.call))
            continue
        if (table := _read(root / claim.chapter, name, claim.instalment)) is None:
            continue
        if claim.also and (other := _read(root / claim.also[0], claim.also[1])) is not None:
            about, table = table.attrs, pd.concat([table, other], ignore_index=True)
            table.attrs = about
        tables.append(table)
    return tables


@cache
def _of_calls(folder: Path, _state: str, call: tuple[Any, ...]) -> pd.DataFrame:
    *names, summarise = call
    results = [records.read_table(folder, name) for name in names]
    table = summarise(*results)
    table.attrs = results[0].attrs
    return table


def _read(folder: Path, name: str, instalment: str = "") -> pd.DataFrame | None:
    note_input(folder)
    if not (folder / f"{name}.csv").is_file():
        return None
    runs = records.runs_in(records.read_provenance(folder))
    keys = [key for key, run in runs.items() if name in run["tables"]]
    if keys == [""]:
        return records.read_table(folder, name)
    is_there = any(key.startswith(instalment) for key in keys)
    return records.read_table(folder, name, instalment) if is_there else None


def _names(table: pd.DataFrame) -> list[str]:
    """The real data sets, or the tasks, that a table's account names."""
    phrases = (one for one in table.attrs["data"].split("; ") if " (real EEG)" in one)
    names = (name for one in phrases for name in one.split(" (real EEG)")[0].split(", "))
    return list(dict.fromkeys(names))


def _is_own(claim: Claim, table: pd.DataFrame) -> bool:
    # Xu et al.'s recordings come as a trial table, which anyone's might; theirs have 23 people.
    is_theirs = claim.own != ("files",) or ", 23 people" in table.attrs["data"]
    return is_theirs and bool(set(claim.own) & set(_names(table)))
