"""The book's methods by name. Each module holds one paper's."""

import inspect
import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from sklearn.base import BaseEstimator
from torch import nn

from eegbook.methods import (
    encoders,
    graph_learning,
    own,
    preference,
    replication,
    simple,
    too,
)
from eegbook.methods.spec import CHOOSING_SHARE, Method
from eegbook.training.recipe import Recipe

FACTORIES: dict[str, Callable[..., Method]] = {
    name: factory
    for module in (simple, preference, too, graph_learning, replication, encoders)
    for name, factory in module.METHODS.items()
}


def method(name: Any, **options: Any) -> Method:
    """Make one of the book's methods, or one of your own, with options.

    Parameters
    ----------
    name
        A name such as ``"plv-cnn2"``. Or your own: a scikit-learn estimator, a torch module, or a
        function that returns one and takes a :class:`Problem` or nothing; or the address of any of
        those, as ``"file.py:name"`` or ``"module:name"``.
    **options
        The method's own options; ``window`` and ``step``, in seconds; and for a network any field
        of :class:`Recipe`. A model of your own takes ``features``, which is ``raw`` (the default),
        ``power``, ``statistics`` or ``wavelets``, and ``flatten`` (see :class:`Method`).

        With ``choose={"learning_rate": [0.001, 0.003]}``, or a list of such settings, each fold
        tries them all and keeps the best on its validation data.

    Returns
    -------
    Method
        What :func:`evaluate` and :func:`fit` take.
    """
    if isinstance(name, str) and ":" in name:
        name = own.find_function(name)
    if (choose := options.pop("choose", None)) is None:
        return _noted(name, options, _estimator_text(name) | options)
    tried = _settings_in(choose)
    # A network of the user's has a recipe only once a training option is set.
    recipes = [_built(name, options | one).recipe for one in tried]
    if recipe := next(filter(None, recipes), None):
        options.setdefault("validation", recipe.validation or CHOOSING_SHARE)
    candidates = tuple(_noted(name, options | one, one) for one in tried)
    shown = _estimator_text(name) | options | {"choose": choose}
    return replace(_noted(name, options, shown), candidates=candidates)


def _estimator_text(name: Any) -> dict[str, str]:
    """An estimator is named for its class, so its arguments must show among its settings."""
    if not isinstance(name, BaseEstimator) or isinstance(name, nn.Module):
        return {}
    return {"model": " ".join(re.sub(r" at 0x\w+", "", repr(name)).split())}


def _settings_in(choose: Any) -> list[dict[str, Any]]:
    """Every combination of a mapping's lists; or a list of settings, as it stands."""
    if isinstance(choose, Mapping) and all(isinstance(v, list | tuple) for v in choose.values()):
        choose = [
            dict(zip(choose, one, strict=True)) for one in itertools.product(*choose.values())
        ]
    if not isinstance(choose, Sequence) or not all(isinstance(one, Mapping) for one in choose):
        choose = []
    if len(choose) < 2:
        raise ValueError(
            "choose needs at least two settings, as in {'learning_rate': [0.001, 0.003]} or "
            "[{'dropout': 0.25}, {'noise': 0.1}]."
        )
    return [dict(one) for one in choose]


def _noted(name: Any, options: dict[str, Any], shown: dict[str, Any]) -> Method:
    """The method, with a note of how it was made. Tables list the options in ``shown``."""
    settings = ", ".join(f"{key}={value}" for key, value in shown.items())
    origin = (name, dict(options)) if isinstance(name, str) else None
    return replace(_built(name, dict(options)), settings=settings, origin=origin)


def _built(name: Any, options: dict[str, Any]) -> Method:
    is_own = not isinstance(name, str) and (callable(name) or own.is_model(name))
    if is_own:
        factory: Callable[..., Method] = partial(own.own_method, name)
    elif isinstance(name, str) and name in FACTORIES:
        factory = FACTORIES[name]
    else:
        raise ValueError(
            f"Unknown method {name!r}. Choose from: {', '.join(FACTORIES)}; or give your own as "
            "file.py:function, or in Python as an estimator, a network or a function."
        )
    specific = list(inspect.signature(factory).parameters)
    built = factory(**{key: options.pop(key) for key in specific if key in options})
    framing = {key: options.pop(key) for key in ("window", "step") if key in options}
    trainable = built.recipe or (is_own and (isinstance(name, nn.Module) or not own.is_model(name)))
    training = [field.name for field in fields(Recipe)] if trainable else []
    if unknown := sorted(set(options) - set(training)):
        valid = ", ".join(dict.fromkeys([*specific, "window", "step", "choose", *training]))
        raise ValueError(f"{built.name} has no option {unknown[0]!r}. Choose from: {valid}.")
    if is_own and (for_networks := sorted(set(options) - {"validation"})):
        built = own.only_networks(built, for_networks[0])
    recipe = replace(built.recipe or Recipe(), **options) if options else built.recipe
    return replace(built, recipe=recipe, **framing)
