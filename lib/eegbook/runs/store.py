"""Features and finished folds on disk, under keys made of everything that shaped them."""

import errno
import hashlib
import io
import json
import os
import time
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook.support.files import atomic, cache_dir, code_digest, digest, library_versions

FORMAT_VERSION = 1
SUFFIXES = {
    "features": ".npy",
    "folds": ".parquet",
    "inspections": ".npy",
    "checkpoints": ".safetensors",
}
REMEDY = (
    "Free some space, perhaps with `eegbook store prune`, or set $EEGBOOK_STORE to a larger disk."
)
_NO_ROOM = {getattr(errno, name, None) for name in ("ENOSPC", "EDQUOT", "EFBIG")} - {None}
#: Arrays that this process wrote or checked, by path, with their size and time.
_SOUND: dict[Path, tuple[int, int]] = {}


def store_dir() -> Path:
    """``$EEGBOOK_STORE``, else ``store`` in the cache folder."""
    base = os.environ.get("EEGBOOK_STORE") or cache_dir() / "store"
    return Path(base).expanduser().absolute() / f"v{FORMAT_VERSION}"


def path_of(kind: str, name: str | None) -> Path | None:
    """Where the entry with this key belongs; None for one that has no key."""
    return store_dir() / kind / f"{name}{SUFFIXES[kind]}" if name else None


def holds(kind: str, name: str | None) -> bool:
    """Whether there is an entry with this key."""
    path = path_of(kind, name)
    return path is not None and path.exists()


def describe(value: Any) -> Any:
    """``value`` as JSON data. Raises TypeError for anything that a key cannot vouch for."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, set):
        return describe(sorted(value))
    if isinstance(value, dict):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, partial):
        return describe([value.func, value.args, value.keywords])
    if is_dataclass(value) and type(value).__module__.startswith("eegbook."):
        return describe(vars(value))
    if isinstance(value, torch.Tensor):
        return describe(value.numpy(force=True))
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, nn.Module) and value.__module__.startswith(("eegbook.", "torch.nn.")):
        return [type(value).__qualname__, describe(vars(value))]  # weights, layers and hooks
    name = f"{getattr(value, '__module__', '')}.{getattr(value, '__qualname__', '<')}"
    if name.startswith("eegbook.") and "<" not in name:
        return name
    raise TypeError(f"{value!r} is not part of eegbook")


def key(code: tuple[str, ...], *parts: Any) -> str | None:
    """A key, or None if a part is the user's own code, whose changes we could not notice."""
    try:
        described = describe(parts)
    except TypeError:
        return None
    return digest(code_digest(*code), library_versions(), described)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream that becomes the entry only once it is whole."""
    try:
        with atomic(path) as scratch, scratch.open("wb") as stream:
            yield stream
    except PermissionError as error:
        # Windows cannot replace a file that is open: another run has stored the same entry.
        if os.name != "nt" or not path.exists():
            raise OSError(
                f"Cannot write {path}: {error}. Set $EEGBOOK_STORE to a folder of your own."
            ) from error
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise OSError(
            f"The disk is full, so {path} was not written. What was stored before is "
            f"intact. {REMEDY}"
        ) from error


def read(path: Path | None, reader: Callable[[Path], Any]) -> Any:
    """An entry, or None if it is absent or damaged. Reading it counts as its last use."""
    if path is None:
        return None
    try:
        content = reader(path)
        status = path.stat()
    except FileNotFoundError:
        return None
    except Exception as error:
        if not is_damage(error):
            raise
        warnings.warn(f"{path} is damaged ({error}); computing it again.", stacklevel=2)
        return None
    with suppress(OSError):  # the store may be another user's
        os.utime(path, ns=(time.time_ns(), status.st_mtime_ns))
    return content


def is_damage(error: Exception) -> bool:
    """Bad bytes make parsers raise all kinds of error. The system's own say nothing of a file."""
    return not isinstance(error, MemoryError) and getattr(error, "errno", None) is None


def write_array(path: Path, n_rows: int, chunks: Iterable[np.ndarray], about: str) -> None:
    """Join the chunks along their first axis. A line of JSON follows, which NumPy ignores."""
    with writing(path) as stream:
        checksum = 0
        for index, chunk in enumerate(chunks):
            if index == 0:
                shape = (n_rows, *chunk.shape[1:])
                header = io.BytesIO()
                layout = {"descr": "<f4", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(header, layout)
                stream.write(header.getvalue())
                checksum = zlib.crc32(header.getvalue())
            if chunk.shape[1:] != shape[1:]:
                raise ValueError(
                    f"{about}: examples differ in shape, {shape[1:]} and {chunk.shape[1:]}."
                )
            block = np.ascontiguousarray(chunk, "<f4").data
            stream.write(block)
            checksum = zlib.crc32(block, checksum)
        stream.write(json.dumps({"about": about, "checksum": checksum}).encode())
        stream.flush()
        _SOUND[path] = _state(os.fstat(stream.fileno()))


def read_array(path: Path) -> np.ndarray:
    """An array, memory-mapped, once its checksum, if it has one, has been found right."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    state = _state(path.stat())
    if _SOUND.get(path) != state and (expected := trailer(path).get("checksum")) is not None:
        checksum = 0
        end = array.offset + array.nbytes
        with path.open("rb") as stream:
            for start in range(0, end, 2**22):
                checksum = zlib.crc32(stream.read(min(2**22, end - start)), checksum)
        if checksum != expected:
            raise ValueError("its checksum differs")
        _SOUND[path] = state
    return array


def checked_array(path: Path) -> np.ndarray:
    """An array that a run may use. One that cannot be checked counts as damaged."""
    if "checksum" not in trailer(path):
        raise ValueError("it has no checksum")
    return read_array(path)


def trailer(path: Path) -> dict[str, Any]:
    """The JSON that follows an array in its file; empty if there is none."""
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    with path.open("rb") as stream:
        stream.seek(array.offset + array.nbytes)
        return json.loads(stream.read(2**16) or "{}")


def write_table(path: Path, table: pd.DataFrame, seconds: float, fit: dict[str, Any]) -> None:
    """Store a fold's predictions, with the time that they took and an account of the fit."""
    noted = table.copy(deep=False)
    text = json.dumps(fit)
    noted.attrs = {"seconds": seconds, "checksum": _table_checksum(table)}
    noted.attrs |= {"fit": text, "fit_checksum": zlib.crc32(text.encode())}
    with writing(path) as stream:
        stream.write(noted.to_parquet())


def read_table(path: Path, unchecked: bool = True) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """What :func:`write_table` was given. With ``unchecked``, its checksums may be absent."""
    table = pd.read_parquet(io.BytesIO(path.read_bytes()))
    noted = table.attrs
    table.attrs = {}
    text = noted.get("fit", "{}")
    found = {"checksum": _table_checksum(table), "fit_checksum": zlib.crc32(text.encode())}
    if not (unchecked or found.keys() <= noted.keys()):
        raise ValueError("it has no checksum")
    if any(noted.get(name, value) != value for name, value in found.items()):
        raise ValueError("its checksum differs")
    return table, noted["seconds"], json.loads(text)


def checked_table(path: Path) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    """A fold that a run may use. One that cannot be checked counts as damaged."""
    return read_table(path, unchecked=False)


def _table_checksum(table: pd.DataFrame) -> int:
    rows = pd.util.hash_pandas_object(table).to_numpy().tobytes()
    return zlib.crc32(rows + repr(list(table)).encode())


def _state(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns
