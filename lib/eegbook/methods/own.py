"""A method of the user's own: an estimator, a network, or a function that returns one."""

import importlib
import inspect
import runpy
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from torch import nn

from eegbook.methods import replication, simple
from eegbook.methods.spec import Extractor, Method, Problem
from eegbook.support.choices import choice, listing
from eegbook.support.files import note_input

FEATURES: dict[str, Extractor | None] = {
    "raw": None,
    "power": partial(simple.log_power, bands=simple.BANDS),
    "statistics": replication.statistics,
    "wavelets": replication.energies,
}


def find_function(address: str) -> Any:
    """The function or model at ``file.py:name`` or ``module:name``. This runs that code."""
    place, _, name = address.rpartition(":")
    if place.endswith(".py"):
        path = Path(place).expanduser()
        if not path.is_file():
            raise FileNotFoundError(
                f"No file {path.absolute()}. Name a method as file.py:function."
            )
        note_input(path)
        names = _run(path.resolve())
    else:
        try:
            names = vars(importlib.import_module(place))
        except ModuleNotFoundError as error:
            raise ValueError(
                f"Cannot import {place}: {error}. Name a file as {place}.py:{name}."
            ) from error
    if not (callable(names.get(name)) or is_model(names.get(name))):
        found = [key for key, value in names.items() if inspect.isfunction(value)]
        raise ValueError(f"{place} has no function {name!r}. Choose from: {', '.join(found)}.")
    return names[name]


def _run(path: Path) -> dict[str, Any]:
    """Run a file as ``python file.py`` would, so that it can import the files beside it.

    Those modules are forgotten afterwards, so the next call sees any edits to them.
    """
    before = set(sys.modules)
    bytecode = sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # bytecode misses an edit that is made within a second
    importlib.invalidate_caches()
    try:
        return runpy.run_path(str(path))
    finally:
        sys.path.remove(str(path.parent))
        sys.dont_write_bytecode = bytecode
        for name in set(sys.modules) - before:
            file = getattr(sys.modules[name], "__file__", None)
            top = name.partition(".")[0]
            homes = path.parent / top, path.parent / f"{top}.py"
            if file and top not in before and any(map(Path(file).is_relative_to, homes)):
                note_input(Path(file))
                del sys.modules[name]


def is_model(value: Any) -> bool:
    """Whether this is a network or an estimator, and not something that makes one."""
    return isinstance(value, nn.Module) or (hasattr(value, "fit") and not inspect.isclass(value))


def own_method(source: Any, features: str = "raw", flatten: bool | None = None) -> Method:
    """``source`` is a model, or a function of a :class:`Problem` or of nothing that returns one.

    Each whole trial is one example.
    """
    extract = FEATURES[choice("features", features, FEATURES)]
    if is_model(source):
        steps = [step for _, step in source.steps] if isinstance(source, Pipeline) else [source]
        name = " + ".join(type(step).__name__ for step in steps if is_model(step))
        model = clone(source) if isinstance(source, BaseEstimator) else source
        return Method(name, lambda _: model, extract, None, flatten=flatten)
    name = getattr(source, "__name__", "own")
    parameters = list(inspect.signature(source).parameters.values())
    needed = [p for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    if len(needed) > 1:
        raise ValueError(
            f"{name} needs the arguments {listing(p.name for p in needed)}. Pass a model that you "
            "have made with it, or a function that makes one from a Problem."
        )
    first = parameters[0] if parameters else None
    wants_problem = first and first.default is first.empty and first.kind is not first.VAR_KEYWORD

    def build(problem: Problem) -> Any:
        return source(problem) if wants_problem else source()

    return Method(name, build, extract, None, flatten=flatten)


def only_networks(method: Method, option: str) -> Method:
    """What a function returns is known only later, and an estimator would ignore ``option``."""

    def build(problem: Problem) -> Any:
        if is_model(model := method.build(problem)) and not isinstance(model, nn.Module):
            raise ValueError(
                f"{method.name} is an estimator, and {option} is for networks. Leave it out."
            )
        return model

    return replace(method, build=build)
