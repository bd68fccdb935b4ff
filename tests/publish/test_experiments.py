"""A record is a remembered call: it answers that very call, and no other."""

import json
import os
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import nbformat
import pandas as pd
import pytest

from eegbook import data, evaluation, page
from eegbook.cli import main
from eegbook.publish import course
from eegbook.publish.chapters import find_chapters
from eegbook.publish.checks import without_checks
from eegbook.publish.pages import page_of
from eegbook.support import records

FACTS = {"date": "2026-01-02", "commit": "abcdef123"}
SCRIPT = '''
import pandas as pd
from eegbook import page
offset, unused, recompute = 1, 1, False

class Scale:
    factor = 2
    def of(self, x):
        return x * self.factor

def helper(n):
    return [Scale().of(k) + offset for k in range(n)]

@page.experiment
def count(n, root=None):
    """Count."""
    print("ran")
    return pd.DataFrame({"x": helper(n), "text": ["01", "None", "=1"][:n]})

table = count(3)
'''


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a script after recording SCRIPT, and return its table and whether it was computed."""
    monkeypatch.setenv("EEGBOOK_PROJECT", str(tmp_path))

    def script(text):
        path = tmp_path / f"chapter{len(list(tmp_path.iterdir()))}.py"
        path.write_text(text)
        table = runpy.run_path(str(path), run_name="__main__")["table"]
        return table, "ran" in capsys.readouterr().out

    with monkeypatch.context() as patch:
        order = {"folder": str(tmp_path / "book/recorded/open/one"), "facts": FACTS}
        patch.setenv(records.RECORD_CALLS, json.dumps(order))
        assert script(SCRIPT)[1]
    return script


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("count(3)", "count(n=3, root=None)"),
        ('"""Count."""', '"""Count up."""  # from 0'),
        ("1, 1, False", "1, 2, False"),
        ('print("ran")', "print(\n        'ran'\n    )"),
    ],
)
def test_the_same_call_is_answered_from_its_record(run, old, new):
    table, ran = run(SCRIPT.replace(old, new))
    assert not ran and table.to_dict("list") == {"x": [1, 3, 5], "text": ["01", "None", "=1"]}
    assert "Recorded run of 2026-01-02, commit abcdef1" in table.attrs["source"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("count(3)", "count(2)", [1, 3]),
        ("count(3)", "count(3, 'mine')", [1, 3, 5]),
        ("count(3)", "count(3, pd.Series([1]))", [1, 3, 5]),
        ("1, 1, False", "2, 1, False", [2, 4, 6]),
        ("1, 1, False", "1, 1, True", [1, 3, 5]),
        ("+ offset", "- offset", [-1, 1, 3]),
        ("factor = 2", "factor = 3", [1, 4, 7]),
        ("x * self", "x + self", [3, 4, 5]),
    ],
)
def test_any_other_call_runs(run, old, new, expected):
    table, ran = run(SCRIPT.replace(old, new))
    assert ran and table["x"].tolist() == expected
    assert "Computed in this run" in table.attrs["source"]


def test_the_books_build_stops_at_a_missing_record(run, monkeypatch):
    monkeypatch.setenv(records.BOOK, "one")
    assert not run(SCRIPT)[1]
    with pytest.raises(FileNotFoundError, match="no record.*count.*--record missing --only one"):
        run(SCRIPT.replace("count(3)", "count(2)"))
    with pytest.raises(ValueError, match="root is a Series"):
        run(SCRIPT.replace("count(3)", "count(3, pd.Series([1]))"))


def test_a_record_is_read_by_name_and_can_be_checked(run, tmp_path, monkeypatch):
    assert page.recorded("one", "count")["x"].tolist() == [1, 3, 5]
    monkeypatch.setenv(records.RECHECK, "60")
    assert run(SCRIPT)[1]
    (file,) = tmp_path.rglob("result.parquet")
    pd.read_parquet(file).assign(x=[1, 3, 6]).to_parquet(file)
    with pytest.raises(AssertionError, match="The record count-"):
        run(SCRIPT)
    file.write_text("cut short")
    with pytest.raises(ValueError, match="count-.* is damaged"):
        run(SCRIPT)


def test_a_network_is_not_computed_again_since_machines_round_differently(
    run, tmp_path, monkeypatch
):
    monkeypatch.setenv(records.RECHECK, "60")
    (file,) = tmp_path.rglob("result.parquet")
    file.with_name("curves.csv").write_text("fit,epoch\n0,1\n")
    assert not run(SCRIPT)[1]


def test_an_experiment_that_calls_another_names_its_data():
    @page.experiment
    def inner():
        return data.load("simulated", n_subjects=3).metadata

    @page.experiment
    def outer():
        return inner().head(1)

    assert outer().attrs["data"] == "simulated EEG, 3 people"


def test_a_chapter_that_records_keeps_its_own_copy_of_anothers_call(run, tmp_path, monkeypatch):
    order = {"folder": str(tmp_path / "book/recorded/open/two"), "facts": FACTS}
    monkeypatch.setenv(records.RECORD_CALLS, json.dumps(order))
    assert not run(SCRIPT)[1]
    assert page.recorded("two", "count")["x"].tolist() == [1, 3, 5]
    table, ran = run(SCRIPT.replace("count(3)", "count(2)"))
    assert ran and "Computed in this run" in table.attrs["source"]


def test_joined_calls_keep_their_data_and_their_fits_apart():
    @page.experiment
    def train(n_subjects, epochs):
        trials = data.load("simulated", n_subjects=n_subjects, n_stimuli=6, duration=3, state=1.0)
        method = evaluation.method("small-cnn", epochs=epochs, validation=0)
        return evaluation.evaluate(trials, method, "state", folds=[0, 1])

    with warnings.catch_warnings(action="ignore"):  # so few epochs may stall
        short, long = train(2, 1), train(3, 2)
    both = page.join([short, long.assign(mark=1)])
    assert len(both) == len(short) + len(long)
    assert both.attrs["data"] == "simulated EEG, 2 people; simulated EEG, 3 people"
    assert page.fits(both)["epochs"].tolist() == [1, 1, 2, 2]
    assert page.curves(both).groupby("fit")["epoch"].max().tolist() == [1, 1, 2, 2]
    with pytest.raises(ValueError, match="page.join"):
        page.fits(pd.concat([short, long]))


def test_a_false_finding_is_left_out_or_stops_the_books_build(monkeypatch):
    assert [page.finding("It wins.", holds) for holds in (True, False)] == ["It wins.", ""]
    monkeypatch.setenv(records.BOOK, "one")
    assert page.finding("It wins.", True) == "It wins."
    with pytest.raises(AssertionError, match="It wins"):
        page.finding("It wins.", False)


CHAPTER = """# %% [markdown]
# # Chapter

