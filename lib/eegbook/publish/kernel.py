"""The kernel of a chapter: IPython's own, which also notes every file that the chapter reads."""

import atexit
import gc
import os
import sys
import traceback
from functools import partialmethod
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

import tqdm.std

from eegbook.support.files import cache_dir, note_input, note_listing
from eegbook.support.processes import end_with
from eegbook.support.project import PACKAGE


def launch(parent: int, show_progress: bool) -> None:
    """Run the kernel until it is shut down, or until the process ``parent`` ends."""
    os.environ.pop("JPY_PARENT_PID", None)  # with it, IPython would exit and leave its children
    end_with(parent)
    # Python is slow to sweep the libraries' objects as it exits, unless they are frozen. Exit
    # functions run in reverse, so what a chapter left open is collected, and closed, before that.
    atexit.register(gc.freeze)
    atexit.register(gc.collect)
    from ipykernel.kernelapp import launch_new_instance

    sys.modules["tqdm.auto"] = tqdm.std  # a page has no use for widgets that show progress
    if show_progress:  # on the terminal, a line below papermill's own bar
        terminal = os.fdopen(os.dup(2), "w", encoding="utf-8")  # IPython redirects the original
        bar: Any = tqdm.std.tqdm
        bar.__init__ = partialmethod(bar.__init__, file=terminal, position=1)
    _note_reads()
    launch_new_instance()


def _note_reads() -> None:
    """Python reports each file that is opened or imported, and each folder that is listed."""
    ignored = _ignored_folders()
    seen = set()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event not in ("open", "os.listdir", "os.scandir") or isinstance(arguments[0], int):
            return
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            return
        path = os.path.abspath(os.fsdecode(arguments[0] or "."))
        if event == "open" and "__pycache__" in path:
            try:
                path = source_from_cache(path)
            except ValueError:  # one of Numba's files
                return
        # The first file of an installed package stands for its version.
        is_package = path.split(os.sep)[-3::2] == ["site-packages", "__init__.py"]
        if path in seen or ((path + os.sep).startswith(ignored) and not is_package):
            return
        if event != "open" and "importlib" in traceback.extract_stack(limit=2)[0].filename:
            return  # a search for a module
        seen.add(path)
        if event != "open":
            note_listing(Path(path))
        elif not os.path.isdir(path):
            note_input(Path(path))

    sys.addaudithook(hook)


def _ignored_folders() -> tuple[str, ...]:
    """Python, the system, and the caches that libraries rewrite as they please."""
    folders = [sys.prefix, sys.base_prefix, "/proc", "/sys", "/dev", "/etc", PACKAGE, cache_dir()]
    folders += [*Path.home().glob(".*/"), Path.home() / "Library", Path.home() / "AppData"]
    names = "EEGBOOK_STORE", "MPLCONFIGDIR", "IPYTHONDIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"
    folders += [os.environ[name] for name in names if os.environ.get(name)]
    paths = (Path(str(folder)).expanduser().absolute() for folder in folders)
    return tuple(f"{path}{os.sep}" for path in paths if not Path.cwd().is_relative_to(path))
