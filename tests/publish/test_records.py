"""A build of the paper profile that lacks some of its data."""

import pytest

from eegbook.cli import main

CHAPTER = """# %% [markdown]
# # Chapter

# %% tags=["parameters"]
n = 1

# %%
import pandas as pd
from eegbook import page

@page.experiment
def scores():
    return pd.DataFrame({"n": [n]})

scores()
"""
NEEDS = '# %% [markdown]\n# # Needs\n\n# %%\nfrom eegbook import data\ndata.load("deap")\n'


@pytest.fixture
def project(tmp_path, monkeypatch):
    files = {
        "_config.yml": "title: Toy\nexecute: {execute_notebooks: 'off'}\n",
        "book/index.md": "# Toy\n",
        "book/_toc.yml": "format: jb-book\nroot: index\nchapters:\n"
        "- file: chapters/one\n- file: chapters/needs\n",
        "book/published/.keep": "",
        "book/profiles.yml": "open: {}\npaper: {one: {n: 2}}",
        "notebooks/part/one.py": CHAPTER,
        "notebooks/part/needs.py": NEEDS,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EEGBOOK_DATA", raising=False)
    return tmp_path


def test_the_paper_profile_builds_what_its_data_allow(project, capsys):
    assert main(["build", "--profile", "paper"]) == 0
    printed = capsys.readouterr().out
    assert "not run: no deap" in printed and "signed licence" in printed
    assert "it needs deap" in (project / "_build/html/chapters/needs.html").read_text("utf-8")
    assert list(project.glob("_build/results/paper/one/scores-*/result.parquet"))
    assert main(["build", "--profile", "paper", "--only", "needs"]) == 1