# %% tags=["parameters"]
n_subjects = 2  # people

# %%
from eegbook import data, evaluation, page

@page.experiment
def test(n_subjects):
    trials = data.load("simulated", n_subjects=n_subjects, n_stimuli=6, duration=3, state=1.0)
    return evaluation.evaluate(trials, evaluation.method("small-cnn", epochs=2), "state", folds=[0])

predictions = test(n_subjects)
page.check("three people", lambda: n_subjects == 3)
page.table(page.fits(predictions)[["epochs"]], "Fits.", predictions)
print(len(page.curves(predictions)), predictions["p_1"].sum())
"""


def test_from_a_missing_record_to_the_page(tmp_path, monkeypatch, capsys):
    files = {
        "book/_toc.yml": "chapters:\n- file: chapters/one\n",
        "book/profiles.yml": "quick: &book {one: {n_subjects: 3}}\nopen: *book\n",
        "book/recorded/open/one/test-old/provenance.json": "{}",
        "notebooks/part/one.py": CHAPTER,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)

    def printed(place):
        return (
            nbformat.read(tmp_path / "_build" / place / "one.ipynb", 4).cells[-1].outputs[-1].text
        )

    assert main(["build", "--only", "one"]) == 1
    assert "--profile open --record missing --only one" in capsys.readouterr().err
    assert main("build --profile open --record missing --only one".split()) == 0
    (call,) = (tmp_path / "book/recorded/open/one").iterdir()
    assert records.read_provenance(call)["arguments"] == {"n_subjects": 3}
    assert {"epochs", "updates", "training_score", "stalled"} < set(pd.read_csv(call / "fits.csv"))
    account = json.loads((call / "provenance.json").read_bytes())
    (call / "provenance.json").write_text(json.dumps(account | {"seconds": 7200}))
    assert main(["build", "--only", "one"]) == 0
    assert printed("executed/quick") == printed("executed/open")
    shown = page_of(tmp_path, tmp_path / "_build/executed/quick/one.ipynb", {}).decode()
    assert "n_subjects = 3  # people" in shown and "n_subjects = 2" not in shown
    assert "Data: simulated. Seed" in shown and "took 2 hours" in shown
    assert "Data: simulated EEG, 3 people" in shown and "page.check" not in shown
    assert main(["run", "one"]) == 0  # from the notebook's own, smaller settings
    assert printed("runs") != printed("executed/quick")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_a_chapters_training_and_the_notebook_does_not(tmp_path):
    files = {"book/_toc.yml": "", "book/profiles.yml": "{}", "notebooks/part/one.py": CHAPTER}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-m", "eegbook", "run", "one"]
    in_terminal = f"import pty; pty.spawn({command!r})"
    size = {"TQDM_NCOLS": "100", "TQDM_NROWS": "24", "EEGBOOK_STORE": str(tmp_path / "store")}
    shown = subprocess.check_output(
        [sys.executable, "-c", in_terminal],
        cwd=tmp_path,
        env=os.environ | size,
        stdin=subprocess.DEVNULL,
    )
    assert b"small-cnn, fold 0" in shown
    assert "small-cnn, fold 0" not in (tmp_path / "_build/runs/one.ipynb").read_text()


def test_checks_are_taken_out_wherever_they_stand():
    source = "a = 1\npage.check(\n    'x', f\n)\nif a:\n    page.check('y', f)\n"
    source += "for b in c:\n    d(b)\n    page.check('z', f)"
    cells = [nbformat.v4.new_code_cell(text) for text in (source, "page.check('x', f)")]
    assert [cell.source for cell in without_checks(cells)] == ["for b in c:\n    d(b)"]


ROOT = Path(__file__).parents[2]


def test_students_notebooks_hold_no_check():
    notebooks = course.notebooks(ROOT, solutions=True)
    assert not [name for name, content in notebooks.items() if b"page.check" in content]


def test_plain_jupytext_and_papermill_run_a_chapter(tmp_path):
    chapters = find_chapters(ROOT)
    assert all("#     name: python3\n" in one.path.read_text() for one in chapters.values())
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command in (
        ["jupytext", "--to", "ipynb", chapters["cnn_structures"].path, "-o", "in.ipynb"],
        ["papermill", "in.ipynb", "out.ipynb", "-p", "hidden", "17"],
    ):
        environment = os.environ | {"PATH": path}
        subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, env=environment, check=True)
    assert "With 17 hidden units" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")
