"""What readers are shown: links, excerpts, visible code, and a syllabus that can be followed."""

import builtins
import re
import symtable
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from eegbook.publish import course, excerpts, links
from eegbook.publish.chapters import find_chapters
from eegbook.publish.checks import without_checks

ROOT = Path(__file__).parents[2]
CHAPTERS = find_chapters(ROOT)


def test_a_term_is_linked_once_and_never_inside_markup():
    link = links.first_uses(ROOT)
    untouched = "## A logit\n`logit` $logit$ {doc}`logit <a>` [logit](b)\n```python\nlogit\n```\n"
    assert link(untouched) == untouched
    assert link("Logits and batch\nnormalisation, a logit and SAM-40.") == (
        "{term}`Logits <logit>` and {term}`batch normalisation <batch normalisation>`, a logit and "
        "[SAM-40](#data-sam40)."
    )
    again = "A logit, batch normalisation and `sam40`."
    assert link(again) == again


def test_an_excerpt_brings_its_caption_and_keeps_text_as_text(tmp_path):
    figure = {"image/png": "aGk=", "text/plain": "A [b](c) <i>"}
    caption = {"text/html": "<p>Data: mine.</p><details>How</details>"}
    outputs = [new_output("display_data", data) for data in (figure, caption)]
    cells = [new_code_cell(metadata={"name": "one"}, outputs=outputs)]
    nbformat.write(new_notebook(cells=cells), path := tmp_path / "a.ipynb")
    files = excerpts.expand({Path("p.md"): "{{ a/one }}"}, {"a": path})
    assert files == {
        Path("figures/a-one.png"): b"hi",
        Path("p.md"): rb"![A \[b\]\(c\) \<i\>](/figures/a-one.png)" + b"\n\n<p>Data: mine.</p>",
    }
    with pytest.raises(ValueError, match="a/two.*no cell of that name"):
        excerpts.expand({Path("p.md"): "{{ a/two }}"}, {"a": path})


def test_what_only_a_check_needs_goes_with_it():
    source = "x = 1\ny = x + 1\nz = 2 * y\nkept = 3\npage.check('z', lambda: z)\nprint(x)"
    (cell,) = without_checks([new_code_cell(source)])
    assert cell.source == "x = 1\nkept = 3\nprint(x)"


def globals_read(table):
    own = {s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()}
    return own.union(*map(globals_read, table.get_children()))


@pytest.mark.parametrize("name", CHAPTERS)
def test_visible_code_needs_no_folded_name_and_no_result_is_folded(name):
    known = set(dir(builtins))
    for cell in without_checks(CHAPTERS[name].notebook().cells):
        tags = set(cell.metadata.get("tags", []))
        assert not tags & {"hide-output", "hide-cell"} or "provenance" in cell.source
        if cell.cell_type == "code" and "hide-input" not in tags:
            table = symtable.symtable(cell.source, name, "exec")
            known |= {s.get_name() for s in table.get_symbols() if s.is_local()}
            assert not globals_read(table) - known


def test_no_chapter_or_project_comes_before_what_it_needs():
    guide = (ROOT / "book/course/guide.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d+) \| \{doc\}.*slides/week(.*)", guide, re.M)
    weeks = {name: int(n) for n, row in rows for name in re.findall(r"chapters/(\w+)", row)}
    assert len(rows) == 13 and set(weeks) == set(CHAPTERS)
    for name, chapter in CHAPTERS.items():
        needs = re.search(r"Prerequisites:(.*?)\*\*Time", chapter.path.read_text("utf-8"), re.S)
        assert all(weeks[one] <= weeks[name] for one in re.findall(r"\{doc\}`(\w+)", needs[1]))
    (choice,) = [int(n) for n, row in rows if "project chosen" in row]
    projects = (ROOT / "book/course/projects.md").read_text("utf-8")
    assert max(weeks[name] for name in re.findall(r"chapters/(\w+)", projects)) <= choice


@pytest.mark.parametrize("page", ["README.md", "book/index.md", "book/course/guide.md"])
def test_students_are_given_one_command_to_install(page):
    commands = re.findall(r"python -m pip install.*\[course.*", (ROOT / page).read_text("utf-8"))
    assert set(commands) == {course.INSTALL}
