"""Finding a data set's folder, and its people's files."""

import os
import re
from collections.abc import Iterable
from glob import glob
from numbers import Integral
from pathlib import Path
from typing import Any

from eegbook.support.files import note_input

Root = str | os.PathLike[str] | None
Subjects = Iterable[Any] | int | str | None
Index = dict[tuple[Any, ...], Path]


def data_folder(name: str, root: Root = None) -> Path:
    """``root`` if given, else ``$EEGBOOK_DATA/<name>``, else ``data/<name>``."""
    default = Path(os.environ.get("EEGBOOK_DATA") or "data") / name
    folder = (default if root is None else Path(root)).expanduser().absolute()
    note_input(folder)
    return folder


def find_files(folder: Path, pattern: str) -> list[Path]:
    """Matching files at any depth, without the hidden twins that macOS archives add."""
    if folder.is_file():
        return [folder] if folder.match(pattern) else []
    # Unlike Path.rglob, this follows links to folders.
    return sorted(folder / name for name in glob(f"**/{pattern}", root_dir=folder, recursive=True))


def index_files(paths: Iterable[Path], pattern: str) -> Index:
    """The files whose name matches, by the pattern's groups (numbers, or lower case), in order."""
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
        self.path, self.remedy = data_folder(name, root), remedy

    def find(self, *patterns: str) -> list[Path]:
        """The files that match each pattern in turn."""
        return [path for pattern in patterns for path in find_files(self.path, pattern)]

    def first(self, what: str, *patterns: str) -> Path:
        """The first match, which must exist."""
        if not (paths := self.find(*patterns)):
            raise self.lacks(what)
        return paths[0]

    def of_people(self, files: Index, wanted: Subjects, what: str) -> Index:
        """The wanted people's files, where each key begins with the person. Some must exist."""
        if not files:
            raise self.lacks(what)
        chosen = choose_subjects((key[0] for key in files), wanted, self.path)
        return {key: path for key, path in files.items() if key[0] in chosen}

    def lacks(self, what: str, otherwise: str = "") -> FileNotFoundError:
        """The error for something that should be here."""
        return absent(what, self.path, f"{self.remedy} {otherwise}".strip())


def absent(what: str, folder: Path, remedy: str) -> FileNotFoundError:
    """The error for a data set that is not where it should be."""
    return FileNotFoundError(
        f"No {what} in {folder}. {remedy} Unpack it there, or name its place with root=, "
        "--data or $EEGBOOK_DATA."
    )


def choose_subjects(available: Iterable[Any], wanted: Subjects, where: object) -> list[Any]:
    """The wanted people in ascending order, or all that are available."""
    known = sorted(set(available))
    if wanted is None:
        return known
    names = {str(one) for one in known}
    by_number = {int(name): name for name in names if name.isdecimal()}  # 7 finds "007"
    listed: Any = [wanted] if isinstance(wanted, Integral | str) else wanted
    asked = {
        by_number.get(int(one), one) if one.isdecimal() and one not in names else one
        for one in map(str, listed)
    }
    missing = sorted(asked - names)
    if missing or not asked:
        raise ValueError(
            f"{where} has no subject {', '.join(missing) or 'in an empty list'}. "
            f"Choose from: {', '.join(map(str, known))}."
        )
    return [one for one in known if str(one) in asked]
