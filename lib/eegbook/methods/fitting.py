"""Fitting a network or an estimator to one fold, behind one interface."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from scipy.special import expit
from sklearn.base import BaseEstimator, is_classifier, is_regressor
from torch import nn

from eegbook.methods.builders import fresh_model
from eegbook.methods.reports import Fitted, report
from eegbook.methods.spec import Method, Problem
from eegbook.models.layers import Standardise
from eegbook.training import health
from eegbook.training.augmentations import Augmented
from eegbook.training.devices import seeded
from eegbook.training.examples import Examples, Stretches, fit_scaler
from eegbook.training.loop import predict, train
from eegbook.training.losses import Loss
from eegbook.training.progress import LastEpoch, Observer, Watch
from eegbook.training.recipe import Recipe

_WANTS_ROWS = re.compile(r"dim 3|(2|two).?dim|\b2-?d\b|dimension <= 2", re.IGNORECASE)


@dataclass(frozen=True)
class Headed:
    """An unsupervised network, and the estimator that reads its encoding."""

    network: nn.Sequential
    estimator: Any


@dataclass(frozen=True, eq=False)
class Answers:
    """A model's ``outputs``, ``(n_examples, n_outputs)``: class probabilities, or a rating.

    ``classes`` has the number of the class that it chose for each example. That need not be the
    likeliest: an estimator may have a threshold of its own.
    """

    outputs: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(cls, outputs: np.ndarray) -> "Answers":
        """The answers of a model that chooses its largest output."""
        return cls(outputs, outputs.argmax(axis=1))

    def score(self, targets: np.ndarray) -> health.Score:
        """Balanced accuracy for classes, and R squared for ratings."""
        if targets.dtype.kind == "f":
            return health.score_of(self.outputs, targets)
        return health.score_of_classes(self.classes, targets)


def learn(
    method: Method,
    problem: Problem,
    validation: Examples,
    device: torch.device,
    observers: Sequence[Observer] = (),
    watched: Examples | None = None,
) -> Fitted:
    """Build the method's model, fit it, and see how well it does on its own training data.

    The classes that each epoch gives to ``watched`` are noted in the history, and nothing more.
    """
    with seeded(problem.seed, device):
        model = fresh_model(method, problem)
        if isinstance(model, nn.Module):
            network = nn.Sequential(fit_scaler(problem.training, method.scaling), model)
            if watched and not method.head:
                observers = [_watch(method, network, problem, watched), *observers]
            with _noting_shapes(method, problem):
                history, score = _fit_network(
                    method, network, problem, validation, device, observers
                )
            model = network
        else:
            model, history, score = _fit_shaped(method, model, problem), pd.DataFrame(), None
    if method.head and isinstance(model, nn.Sequential):
        codes = call(model, "encode", problem.training, problem.seed)
        model = Headed(model, _fit_estimator(method.head(problem), codes, problem))
    if score is None:  # an estimator has converged, so any lead is real
        sample = health.sample_of(problem.training)
        score = apply(method, model, problem, sample).score(sample.targets)
        score = replace(score, luck=0.0)
    return Fitted(model, history, report(score, history, method.remedy))


def apply(method: Method, model: Any, problem: Problem, examples: Examples) -> Answers:
    """What a fitted model says of these examples."""
    if isinstance(model, Headed):
        codes = call(model, "encode", examples, problem.seed)
        return _estimate(model.estimator, codes, problem)
    if not isinstance(model, nn.Module):
        return _estimate(model, _for_estimator(method, model, examples), problem)
    examples = _for_network(method, problem, examples)
    with seeded(problem.seed, next(model.parameters()).device):
        outputs, _ = predict(model, examples, recipe_of(method).batch_size)
    outputs = outputs.reshape(len(outputs), -1)
    if outputs.shape[1] != problem.n_outputs:
        raise ValueError(
            f"{method.name} gives {outputs.shape[1]} outputs an example; it must give "
            f"problem.n_outputs, here {problem.n_outputs}."
        )
    if recipe_of(method).loss == "sigmoid":  # each class's own probability, scaled to sum to 1
        outputs = nn.functional.logsigmoid(outputs)
    return Answers.of((outputs.softmax(dim=1) if problem.classify else outputs).numpy())


@torch.no_grad()
def call(model: Any, name: str, examples: Examples, seed: int) -> np.ndarray:
    """What the fitted network's method ``name`` gives for these examples, after scaling."""
    scaler, network, *_ = model.network if isinstance(model, Headed) else model
    device = scaler.get_buffer("mean").device
    with seeded(seed, device):
        batches = (torch.from_numpy(x).to(device) for x, _ in examples.batches(32))
        return np.concatenate([getattr(network, name)(scaler(x)).cpu().numpy() for x in batches])


def recipe_of(method: Method) -> Recipe:
    """A network of the user's that names no recipe trains by the default one."""
    return method.recipe or Recipe()


@contextmanager
def _noting_shapes(method: Method, problem: Problem) -> Iterator[None]:
    """PyTorch's errors name the sizes inside a layer, and not those that the network is given."""
    try:
        yield
    except (RuntimeError, IndexError) as error:
        error.add_note(
            f"{method.name} gets float32 batches of examples of shape {problem.shape}, and must "
            f"give {problem.n_outputs} outputs for each."
        )
        raise


