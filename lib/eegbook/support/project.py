"""Finding the book's sources."""

import os
from pathlib import Path

PROJECT = "EEGBOOK_PROJECT"
PACKAGE = Path(__file__).resolve().parents[1]
#: A wheel carries the sources inside the package. An editable install has its checkout.
PACKAGED = PACKAGE / "_book"
CHECKOUT = PACKAGE.parents[1]


def project_root(marker: str = "book/profiles.yml", *, to_read: bool = False) -> Path:
    """``$EEGBOOK_PROJECT``, else the project around the working directory, else this checkout.

    For reading only, the copy inside an installed package will do as well.
    """
    named, here = os.environ.get(PROJECT), Path.cwd()
    installed = [CHECKOUT, PACKAGED] if to_read else [CHECKOUT]
    for folder in [Path(named).absolute()] if named else [here, *here.parents, *installed]:
        if (folder / marker).exists():
            return folder
    raise FileNotFoundError(
        f"No {marker} in or above {named or here}. Work inside a copy of the book, which "
        f"`eegbook init DIR` makes, or set ${PROJECT} to one."
    )
