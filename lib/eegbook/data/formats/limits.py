"""Sizes beyond which a file is refused before it is parsed."""

import zipfile
from pathlib import Path

MB, GB = 10**6, 10**9
#: Bytes, unpacked, by kind of file.
LIMITS = {
    "table": 10 * MB,
    "spreadsheet": 100 * MB,
    "table of predictions": 1 * GB,
    "array file": 4 * GB,
    "text recording": 4 * GB,
    "MindBigData file": 16 * GB,
    "recording": 100 * GB,
}
#: Each row of a table becomes a trial, which takes some 3 kB of memory.
MAX_ROWS = 200_000
#: Channels times samples in one trial.
MAX_TRIAL_VALUES = 250_000_000


def check_size(path: Path, kind: str) -> None:
    """Refuse an empty file, or one that is or says it unpacks to more than the limit."""
    size = path.stat().st_size
    if not size and path.is_file():
        raise ValueError(f"{path} is empty. Save, copy or download it again.")
    if path.suffix.lower() in (".npz", ".xlsx", ".ods") and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = max(size, sum(member.file_size for member in archive.infolist()))
    elif path.suffix.lower() in (".gz", ".xdfz"):
        with path.open("rb") as stream:
            stream.seek(max(size - 4, 0))
            stated = int.from_bytes(stream.read(), "little")
        # Deflate shrinks by at most 1032 times; a larger figure is the end of a truncated file.
        size = max(size, stated) if stated <= 1032 * size else size
    check_unpacked(path, kind, size)


def check_unpacked(path: Path, kind: str, size: int) -> None:
    """Refuse a file whose contents take more bytes than the limit."""
    if size > LIMITS[kind]:
        raise ValueError(
            f"{path} holds {size / MB:,.0f} MB; the limit for one {kind} is "
            f"{LIMITS[kind] / MB:,.0f} MB. Check that it is the right file, or split it."
        )
