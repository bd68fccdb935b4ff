"""The build, on a book of two tiny chapters."""

import json
import socket
import sys
import tempfile

import nbformat
import pandas as pd
import papermill
import pytest
from jupyter_client.connect import LocalPortCache

from eegbook.cli import main
from eegbook.publish import freshness
from eegbook.support import records, safe_csv
from eegbook.training import devices

CHAPTER = """# %% [markdown]
# # Chapter

# %% tags=["parameters"]
factor = 2

# %%
"""
READS_DATA = """
import sys
from eegbook.data.folders import data_folder
print(factor * int((data_folder("toy") / "n.txt").read_text()), sys.executable)
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    root = tmp_path / "my {book}"
    files = {
        "_config.yml": "title: Toy\nexecute: {execute_notebooks: 'off'}\n",
        "book/index.md": "# Toy\n",
        "book/_toc.yml": "format: jb-book\nroot: index\nchapters:\n"
        "- file: chapters/one\n- file: chapters/two\n",
        "book/profiles.yml": "quick: {}\n",
        "notebooks/part/one.py": CHAPTER + "print(10 // factor)\n",
        "notebooks/part/two.py": CHAPTER + READS_DATA,
        "data/toy/n.txt": "21",
    }
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    monkeypatch.chdir(root / "notebooks" / "part")
    monkeypatch.delenv("EEGBOOK_DATA", raising=False)
    return root


@pytest.fixture
def rerun(capsys):
    """Bring both chapters up to date, and return those that had to run."""

    def build(*extra):
        assert main(["build", "--only", "one", "two", *extra]) == 0
        lines = capsys.readouterr().out.splitlines()
        return [line.split("]")[1].split()[0] for line in lines if line.endswith(" s")]

    return build


def printed(path):
    return nbformat.read(path, 4).cells[-1].outputs[0].text.split()


def test_a_chapter_reruns_exactly_when_something_it_depends_on_changes(project, rerun, monkeypatch):
    assert rerun() == ["one", "two"]
    assert rerun() == []
    (project / "notebooks/part/one.py").write_text(CHAPTER + "print(factor)\n")
    assert rerun() == ["one"]
    (project / "book/profiles.yml").write_text("quick: {one: {factor: 5}}")
    assert rerun() == ["one"]
    (project / "data/toy/n.txt").write_text("50")
    assert rerun() == ["two"]
    assert printed(project / "_build/executed/quick/two.ipynb")[0] == "100"
    monkeypatch.setattr(freshness, "code_digest", lambda: "edited")
    assert rerun() == ["one", "two"]


def test_a_failure_names_chapter_and_cell_and_keeps_the_rest(project, rerun, capsys):
    (project / "book/profiles.yml").write_text("quick: {one: {factor: 0}}")
    assert main(["build", "--jobs", "2"]) == 1
    error = capsys.readouterr().err
    assert "Chapter one failed in cell In [3]" in error and "10 // factor" in error
    assert "ZeroDivisionError" in error
    (project / "book/profiles.yml").write_text("quick: {}")
    assert rerun() == ["one"]


def test_run_uses_this_python_whatever_kernel_is_registered(project, tmp_path, monkeypatch):
    kernel = tmp_path / "jupyter/kernels/python3/kernel.json"
    kernel.parent.mkdir(parents=True)
    kernel.write_text(
        json.dumps({"argv": ["no-such-python"], "display_name": "x", "language": "python"})
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("EEGBOOK_PROJECT", str(project))
    monkeypatch.chdir(tmp_path)
    assert main(["run", "two", "-p", "factor", "3", "--output", "out.ipynb"]) == 0
    assert printed(tmp_path / "out.ipynb") == ["63", sys.executable]


@pytest.mark.skipif(sys.platform == "win32", reason="Its kernels have only TCP.")
def test_a_chapter_runs_although_another_took_the_port_picked_for_it(project, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = other.getsockname()[1]
        monkeypatch.setattr(LocalPortCache, "find_available_port", lambda *_: taken)
        assert main(["run", "one", "--output", "out.ipynb"]) == 0
    assert printed("out.ipynb") == ["5"]


def test_a_chapter_runs_where_temporary_paths_are_too_long_for_sockets(project, monkeypatch):
    deep = project / ("deep" * 30)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    assert main(["run", "one", "--output", "out.ipynb"]) == 0
    assert printed("out.ipynb") == ["5"]


def test_a_file_that_a_chapter_leaves_open_is_written_as_its_kernel_ends(project):
    leaves = "f = open('notes.txt', 'w')\nf.write('kept')\nclass Cycle:\n    file = f\n"
    (project / "notebooks/part/one.py").write_text(CHAPTER + leaves)
    assert main(["run", "one", "--output", "out.ipynb"]) == 0
    assert (project / "notebooks/part/notes.txt").read_text() == "kept"


def test_plain_papermill_runs_the_generated_notebook(project, tmp_path):
    assert main(["run", "one"]) == 0
    source = (project / "_build/notebooks/one.ipynb").rename(tmp_path / "one.ipynb")
    papermill.execute_notebook(source, tmp_path / "out.ipynb", {"factor": 10}, progress_bar=False)
    assert printed(tmp_path / "out.ipynb") == ["1"]


@pytest.mark.parametrize(
    ("arguments", "profiles", "message"),
    [
        (
            ["run", "one", "-p", "factr", "1"],
            "quick: {}",
            "Did you mean 'factor'? Choose from: factor",
        ),
        (["run", "three"], "quick: {}", "Choose from: one, two"),
        (["build", "--profile", "slow"], "quick: {}", "Choose from: quick"),
        (
            ["build"],
            "quick: {two: {fact: 1}}",
            "profiles.yml, profile quick, two: Unknown parameter",
        ),
        (["build"], "quick: [one", "profiles.yml is not valid YAML"),
    ],
)
def test_misspelt_names_are_refused_before_anything_runs(
    project, capsys, arguments, profiles, message
):
    (project / "book/profiles.yml").write_text(profiles)
    assert main(arguments) == 1
    assert message in capsys.readouterr().err
    assert not (project / "_build").exists()


def test_a_sphinx_warning_fails_every_build_until_it_is_mended(project, capsys):
    (project / "book/index.md").write_text("# Toy\n\n{nonsense}`x`\n")
    for _ in range(2):
        assert main(["build"]) == 1
        assert "nonsense" in capsys.readouterr().err
    (project / "book/index.md").write_text("# Toy\n")
    assert main(["build"]) == 0
    assert (project / "_build/html/chapters/two.html").exists()


def test_only_record_writes_tables_and_they_carry_their_provenance(project):
    keeps = "# %%\nimport pandas as pd\nfrom eegbook import page\n@page.experiment\n"
    keeps += "def t():\n    return pd.DataFrame({'x': [factor]})\nt()\n"
    (project / "notebooks/part/one.py").write_text(CHAPTER + keeps)
    assert main(["run", "one"]) == 0
    assert not (project / "book/recorded").exists()
    assert main(["build", "--only", "one", "--record"]) == 0
    folder = project / "book/recorded/quick/one"
    (call,) = records.calls_in(folder)
    table, account = records.read_table(folder, "t"), records.read_provenance(call)
    assert table["x"].tolist() == [2] and "Recorded run of" in table.attrs["source"]
    assert account["settings"] == {"factor": 2}
    assert {"commit", "versions", "hardware", "seconds"} <= set(account)
    (call / records.PROVENANCE).write_text('{"format_version": 99}')
    with pytest.raises(ValueError, match="upgrade eegbook"):
        records.read_table(folder, "t")


def test_text_stays_text_in_a_csv(tmp_path):
    table = pd.DataFrame({"who": ["=1+1", "@x", "'quoted", "NA", "a,b"], "value": [-1.5] * 5})
    safe_csv.write_csv(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[1] == "'=1+1,-1.5"
    pd.testing.assert_frame_equal(safe_csv.read_csv(tmp_path / "t.csv"), table)


def test_chapters_get_the_device_and_rerun_when_it_changes(project, capsys, monkeypatch):
    def used(*arguments):
        assert main([*arguments, "one"]) == 0
        folder = "runs" if arguments[0] == "run" else "executed/quick"
        return printed(project / "_build" / folder / "one.ipynb")

    shows = "import os\nprint(os.environ['EEGBOOK_DEVICE'])\n"
    (project / "notebooks/part/one.py").write_text(CHAPTER + shows)
    (project / "book/profiles.yml").write_text("quick: {}\nopen: {}")
    monkeypatch.delenv("EEGBOOK_DEVICE")
    assert main(["build", "--device", "gpu"]) == 1
    assert "No device 'gpu'" in capsys.readouterr().err and not (project / "_build").exists()
    monkeypatch.setattr(devices, "_best", lambda: "mps")
    monkeypatch.setattr(devices, "_fault", lambda _: "")
    assert used("build", "--only") == ["cpu"]
    assert used("run", "--profile", "open") == ["mps"]
    monkeypatch.setenv("EEGBOOK_DEVICE", "cuda")
    assert used("build", "--only") == ["cuda"]
    assert used("run", "--profile", "open", "--device", "cpu") == ["cpu"]
