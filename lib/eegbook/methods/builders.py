"""What several papers' methods share."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sklearn.neighbors import KNeighborsClassifier

from eegbook.methods.spec import Method, Problem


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
