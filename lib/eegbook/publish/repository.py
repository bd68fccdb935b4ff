"""Links that exist only once ``_config.yml`` names the project's repository."""

import re
import warnings
from pathlib import Path

import yaml

#: The workflow publishes runnable notebooks on this branch, since the sources hold none.
BRANCH = "notebooks"


def address(root: Path) -> str | None:
    """``repository: url:`` as ``https://github.com/OWNER/NAME``, if it is set."""
    path = root / "_config.yml"
    try:
        entry = (yaml.safe_load(path.read_bytes()) or {}).get("repository") or {}
        url = str(entry.get("url") or "").strip()
    except (yaml.YAMLError, AttributeError) as error:
        raise ValueError(
            f"{path} must be YAML, with the address under repository: url: ({error})."
        ) from error
    if not url:
        return None
    if not (match := re.fullmatch(r"(https://github\.com/[\w.-]+/[\w.-]+?)(\.git)?/?", url)):
        warnings.warn(
            f"{path}: there will be no Colab or Binder buttons, which need the repository's url "
            f"to be https://github.com/OWNER/NAME; got {url!r}.",
            stacklevel=2,
        )
        return None
    return match[1]


def launchers(url: str | None, notebook: str) -> dict[str, str]:
    """Where each service opens a notebook of the published branch."""
    if url is None:
        return {}
    name = url.removeprefix("https://github.com/")
    return {
        "Open in Colab": f"https://colab.research.google.com/github/{name}/blob/{BRANCH}/{notebook}",
        "Open in Binder": f"https://mybinder.org/v2/gh/{name}/{BRANCH}?urlpath=lab/tree/{notebook}",
    }
