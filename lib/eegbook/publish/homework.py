"""The homeworks, as nbgrader's source notebooks and the data that go with them.

A homework is a Jupytext script in ``book/course/homework``. Its cell tagged ``plant`` defines
``plant(rng)``, which returns the data files and the key, and is left out of the notebook. Wherever
another cell says ``KEY["name"]``, that entry of the key is written in.
"""

import io
import re
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from nbformat import NotebookNode

from eegbook.publish.chapters import Chapter
from eegbook.publish.course import INSTALL_NOTE


def sources(root: Path, seed: int) -> dict[Path, bytes]:
    """The files of nbgrader's folder ``source``, as this seed makes them."""
    files = {}
    for path in sorted((root / "book" / "course" / "homework").glob("hw*.py")):
        notebook = Chapter(path).notebook()
        place = [cell.metadata.get("tags") for cell in notebook.cells].index(["plant"])
        code = [cell.source for cell in notebook.cells[: place + 1] if cell.cell_type == "code"]
        names: dict[str, Any] = {}
        exec(compile("\n".join(code), path, "exec"), names)
        tables, key = names["plant"](np.random.default_rng([seed, *path.stem.encode()]))
        del notebook.cells[place]
        notebook.cells.insert(1, nbformat.v4.new_markdown_cell(INSTALL_NOTE))
        for number, cell in enumerate(notebook.cells):
            _prepare(cell, f"cell-{number}", key)
        files[Path(path.stem, f"{path.stem}.ipynb")] = nbformat.writes(notebook).encode()
        files |= {Path(path.stem, name): _saved(table) for name, table in tables.items()}
    return files


def _prepare(cell: NotebookNode, name: str, key: dict[str, Any]) -> None:
    """Fill in the key, and tell nbgrader whether the cell is an answer, a test, or read-only."""
    cell.id = name
    cell.source = re.sub(r'KEY\["(\w+)"\]', lambda entry: repr(key[entry[1]]), cell.source).strip()
    is_answer = cell.metadata.get("tags") == ["answer"]
    marks = {"points": cell.metadata["points"]} if "points" in cell.metadata else {}
    role = {"grade": bool(marks), "solution": is_answer, "locked": not is_answer, "task": False}
    cell.metadata = {"nbgrader": {"schema_version": 3, "grade_id": name} | role | marks}


def _saved(table: pd.DataFrame | np.ndarray) -> bytes:
    if isinstance(table, pd.DataFrame):
        return table.to_csv(index=False, lineterminator="\n").encode()
    np.save(file := io.BytesIO(), table)
    return file.getvalue()
