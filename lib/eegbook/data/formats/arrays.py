"""Opening files of arrays (pickle, MATLAB, NumPy) without running code from them."""

import math
import pickle
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import scipy.io

from eegbook.data.formats.limits import check_size, check_unpacked
from eegbook.support.files import version_of

T = TypeVar("T")
FOREIGN = "It belongs to another data set or release; compare the folder with data/README.md."
_MATLAB = "a MATLAB file"
_NEEDS = re.compile(r"No module named|pip install|is required|requires? the|needs? the", re.I)


@contextmanager
def reading(path: Path, kind: str, remedy: str = "") -> Iterator[None]:
    """Turn whatever a parser raises into one error that names the file.

    A parser fails alike on a broken file and on a sound one that it does not know, so the error
    calls neither damaged.
    """
    try:
        yield
    except (FileNotFoundError, PermissionError, Warning):
        raise
    except Exception as error:
        cause = re.sub(r'(?s)^\s*File ".*Error: ', "", str(error))  # MNE may quote a traceback
        cause = " ".join(cause.split()).rstrip(".") or type(error).__name__
        remedy = f"{remedy} If the program that wrote it cannot open it either, it may be cut "
        remedy += "short: get a fresh copy."
        if isinstance(error, ImportError) or _NEEDS.search(cause):
            remedy = "Install the package that it names, with pip."
        elif (kind == "text" and isinstance(error, UnicodeError)) or "encoding" in cause:
            # A legacy code page cannot be told from a small file, so the user has to name it.
            remedy = "Save it in UTF-8, or name its code page, as in encoding='cp1252'."
        raise ValueError(f"Cannot read {path} as {kind}: {cause}. {remedy.strip()}") from error