def _fit_network(
    method: Method,
    network: nn.Sequential,
    problem: Problem,
    validation: Examples,
    device: torch.device,
    observers: Sequence[Observer],
) -> tuple[pd.DataFrame, health.Score | None]:
    recipe, training = recipe_of(method), problem.training
    if method.flatten is not None:
        raise ValueError(
            f"{method.name} is a network, and flatten is for estimators. Leave it out."
        )
    if (method.head or not problem.classify) and (recipe.class_weights or recipe.loss != "softmax"):
        raise ValueError(f"{method.name} learns no classes here; leave out class_weights and loss.")
    if not problem.classify:  # ratings are learned in standard units
        mean, scale = training.targets.mean(), training.targets.std() or 1.0
        training = replace(training, targets=(training.targets - mean) / scale)
        validation = replace(validation, targets=(validation.targets - mean) / scale)
    loss = Loss.of(recipe, training.targets, problem.n_outputs)
    last = LastEpoch(partial(_training_score, method, network, problem, health.sample_of(training)))
    scored = not method.head or hasattr(network[1], "squared_errors")

    examples = _for_network(method, problem, training)
    history = train(
        network,
        Augmented(examples, recipe, problem.sfreq) if recipe.augments else examples,
        _for_network(method, problem, validation),
        recipe,
        device,
        _mean_error if method.head else loss,
        [last, *observers] if scored else observers,
    )
    constant = np.nan if method.head else loss.of_constant(training.targets, problem.n_outputs)
    if not problem.classify:  # a last layer turns the output back into points
        network.append(Standardise(-mean / scale, 1 / scale).to(device))
    return history.assign(constant_loss=constant), last.score if scored else None


def _training_score(
    method: Method, network: nn.Module, problem: Problem, sample: Examples
) -> health.Score:
    if not method.head:
        return apply(method, network, problem, sample).score(sample.targets)
    ours, constant = call(network.eval(), "squared_errors", sample, problem.seed).T
    return health.explained(ours, constant.mean())


def _mean_error(errors: torch.Tensor, _targets: torch.Tensor) -> torch.Tensor:
    return errors.mean()


def _watch(method: Method, network: nn.Module, problem: Problem, examples: Examples) -> Watch:
    return Watch(lambda: torch.from_numpy(apply(method, network, problem, examples).classes))


def _for_network(method: Method, problem: Problem, examples: Examples) -> Examples:
    """The windows as they are or, for a one-pass network, joined up."""
    hop = round(problem.step * problem.sfreq)
    return Stretches.join(examples, hop) if method.one_pass else examples


def _for_estimator(method: Method, estimator: Any, examples: Examples) -> np.ndarray:
    x, _ = examples.batch()
    rows = method.extract or getattr(estimator, "takes_rows_", False)
    return x.reshape(len(x), -1) if (rows if method.flatten is None else method.flatten) else x


def _fit_shaped(method: Method, estimator: Any, problem: Problem) -> Any:
    """Nothing about an estimator tells which shape it takes, so it is first offered windows."""
    x = _for_estimator(method, estimator, problem.training)
    try:
        return _fit_estimator(estimator, x, problem)
    except Exception as error:
        # After any other fault, rows might be accepted and misread.
        if x.ndim < 3 or method.flatten is False or not _WANTS_ROWS.search(str(error)):
            raise
        if _needs_windows(estimator):
            raise ValueError(
                f"{method.name} has a step that needs (trials, channels, times), but it refuses "
                "them. Put that step first, and end it in a row a trial, as TangentSpace or "
                "Vectorizer do. To give it rows all the same, set flatten=True."
            ) from error
    estimator = fresh_model(method, problem)
    estimator.takes_rows_ = True
    return _fit_estimator(estimator, x.reshape(len(x), -1), problem)


def _settings(estimator: Any) -> dict[str, Any]:
    return estimator.get_params() if hasattr(estimator, "get_params") else {}


def _needs_windows(estimator: Any) -> bool:
    """The steps of MNE and pyRiemann do, and would take rows for one channel or one trial."""
    kinds = (kind for step in _settings(estimator).values() for kind in type(step).__mro__)
    return any(kind.__module__.startswith(("mne.", "pyriemann.")) for kind in kinds)


def _fit_estimator(estimator: Any, x: np.ndarray, problem: Problem) -> Any:
    if isinstance(estimator, BaseEstimator) and (
        is_regressor(estimator) if problem.classify else is_classifier(estimator)
    ):
        raise ValueError(
            f"The label holds {'classes' if problem.classify else 'ratings (floats)'}, which "
            f"{type(estimator).__name__} does not predict. Use another estimator, or set task to "
            f"{'regression' if problem.classify else 'classification'}."
        )
    settings = _settings(estimator)
    if unseeded := [k for k, v in settings.items() if k.endswith("random_state") and v is None]:
        estimator.set_params(**dict.fromkeys(unseeded, problem.seed))
    estimator.fit(x, problem.training.targets)
    return estimator


def _estimate(estimator: Any, x: np.ndarray, problem: Problem) -> Answers:
    """Without probabilities, two classes get a sigmoid of the margin, which an AUC can rank."""
    if not problem.classify:
        return Answers.of(estimator.predict(x).reshape(-1, 1))
    classes = np.asarray(estimator.predict(x)).reshape(len(x)).astype(int)
    if hasattr(estimator, "predict_proba"):
        outputs = np.zeros((len(x), problem.n_outputs))
        outputs[:, estimator.classes_] = estimator.predict_proba(x)
    elif problem.n_outputs == 2 and hasattr(estimator, "decision_function"):
        outputs = expit(np.outer(estimator.decision_function(x).astype(float), [-1, 1]))
    else:
        outputs = np.eye(problem.n_outputs)[classes]
    return Answers(outputs, classes)
