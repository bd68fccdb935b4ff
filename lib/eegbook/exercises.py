"""The checks that follow each exercise."""

import dis
import inspect
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

__all__ = ["NotYet", "check", "trying"]
#: A hint is the same for every mistake, so it must not read as a diagnosis of this one.
_GENERAL = "A general reminder, which may not be about your mistake: "


class NotYet(AssertionError):
    """An answer is missing or wrong. Jupyter shows only the message."""

    def _render_traceback_(self) -> list[str]:
        return [f"Not yet: {self}"]


def check(
    function: Callable[..., Any],
    *cases: tuple[tuple[Any, ...], Any],
    hint: str,
    slips: Mapping[str, Any] | None = None,
    tolerance: float = 1e-3,
) -> None:
    """Try a student's function on inputs whose answers are known, and say what is wrong.

    If every case passes, a line is printed that says so.

    Parameters
    ----------
    function
        The answer to the exercise.
    *cases
        Each case is a tuple of arguments and the right result. Arguments that are lists are passed
        as arrays.
    hint
        General advice, for a wrong result that matches none of the ``slips``.
    slips
        Maps the description of a common mistake to what it gives in the first case.
    tolerance
        The largest absolute difference that is allowed between a result and the right one.

    Raises
    ------
    NotYet
        At the first case that fails.
    """
    if not cases:
        raise ValueError("A check needs at least one case.")
    hint = _GENERAL + hint
    for number, (arguments, expected) in enumerate(cases):
        call = f"{function.__name__}({', '.join(map(_short_repr, arguments))})"
        try:
            result = function(*(np.array(a) if isinstance(a, list) else a for a in arguments))
        except Exception as error:
            raise NotYet(f"{call} raised {_describe_error(error, function)}\n{hint}") from error
        got = _as_numbers(result, call)
        if _is_close(got, expected, tolerance):
            continue

        advice = hint
        if number == 0 and slips:
            matching = (text for text, value in slips.items() if _is_close(got, value, tolerance))
            advice = next(matching, hint)
        if got.shape != np.shape(expected):
            raise NotYet(
                f"{call} gave the shape {got.shape}; expected {np.shape(expected)}.\n{advice}"
            )
        raise NotYet(f"{call} gave {_short_repr(got)}; expected {_short_repr(expected)}.\n{advice}")
    print(f"{function.__name__} passes its check.")


@contextmanager
def trying(*answers: Any, hint: str) -> Iterator[None]:
    """Check what a student's functions or classes do, with the assertions in this block.

    An assertion's message should say what was seen. If the block ends without an error, a line is
    printed that says so.

    Parameters
    ----------
    *answers
        The student's functions or classes. If one of their functions still has only ``...`` as its
        body, that is reported and the block does not run.
    hint
        General advice, to show below a failed assertion or an error.

    Raises
    ------
    NotYet
        If an answer is blank or trains without clearing its gradients, an assertion fails, or the
        student's code raises an error.
    """
    functions = [function for answer in answers for function in _functions_of(answer)]
    for function in functions:
        if _bytecode(function) == _bytecode(_blank):
            raise NotYet(f"{function.__qualname__} is blank. Replace the ... with your code.")
        # Such a loop often learns enough to pass a test of its results.
        names = set(function.__code__.co_names)
        if {"backward", "step"} <= names and not names & {"zero_grad", "grad"}:
            raise NotYet(
                f"{function.__qualname__} never calls zero_grad, so each step follows the sum of "
                "all the old gradients."
            )
    hint = _GENERAL + hint
    try:
        yield
    except AssertionError as error:
        raise NotYet(f"{error}\n{hint}".strip()) from error
    except Exception as error:
        description = _describe_error(error, *functions)
        raise NotYet(f"Trying your answer raised {description}\n{hint}") from error
    print(f"{answers[-1].__name__} passes its check.")


def _blank() -> None:
    """Do nothing. An unanswered exercise compiles to the same bytecode as this function."""


def _bytecode(function: Any) -> list[tuple[str, Any]]:
    """Return a function's instructions, without those that do nothing."""
    instructions = dis.get_instructions(function)
    return [(step.opname, step.argval) for step in instructions if step.opname != "NOP"]


def _functions_of(answer: Any) -> list[Any]:
    """Return the methods of a class, or the function itself, without their decorators."""
    members = vars(answer).values() if isinstance(answer, type) else [answer]
    return [inspect.unwrap(member) for member in members if inspect.isfunction(member)]


def _describe_error(error: Exception, *functions: Any) -> str:
    """Describe an error, with the last line of the student's ``functions`` that led to it."""
    description = f"{type(error).__name__}: {error}"
    student_code = {getattr(function, "__code__", None) for function in functions}
    student_frames = [
        (frame, line_number)
        for frame, line_number in traceback.walk_tb(error.__traceback__)
        if frame.f_code in student_code
    ]
    for last in traceback.StackSummary.extract(iter(student_frames[-1:])):
        description += f"\nin {last.name}, line {last.lineno}: {last.line}"
    return description


def _as_numbers(result: Any, call: str) -> np.ndarray:
    """Convert what a student's function returned, which may be a tensor, to an array of floats."""
    if result is None or result is Ellipsis:
        raise NotYet(
            f"{call} returns nothing. Replace the ... with your code, and end it with return."
        )
    try:
        return np.asarray(result.detach() if hasattr(result, "detach") else result, dtype=float)
    except (TypeError, ValueError):
        raise NotYet(f"{call} should return numbers, but gave {_short_repr(result)}.") from None


def _is_close(got: np.ndarray, expected: Any, tolerance: float) -> bool:
    return got.shape == np.shape(expected) and np.allclose(got, expected, rtol=0, atol=tolerance)


def _short_repr(value: Any) -> str:
    """Show a value on one line of at most 70 characters."""
    if isinstance(value, np.ndarray | np.generic):
        rounded = value.round(4) if value.dtype.kind == "f" else value
        value = rounded.tolist()
    text = getattr(value, "__name__", None) or " ".join(repr(value).split())
    return text if len(text) <= 70 else f"{text[:66]} ..."
