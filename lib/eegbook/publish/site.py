"""Executed notebooks and prose pages to HTML."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import vl_convert

from eegbook.publish import course, excerpts, links, repository
from eegbook.publish.chapters import find_chapters
from eegbook.publish.pages import page_of
from eegbook.support.files import VEGA_LITE_VERSION


class SiteError(ValueError):
    """Jupyter Book reported a warning or an error."""


def render(root: Path, executed: dict[str, Path]) -> Path:
    """Build ``_build/html`` with warnings as errors, and return its front page."""
    build = root / "_build"
    pages = {
        path.relative_to(root / "book"): path.read_bytes()
        for path in (root / "book").rglob("[!.]*")
        if path.is_file()
    }
    pages |= _prose(root, pages, executed)
    script = Path("_scripts", "vega.js")
    if (build / "book" / script).exists():  # making it takes seconds
        pages[script] = (build / "book" / script).read_bytes()
    else:
        module = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", VEGA_LITE_VERSION)
        # Browsers load no modules from a plain file, so a function keeps its names private.
        pages[script] = f'(() => {{"use strict";\n{module}\n}})();'.encode()
    url = repository.address(root)
    names = course.file_names(find_chapters(root))
    pages |= {Path("_static", "notebooks", k): v for k, v in course.notebooks(root).items()}
    for name, path in executed.items():
        buttons = {"Download the notebook": f"../_static/notebooks/{names[name]}"}
        pages[Path("chapters", f"{name}.ipynb")] = page_of(
            root, path, buttons | repository.launchers(url, names[name])
        )
    _mirror(pages, build / "book")
    # Sphinx warns only about pages that it reads, so after a failure it must read them all again.
    passed = build / ".rendered"
    if not passed.exists():
        shutil.rmtree(build / ".doctrees", ignore_errors=True)
    passed.unlink(missing_ok=True)
    launch = (
        "import eegbook.publish; from eegbook.support.processes import end_with; "
        f"end_with({os.getpid()}); "
        "from jupyter_book.cli.main import main; main()"
    )
    command = [sys.executable, "-P", "-c", launch, "build"]
    command += [str(build / "book"), "--config", str(root / "_config.yml")]
    command += ["--path-output", str(root), "-W", "--keep-going", "-q"]
    environment = os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"}
    done = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
    if done.returncode:
        report = done.stderr.split("Traceback (most recent call last)")[0].strip() or done.stderr
        raise SiteError(f"Jupyter Book failed (warnings count as errors):\n{report or done.stdout}")
    passed.touch()
    return build / "html" / "index.html"


def _prose(root: Path, files: dict[Path, bytes], executed: dict[str, Path]) -> dict[Path, bytes]:
    """The Markdown pages, with their excerpts and links, and the excerpts' images."""
    texts = {path: text.decode("utf-8-sig") for path, text in files.items() if path.suffix == ".md"}
    pages = excerpts.expand(texts, executed)
    for path in texts:
        text = pages[path].decode()
        if path.parts[0] == "reference":
            text = links.to_interface(text)
        elif path.parts[0] == "parts":
            text = links.in_captions(links.first_uses(root)(text), links.data_sets(root))
        pages[path] = text.encode()
    return pages


def _mirror(files: dict[Path, bytes], folder: Path) -> None:
    """Make ``folder`` hold exactly ``files``, touching only those that differ."""
    for path in list(folder.rglob("*")):
        if path.is_file() and path.relative_to(folder) not in files:
            path.unlink()
    for name, content in files.items():
        path = folder / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
