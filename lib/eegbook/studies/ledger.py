"""The claims of ``book/claims.yml``, each beside the recorded results that test it."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from scipy.stats import t

from eegbook import evaluation
from eegbook.studies import verdicts
from eegbook.studies.verdicts import Claim, where
from eegbook.support import records
from eegbook.support.files import note_input

#: Where a run on a paper's own data may lie, best first; and where the stand-ins do.
OWN = [f"{top}/{p}" for top in (records.RESULTS, "book/recorded") for p in records.PAPER_PROFILES]
STAND_INS = "book/recorded/open"
Read = Callable[[str, str], pd.DataFrame | None]  # a place, and the name of a table


def claims_ledger() -> pd.DataFrame:
    """Judge each claim of the five papers by the recorded results.

    A claim is judged on its paper's data if this project's build of a paper profile, or a recorded
    run of one, has them. Otherwise it is judged on each of its stand-ins.

    Returns
    -------
    DataFrame
        A row for each verdict, with its ``paper``, ``claim``, ``status`` and ``why``. It also has
        the ``chapter`` and ``section`` that test it, its ``data`` and ``source``, and whether those
        are the paper's ``own data``.
    """
    root = records.tables_root()
    note_input(path := root / "book" / "claims.yml")
    papers = yaml.safe_load(path.read_bytes())
    tables = papers.pop("tables")

    @cache
    def read(place: str, name: str) -> pd.DataFrame | None:
        return _scores(root / place, **tables[name])

    rows = []
    for paper, entries in papers.items():
        for claim in (Claim(**entry) for entry in entries):
            chapter = claim.chapter or tables[claim.table]["chapter"]
            about = {"paper": paper, "claim": claim.claim, "kind": claim.kind}
            about |= {"chapter": chapter, "section": claim.section}
            rows += [about | row for row in _verdicts(claim, read)]
    ledger = pd.DataFrame(rows)
    return ledger.assign(status=pd.Categorical(ledger["status"], verdicts.STATUSES))


def _verdicts(claim: Claim, read: Read) -> Iterator[dict[str, Any]]:
    def row(status: str, why: str, rows: pd.DataFrame | None = None, own: bool = False) -> Any:
        if status == verdicts.NOT_REPRODUCED and claim.departure:
            status, why = verdicts.INCONCLUSIVE, f"{why} {claim.departure}"
        data = "" if rows is None else ", ".join(rows["dataset"].unique())
        source = rows.attrs["source"] if rows is not None and data else ""
        why = f"{why} {claim.remark}".strip()
        return {"status": status, "why": why, "data": data, "source": source, "own data": own}

    def chosen(place: str, more: verdicts.Filter) -> pd.DataFrame | None:
        if (table := read(place, claim.table)) is None:
            return None
        metric = {"metric": claim.metric} if "metric" in table else {}
        return where(where(table, metric | claim.rows), more)

    if not claim.table:
        yield row(*verdicts.on_paper(claim))
        return
    for place in OWN:
        rows = chosen(place, claim.own | {"dataset": claim.data})
        if rows is not None and len(rows):
            if claim.kind == "score":
                yield row(*verdicts.scores(claim, rows, _printed(claim)), rows, True)
            else:
                yield row(*verdicts.comparison(claim, rows, True), rows, True)
            return
    if claim.kind == "score" or claim.stand_in is None:
        yield row(claim.waiting, "")
        return
    for stand_in in claim.stand_in:
        if (rows := chosen(STAND_INS, stand_in)) is None:
            yield row(verdicts.NOT_TESTED, "It was not run.")
        else:
            yield row(*verdicts.comparison(claim, rows, False), rows)


def _scores(
    place: Path,
    chapter: str,
    experiment: str,
    by: list[str] | None = None,
    vote: bool = False,
    pool: bool = False,
    column: str | None = None,
    scale: float = 1,
) -> pd.DataFrame | None:
    """An experiment's predictions, scored ``by`` groups; or a ``column`` that it measured."""
    note_input(place / chapter)
    table = records.read_calls(place / chapter, experiment)
    if table is None or table.empty:
        return None
    about = table.attrs
    if by:
        table = table[~table["control"].astype(bool)]
        table = table.assign(settings="") if pool else table  # each fold has its own setting
        table = evaluation.vote(table) if vote else table
        table = evaluation.score(table, ["dataset", *by], spread=True)
        # Guessing has a higher macro-F1 than a constant answer: about one over the classes.
        guessing = table.loc[table["metric"] == "balanced_accuracy", "baseline"]
        table.loc[table["metric"] == "macro_f1", "baseline"] = guessing.to_numpy()
    elif column:
        table = table.assign(**dict.fromkeys(["value", "low", "high"], scale * table[column]))
    table = table.assign(
        **{name: math.nan for name in ("baseline", "stalled") if name not in table}
    )
    table.attrs = about
    return table


def _printed(claim: Claim) -> pd.DataFrame:
    """The paper's scores, with the columns that name them, and the margins of their intervals."""
    if not isinstance(spec := claim.published, dict):
        return pd.DataFrame({"published": [spec], "margin": 0.0})
    table = where(records.read_published(spec["file"]), spec.get("rows", {}))
    table = table.drop(columns=["dataset", "source"], errors="ignore")
    table = table.rename(columns=spec.get("rename", {}))
    if parts := spec.get("name"):
        table["name"] = table[parts].astype(str).agg(" ".join, axis=1)
    column, scale = spec.get("column", "value"), spec.get("scale", 1)
    if isinstance(column, dict):  # a column for each metric
        table = table.rename(columns=column).melt(["method"], list(column.values()), "metric")
        column = "value"
    margin = table.get("sd", 0) * t.ppf(0.975, 4) / math.sqrt(5)  # every sd is over five folds
    numbers = {"published": scale * table[column], "margin": scale * margin}
    return table.select_dtypes(exclude="number").assign(**numbers)
