"""Deciding whether an executed chapter still stands."""

import json
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegbook.support import files
from eegbook.support.files import code_digest, digest, library_versions, noted, write_text


def versions() -> dict[str, str]:
    """The versions that can change a page."""
    others = {name: version(name) for name in ("eegbook", "matplotlib", "pandas")}
    return {"python": sys.version.split()[0]} | others | library_versions()


def run_key(source: Path, *settings: Any) -> str:
    """A hash of what is known before a chapter runs: its text, its settings and the library."""
    return digest(source.read_text(encoding="utf-8"), repr(settings), code_digest(), versions())


def named_files(source: Path, parameters: dict[str, Any]) -> dict[str, str]:
    """The state of each file whose name stands in quotes in the chapter or its parameters.

    The kernel sees what Python opens, but not what a compiled library such as HDF5 does.
    """
    text = source.read_text(encoding="utf-8") + repr(parameters)
    names = set(map(os.path.expanduser, re.findall(r"""(?<=["'])[^"'\n]+(?=["'])""", text)))
    return {name: files.state_of(Path(name)) for name in sorted(names) if os.path.isfile(name)}


def write_stamp(stamp: Path, key: str, input_log: Path) -> None:
    """Note the key of a finished run, and the state of everything that it read.

    If a file has changed since the chapter read it, the result is stale already and gets no stamp.
    """
    first_read = dict(reversed(noted(input_log, "path")))
    inputs = {}
    for name, when in first_read.items():
        found = files.versions_in(Path(name))
        downloaded = Path(name).is_relative_to(files.cache_dir().absolute())
        if not downloaded and any(changed > when for *_, changed in found.values()):
            return
        inputs[name] = digest(found)
    listings = {name: _names_in(name) for name in noted(input_log, "listing")}
    write_text(stamp, json.dumps({"key": key, "inputs": inputs, "listings": listings}, indent=1))


def is_fresh(stamp: Path, key: str) -> bool:
    """Whether neither the key nor anything that the chapter read has changed."""
    try:
        was_run = json.loads(stamp.read_text(encoding="utf-8"))
        return (
            was_run["key"] == key
            and all(files.state_of(Path(name)) == was for name, was in was_run["inputs"].items())
            and all(_names_in(name) == was for name, was in was_run["listings"].items())
        )
    except (OSError, ValueError, KeyError):
        return False


def _names_in(folder: str) -> str:
    return digest(sorted(path.name for path in Path(folder).glob("*")))
