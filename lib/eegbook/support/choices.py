"""Check a value against its choices, and format lists and counts for messages."""

import difflib
from collections.abc import Iterable
from typing import Any


def listing(items: Iterable[Any], most: int = 6) -> str:
    """Join at most ``most`` items with commas, and say how many more there are."""
    names = list(map(str, items))
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text


def counted(n: int, one: str, many: str = "") -> str:
    """Return a number with its noun: ``one`` for 1, else ``many``, which by default adds an s."""
    plural = many or f"{one}s"
    return f"{n} {one if n == 1 else plural}"


def choice(what: str, value: Any, choices: Iterable[Any], origin: str = "") -> Any:
    """Return ``value`` if it is one of the choices, and otherwise raise a ValueError.

    The message begins with ``origin``, calls the value a ``what``, and lists the choices.
    """
    choices = list(choices)
    if value in choices:
        return value
    close = difflib.get_close_matches(str(value), list(map(str, choices)), 1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(
        f"{origin}Unknown {what} {value!r}.{hint} Choose from: {listing(choices, 99)}."
    )
