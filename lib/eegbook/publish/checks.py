"""A chapter's checks of its own prose, which are for its authors. Readers get it without them."""

import ast
import re
from functools import cache

from nbformat import NotebookNode


def without_checks(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Drop the cells tagged ``remove-cell``, calls of ``page.check``, and what only they use."""
    kept = [cell for cell in cells if "remove-cell" not in cell.metadata.get("tags", [])]
    code = [cell for cell in kept if cell.cell_type == "code"]
    if any("page.check(" in cell.source for cell in cells):
        read = _names_read([cell for cell in cells if cell.cell_type == "code"])
        unused: set[str] = set()
        while True:  # removing one statement may leave another unused
            for cell in code:
                cell.source = _stripped(cell.source, unused)
            now_unused = read - _names_read(code)
            if now_unused == unused:
                break
            unused = now_unused
    return [cell for cell in kept if cell.source or cell.get("outputs")]


@cache
def _parsed(source: str) -> ast.Module:
    """The cell's Python. A line of IPython's own, such as ``%time``, counts as ``pass``."""
    return ast.parse(re.sub(r"(?m)^( *)[%!]+\w.*", r"\1pass", source.strip()))


def _names_read(cells: list[NotebookNode]) -> set[str]:
    return {name for cell in cells for name in _names_in(cell.source)}


@cache
def _names_in(source: str) -> set[str]:
    nodes = ast.walk(_parsed(source))
    return {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}


def _stripped(source: str, unused: set[str]) -> str:
    lines = source.strip().splitlines()
    for first, last in sorted(_spans(_parsed(source).body, unused), reverse=True):
        del lines[first - 1 : last]
    return "\n".join(lines).strip()


def _spans(body: list[ast.stmt], unused: set[str]) -> list[tuple[int, int]]:
    """The lines of the checks, and of any loop or condition that holds nothing else."""
    spans = []
    for node in body:
        if _only_checks(node, unused):
            spans.append((node.lineno, node.end_lineno or node.lineno))
        elif not all(_only_checks(one, unused) for one in getattr(node, "body", [])):
            spans += _spans(getattr(node, "body", []), unused)
    return spans


def _only_checks(node: ast.stmt, unused: set[str]) -> bool:
    if isinstance(node, ast.If | ast.For):
        return all(_only_checks(one, unused) for one in node.body + node.orelse)
    if isinstance(node, ast.Assign):
        return {n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)} <= unused
    if isinstance(node, ast.FunctionDef):
        return node.name in unused and not node.decorator_list
    call = node.value if isinstance(node, ast.Expr) else None
    return isinstance(call, ast.Call) and ast.unparse(call.func) == "page.check"
