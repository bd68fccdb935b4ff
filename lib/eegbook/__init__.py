"""The package behind the book: book/reference/contributing.md has its map."""

import warnings

# MNE imports tqdm's notebook bars, which complain in any kernel without ipywidgets. We use none.
warnings.filterwarnings("ignore", message="IProgress not found")

__version__ = "0.1.0"

__all__ = ["__version__"]
