"""The facts that go with a recorded run, and its move into ``book/recorded``."""

import datetime
import json
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import pandas as pd

from eegbook.publish.freshness import versions
from eegbook.support.files import write_text
from eegbook.support.records import (
    INSTALMENT,
    PROVENANCE,
    calls_in,
    read_provenance,
    runs_in,
    update_provenance,
)
from eegbook.support.safe_csv import read_csv, write_csv

_TOTALS = "run_seconds", "stored_fits", "fit_seconds"


def begin(folder: Path, root: Path, profile: str, parameters: dict[str, Any]) -> None:
    """Start an empty record in a scratch folder named after the chapter."""
    shutil.rmtree(folder, ignore_errors=True)
    # A path or an address says nothing about the run and something about its owner.
    shown = {name: value for name, value in parameters.items() if name not in ("root", "scheduler")}
    update_provenance(folder, **facts(root, folder.name, profile), parameters=shown)


def facts(root: Path, chapter: str, profile: str) -> dict[str, Any]:
    """When a chapter is recorded, with which code, and on what."""
    return {
        "chapter": chapter,
        "profile": profile,
        "date": datetime.date.today().isoformat(),
        "commit": _git(root, "rev-parse", "HEAD") or "unknown",
        "uncommitted_changes": bool(_git(root, "status", "--porcelain", "lib", "notebooks")),
        "versions": versions(),
        "hardware": _hardware(),
    }


def keep_only(target: Path, calls: list[str]) -> None:
    """Delete what a chapter recorded earlier, now that these calls have taken its place."""
    for folder in calls_in(target):
        if folder.name not in calls:
            shutil.rmtree(folder)
    for path in [*target.glob("*.csv"), *target.glob(PROVENANCE)]:
        path.unlink()


def finish(folder: Path, target: Path, seconds: float) -> None:
    """Copy a finished chapter's tables, if it kept any, over the earlier record."""
    if not read_provenance(folder).get("tables"):
        return
    update_provenance(folder, run_seconds=round(seconds))
    names = [path.name for path in folder.glob("*.csv")] + [PROVENANCE]
    for name in names:
        write_text(target / name, (folder / name).read_text(encoding="utf-8"))
    for path in target.glob("*.csv"):
        if path.name not in names:
            path.unlink()


def add_instalment(folder: Path, target: Path, seconds: float, name: str, order: list[str]) -> None:
    """Put a finished run's rows into a record, in place of any that it made before.

    Instalments that ``order`` no longer names are dropped. So is each table of a record that was
    made in one run, as soon as an instalment has a table of that name or all instalments are in.
    """
    new: dict[str, Any] = read_provenance(folder) | {"run_seconds": round(seconds)}
    if not new.get("tables"):
        raise ValueError(f"Instalment {name} of {target.name} kept no table. Check its section.")
    old = runs_in(read_provenance(target)) if (target / PROVENANCE).exists() else {}
    runs = {key: run for key in ["", *order] if (run := new if key == name else old.get(key))}
    if set(order) <= set(runs):
        runs.pop("", None)
    if "" in runs:
        left = {table: v for table, v in runs[""]["tables"].items() if table not in new["tables"]}
        runs = {
            key: run
            for key, run in (runs | {"": runs[""] | {"tables": left}}).items()
            if run["tables"]
        }
    about = {table: v for run in runs.values() for table, v in run["tables"].items()}
    merged = {}
    for table in about:
        keys = [key for key, run in runs.items() if table in run["tables"]]
        if keys != [""]:
            merged[table] = pd.concat(
                _rows(folder if k == name else target, table, k) for k in keys
            )
    for table, rows in merged.items():
        write_csv(rows, target / f"{table}.csv", digits=6)
    whole = new | {"tables": about, "instalments": runs}
    whole |= {key: sum(run.get(key, 0) for run in runs.values()) for key in _TOTALS}
    write_text(target / PROVENANCE, json.dumps(whole, indent=1) + "\n")
    for path in target.glob("*.csv"):
        if path.stem not in about:
            path.unlink()


def _rows(folder: Path, name: str, instalment: str) -> pd.DataFrame:
    table = read_csv(folder / f"{name}.csv")
    if INSTALMENT in table:
        return table[table[INSTALMENT] == instalment]
    return table.assign(**{INSTALMENT: instalment})


def _git(root: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True)
    except FileNotFoundError:
        return ""
    return "" if done.returncode else done.stdout.strip()


def _hardware() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "processor": named[1] if named else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
    }
