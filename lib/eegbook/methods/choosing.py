"""Choosing among a few settings on one fold's validation data. Test data play no part."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from eegbook.methods.fitting import apply
from eegbook.methods.reports import Fitted
from eegbook.methods.spec import Method, Problem
from eegbook.training.examples import Examples
from eegbook.training.loop import Diverged


def settings_in(choose: Any) -> list[dict[str, Any]]:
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


def best_of(
    method: Method, problem: Problem, validation: Examples, learn: Callable[[Method], Fitted]
) -> tuple[Method, Fitted]:
    """The candidate with the best validation score. A stalled one wins only if all are stalled."""
    if not validation:
        raise ValueError(
            f"{method.name} chooses its settings on validation data, and this fold has none. Set "
            "validation above 0, and have at least three units to split."
        )
    best, scores = None, {}
    for candidate in method.candidates:
        try:
            fitted = learn(candidate)
        except Diverged as error:
            warnings.warn(f"{method.name} with {candidate.settings} is out. {error}", stacklevel=2)
            continue
        answers = apply(candidate, fitted.model, problem, validation)
        scores[candidate.settings] = answers.score(validation.targets).value
        merit = not fitted.report["stalled"], scores[candidate.settings]
        if best is None or merit > best[0]:
            best = merit, candidate, fitted
    if best is None:
        raise Diverged("The loss is not finite under any of the settings. Lower learning_rate.")
    _, winner, fitted = best
    tried = "; ".join(f"{settings}: {value:.3f}" for settings, value in scores.items())
    return winner, replace(
        fitted, report=fitted.report | {"chosen": winner.settings, "tried": tried}
    )
