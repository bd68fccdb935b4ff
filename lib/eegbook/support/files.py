"""Where the package keeps files, how it writes them safely, and how it notices change."""

import hashlib
import json
import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from glob import glob
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pooch

from eegbook.support.project import PACKAGE, PACKAGED

#: While a chapter runs, this variable names a file that lists what the chapter has read.
INPUT_LOG = "EEGBOOK_INPUT_LOG"
#: In a dry run, this one names a file that lists the fits and features counted so far.
DRY_RUN = "EEGBOOK_DRY_RUN"
#: JupyterLab draws this version of Vega-Lite by itself, and the site's script is built for it.
VEGA_LITE_VERSION, VEGA_LITE_TYPE = "5.21", "application/vnd.vegalite.v5+json"
_INPUTS: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)


def cache_dir() -> Path:
    """The folder for packaged data, features and finished folds."""
    return Path(os.environ.get("EEGBOOK_CACHE") or pooch.os_cache("eegbook")).expanduser()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.{path.name}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def digest(*parts: Any) -> str:
    """A short hash of JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


#: Read on import, so that a later edit cannot pass off the loaded code's results as its own.
_SOURCES = {
    path.relative_to(PACKAGE).as_posix(): digest(path.read_text(encoding="utf-8"))
    for path in sorted(PACKAGE.rglob("[!.]*.py"), key=Path.as_posix)
    if not path.is_relative_to(PACKAGED)
}


@cache
def code_digest(*names: str) -> str:
    """A hash of the named subpackages and modules of eegbook, or of all of it."""
    return digest([item for item in _SOURCES.items() if item[0].startswith(names or "")])


@cache
def library_versions() -> dict[str, str]:
    """The versions that can change a number."""
    names = "mne numba numpy pyriemann pywavelets scikit-learn scipy torch".split()
    return {name: version(name) for name in names}


def state_of(path: Path) -> str:
    """A hash of the names, sizes and times of a file, or of the files in a folder."""
    return digest(versions_in(path))


def versions_in(path: Path) -> dict[str, tuple[int, int, int]]:
    """:func:`version_of` a file, or of each file in a folder that is not hidden."""
    versions = {}
    for name in glob("**", root_dir=path, recursive=True) if os.path.isdir(path) else [""]:
        if os.path.isfile(file := path / name):
            with suppress(FileNotFoundError):  # another program has just removed it
                versions[name] = version_of(file)
    return versions


def version_of(file: Path) -> tuple[int, int, int]:
    """A file's size and times. Copying can restore the time of writing, but not that of change."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


@contextmanager
def noting_inputs() -> Iterator[list[Path]]:
    """Gather the paths that :func:`note_input` is given inside the block."""
    paths: list[Path] = []
    token = _INPUTS.set(paths)
    try:
        yield paths
    finally:
        _INPUTS.reset(token)


#: Each data set that this process has opened, with its number of people.
OPENED: list[tuple[str, int]] = []


def note_input(path: Path) -> None:
    """Say that what is being computed depends on this file or folder, even if it is absent."""
    if (paths := _INPUTS.get()) is not None:
        paths.append(path.absolute())
    _note({"path": (str(path.absolute()), time.time_ns())})


def note_listing(folder: Path) -> None:
    """Say that the running chapter depends on the names in this folder."""
    _note({"listing": str(folder)})


def note_data(name: str, n_people: int = 0) -> None:
    """Say that the running chapter rests on this data set, and how many people it has opened."""
    OPENED.append((name, n_people))
    _note({"data": name})


def note_call(name: str, recorded_seconds: float | None) -> None:
    """Tell the build of an experiment's call and, if it has a record, how long that took."""
    _note({"call": (name, recorded_seconds)})


def note_missing(name: str, message: str) -> None:
    """Tell the build that the running chapter has looked for this data set in vain."""
    _note({"missing": (name, message)})


def note_plan(plan: dict[str, Any]) -> None:
    """Tell a dry run of a cost."""
    _note({"plan": plan})


def _note(fact: dict[str, Any]) -> None:
    if log := os.environ.get(INPUT_LOG):
        with open(log, "a", encoding="utf-8") as stream:
            stream.write(json.dumps(fact) + "\n")


def noted(log: Path, kind: str) -> list[Any]:
    """Each ``path`` with its time, ``listing``, ``data`` set, ``missing`` one, and so on."""
    lines = log.read_text(encoding="utf-8").splitlines()
    facts = map(json.loads, lines if kind == "plan" else dict.fromkeys(lines))
    return [fact[kind] for fact in facts if kind in fact]
