"""Student notebooks, their checks, and the two commands that lay out a folder."""

import ast
import re
import shutil
import sys
import tomllib
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from IPython.core.inputtransformer2 import TransformerManager
from packaging.requirements import Requirement

import installing
from eegbook import exercises
from eegbook.cli import main
from eegbook.publish import course, folders, repository
from eegbook.publish.chapters import find_chapters

ROOT = Path(__file__).parents[2]
CHAPTERS = find_chapters(ROOT)
NAMES = course.file_names(CHAPTERS)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    course.write(ROOT, folder := tmp_path_factory.mktemp("course"))
    return folder


def tagged(notebook, tag):
    return [cell.source for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def imports_of(notebook):
    lines = [
        line
        for cell in notebook.cells
        if cell.cell_type == "code"
        for line in ast.parse(cell.source).body
    ]
    return "\n".join(
        ast.unparse(line) for line in lines if isinstance(line, ast.Import | ast.ImportFrom)
    )


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_check_fails_on_the_blank_and_passes_on_the_solution(written, name):
    student, solved = nbformat.read(written / NAMES[name], 4), CHAPTERS[name].notebook()
    checks = tagged(student, "check")
    assert len(checks) == CHAPTERS[name].path.read_text("utf-8").count("{exercise}") >= 2
    for blank, solution, check in zip(
        tagged(student, "answer"), tagged(solved, "answer"), checks, strict=True
    ):
        exec(imports_of(student), names := {})
        with pytest.raises(exercises.NotYet, match=r"Replace the \.\.\. with[^\n]*$"):
            exec(f"{blank}\n{check}", names)
        wrong = re.sub(r"\.\.\.$", "return 0", blank, flags=re.M)
        with pytest.raises(exercises.NotYet, match="expected" if ".check(" in check else "\n"):
            exec(f"{wrong}\n{check}", names)
        exec(f"{solution}\n{check}", names)


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_student_gets_the_lesson_in_plain_markdown_and_no_solution(written, name):
    notebook = nbformat.read(written / NAMES[name], 4)
    nbformat.validate(notebook)
    text = "\n".join(cell.source for cell in notebook.cells)
    for part in (
        "You will learn to",
        "**Prerequisites:**",
        "**Time:**",
        "## Summary",
        "### Exercise ",
    ):
        assert part in text
    assert text.count("pip install") - (name == "attention_and_pretraining") == 1
    assert course.INSTALL in text and "page.check" not in text
    assert not re.findall(r"```\{|\{doc\}|\{cite|:label:|:class:", text)
    assert all((written / link).exists() for link in re.findall(r"\]\((\S+\.ipynb)\)", text))
    after = text.split("## Exercises")[1]
    for check in (cell for cell in notebook.cells if "check" in cell.metadata.get("tags", [])):
        assert check.metadata.jupyter.source_hidden  # it holds the hint and the expected values
        after = after.replace(check.source, "")
    assert "page." not in after and not re.findall(r"^\s+return ", after, re.M)


@pytest.mark.parametrize(
    ("name", "right", "wrong", "diagnosis"),
    [
        (
            "graph_membership_and_sampling",
            "self.h.masked_fill(itself, -torch.inf)",
            "(self.h * ~itself)",
            "picks itself",
        ),
        ("inception_and_message_passing", "[receivers, senders]", "[senders, receivers]", "first"),
        ("inception_and_message_passing", "optimizer.zero_grad()", "pass", "zero_grad"),
        ("per_channel_cnn", "optimizer.zero_grad()", "pass", "never calls zero_grad"),
        ("unified_evaluation", "abs(gains.sum())", "gains.sum()", "expected 0.25"),
        ("inception_and_message_passing", "(w * g(", "(w.T * g(", "edges reversed"),
    ],
)
def test_a_likely_mistake_fails_with_its_own_diagnosis(name, right, wrong, diagnosis):
    notebook = CHAPTERS[name].notebook()
    pairs = zip(tagged(notebook, "answer"), tagged(notebook, "check"), strict=True)
    ((answer, check),) = [pair for pair in pairs if right in pair[0]]
    with pytest.raises(exercises.NotYet, match=f"^[^\n]*{diagnosis}"):
        exec(f"{imports_of(notebook)}\n{answer.replace(right, wrong)}\n{check}", {})


def test_a_check_says_what_is_wrong():
    def complaint(function):
        with pytest.raises(exercises.NotYet) as caught:
            exercises.check(
                function, (([1, 3],), 2), (([4],), 4), hint="Average.", slips={"You added.": 4}
            )
        return str(caught.value)

    assert complaint(np.sum) == "sum([1, 3]) gave 4.0; expected 2.\nYou added."
    assert complaint(np.max).endswith("may not be about your mistake: Average.")
    assert "([4]) gave 2.0; expected 4" in complaint(lambda x: 2)
    assert "the shape (2,); expected ()" in complaint(lambda x: x * 0 + 2)
    assert "raised IndexError" in complaint(lambda x: x[5])
    assert "should return numbers" in complaint(lambda x: "two")
    assert "gave nan" in complaint(lambda x: np.nan)


def test_a_check_of_behaviour_keeps_its_hint_until_there_is_an_attempt(capsys):
    solution = '''class Scale:
    """A layer."""

    def __init__(self, by):
        """Keep the factor."""
        self.by = by

    def apply(self, x):
        """Multiply."""
        return x * self.by'''

    def attempt(source):
        exec(source, names := {})
        with exercises.trying(names["Scale"], hint="Multiply."):
            assert names["Scale"](3).apply(2) == 6, "2 did not become 6."

    for source, complaint in (
        (course.blank(solution), r"^Scale.__init__ is blank[^\n]*$"),
        (solution.replace("*", "+"), r"(?s)^2 did not become 6.*Multiply.$"),
        (solution.replace("x * self.by", "x * self.b"), "AttributeError.*\nin apply, line 10"),
    ):
        with pytest.raises(exercises.NotYet, match=complaint):
            attempt(source)
    assert "self.by" not in course.blank(solution) and not capsys.readouterr().out
    attempt(solution)
    assert capsys.readouterr().out == "Scale passes its check.\n"


@pytest.mark.parametrize(
    ("command", "edited"), [("course", NAMES["eeg_basics"]), ("init", "_config.yml")]
)
def test_nobodys_work_is_overwritten(command, edited, tmp_path, capsys):
    assert main([command, str(tmp_path)]) == main([command, str(tmp_path)]) == 0
    (tmp_path / edited).write_text("mine")
    (tmp_path / "LICENSE").unlink()
    assert main([command, str(tmp_path)]) == 1
    assert edited in capsys.readouterr().err and (tmp_path / edited).read_text() == "mine"
    assert not (tmp_path / "LICENSE").exists()


def test_launchers_follow_the_configured_repository(tmp_path):
    folders.init(tmp_path / "book")
    config = tmp_path / "book" / "_config.yml"
    assert repository.launchers(repository.address(config.parent), "a.ipynb") == {}
    config.write_text("repository: {url: 'https://github.com/OWNER/NAME.git'}")
    colab, binder = repository.launchers(repository.address(config.parent), "a.ipynb").values()
    assert colab.endswith("/github/OWNER/NAME/blob/notebooks/a.ipynb")
    assert binder.endswith("/gh/OWNER/NAME/notebooks?urlpath=lab/tree/a.ipynb")
    course.write(config.parent, tmp_path / "branch", solutions=True)
    assert (tmp_path / "branch/requirements.txt").read_text().splitlines() == [
        "--extra-index-url https://download.pytorch.org/whl/cpu",
        "--constraint https://raw.githubusercontent.com/OWNER/NAME/HEAD/constraints.txt",
        "git+https://github.com/OWNER/NAME",
    ]
    cells = nbformat.read(tmp_path / "branch" / NAMES["eeg_basics"], 4).cells
    assert "%pip install" in cells[1].source and any("**Solution**" in c.source for c in cells)
    config.write_text("repository: {url: 'https://github.com/a/b; echo'}")
    with pytest.warns(UserWarning, match="_config.yml.*OWNER/NAME"):
        assert repository.address(config.parent) is None


def test_colab_keeps_its_own_kernel(monkeypatch):
    def pip_is_told():
        lines, names = [], {}
        shell = SimpleNamespace(run_line_magic=lambda _, line: lines.append(line.format(**names)))
        names["get_ipython"] = lambda: shell
        exec(TransformerManager().transform_cell(course._ON_COLAB), names)
        return " ".join(lines).split()

    assert not pip_is_told()
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace())
    assert {f"{name}=={version(name)}" for name in ("ipykernel", "ipython")} < set(pip_is_told())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    allowed = {one.name: one.specifier for one in map(Requirement, project["dependencies"])}
    for name, on_colab in {"ipykernel": "6.17.1", "psutil": "5.9.5", "pandas": "2.2.2"}.items():
        assert on_colab in allowed[name]


@pytest.mark.skipif(not shutil.which("git"), reason="no git on the PATH")
def test_an_install_from_a_git_url_brings_the_whole_book(tmp_path):
    eegbook = installing.install(tmp_path, "git")
    eegbook("init", "mine")
    sources = ("book", "notebooks", "_config.yml")
    assert folders.files_of(tmp_path / "mine", *sources) == folders.files_of(ROOT, *sources)
    assert "claims_ledger" in eegbook("build", "--only", "claims_ledger", cwd=tmp_path / "mine")
    assert f"{len(CHAPTERS)} notebooks" in eegbook("course", "class")
