"""The book's methods by name. Each module holds one paper's."""

import inspect
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from eegbook.methods import (
    choosing,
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


def method(name: str | Callable[..., Any], **options: Any) -> Method:
    """A method by name, such as ``"plv-cnn2"``, or one of your own.

    Your own is a function, or its address as ``"file.py:function"`` or ``"module:function"``. It
    takes a :class:`Problem`, or nothing, and returns a scikit-learn estimator or a torch module.
    Its option ``features`` is ``raw`` (the default), ``power``, ``statistics`` or ``wavelets``.

    Other options are the method's own, ``window`` and ``step``, and for a network any field of
    :class:`Recipe`.

    With ``choose={"learning_rate": [0.001, 0.003]}``, or a list of such settings, each fold tries
    them all and keeps the best on its validation data.
    """
    if isinstance(name, str) and ":" in name:
        name = own.find_function(name)
    if (choose := options.pop("choose", None)) is None:
        return replace(_built(name, dict(options)), settings=_text(options))
    tried = choosing.settings_in(choose)
    # A network of the user's has a recipe only once a training option is set.
    recipes = [_built(name, options | one).recipe for one in tried]
    if recipe := next(filter(None, recipes), None):
        options.setdefault("validation", recipe.validation or CHOOSING_SHARE)
    candidates = tuple(replace(_built(name, options | one), settings=_text(one)) for one in tried)
    return replace(method(name, **options), candidates=candidates)


def _text(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in options.items())


def _built(name: str | Callable[..., Any], options: dict[str, Any]) -> Method:
    if callable(name):
        factory: Callable[..., Method] = partial(own.own_method, name)
    elif name in FACTORIES:
        factory = FACTORIES[name]
    else:
        raise ValueError(
            f"Unknown method {name!r}. Choose from: {', '.join(FACTORIES)}; or give your own as "
            "file.py:function."
        )
    specific = list(inspect.signature(factory).parameters)
    built = factory(**{key: options.pop(key) for key in specific if key in options})
    framing = {key: options.pop(key) for key in ("window", "step") if key in options}
    trainable = built.recipe or name not in FACTORIES
    training = [field.name for field in fields(Recipe)] if trainable else []
    if unknown := sorted(set(options) - set(training)):
        valid = ", ".join(dict.fromkeys([*specific, "window", "step", "choose", *training]))
        raise ValueError(f"{built.name} has no option {unknown[0]!r}. Choose from: {valid}.")
    recipe = replace(built.recipe or Recipe(), **options) if options else built.recipe
    return replace(built, recipe=recipe, **framing)
