"""Everything that a program can name, as JSON. Run it at a release to add to ``released/``."""

import argparse
import importlib
import inspect
import json
import re
from pathlib import Path

from eegbook import cli, evaluation
from eegbook.publish.chapters import find_chapters

MODULES = "data features models evaluation studies plots page exercises".split()


def arguments(function):
    """Each as `position name=default`; only the place of one that can go by position matters."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{place if p.kind is p.POSITIONAL_OR_KEYWORD else '*'} {p.name}"
        + ("" if p.default is p.empty else "=" + re.sub(r" at 0x\w+", "", repr(p.default))[:40])
        for place, p in enumerate(parameters)
    ]


def choices(**options):
    try:
        evaluation.method(**options)
    except ValueError as error:
        return re.split(r"[;.]", str(error).split("Choose from: ")[1])[0].split(", ")


def commands(parser, name):
    yield name, [flag for action in parser._actions for flag in action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from commands(inner, f"{name} {word}")


def surface(root):
    found = dict(commands(cli._parser(), "eegbook"))
    for module in (importlib.import_module(f"eegbook.{name}") for name in MODULES):
        for public in module.__all__:
            value, name = getattr(module, public), f"{module.__name__}.{public}"
            found[name] = arguments(value)
            for member in vars(value) if isinstance(value, type) else []:
                if not member.startswith(("_", "set_")):
                    found[f"{name}.{member}"] = arguments(getattr(value, member))
    found |= {f"method {name}": choices(name=name, unknown=0) for name in choices(name="?")}
    return found | {f"chapter {k}": list(c.defaults()) for k, c in find_chapters(root).items()}


if __name__ == "__main__":
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in surface(Path.cwd()).items())
    print("{\n" + ",\n".join(lines) + "\n}")
