"""Jupytext to papermill to Jupyter Book. Used through the ``eegbook`` command."""

import gc
import sys

__all__: list[str] = []

# Each process of a build imports this package first. It then makes millions of lasting objects,
# as it imports PyTorch or loads Sphinx's pages, and by default Python would keep sweeping them.
gc.set_threshold(20_000)

# JupyterLab installs this optional checker, and jsonschema would then spend over a second on its
# grammar in each of a build's processes. A notebook's schema has no use for it.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
