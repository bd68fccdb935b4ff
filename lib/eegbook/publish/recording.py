"""The facts that go with a recorded run, and its move into ``book/recorded``."""

import datetime
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from eegbook.publish.freshness import versions
from eegbook.support.files import write_text
from eegbook.support.records import PROVENANCE, read_provenance, update_provenance


def begin(folder: Path, root: Path, profile: str, parameters: dict[str, Any]) -> None:
    """Start an empty record in a scratch folder named after the chapter."""
    shutil.rmtree(folder, ignore_errors=True)
    update_provenance(
        folder,
        chapter=folder.name,
        profile=profile,
        # A path or an address says nothing about the run and something about its owner.
        parameters={k: value for k, value in parameters.items() if k not in ("root", "scheduler")},
        date=datetime.date.today().isoformat(),
        commit=_git(root, "rev-parse", "HEAD") or "unknown",
        uncommitted_changes=bool(_git(root, "status", "--porcelain", "lib", "notebooks")),
        versions=versions(),
        hardware=_hardware(),
    )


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
