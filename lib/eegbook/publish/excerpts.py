"""Parts of executed chapters, shown again in other pages and in slides.

A line ``{{ chapter/name }}`` stands for that chapter's cell with this ``name`` in its metadata.
"""

import base64
import re
from functools import cache
from pathlib import Path

import nbformat
from nbformat import NotebookNode

EXCERPT = re.compile(r"^\{\{ (\w+)/([\w-]+) \}\}$", re.MULTILINE)


def expand(pages: dict[Path, str], executed: dict[str, Path]) -> dict[Path, bytes]:
    """The pages with their excerpts filled in, and the images that those need under ``figures``."""
    files = {}

    @cache
    def cells_of(chapter: str) -> dict[str, NotebookNode]:
        cells = nbformat.read(executed[chapter], 4).cells if chapter in executed else []
        return {cell.metadata.get("name"): cell for cell in cells}

    def fill(match: re.Match[str]) -> str:
        chapter, name = match.groups()
        if (cell := cells_of(chapter).get(name)) is None:
            raise ValueError(f"A page shows {match[0]}, but that chapter has no cell of that name.")
        if cell.cell_type == "markdown":
            return str(re.sub(r"^#.*\n", "", cell.source))
        shown = [output for output in cell.outputs if "data" in output]
        first = next((k for k, one in enumerate(shown) if "image/png" in one.data), None)
        if first is None:
            html = "".join(output.data.get("text/html", "") for output in shown)
            return " ".join(html.split()) or "*This build has no result here.*"
        image, caption = shown[first].data, shown[first + 1].data["text/html"]
        path = f"figures/{chapter}-{name}.png"
        files[Path(path)] = base64.b64decode(image["image/png"])
        alt = re.sub(r"(\W)", r"\\\1", image["text/plain"]).replace("\\ ", " ")
        return f"![{alt}](/{path})\n\n{caption.partition('<details')[0]}"

    for path, text in pages.items():
        files[path] = EXCERPT.sub(fill, text).encode()
    return files
