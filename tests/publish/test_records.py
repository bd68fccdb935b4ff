"""Records that are made in instalments, and builds that lack some of their data."""

import json

import pytest

from eegbook import page
from eegbook.cli import main
from eegbook.support import records

CHAPTER = """# %% [markdown]
# # Chapter

# %% tags=["parameters"]
n = 1

# %%
import pandas as pd
from eegbook import page

# %% tags=["records"]
page.keep("scores", pd.DataFrame({"n": [n]}), "toy data", f"n is {n}")

# %% tags=["records-more"]
page.keep("more", pd.DataFrame({"n": [-n]}), "toy data", "negated")

# %%
open("page_was_made", "w").close()
"""
NEEDS = '# %% [markdown]\n# # Needs\n\n# %%\nfrom eegbook import data\ndata.load("deap")\n'
PARTS = "open: {one: {n: 2, instalments: {a: {}, b: {n: %d, section: more}}}}"


@pytest.fixture
def project(tmp_path, monkeypatch):
    files = {
        "_config.yml": "title: Toy\nexecute: {execute_notebooks: 'off'}\n",
        "book/index.md": "# Toy\n",
        "book/_toc.yml": "format: jb-book\nroot: index\nchapters:\n"
        "- file: chapters/one\n- file: chapters/needs\n",
        "book/published/.keep": "",
        "book/profiles.yml": "open: {}\npaper: {}",
        "notebooks/part/one.py": CHAPTER,
        "notebooks/part/needs.py": NEEDS,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EEGBOOK_DATA", raising=False)
    return tmp_path


def record(name):
    return main(["build", "--profile", "open", "--record", "--only", name])


def values(name, instalment=""):
    return page.result("one", name, instalment)["n"].tolist()


def test_instalments_replace_their_own_rows_and_no_others(project):
    assert record("one") == 0  # in one run
    (project / "page_was_made").unlink()
    (project / "book/profiles.yml").write_text(PARTS % 3)
    assert record("one:a") == 0
    assert (values("scores"), values("more")) == ([2], [-1])
    assert not (project / "page_was_made").exists()
    (project / "book/profiles.yml").write_text(PARTS % 4)
    assert record("one") == 0 and (project / "page_was_made").exists()
    assert (values("scores"), values("scores", "b"), values("more")) == ([2, 4], [4], [-4])
    assert "n is 2" in page.recorded("one", "scores").attrs["source"].split("n is 4")[0]
    folder = project / "book/recorded/open/one"
    account = json.loads((folder / records.PROVENANCE).read_text())
    assert [run["parameters"]["n"] for run in account["instalments"].values()] == [2, 4]

    (project / "book/profiles.yml").write_text("open: {one: {instalments: {a: {n: 5}}}}")
    assert record("one:a") == 0
    assert values("scores") == [5] and not (folder / "more.csv").exists()


@pytest.mark.parametrize(
    ("profiles", "name", "message"),
    [
        (PARTS % 3, "one:c", "Unknown instalment 'c'"),
        ("open: {}", "one:a", "a profile that lists the chapter's instalments"),
        ("open: {one: {instalments: {a: {m: 1}}}}", "one:a", "Unknown parameter 'm'"),
        ("open: {one: {instalments: [a]}}", "one:a", "must map names to parameters"),
        ("open: {one: {instalments: {a: {section: less}}}}", "one:a", "tagged records-less"),
    ],
)
def test_a_wrong_instalment_is_refused(project, capsys, profiles, name, message):
    (project / "book/profiles.yml").write_text(profiles)
    assert record(name) == 1 and message in capsys.readouterr().err
    assert not (project / "book/recorded").exists()


def test_the_paper_profile_builds_what_its_data_allow(project, capsys):
    assert main(["build", "--profile", "paper"]) == 0
    printed = capsys.readouterr().out
    assert "not run: no deap" in printed and "signed licence" in printed
    assert "it needs deap" in (project / "_build/html/chapters/needs.html").read_text("utf-8")
    assert (project / "_build/results/paper/one/scores.csv").exists()
    assert main(["build", "--profile", "paper", "--only", "needs"]) == 1
