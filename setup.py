"""Puts the book's sources into the wheel, for ``eegbook init``. The rest is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class WithBook(build_py):
    def run(self) -> None:
        # Files left by an earlier build would be packed too.
        shutil.rmtree(Path(self.build_lib, "eegbook"), ignore_errors=True)
        super().run()
        if self.editable_mode:
            return
        target = Path(self.build_lib, "eegbook", "_book")
        for folder in ("book", "notebooks"):
            litter = shutil.ignore_patterns(".*", "__pycache__", "*.ipynb")
            shutil.copytree(folder, target / folder, ignore=litter)
        (target / "data").mkdir()
        for name in ("_config.yml", "data/README.md", "LICENSE"):
            shutil.copyfile(name, target / name)


setup(cmdclass={"build_py": WithBook})
