"""The homeworks can be solved from what students get, and nbgrader marks them rightly."""

import os
import re
import shutil
import sys
from pathlib import Path

import nbformat
import pandas as pd
import pytest

import solving
from eegbook.publish import homework
from eegbook.publish.folders import lay_out
from installing import run

ROOT = Path(__file__).parents[2]
NAMES = [path.stem for path in sorted((ROOT / "book/course/homework").glob("hw*.py"))]
SEED, OTHER_SEED = 902_817_364_550_193, 2
SOLUTION = re.compile(r"### BEGIN SOLUTION.*### END SOLUTION", re.S)


@pytest.fixture(scope="module")
def kits(tmp_path_factory):
    folders = {seed: tmp_path_factory.mktemp("kit") for seed in (SEED, OTHER_SEED)}
    for seed, folder in folders.items():
        lay_out(homework.sources(ROOT, seed), folder / "source")
        shutil.copy(ROOT / "book/course/homework/nbgrader_config.py", folder)
    return folders


def read(folder, name):
    return nbformat.read(folder / name / f"{name}.ipynb", 4)


def marks(source, answers, solver=None):
    """Run a homework's cells here, with these answer cells, and add up the tests that pass."""
    names, solved, total = {}, {}, 0
    for cell, given in zip(source.cells, answers.cells, strict=True):
        role = cell.metadata.nbgrader
        if role.grade:
            try:
                exec(cell.source, names)
                total += role.points
            except (AssertionError, ValueError):
                pass
        elif cell.cell_type == "code":
            seen = dict(names)
            exec(given.source if role.solution else cell.source, names)
            if role.solution and solver:
                solved = solved or solver(**seen)
                names |= solved
    return total


@pytest.mark.parametrize("name", NAMES)
def test_the_data_give_the_key_and_no_other_answers_pass(kits, name, monkeypatch):
    monkeypatch.chdir(kits[SEED] / "source" / name)
    source, blank = (read(kits[SEED] / "source", name) for _ in range(2))
    for cell in blank.cells:
        cell.source = SOLUTION.sub("", cell.source)
    start = source if name == "hw3_network" else blank
    assert marks(source, start, getattr(solving, name)) == marks(source, source) == 10
    assert marks(source, blank) == 0
    assert marks(source, read(kits[OTHER_SEED] / "source", name)) <= 3  # a lucky guess


def test_a_seed_gives_the_same_files_again(kits):
    lay_out(homework.sources(ROOT, OTHER_SEED), kits[OTHER_SEED] / "source")
    with pytest.raises(FileExistsError):
        lay_out(
            {
                Path(NAMES[0], "eeg.npy"): (
                    kits[SEED] / "source" / NAMES[0] / "eeg.npy"
                ).read_bytes()
            },
            kits[OTHER_SEED] / "source",
        )


def test_from_release_to_a_table_of_marks(kits):
    kit, name = kits[SEED], NAMES[0]

    def nbgrader(*arguments):
        # It starts alembic by name, as an active environment would let it.
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        run(sys.executable, "-m", "nbgrader", *arguments, cwd=kit, env=os.environ | {"PATH": path})

    nbgrader("generate_assignment", "hw*")
    for one in NAMES:
        text = "\n".join(cell.source for cell in read(kit / "release", one).cells)
        assert not re.findall(rf"KEY|plant\(|HIDDEN|SOLUTION|{SEED}|[01]{{30}}|(\d+, ){{4}}", text)
        assert {p.suffix for p in (kit / "release" / one).iterdir()} <= {".ipynb", ".npy", ".csv"}

    key, other = (read(kits[seed] / "source", name).cells for seed in (SEED, OTHER_SEED))
    wrong = "loose_channel, loose_trials, disturbed_person, frequency = 'Fp1', [0], 1, 10\n"
    work = {
        "a_loops": lambda k: (
            "while True: pass" if "loose_trials" in key[k].source else key[k].source
        ),
        "b_empty": None,
        "c_wrong": lambda k: wrong + "blink_trials, predictable = [0], None",
        "d_copied": lambda k: other[k].source,
        "e_right": lambda k: key[k].source,
    }
    for student, answer in work.items():
        folder = shutil.copytree(kit / "release" / name, kit / "submitted" / student / name)
        notebook = read(folder.parent, name)
        for k, cell in enumerate(notebook.cells):
            if answer and cell.metadata.nbgrader.solution:
                cell.source = answer(k)
        nbformat.write(notebook, folder / f"{name}.ipynb")
    nbgrader("autograde", name, "--Execute.timeout=8")
    nbgrader("export")
    table = pd.read_csv(kit / "grades.csv").query("assignment == @name").set_index("student_id")
    assert table["score"].drop("d_copied").to_dict() == {
        "a_loops": 7,
        "b_empty": 0,
        "c_wrong": 0,
        "e_right": 10,
    }
    assert table["score"]["d_copied"] <= 2 and (table["max_score"] == 10).all()
