"""Laying files out in a folder of the user's, without losing what is there."""

from pathlib import Path

from eegbook.support.files import atomic
from eegbook.support.project import CHECKOUT, PACKAGED


def files_of(root: Path, *names: str) -> dict[Path, bytes]:
    """The named files and folders of ``root``, less hidden files and what running them leaves."""
    found = [p for name in names for p in (root / name, *sorted((root / name).rglob("*")))]
    relative = [path.relative_to(root) for path in found if path.is_file()]
    return {
        path: (root / path).read_bytes()
        for path in relative
        if path.suffix not in (".pyc", ".ipynb") and not any(p.startswith(".") for p in path.parts)
    }


def lay_out(files: dict[Path, bytes], folder: Path, dry_run: bool = False) -> None:
    """Write all the files or, if one would replace a different file, none."""
    for name, content in files.items():
        path = folder / name
        blocked = next((p for p in path.parents if p.exists() and not p.is_dir()), None)
        if blocked or (path.exists() and (path.is_dir() or path.read_bytes() != content)):
            raise FileExistsError(
                f"{blocked or path} is in the way, and may hold your work. Nothing was written. "
                "Choose a new folder, or move that file."
            )
    if dry_run:
        return
    for name, content in files.items():
        with atomic(folder / name) as scratch:
            scratch.write_bytes(content)


def init(folder: Path) -> None:
    """Copy the installed version's sources of the book."""
    source = PACKAGED if PACKAGED.is_dir() else CHECKOUT
    files = files_of(source, "book", "notebooks", "_config.yml", "data/README.md", "LICENSE")
    if not (folder / ".gitignore").exists():
        files[Path(".gitignore")] = b"_build/\n*.ipynb\n/data/*\n!/data/README.md\n"
    lay_out(files, folder)