def cached_by_file(size: int | None) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Remember the last results of ``read(path, ...)``, each until its file changes."""

    def decorate(read: Callable[..., T]) -> Callable[..., T]:
        @lru_cache(size)
        def of_version(_version: tuple[int, ...], *arguments: Any) -> T:
            return read(*arguments)

        @wraps(read)
        def cached(path: Path, *rest: Any) -> T:
            return of_version(version_of(path), path, *rest)

        return cached

    return decorate


# NumPy's own unpickling hooks can be steered into reading arbitrary memory through object
# arrays and forged dtypes. These stand-ins take only a type code, a shape and raw bytes.
class _Dtype:
    def __init__(self, code: str, *_: Any) -> None:
        self.dtype = np.dtype(code)
        if self.dtype.kind not in "biuf":
            raise pickle.UnpicklingError(f"it holds {self.dtype} values; only numbers are admitted")

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.dtype = self.dtype.newbyteorder(state[1])


class _Array:
    value: np.ndarray

    def __init__(self, *_: Any) -> None:
        pass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, fortran, raw = state[-4:]
        self.value = _from_buffer(raw, dtype, shape, "F" if fortran else "C").value


def _from_buffer(
    raw: Any, dtype: _Dtype, shape: Any = (), order: Any = "C", axes: Any = None
) -> Any:
    array = _Array()
    flat = np.frombuffer(_encode(raw) if isinstance(raw, str) else raw, dtype.dtype)
    array.value = flat.reshape(shape).transpose(axes) if axes else flat.reshape(shape, order=order)
    return array


def _encode(text: str, _encoding: str = "latin1") -> bytes:
    return text.encode("latin1")


_ADMITTED = {
    "numpy.ndarray": _Array,
    "numpy.dtype": _Dtype,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.multiarray.scalar": lambda dtype, raw: _from_buffer(raw, dtype),
    "numpy.core.numeric._frombuffer": _from_buffer,
    "_codecs.encode": _encode,
    "__builtin__.bytes": lambda: b"",  # how protocol 2 writes the samples of an empty array
}


class _ArrayUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = _ADMITTED.get(f"{module}.{name}".replace("numpy._core.", "numpy.core."))
        if found is None:
            raise pickle.UnpicklingError(
                f"it names {module}.{name}, which could run code; only arrays are admitted"
            )
        # A fresh function, so that a pickle cannot set attributes on the shared stand-ins.
        return lambda *arguments: found(*arguments)  # type: ignore[operator]


def read_pickle(path: Path) -> dict[str, np.ndarray]:
    """The numeric arrays of a pickled dict, written by Python 2 or 3."""
    check_size(path, "array file")
    with reading(path, "a pickled dict of arrays"), path.open("rb") as stream:
        content = _ArrayUnpickler(stream, encoding="latin1").load()
        if not isinstance(content, dict):
            raise ValueError("it does not hold a dict")
        return {
            key.decode("latin1") if isinstance(key, bytes) else key: item.value
            for key, item in content.items()
            if isinstance(item, _Array)
        }


def read_mat(path: Path, *names: str, structs: bool = False) -> dict[str, Any]:
    """The named variables of a MATLAB file; all of them must be there.

    With ``structs``, structs become dicts, cells become lists, and axes of length 1 go.
    """
    _refuse_hdf5(path)
    with reading(path, _MATLAB):
        content = scipy.io.loadmat(path, variable_names=names, simplify_cells=structs)
    return require(content, names, path)


def mat_shapes(path: Path) -> dict[str, tuple[int, ...]]:
    """The shape of each variable of a MATLAB file, without reading its values."""
    _refuse_hdf5(path)
    with reading(path, _MATLAB):
        return {name: shape for name, shape, _ in scipy.io.whosmat(path)}


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(520)
    return b"\x89HDF" in (head[:4], head[512:516])


def _refuse_hdf5(path: Path) -> None:
    check_size(path, "array file")
    if _is_hdf5(path):
        raise ValueError(
            f"{path} was saved again in MATLAB's format 7.3. Use the publisher's file, or save it "
            "with '-v7'."
        )


def check_matlab(path: Path) -> None:
    """Refuse a file of any version that unpacks beyond the limit, or draws on other files."""
    import h5py

    check_size(path, "array file")
    sizes: list[int] = []

    def note(name: str, link: Any) -> None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        if isinstance(item, h5py.Dataset) and not (item.is_virtual or item.external):
            sizes.append(item.nbytes)
        elif not isinstance(item, h5py.Group):
            sizes.append(-1)

    with reading(path, _MATLAB):
        if _is_hdf5(path):
            with h5py.File(path, "r") as file:
                file.visititems_links(note)
        else:
            sizes += [4 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path)]
    if -1 in sizes:
        raise ValueError(f"{path} links to other data, as MATLAB never does. Save it from MATLAB.")
    check_unpacked(path, "array file", sum(sizes))


def read_variables(path: Path) -> dict[str, Any]:
    """All that a NumPy file, or a MATLAB file of any version, holds."""
    if path.suffix.lower() == ".mat":
        import pymatreader

        check_matlab(path)
        with reading(path, _MATLAB):
            return pymatreader.read_mat(path)
    check_size(path, "array file")
    remedy = "Save plain arrays: objects are not read, since they could run code."
    with reading(path, "a NumPy file", remedy):
        if not zipfile.is_zipfile(path):
            return {path.stem: np.array(np.load(path, mmap_mode="r", allow_pickle=False))}
        with np.load(path, allow_pickle=False) as archive:
            return dict(archive)


def read_npz(path: Path, *names: str) -> dict[str, np.ndarray]:
    """The named arrays of a NumPy archive; all of them must be there."""
    check_size(path, "array file")
    with reading(path, "a NumPy archive"):
        zipfile.ZipFile(path).close()
        with np.load(path, allow_pickle=False) as archive:
            content = {name: archive[name] for name in names if name in archive}
    return require(content, names, path)


def require(content: dict[str, Any], names: tuple[str, ...], path: Path) -> dict[str, Any]:
    """``content`` cut down to ``names``, or an error that says which are missing."""
    if missing := [name for name in names if name not in content]:
        raise ValueError(f"{path} has no variable {', '.join(missing)}. {FOREIGN}")
    return {name: content[name] for name in names}


def wrong_shape(path: Path, what: str, found: tuple[int, ...], expected: str) -> ValueError:
    """The error for an array that does not fit the data set's layout."""
    return ValueError(f"{path}: {what} has shape {found}, expected {expected}. {FOREIGN}")
