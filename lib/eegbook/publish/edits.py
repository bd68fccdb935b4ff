"""Telling a notebook that eegbook wrote from one that a user has since worked in."""

import itertools
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from eegbook.support.files import digest, write_text

_KEY = "eegbook_checksum"


def write_notebook(notebook: NotebookNode, path: Path) -> None:
    """Write it with a checksum of its cells. An edited notebook in its place is renamed first."""
    if is_edited(path):
        names = (path.with_suffix(f".edited-{number}.ipynb") for number in itertools.count(1))
        kept = path.rename(next(name for name in names if not name.exists()))
        print(f"{path.name} may hold your edits, so it is kept as {kept}", flush=True)
    notebook.metadata[_KEY] = _checksum(notebook)
    write_text(path, nbformat.writes(notebook))


def is_edited(path: Path) -> bool:
    """Whether the file holds anything but a notebook as :func:`write_notebook` left it."""
    if not path.exists() or not path.stat().st_size:
        return False
    try:
        notebook = nbformat.read(path, as_version=4)
        return bool(notebook.metadata.get(_KEY) != _checksum(notebook))
    except (ValueError, AttributeError, nbformat.ValidationError):
        return True


def _checksum(notebook: NotebookNode) -> str:
    """Running a cell counts as an edit. Merely opening and saving the notebook does not."""
    return digest([(cell.source, cell.get("execution_count")) for cell in notebook.cells])
