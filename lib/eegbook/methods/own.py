"""A method of the user's own: one function that returns an estimator or a network."""

import importlib
import inspect
import runpy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from eegbook.methods import replication, simple
from eegbook.methods.spec import Extractor, Method, Problem
from eegbook.support.choices import choice
from eegbook.support.files import note_input

FEATURES: dict[str, Extractor | None] = {
    "raw": None,
    "power": partial(simple.log_power, bands=simple.BANDS),
    "statistics": replication.statistics,
    "wavelets": replication.energies,
}


def find_function(address: str) -> Callable[..., Any]:
    """The function at ``file.py:name`` or ``module:name``. This runs that file or module."""
    place, _, name = address.rpartition(":")
    if place.endswith(".py"):
        path = Path(place).expanduser()
        if not path.is_file():
            raise FileNotFoundError(
                f"No file {path.absolute()}. Name a method as file.py:function."
            )
        note_input(path)
        names = runpy.run_path(str(path))
    else:
        try:
            names = vars(importlib.import_module(place))
        except ModuleNotFoundError as error:
            raise ValueError(
                f"Cannot import {place}: {error}. Name a file as {place}.py:{name}."
            ) from error
    if not callable(names.get(name)):
        found = [key for key, value in names.items() if inspect.isfunction(value)]
        raise ValueError(f"{place} has no function {name!r}. Choose from: {', '.join(found)}.")
    return names[name]


def own_method(function: Callable[..., Any], features: str = "raw") -> Method:
    """``function`` takes a :class:`Problem`, or nothing. Each whole trial is one example."""
    extract = FEATURES[choice("features", features, FEATURES)]
    parameters = list(inspect.signature(function).parameters.values())
    wants_problem = bool(parameters) and parameters[0].default is inspect.Parameter.empty

    def build(problem: Problem) -> Any:
        return function(problem) if wants_problem else function()

    return Method(getattr(function, "__name__", "own"), build, extract, window=None)
