"""A stand-in for papermill's kernel, which spends longer on imports than on most small chapters.

Each notebook gets its own process, forked from one that has imported the libraries. The smoke
build and the tests of ``publish`` use real kernels.
"""

import multiprocessing
import os
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from nbformat.v4 import new_output
from papermill.parameterize import parameterize_notebook

from eegbook.publish.edits import write_notebook
from eegbook.publish.execute import ChapterError

LIBRARIES = ["eegbook.publish", "eegbook.page", "eegbook.studies"]
LIBRARIES += ["altair", "mne", "papermill", "seaborn", "torch._dynamo"]


def execute(notebook, name, output, parameters, variables, _bar):
    """Takes the place of ``eegbook.publish.execute.execute``."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    notebook = parameterize_notebook(notebook, parameters)
    with ProcessPoolExecutor(1, context) as pool:
        notebook, errors = pool.submit(_run, notebook, os.environ | variables).result()
    write_notebook(notebook, output)
    for cause, report in errors:
        raise ChapterError(f"Chapter {name} failed:\n{report}", cause)


def _run(notebook, environment):
    os.environ.clear()
    os.environ.update(environment)
    warnings.simplefilter("ignore")
    shell, errors = InteractiveShell.instance(), []
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        with capture_output() as shown:
            error = (done := shell.run_cell(cell.source)).error_before_exec or done.error_in_exec
        cell.outputs = [new_output("stream", text=shown.stdout)]
        cell.outputs += [new_output("display_data", one.data) for one in shown.outputs]
        if error:
            errors.append((type(error).__name__, "".join(traceback.format_exception(error))))
            if "raises-exception" not in cell.metadata.tags:
                break
    return notebook, errors
