"""Every claim of the five papers beside our results, with a status derived from them."""

import math
from pathlib import Path

import pandas as pd

from eegbook.studies.ledger.claims import PAPERS
from eegbook.studies.ledger.rules import STATUSES, Claim, Findings, status
from eegbook.support import records
from eegbook.support.files import note_input

COLUMNS = {"protocol": "paper's protocol", "held_out": "held out", "control": "control"}


def claims_ledger() -> pd.DataFrame:
    """A row a claim. ``source`` describes the run behind it, and margins are in ``... margin``.

    Each claim takes the first of these that exists: this project's build of the paper profile, a
    recorded run of that profile, and the recorded run on open data.
    """
    rows = [{"paper": name} | _row(claim) for name, paper in PAPERS.items() for claim in paper()]
    table = pd.DataFrame(rows)
    return table.assign(status=pd.Categorical(table["status"], STATUSES))


def _row(claim: Claim) -> dict[str, object]:
    data, source, own = "the paper's own figures", "", False
    if claim.table is None:
        found = claim.find(pd.DataFrame())
    elif (folder := _folder(claim)) is None:
        found, data = Findings(), "none"
    else:
        table, account = records.read_table(folder, claim.table), records.read_provenance(folder)
        found, source = claim.find(table), table.attrs["source"]
        described = account["tables"][claim.table]["data"]
        names = (
            described.split(" (real EEG)")[0].split(", ")
            if "(real EEG)" in described
            else ["simulated"]
        )
        data = names[0] if len(names) == 1 else f"{len(names)} data sets"
        # Xu et al.'s recordings come as a trial table, which anyone's might; theirs have 23 people.
        own = claim.own in names and (claim.own != "files" or ", 23 people" in described)
    row: dict[str, object] = {
        "claim": claim.text,
        "kind": claim.kind,
        "published": pd.Series(claim.published).mean(),
    }
    for field, column in COLUMNS.items():
        estimate = getattr(found, field)
        row[column] = estimate.value if estimate else math.nan
        row[f"{column} margin"] = estimate.margin if estimate else math.nan
    return row | {
        "data": data,
        "chapter": claim.chapter,
        "status": status(claim, found, own),
        "source": source,
    }


def _folder(claim: Claim) -> Path | None:
    root, profile = records.tables_root(), "paper-dreamer" if claim.own == "dreamer" else "paper"
    for place in (
        f"{records.RESULTS}/{profile}",
        f"book/recorded/{profile}",
        "book/recorded/open",
    ):
        note_input(folder := root / place / claim.chapter)
        if (folder / f"{claim.table}.csv").is_file():
            return folder
    return None
