"""The package as a user gets it: built from the sources, and installed far from them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
SOURCES = (
    "lib book notebooks data/README.md _config.yml pyproject.toml setup.py MANIFEST.in".split()
)
SOURCES += ["README.md", "LICENSE"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, how):
    """Install from a "wheel" or a "git" URL; return a function that runs that copy's command."""
    source, pip = folder / "source", (sys.executable, "-m", "pip")
    for name in SOURCES:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name,
                source / name,
                ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"),
            )
        else:
            shutil.copy(ROOT / name, source / name)
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    if how == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", folder, source)
        (target,) = folder.glob("*.whl")
    else:
        git = (
            "git",
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for step in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
            run(*git, *step, cwd=source)
        target = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--target", folder / "site", target)
    environment = {
        k: v for k, v in os.environ.items() if k not in ("EEGBOOK_DATA", "EEGBOOK_PROJECT")
    }
    environment["PYTHONPATH"] = str(folder / "site")
    where = run(
        sys.executable, "-c", "import eegbook; print(eegbook.__file__)", env=environment, cwd=folder
    )
    assert where.startswith(str(folder / "site"))

    def eegbook(*arguments, cwd=folder):
        return run(sys.executable, "-m", "eegbook", *arguments, env=environment, cwd=cwd)

    return eegbook
