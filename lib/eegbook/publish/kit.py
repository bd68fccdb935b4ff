"""``eegbook course --instructor``: the labs, their solutions, the slides and the homework."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

from eegbook.publish import course, excerpts, homework
from eegbook.publish.build import Build
from eegbook.publish.folders import files_of, init, lay_out
from eegbook.support.project import PACKAGED

_START = """# eegbook: the lecturer's kit

**Keep this folder private.** It holds the homework's answers, which follow from the seed {seed}.

| folder | holds | give to students |
|---|---|---|
| `labs` | the chapters, with their exercises left blank | yes |
| `solutions` | the same, with the solutions | as you like |
| `slides` | a deck for each week; open `slides/html/index.html`, and press S for the notes | yes |
| `source` | the homework with its answers | **no**; hand out what nbgrader puts in `release` |

The book's page "Instructor's guide" has the syllabus, and the commands that rebuild the slides and
mark the homework. `guide.md` here is its source.
"""


def write(root: Path, folder: Path, seed: int, profile: str = "quick", jobs: int = 1) -> None:
    """Write the whole kit. The chapters behind the slides are run, unless they are up to date."""
    if importlib.util.find_spec("sphinx_revealjs") is None:
        raise FileNotFoundError(
            "The lecturer's kit needs the extra [teach]. In a copy of the repository, run: "
            + course.INSTALL.replace("[course]", "[course,teach]")
        )
    files = {
        Path("README.md"): _START.format(seed=seed).encode(),
        Path("guide.md"): (root / "book/course/guide.md").read_bytes(),
        Path("nbgrader_config.py"): (root / "book/course/homework/nbgrader_config.py").read_bytes(),
    }
    lay_out(files, folder, dry_run=True)  # before minutes of work
    parts = {
        "labs": course.files(root),
        "solutions": course.files(root, solutions=True),
        "source": homework.sources(root, seed),
        "slides": _slides(root, profile, jobs),
    }
    files |= {name / path: data for name, part in parts.items() for path, data in part.items()}
    lay_out(files, folder)


def _slides(root: Path, profile: str, jobs: int) -> dict[Path, bytes]:
    """The decks' sources with the book's figures in them, and the presentations made from those."""
    files = files_of(root / "book/course/slides", ".") | files_of(root / "book", "pictures")
    decks = {path: text.decode("utf-8-sig") for path, text in files.items() if path.suffix == ".md"}
    shown = {chapter for text in decks.values() for chapter, _ in excerpts.EXCERPT.findall(text)}
    with tempfile.TemporaryDirectory() as scratch:
        if root == PACKAGED:  # which may be read-only
            init(root := Path(scratch, "book"))
        print(f"The slides take their figures from {len(shown)} chapters.", flush=True)
        files |= excerpts.expand(decks, Build(root, profile, jobs=jobs).book(sorted(shown)))
        lay_out(files, source := Path(scratch, "slides"))
        command = [sys.executable, "-P", "-m", "sphinx", "-b", "revealjs", "-W", "-q"]
        done = subprocess.run([*command, source, source / "html"], capture_output=True, text=True)
        if done.returncode:
            raise ValueError(f"The slides could not be built:\n{done.stderr}")
        return files_of(source, ".")
