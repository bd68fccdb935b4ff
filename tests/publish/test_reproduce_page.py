"""The page on reproducing a table names commands and sections that exist."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from eegbook.publish.chapters import find_chapters, read_profile

ROOT = Path(__file__).parents[2]
CHAPTERS = find_chapters(ROOT)
PAGE = (ROOT / "book/reference/reproduce.md").read_text(encoding="utf-8")
COMMANDS = dict(re.findall(r"^eegbook run (\w+) --profile paper(.*)", PAGE, re.MULTILINE))
SECTIONS = dict(re.findall(r'\| \{doc\}`\.\./chapters/(\w+)`, "(.+?)"', PAGE))


def test_every_command_has_its_row():
    assert list(COMMANDS) == list(SECTIONS) and len(COMMANDS) == 11


@pytest.mark.parametrize("name", COMMANDS)
def test_the_chapter_has_these_parameters_and_that_section(name):
    chapter, words = CHAPTERS[name], shlex.split(COMMANDS[name])
    given = dict(zip(words[1::3], map(yaml.safe_load, words[2::3]), strict=True))
    chapter.check(read_profile(ROOT, "paper")[name] | given)
    assert any(f"## {SECTIONS[name]}\n" in cell.source for cell in chapter.notebook().cells)
