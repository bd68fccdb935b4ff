"""Deciding whether an executed chapter still stands."""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegbook.support.files import code_digest, digest, library_versions, noted, write_text


def versions() -> dict[str, str]:
    """The versions that can change a page."""
    others = {name: version(name) for name in ("eegbook", "matplotlib", "pandas")}
    return {"python": sys.version.split()[0]} | others | library_versions()


def run_key(source: Path, *settings: Any) -> str:
    """A hash of what is known before a chapter runs: its text, its settings and the library."""
    return digest(source.read_text(encoding="utf-8"), repr(settings), code_digest(), versions())


def state_of(path: Path) -> str:
    """A hash of the names, sizes and times of a file, or of the files in a folder."""
    files = [
        file for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()
    ]
    return digest([(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files])


def write_stamp(stamp: Path, key: str, input_log: Path) -> None:
    """Note the key of a finished run, and the state of everything that it read."""
    inputs = {path: state_of(Path(path)) for path in noted(input_log, "path")}
    write_text(stamp, json.dumps({"key": key, "inputs": inputs}, indent=1))


def is_fresh(stamp: Path, key: str) -> bool:
    """Whether neither the key nor anything that the chapter read has changed."""
    try:
        was_run = json.loads(stamp.read_text(encoding="utf-8"))
        inputs = was_run["inputs"].items()
        return was_run["key"] == key and all(state_of(Path(path)) == was for path, was in inputs)
    except (OSError, ValueError, KeyError):
        return False
