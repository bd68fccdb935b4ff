"""Building a method's model, and what several papers' methods share."""

import copy
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import torch
from sklearn.base import BaseEstimator, clone
from sklearn.neighbors import KNeighborsClassifier
from torch import nn

from eegbook.methods.spec import Method, Problem


def fresh_model(method: Method, problem: Problem) -> Any:
    """A copy of what the method builds, which may be one object that it returns for every fold."""
    model = method.build(problem)
    if not (isinstance(model, nn.Module) or hasattr(model, "fit")):
        raise ValueError(
            f"{method.name} returned {type(model).__name__}; it must return a "
            "scikit-learn estimator or a torch.nn.Module."
        )
    if isinstance(model, BaseEstimator) and not isinstance(model, nn.Module):
        return clone(model)
    if not (isinstance(model, nn.Module) and _has_closure_on_layers(model)):
        with suppress(TypeError, RuntimeError):  # it holds a lock, or a computed weight
            return copy.deepcopy(model)
    with torch.random.fork_rng(devices=[]):
        other = method.build(problem)
    if _parts(model) & _parts(other):
        raise ValueError(
            f"{method.name} cannot be copied, so its folds would train the same weights. Pass a "
            "function that builds it anew, and loads any pretrained weights, at every call."
        )
    return model


def _has_closure_on_layers(network: nn.Module) -> bool:
    """A copy of such a function, or hook, would still use the original's layers."""
    held = [value for module in network.modules() for value in vars(module).values()]
    held += [hook for value in held if isinstance(value, dict) for hook in value.values()]
    closures = (inspect.getclosurevars(value) for value in held if inspect.isfunction(value))
    used = (value for one in closures for value in (*one.nonlocals.values(), *one.globals.values()))
    return any(isinstance(value, nn.Module | nn.Parameter) for value in used)


def _parts(model: Any) -> set[int]:
    weights = model.parameters() if isinstance(model, nn.Module) else []
    return {id(model), *map(id, weights)}


def options_of(network: type) -> Callable[[Any], Any]:
    """Let a method's factory take the keyword arguments of ``network``, with its defaults."""
    arguments = inspect.signature(network).parameters.values()
    options = [p for p in arguments if p.kind is p.KEYWORD_ONLY]

    def decorate(factory: Any) -> Any:
        factory.__signature__ = inspect.Signature(options)
        return factory

    return decorate


def raw_network(problem: Problem, network: Callable[..., Any], **options: Any) -> Any:
    """Build a network that takes ``(n_channels, n_times, n_outputs)``."""
    return network(*problem.shape, problem.n_outputs, **options)


def nearest_neighbours(problem: Problem, k: int = 5) -> KNeighborsClassifier:
    """A vote of ``k`` neighbours, or of all training examples if they are fewer."""
    return KNeighborsClassifier(min(k, len(problem.training)))


def with_head(method: Method, normalised: bool) -> Method:
    """Names the repair if it is used, and offers it as the remedy if it is not."""
    if normalised:
        return replace(method, name=f"{method.name}, normalised head")
    remedy = "The ReLUs of its head may have died: set normalise_head=True, or lower learning_rate."
    return replace(method, remedy=remedy)
