"""Find a data set's folder, and each subject's files in it."""

import os
import re
from collections.abc import Iterable
from glob import glob
from numbers import Integral
from pathlib import Path
from typing import Any

from eegbook.data.spellings import spelling_key
from eegbook.support.files import note_input

Root = str | os.PathLike[str] | None
Subjects = Iterable[Any] | int | str | None
Index = dict[tuple[Any, ...], Path]


def data_folder(name: str, root: Root = None) -> Path:
    """Return ``root`` if it is given, else ``$EEGBOOK_DATA/<name>``, else ``data/<name>``."""
    default = Path(os.environ.get("EEGBOOK_DATA") or "data") / name
    folder = (default if root is None else Path(root)).expanduser().absolute()
    note_input(folder)
    return folder


def find_files(folder: Path, pattern: str) -> list[Path]:
    """Return the matching files at any depth, without hidden ones such as macOS's ``._*``."""
    if folder.is_file():
        return [folder] if folder.match(pattern) else []
    # Unlike Path.rglob, this follows links to folders.
    return sorted(folder / name for name in glob(f"**/{pattern}", root_dir=folder, recursive=True))


def index_files(paths: Iterable[Path], pattern: str) -> Index:
    """Return the files whose name matches a regular expression, sorted by its groups.

    Each file's key is the tuple of those groups, as integers or in lower case.
    """
    files: Index = {}
    for path in paths:
        if match := re.fullmatch(pattern, path.name, re.IGNORECASE):
            key = tuple(int(part) if part.isdigit() else part.lower() for part in match.groups())
            if files.setdefault(key, path) != path:
                raise ValueError(
                    f"{files[key]} and {path} are two copies of one file. Remove one, or name the "
                    "folder of the right one with root=."
                )
    return dict(sorted(files.items()))


class Folder:
    """A data set's folder, whose errors say how to get what is missing."""

    def __init__(self, name: str, root: Root, remedy: str) -> None:
        self.path = data_folder(name, root)
        self.remedy = remedy

    def find(self, *patterns: str) -> list[Path]:
        """Return the files that match each pattern in turn."""
        return [path for pattern in patterns for path in find_files(self.path, pattern)]

    def first(self, what: str, *patterns: str) -> Path:
        """Return the first match. If there is none, the error says that ``what`` is missing."""
        if not (paths := self.find(*patterns)):
            raise self.missing(what)
        return paths[0]

    def select_subjects(self, files: Index, wanted: Subjects, what: str) -> Index:
        """Keep the wanted subjects' files, whose keys begin with the subject. Some must exist."""
        if not files:
            raise self.missing(what)
        chosen = choose_subjects((key[0] for key in files), wanted, self.path)
        return {key: path for key, path in files.items() if key[0] in chosen}

    def missing(self, what: str, otherwise: str = "") -> FileNotFoundError:
        """Return the error for a missing file. ``otherwise`` adds a second remedy."""
        return absent(what, self.path, f"{self.remedy} {otherwise}".strip())


def absent(what: str, folder: Path, remedy: str) -> FileNotFoundError:
    """Return the error for data that are not in their folder."""
    return FileNotFoundError(
        f"No {what} in {folder}. {remedy} Unpack it there, or name its place with root=, "
        "--data or $EEGBOOK_DATA."
    )


def choose_subjects(available: Iterable[Any], wanted: Subjects, where: object) -> list[Any]:
    """Return the wanted subjects in ascending order, or all the available ones for None.

    Subjects are compared as text, whatever the spelling: 7 finds ``"007"``. An
    error begins with ``where``.
    """
    known = sorted(set(available))
    if wanted is None:
        return known
    names = {str(one) for one in known}
    by_key = {spelling_key(name): name for name in names}
    listed: Any = [wanted] if isinstance(wanted, Integral | str) else wanted
    asked = {
        name if name in names else by_key.get(spelling_key(name), name) for name in map(str, listed)
    }
    missing = sorted(asked - names)
    if missing or not asked:
        raise ValueError(
            f"{where} has no subject {', '.join(missing) or 'in an empty list'}. "
            f"Choose from: {', '.join(map(str, known))}."
        )
    return [one for one in known if str(one) in asked]
