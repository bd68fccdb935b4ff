"""The links that a page gets as it is built: to the glossary, the data sets and the interface."""

import re
from collections.abc import Callable
from pathlib import Path

#: Markup that must stay as it is: blocks, roles and code, formulas, headings, links and HTML.
_MARKUP = (
    r"```(?s:.*?)```|(?:\{[\w:]+\})?`[^`]*`|\$\$(?s:.*?)\$\$|\$[^$]*\$|^[#:<].*"
    r"|!?\[[^\]]*\]\([^)]*\)|<[^>\n]*>|\{\{.*\}\}"
)
_MODULES = "data|features|models|evaluation|studies|plots|page|exercises"


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8-sig") if path.exists() else ""


def data_sets(root: Path) -> dict[str, str]:
    """Each name of a data set, with the label of the section that describes it."""
    sections = re.findall(r"% names: (.*)\n\((.*)\)=", _read(root / "book/course/datasets.md"))
    return {name: label for names, label in sections for name in names.split(", ")}


def first_uses(root: Path) -> Callable[[str], str]:
    """A function that links each term and data set once, over all the Markdown that it is given."""
    glossary = _read(root / "book/course/glossary.md").partition("```{glossary}")[2]
    forms: dict[str, tuple[str, str]] = {}  # a spelling's entry, and its link
    for entry in re.findall(r"(?:^\w.*\n)+", glossary, re.MULTILINE):
        for term in entry.splitlines():
            for form in (term, term[0].upper() + term[1:]):
                link = entry, f"{{term}}`TEXT <{term}>`"
                forms |= {form: link, f"{form}s": link}
    for name, label in data_sets(root).items():
        forms[name] = label, f"[TEXT](#{label})"
    longest_first = sorted(forms, key=len, reverse=True)
    words = "|".join(r"\s+".join(map(re.escape, form.split())) for form in longest_first)
    pattern = re.compile(rf"(?<![\w}}-])({words or '(?!)'})(?![\w-])|{_MARKUP}", re.MULTILINE)
    linked = set()

    def replace(match: re.Match[str]) -> str:
        entry, link = forms.get(text := " ".join((match[1] or "").split()), ("", ""))
        if not entry or entry in linked:
            return match[0]
        linked.add(entry)
        return link.replace("TEXT", text)

    return lambda markdown: pattern.sub(replace, markdown)


def in_captions(html: str, labels: dict[str, str]) -> str:
    """Link the data sets that captions name, for a page that lies one folder down."""

    def link(word: re.Match[str]) -> str:
        label = labels.get(word[0]) or labels.get(f"`{word[0]}`")
        return f'<a href="../course/datasets.html#{label}">{word[0]}</a>' if label else word[0]

    return re.sub(r"(?<=<span>Data: )[^<]*", lambda data: re.sub(r"[\w-]+", link, data[0]), html)


def to_interface(markdown: str) -> str:
    """Link each public name of the package that is written as code to its entry."""
    code = rf"```(?s:.*?)```|(?<!\}})`(({_MODULES})\.(\w+)[^`<>]*)`|`[^`]*`"
    return re.sub(
        code, lambda m: f"{{py:obj}}`{m[1]} <eegbook.{m[2]}.{m[3]}>`" if m[1] else m[0], markdown
    )
