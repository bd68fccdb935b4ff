"""Find the folder that holds the book's sources."""

import os
from pathlib import Path

PROJECT = "EEGBOOK_PROJECT"
PACKAGE = Path(__file__).resolve().parents[1]
#: A wheel carries the sources inside the package. An editable install has its checkout.
PACKAGED = PACKAGE / "_book"
CHECKOUT = PACKAGE.parents[1]


def project_root(marker: str = "book/profiles.yml", *, to_read: bool = False) -> Path:
    """Return the project's folder, which is the one that contains ``marker``.

    If ``$EEGBOOK_PROJECT`` is set, only that folder is tried. Otherwise we try the working
    directory, its parents, and the checkout that eegbook is installed from. With ``to_read``, the
    read-only copy inside an installed package is tried last.
    """
    named = os.environ.get(PROJECT)
    here = Path.cwd()
    if named:
        candidates = [Path(named).absolute()]
    else:
        candidates = [here, *here.parents, CHECKOUT]
        if to_read:
            candidates.append(PACKAGED)
    for folder in candidates:
        if (folder / marker).exists():
            return folder
    raise FileNotFoundError(
        f"No {marker} in or above {named or here}. Work inside a copy of the book, which "
        f"`eegbook init DIR` makes, or set ${PROJECT} to one."
    )
