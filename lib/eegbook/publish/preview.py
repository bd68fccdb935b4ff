"""``eegbook build --dry-run``: what a profile needs, and what it would cost."""

import json
import math
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from humanize import naturaldelta, naturalsize

from eegbook.publish.build import Build
from eegbook.publish.chapters import Chapter, read_profile
from eegbook.publish.execute import ChapterError
from eegbook.support.files import DRY_RUN, INPUT_LOG, cache_dir, noted, write_text
from eegbook.support.records import RECORD_CALLS

TOTALS = "n_fits", "n_stored", "disk_needed", "seconds"


def preview(build: Build, only: Sequence[str] = ()) -> None:
    """Run the chapters' experiments without fitting, and print the data, fits, disk and time."""
    plans: list[dict[str, Any]] = []
    present: dict[str, None] = {}
    missing: dict[str, str] = {}
    print(f"{'':<42}{'fits':>7}{'stored':>8}{'disk':>10}{'time':>14}")
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        (work / "counted").touch()
        profile = read_profile(build.root, build.profile)
        for chapter in map(build.chapter, only or profile):
            name = chapter.name
            remark = _dry_run(build, chapter, profile[name], work)
            own = noted(work / "log", "plan")
            lacking = dict(noted(work / "log", "missing"))
            present |= dict.fromkeys(noted(work / "log", "data"))
            missing |= lacking
            remark = f"lacks {', '.join(lacking)}" if lacking else remark
            if own or remark:
                print(f"{name:<42}{_cost(own) if own else ''}  {remark}".rstrip(), flush=True)
            plans += own
    print(f"{'all that can run':<42}{_cost(plans)}")
    free = shutil.disk_usage(next(p for p in (cache_dir() / "-").parents if p.exists())).free
    print(
        f"\nThe disk has {naturalsize(min((p['disk_free'] for p in plans), default=free))} free. "
        "Times are rough, for one fit at a time with no early stop."
    )
    print(f"Data that are here: {', '.join(present) or 'none'}.")
    print("Missing:" if missing else "No data are missing.", *missing.values(), sep="\n  ")


def _dry_run(build: Build, chapter: Chapter, parameters: dict[str, Any], work: Path) -> str:
    """Cells that need a real model fail, and the rest go on. Returns any other failure."""
    notebook = chapter.experiments()
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", []).append("raises-exception")
    output = work / "dry.ipynb"
    write_text(work / "log", "")
    variables = {DRY_RUN: str(work / "counted"), INPUT_LOG: str(work / "log")}
    if build.record == "all":
        variables[RECORD_CALLS] = json.dumps({"again": True})
    try:
        build.execute(notebook, chapter.name, output, parameters, variables)
    except ChapterError as error:
        if error.cause != "NotFitted":
            return f"at least: it met {error.cause or 'a dead kernel'}"
    return ""


def _cost(plans: list[dict[str, Any]]) -> str:
    fits, stored, disk, seconds = (sum(plan[key] or 0 for plan in plans) for key in TOTALS)
    time = "unknown" if math.isnan(seconds) else naturaldelta(seconds)
    return f"{fits:>7,}{stored:>8,}{naturalsize(disk):>10}{time:>14}"
