"""A chapter follows every file that it reads, and the build destroys no work of the user's."""

import subprocess
import sys
import time

import h5py
import nbformat
import psutil
import pytest

from eegbook.cli import main


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    """Writes the code of a book's chapters, `one` and `two`."""
    (tmp_path / "book").mkdir()
    (tmp_path / "book/profiles.yml").write_text("quick: {}\n")
    (tmp_path / "book/_toc.yml").write_text("format: jb-book\nroot: index\n")
    (tmp_path / "notebooks/part").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)

    def write(code):
        for name in ("one", "two"):
            (tmp_path / f"notebooks/part/{name}.py").write_text(f"# %%\n{code}\n")

    return write


def printed(path="_build/runs/one.ipynb"):
    return nbformat.read(path, 4).cells[-1].outputs[0].text.split()


READS = """
import glob, os, sys
import h5py
sys.path.append("code")
import helper
text = open(os.path.join("inputs", "n.txt")).read()
print(helper.N, text, len(glob.glob("inputs/*")), h5py.File("n.h5")["n"][()])
"""


def test_a_chapter_follows_modules_files_and_folders(chapter, tmp_path, capsys):
    def write_hdf5(n):
        with h5py.File("n.h5", "w") as file:
            file["n"] = n

    chapter(READS)
    for folder in ("code", "inputs"):
        (tmp_path / folder).mkdir()
    (tmp_path / "code/helper.py").write_text("N = 1")
    (tmp_path / "inputs/n.txt").write_text("1")
    write_hdf5(1)
    edits = [
        lambda: None,
        lambda: (tmp_path / "code/helper.py").write_text("N = 2 "),
        lambda: (tmp_path / "inputs/n.txt").write_text("2"),
        lambda: (tmp_path / "inputs/more.txt").touch(),
        lambda: write_hdf5(2),
    ]
    for n_edits, edit in enumerate(edits):
        edit()
        assert main(["run", "one"]) == 0
        assert printed() == ["2"] * n_edits + ["1"] * (4 - n_edits)
    (tmp_path / "unrelated.txt").touch()
    capsys.readouterr()
    assert main(["run", "one"]) == 0 and "one: unchanged" in capsys.readouterr().out


def test_a_file_that_changes_during_the_run_makes_it_stale(chapter, tmp_path):
    chapter(
        "import pathlib, time\nfile = pathlib.Path('n' + '.txt')\nprint(file.read_text())\n"
        "time.sleep(0.05)\n_ = file.write_text('new')"
    )
    (tmp_path / "n.txt").write_text("old")
    assert main(["run", "one"]) == 0 and printed() == ["old"]
    assert main(["run", "one"]) == 0 and printed() == ["new"]


def test_edited_notebooks_survive(chapter, tmp_path, capsys):
    chapter("print(1)")
    assert main(["run", "one"]) == 0 and main(["run", "one", "--output", "mine.ipynb"]) == 0
    for name in ("_build/notebooks/one.ipynb", "_build/runs/one.ipynb", "mine.ipynb"):
        path = tmp_path / name
        path.write_text(path.read_text().replace("print(1)", "print('my work')"))
    assert main(["run", "one"]) == 0 and printed() == ["1"]
    assert main(["run", "one", "--output", "mine.ipynb"]) == 1
    assert "mine.ipynb may hold your work" in capsys.readouterr().err
    for name in ("_build/notebooks/one.ipynb", "_build/runs/one.edited-1.ipynb", "mine.ipynb"):
        assert "my work" in (tmp_path / name).read_text()
    assert main(["run", "two", "--output", "_build/notebooks/two.ipynb"]) == 1


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    """The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.2)
    return condition()


def test_a_killed_build_leaves_no_process(chapter, tmp_path):
    chapter(
        "import os, subprocess, sys\n"
        "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'])\n"
        "open(f'{os.getpid()}.started', 'w').close()\nchild.wait()"
    )
    command = [sys.executable, "-m", "eegbook", "build", "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as build:
        started = wait_until(lambda: len(list(tmp_path.glob("*.started"))) == 2)
        children = psutil.Process(build.pid).children(recursive=True)
        build.kill()
    try:
        assert started and len(children) >= 6  # two workers, their kernels, and the kernels' own
        assert wait_until(lambda: not any(map(is_alive, children)))
    finally:
        for child in filter(is_alive, children):
            child.kill()
