"""Fitting a network or an estimator to one fold, behind one interface."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from scipy.special import expit
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn

from eegbook.evaluation.examples import Examples, fit_scaler
from eegbook.evaluation.method_spec import Method, Problem
from eegbook.evaluation.recipe import Recipe
from eegbook.evaluation.stretches import Stretches
from eegbook.evaluation.training import loss_of, predict, seeded, train
from eegbook.models.layers import Standardise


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
    title: str,
    checkpoint: Path | None = None,
    watched: Examples | None = None,
) -> tuple[Any, pd.DataFrame]:
    """The fitted model and, for a network, its losses by epoch.

    The classes that each epoch gives to ``watched`` are noted in that table, and nothing more.
    """
    training = problem.training
    with seeded(problem.seed):
        model = method.build(problem)
        if not isinstance(model, nn.Module):
            if not hasattr(model, "fit"):
                raise ValueError(
                    f"{method.name} returned {type(model).__name__}; it must return a "
                    "scikit-learn estimator or a torch.nn.Module."
                )
            x = _for_estimator(method, model, training.batch()[0])
            return _fit_estimator(model, x, problem), pd.DataFrame()
        network = nn.Sequential(fit_scaler(training, method.scaling), model)
        # Ratings are learned in standard units; a last layer turns the output back into points.
        mean, scale = training.targets.mean(), training.targets.std() or 1.0
        parts = [_for_network(method, problem, part) for part in (training, validation)]
        if not problem.classify:
            parts = [replace(part, targets=(part.targets - mean) / scale) for part in parts]
        loss = (lambda errors, _: errors.mean()) if method.head else loss_of
        watch = (
            partial(_classes, method, network, problem, watched)
            if watched and not method.head
            else None
        )
        history = train(
            network,
            parts[0],
            parts[1],
            _recipe(method),
            device,
            title,
            loss,
            checkpoint=checkpoint,
            watch=watch,
        )
        if not problem.classify:
            network.append(Standardise(-mean / scale, 1 / scale).to(device))
    if method.head:
        codes = call(network, "encode", training, problem.seed)
        return Headed(network, _fit_estimator(method.head(problem), codes, problem)), history
    return network, history


def apply(method: Method, model: Any, problem: Problem, examples: Examples) -> np.ndarray:
    """``(n_examples, n_outputs)``: class probabilities, or the predicted rating.

    An estimator that has no probabilities gives a sigmoid of its margin for two classes, which an
    AUC can rank, and otherwise 1 to the class it picks.
    """
    if isinstance(model, nn.Module):
        with seeded(problem.seed):
            outputs, _ = predict(
                model, _for_network(method, problem, examples), _recipe(method).batch_size
            )
        outputs = outputs.reshape(len(outputs), -1)
        if outputs.shape[1] != problem.n_outputs:
            raise ValueError(
                f"{method.name} gives {outputs.shape[1]} outputs an example; it must give "
                f"problem.n_outputs, here {problem.n_outputs}."
            )
        return (outputs.softmax(dim=1) if problem.classify else outputs).numpy()
    if isinstance(model, Headed):
        model, x = model.estimator, call(model, "encode", examples, problem.seed)
    else:
        x = _for_estimator(method, model, examples.batch()[0])
    if not problem.classify:
        return model.predict(x).reshape(-1, 1)
    if not hasattr(model, "predict_proba"):
        if problem.n_outputs == 2 and hasattr(model, "decision_function"):
            return expit(np.outer(model.decision_function(x).astype(float), [-1, 1]))
        return np.eye(problem.n_outputs)[model.predict(x)]
    probabilities = np.zeros((len(x), problem.n_outputs))
    probabilities[:, model.classes_] = model.predict_proba(x)
    return probabilities


@torch.no_grad()
def call(model: Any, name: str, examples: Examples, seed: int) -> np.ndarray:
    """What the fitted network's method ``name`` gives for these examples, after scaling."""
    scaler, network, *_ = model.network if isinstance(model, Headed) else model
    device = scaler.get_buffer("mean").device
    with seeded(seed):
        batches = (torch.from_numpy(x).to(device) for x, _ in examples.batches(32))
        return np.concatenate([getattr(network, name)(scaler(x)).cpu().numpy() for x in batches])


def _classes(
    method: Method, network: nn.Module, problem: Problem, examples: Examples
) -> torch.Tensor:
    return torch.from_numpy(apply(method, network, problem, examples).argmax(axis=1))


def _recipe(method: Method) -> Recipe:
    return method.recipe or Recipe()


def _for_network(method: Method, problem: Problem, examples: Examples) -> Examples:
    hop = round(problem.step * problem.sfreq)
    return Stretches.join(examples, hop) if method.one_pass else examples


def _for_estimator(method: Method, estimator: Any, x: np.ndarray) -> np.ndarray:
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
