"""Jupytext to papermill to Jupyter Book. Used through the ``eegbook`` command."""

import sys

__all__: list[str] = []

# JupyterLab installs this optional checker, and jsonschema would then spend over a second on its
# grammar in each of a build's processes. A notebook's schema has no use for it.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
