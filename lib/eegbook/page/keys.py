"""The key of a call in a notebook: its arguments, its code, and what else it uses there."""

import ast
import dis
import inspect
import os
import textwrap
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

from eegbook.support.files import digest

#: These say how and where a call is computed, and change no result.
_IGNORED = ("recompute", "scheduler")


class NotPlain(ValueError):
    """A call depends on a value that cannot be written down, such as an array."""


def describe_call(function: Callable[..., Any], arguments: dict[str, Any]) -> tuple[str, Any, Any]:
    """Return a call's key, its arguments, and the notebook's settings that it reads.

    Comments, docstrings and layout are no part of the key, and neither is the library's code.
    """
    used: dict[str, Any] = {}
    home = function.__module__
    code = _describe(function.__name__, function, home, used)
    given = {
        name: _describe(name, value, home, used)
        for name, value in arguments.items()
        if name not in _IGNORED
    }
    settings = {name: value for name, value in used.items() if not isinstance(value, _Code)}
    return digest(code, given, used)[:12], given, settings


class _Code(str):
    """The hash of a function or class of the notebook, or the name of one from a library."""


def _describe(name: str, value: Any, home: str, used: dict[str, Any]) -> Any:
    """Return ``value`` as JSON, and add to ``used`` what its code reads of the notebook."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [_describe(name, item, home, used) for item in value]
    if isinstance(value, dict):  # as pairs, because a loop over it follows its order
        return [[_describe(name, part, home, used) for part in pair] for pair in value.items()]
    if isinstance(value, ModuleType):
        return _Code(value.__name__)
    if inspect.isroutine(value) or inspect.isclass(value):
        value = inspect.unwrap(value) if inspect.isfunction(value) else value
        if value.__module__ != home:
            return _Code(f"{str(value.__module__).partition('.')[0]}.{value.__qualname__}")
        if isinstance(value, FunctionType):
            return _function(value, home, used)
        if inspect.isclass(value):
            members = {k: v for k, v in vars(value).items() if callable(v) or k[:2] != "__"}
            return _Code(digest(_describe(name, [value.__bases__, members], home, used)))
    raise NotPlain(
        f"{name} is a {type(value).__name__}, which a record cannot describe. Give the experiment "
        "numbers, text, lists and dicts, and load the data inside it."
    )


def _function(function: FunctionType, home: str, used: dict[str, Any]) -> _Code:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError) as error:
        raise NotPlain(f"The source of {function.__name__} cannot be read.") from error
    for name in _globals_in(function.__code__):
        if name in function.__globals__ and name not in (*used, *_IGNORED):
            used[name] = None  # a function may call itself
            used[name] = _describe(name, function.__globals__[name], home, used)
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    enclosed = [cell.cell_contents for name, cell in cells if name != "__class__"]
    bound = [function.__defaults__, function.__kwdefaults__, enclosed]
    return _Code(digest(_syntax(tree), _describe(function.__name__, bound, home, used)))


def _globals_in(code: CodeType) -> Iterator[str]:
    for step in dis.get_instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_in(constant)


def _syntax(node: Any) -> Any:
    """Return a syntax tree as JSON. ``ast.dump`` would differ between versions of Python."""
    if isinstance(node, list):
        return [_syntax(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {name: value for name, value in ast.iter_fields(node) if value not in (None, [])}
    return [type(node).__name__, {name: _syntax(value) for name, value in fields.items()}]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
