"""Fitting a network or an estimator to one fold, behind one interface."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from scipy.special import expit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn

from eegbook.methods.spec import Method, Problem
from eegbook.models.layers import Standardise
from eegbook.training.devices import seeded
from eegbook.training.examples import Examples, Stretches, fit_scaler
from eegbook.training.loop import loss_of, predict, train
from eegbook.training.progress import Observer, Watch
from eegbook.training.recipe import Recipe


@dataclass(frozen=True)
class Headed:
    """An unsupervised network, and the estimator that reads its encoding."""

    network: nn.Sequential
    estimator: Any


def learn(
    method: Method,
    problem: Problem,
    validation: Examples,
    device: torch.device,
    observers: Sequence[Observer] = (),
    watched: Examples | None = None,
) -> tuple[Any, pd.DataFrame]:
    """The fitted model and, for a network, its losses by epoch.

    The classes that each epoch gives to ``watched`` are noted in that table, and nothing more.
    """
    with seeded(problem.seed):
        model = method.build(problem)
        if not isinstance(model, nn.Module):
            if not hasattr(model, "fit"):
                raise ValueError(
                    f"{method.name} returned {type(model).__name__}; it must return a "
                    "scikit-learn estimator or a torch.nn.Module."
                )
            x = _for_estimator(method, model, problem.training)
            return _fit_estimator(model, x, problem), pd.DataFrame()
        network = nn.Sequential(fit_scaler(problem.training, method.scaling), model)
        if watched and not method.head:
            observers = [_watch(method, network, problem, watched), *observers]
        history = _fit_network(method, network, problem, validation, device, observers)
    if method.head:
        codes = call(network, "encode", problem.training, problem.seed)
        return Headed(network, _fit_estimator(method.head(problem), codes, problem)), history
    return network, history


def apply(method: Method, model: Any, problem: Problem, examples: Examples) -> np.ndarray:
    """``(n_examples, n_outputs)``: class probabilities, or the predicted rating."""
    if isinstance(model, Headed):
        codes = call(model, "encode", examples, problem.seed)
        return _estimate(model.estimator, codes, problem)
    if not isinstance(model, nn.Module):
        return _estimate(model, _for_estimator(method, model, examples), problem)
    examples = _for_network(method, problem, examples)
    with seeded(problem.seed):
        outputs, _ = predict(model, examples, recipe_of(method).batch_size)
    outputs = outputs.reshape(len(outputs), -1)
    if outputs.shape[1] != problem.n_outputs:
        raise ValueError(
            f"{method.name} gives {outputs.shape[1]} outputs an example; it must give "
            f"problem.n_outputs, here {problem.n_outputs}."
        )
    return (outputs.softmax(dim=1) if problem.classify else outputs).numpy()


@torch.no_grad()
def call(model: Any, name: str, examples: Examples, seed: int) -> np.ndarray:
    """What the fitted network's method ``name`` gives for these examples, after scaling."""
    scaler, network, *_ = model.network if isinstance(model, Headed) else model
    device = scaler.get_buffer("mean").device
    with seeded(seed):
        batches = (torch.from_numpy(x).to(device) for x, _ in examples.batches(32))
        return np.concatenate([getattr(network, name)(scaler(x)).cpu().numpy() for x in batches])


def recipe_of(method: Method) -> Recipe:
    """A network of the user's that names no recipe trains by the default one."""
    return method.recipe or Recipe()


def _fit_network(
    method: Method,
    network: nn.Sequential,
    problem: Problem,
    validation: Examples,
    device: torch.device,
    observers: Sequence[Observer],
) -> pd.DataFrame:
    training = _for_network(method, problem, problem.training)
    validation = _for_network(method, problem, validation)
    recipe, loss = recipe_of(method), _mean_error if method.head else loss_of
    if problem.classify:
        return train(network, training, validation, recipe, device, loss, observers)
    # Ratings are learned in standard units; a last layer turns the output back into points.
    mean, scale = problem.training.targets.mean(), problem.training.targets.std() or 1.0
    training = replace(training, targets=(training.targets - mean) / scale)
    validation = replace(validation, targets=(validation.targets - mean) / scale)
    history = train(network, training, validation, recipe, device, loss, observers)
    network.append(Standardise(-mean / scale, 1 / scale).to(device))
    return history


def _mean_error(errors: torch.Tensor, _targets: torch.Tensor) -> torch.Tensor:
    return errors.mean()


def _watch(method: Method, network: nn.Module, problem: Problem, examples: Examples) -> Watch:
    return Watch(lambda: torch.from_numpy(apply(method, network, problem, examples).argmax(axis=1)))


def _for_network(method: Method, problem: Problem, examples: Examples) -> Examples:
    """The windows as they are or, for a one-pass network, joined up."""
    hop = round(problem.step * problem.sfreq)
    return Stretches.join(examples, hop) if method.one_pass else examples


def _for_estimator(method: Method, estimator: Any, examples: Examples) -> np.ndarray:
    x, _ = examples.batch()
    first = estimator[0] if isinstance(estimator, Pipeline) else estimator
    wants_rows = (
        type(first).__module__.startswith("sklearn.") and type(first) is not FunctionTransformer
    )
    return x.reshape(len(x), -1) if method.extract or wants_rows else x


def _fit_estimator(estimator: Any, x: np.ndarray, problem: Problem) -> Any:
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    if unseeded := [k for k, v in settings.items() if k.endswith("random_state") and v is None]:
        estimator.set_params(**dict.fromkeys(unseeded, problem.seed))
    estimator.fit(x, problem.training.targets)
    return estimator


def _estimate(estimator: Any, x: np.ndarray, problem: Problem) -> np.ndarray:
    """Without probabilities, two classes get a sigmoid of the margin, which an AUC can rank."""
    if not problem.classify:
        return estimator.predict(x).reshape(-1, 1)
    if hasattr(estimator, "predict_proba"):
        probabilities = np.zeros((len(x), problem.n_outputs))
        probabilities[:, estimator.classes_] = estimator.predict_proba(x)
        return probabilities
    if problem.n_outputs == 2 and hasattr(estimator, "decision_function"):
        return expit(np.outer(estimator.decision_function(x).astype(float), [-1, 1]))
    return np.eye(problem.n_outputs)[estimator.predict(x)]
