"""The book's MyST markup as the plain Markdown that JupyterLab shows."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

from pybtex.database import parse_file


def plain_markdown(root: Path, link: Callable[[str], str]) -> Callable[[str], str]:
    """A converter that numbers exercises as the book does. ``link`` renders a page's name."""
    numbers = itertools.count(1)
    works = _citations(root / "book" / "references.bib")

    def cite(match: re.Match[str]) -> str:
        cited = [works.get(key.strip(), (key, "no date")) for key in match[2].split(",")]
        if match[1] == "t":
            return ", ".join(f"{who} ({year})" for who, year in cited)
        return "(" + "; ".join(f"{who}, {year}" for who, year in cited) + ")"

    def convert(text: str) -> str:
        text = re.sub(r"\{cite:([tp])\}`([^`]+)`", cite, text)
        text = re.sub(r"\{doc\}`(?:[^`<]*<)?([^`>]+)>?`", lambda m: link(m[1]), text)
        text = re.sub(r"```\{solution-start\}.*?```", "**Solution**", text, flags=re.S)
        text = re.sub(r"```\{solution-end\}\s*```", "", text)
        text = re.sub(
            r"```\{admonition\} (.*?)\n(?::.*?\n)*(.*?)\n```",
            r"<details><summary>\1</summary>\n\n\2\n\n</details>",
            text,
            flags=re.S,
        )
        return re.sub(
            r"```\{exercise\}\n(?::.*?\n)*(.*?)\n```",
            lambda m: f"### Exercise {next(numbers)}\n{m[1]}",
            text,
            flags=re.S,
        ).strip()

    return convert


def _citations(path: Path) -> dict[str, tuple[str, str]]:
    works = {}
    for key, entry in (parse_file(path).entries if path.exists() else {}).items():
        names = [" ".join(person.last_names) for person in entry.persons.get("author", [])]
        who = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
        works[key] = re.sub("[{}]", "", who), entry.fields.get("year", "no date")
    return works
