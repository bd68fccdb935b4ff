"""The facts that go with a recorded call, and the removal of calls that a chapter has dropped."""

import datetime
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

from eegbook.publish.freshness import versions
from eegbook.support.records import PROVENANCE, calls_in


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
