"""Running one notebook with papermill, in this very Python."""

import io
import logging
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from eegbook.publish.edits import write_notebook

PLAN = re.compile(r"^Plan: .*\n?", re.MULTILINE)
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")


class ChapterError(ValueError):
    """A chapter stopped before its last cell. ``cause`` names the exception that it met."""

    def __init__(self, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.cause = cause


class _Plans(io.StringIO):
    """Takes what a chapter prints, and passes the plan of each long run on to the terminal."""

    def __init__(self, chapter: str) -> None:
        super().__init__()
        self.chapter = chapter

    def write(self, text: str) -> int:
        for line in PLAN.findall(text):
            print(f"{self.chapter}: {line.strip()}", flush=True)
        return len(text)


def _address(folder: str) -> dict[str, str]:
    """Socket files in ``folder``, where the system has them and their paths are short enough.

    Otherwise Jupyter picks TCP ports. It does so before the kernel opens them, and a chapter that
    runs beside it can take one in between.
    """
    stem = os.path.join(folder, "kernel")
    usable = os.name == "posix" and len(os.fsencode(stem)) < 100
    return {"transport": "ipc", "ip": stem} if usable else {}


def _kernel_manager(variables: dict[str, str], folder: str, bar: bool) -> type[AsyncKernelManager]:
    class ThisPython(AsyncKernelManager):
        """Ignores the registered kernels, whose ``python3`` may be any interpreter."""

        def __init__(self, **options: Any) -> None:
            super().__init__(**options | _address(folder))

        @property
        def kernel_spec(self) -> KernelSpec:
            launch = f"from eegbook.publish.kernel import launch; launch({os.getpid()}, {bar})"
            argv = [sys.executable, "-c", launch, "-f", "{connection_file}"]
            return KernelSpec(argv=[*argv, "--log-level=CRITICAL"], language="python")

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # -P for the kernel: a stray numpy.py in the working directory must not be imported.
            environment = os.environ | variables | {"PYTHONSAFEPATH": "1"}
            environment["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # ipykernel 6 would print advice
            environment.pop("MPLBACKEND", None)
            await super().start_kernel(**options | {"env": environment})

    return ThisPython


def execute(
    notebook: NotebookNode,
    name: str,
    output: Path,
    parameters: dict[str, Any],
    variables: dict[str, str],
    bar: bool,
) -> None:
    """Run the chapter ``name`` into ``output``, with extra environment variables for its kernel."""
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    bar = bar and sys.stderr.isatty()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            source = Path(scratch, f"{name}.ipynb")
            result = Path(scratch, "result", "run.ipynb")
            result.parent.mkdir()
            nbformat.write(notebook, source)
            # papermill treats paths as format strings.
            paths = (str(path).replace("{", "{{").replace("}", "}}") for path in (source, result))
            try:
                papermill.execute_notebook(
                    *paths,
                    parameters=parameters,
                    kernel_manager_class=_kernel_manager(variables, scratch, bar),
                    progress_bar=bar and {"desc": name, "leave": False},
                    request_save_on_cell_execute=False,
                    stdout_file=_Plans(name),
                    start_timeout=300,
                )
            finally:
                if result.exists():
                    write_notebook(nbformat.read(result, as_version=4), output)
    except papermill.PapermillExecutionError as error:
        code = "\n".join(f"    {line}" for line in error.source.splitlines()[:12])
        raise ChapterError(
            f"Chapter {name} failed in cell In [{error.exec_count}]:\n{code}\n"
            f"{error.ename}: {_COLOUR_CODES.sub('', error.evalue)}\n"
            f"The full traceback is in {output}",
            error.ename,
        ) from None
    except DeadKernelError:
        raise ChapterError(
            f"Chapter {name} lost its kernel, perhaps for want of memory. The last cell "
            f"that started is in {output}; try fewer subjects."
        ) from None
