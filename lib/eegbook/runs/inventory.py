"""What the store holds."""

import os
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd

from eegbook.runs import store

#: A scratch file that nobody has written to for this long was left by a run that was killed.
ABANDONED_DAYS = 1 / 24


def entries() -> pd.DataFrame:
    """A row an entry: ``kind``, ``bytes``, ``days`` since its last use, ``about`` and ``path``.

    Only files with the store's own kind of name count, so pruning touches nothing else.
    """
    rows = []
    for kind, suffix in store.SUFFIXES.items():
        for path in sorted((store.store_dir() / kind).glob(f"*{'[0-9a-f]' * 24}*{suffix}")):
            try:
                status = path.stat()
                scratch = path.name.startswith(".")
                about = "" if scratch else _about(kind, path)
                if not scratch:
                    with suppress(OSError):  # describing an entry is not using it
                        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
            except FileNotFoundError:  # a running fit has moved on
                continue
            days = (time.time() - max(status.st_atime, status.st_mtime)) / 86400
            rows.append(["unfinished" if scratch else kind, status.st_size, days, about, path])
    return pd.DataFrame(rows, columns=["kind", "bytes", "days", "about", "path"])


def _about(kind: str, path: Path) -> str:
    try:
        if kind in ("features", "inspections"):
            return store.trailer(path).get("about", "")
        if kind == "checkpoints":
            return "a network, trained or in training"
        row = store.read_table(path)[0].iloc[0]
        return f"{row['dataset']}: {row['method']} on {row['label']}, by {row['hold_out']}"
    except FileNotFoundError:
        raise
    except Exception as error:
        return "damaged" if store.is_damage(error) else "unreadable"


def prunable(older_than: float | None, kinds: list[str] | None) -> pd.DataFrame:
    """Abandoned and damaged files, and entries of these kinds unused for so many days."""
    table = entries()
    abandoned = (table["kind"] == "unfinished") & (
        (table["days"] > ABANDONED_DAYS) | (older_than == 0)
    )
    chosen = abandoned | (table["about"] == "damaged")
    if older_than is not None or kinds:
        old = table["days"] >= older_than if older_than else True
        chosen |= table["kind"].isin(kinds or store.SUFFIXES) & old
    return table[chosen]
