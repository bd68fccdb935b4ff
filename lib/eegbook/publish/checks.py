"""A chapter's checks of its own prose, which are for its authors. Readers get it without them."""

import ast

from nbformat import NotebookNode


def without_checks(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Drop the cells tagged ``remove-cell``, and every statement that calls ``page.check``."""
    kept = []
    for cell in cells:
        if cell.cell_type == "code" and "page.check(" in cell.source:
            cell.source = _stripped(cell.source)
        is_empty = not cell.source and not cell.get("outputs")
        if not is_empty and "remove-cell" not in cell.metadata.get("tags", []):
            kept.append(cell)
    return kept


def _stripped(source: str) -> str:
    lines = source.splitlines()
    for first, last in sorted(_spans(ast.parse(source).body), reverse=True):
        del lines[first - 1 : last]
    return "\n".join(lines).strip()


def _spans(body: list[ast.stmt]) -> list[tuple[int, int]]:
    """The lines of the checks, and of any loop or condition that holds nothing else."""
    spans = []
    for node in body:
        if _only_checks(node):
            spans.append((node.lineno, node.end_lineno or node.lineno))
        elif not all(map(_only_checks, inner := getattr(node, "body", []))):
            spans += _spans(inner)
    return spans


def _only_checks(node: ast.stmt) -> bool:
    if isinstance(node, ast.If | ast.For):
        return all(map(_only_checks, node.body + node.orelse))
    return isinstance(node, ast.Expr) and ast.unparse(node).startswith("page.check(")
