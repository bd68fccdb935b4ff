"""Fitting a network or an estimator, and getting its answers, behind one interface."""

import copy
import inspect
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from scipy.special import expit
from sklearn.base import BaseEstimator, clone, is_classifier, is_regressor
from torch import nn

from eegbook import fast
from eegbook.methods.spec import Method, Problem
from eegbook.runs.checkpoints import NO_CHECKPOINT, Checkpoint
from eegbook.training import health
from eegbook.training.augmentations import Augmented
from eegbook.training.devices import CPU, seeded
from eegbook.training.examples import Examples, Standardise, Stretches, fit_scaler
from eegbook.training.loop import TrainingState, predict, train
from eegbook.training.recipe import Loss, Recipe

_WANTS_ROWS = re.compile(r"dim 3|(2|two).?dim|\b2-?d\b|dimension <= 2", re.IGNORECASE)


@dataclass(frozen=True)
class EncoderWithClassifier:
    """An unsupervised network, and the estimator that reads its encoding."""

    network: nn.Sequential
    estimator: Any


@dataclass(frozen=True, eq=False)
class Learned:
    """A fitted model, its losses by epoch, and its row of ``evaluation.fits``."""

    model: Any
    history: pd.DataFrame
    report: dict[str, Any]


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

    def columns(self, names: np.ndarray | None) -> dict[str, np.ndarray]:
        """The column ``predicted``, and a probability for each class. A rating has no ``names``."""
        if names is None:
            return {"predicted": self.outputs[:, 0].astype(float)}
        columns = {"predicted": names[self.classes]}
        for name, probabilities in zip(names, self.outputs.T, strict=True):
            columns[f"p_{name}"] = probabilities.astype(float)
        return columns


def learn(
    method: Method,
    problem: Problem,
    validation: Examples,
    checkpoint: Checkpoint = NO_CHECKPOINT,
    *,
    device: torch.device = CPU,
    watched: Examples | None = None,
    title: str = "",
) -> Learned:
    """Build the method's model, fit it, and see how well it does on its own training data.

    The classes that each epoch gives to ``watched`` are noted in the history, and nothing more.
    """
    history = pd.DataFrame()
    score = None
    with seeded(problem.seed, device):
        model = fresh_model(method, problem)
        if isinstance(model, nn.Module):
            model = nn.Sequential(fit_scaler(problem.training, method.scaling), model).to(device)
            with _fast_forms(method, model), _noting_shapes(method, problem):
                history, score = _fit_network(
                    method, model, problem, validation, checkpoint, watched, title
                )
        else:
            model = _fit_shaped(method, model, problem)
    if method.head and isinstance(model, nn.Sequential):
        codes = call(method, model, "encode", problem.training, problem.seed)
        model = EncoderWithClassifier(model, _fit_estimator(method.head(problem), codes, problem))
    if score is None:  # an estimator has converged, so any lead is real
        sample = health.sample_of(problem.training)
        score = apply(method, model, problem, sample).score(sample.targets)
        score = replace(score, chance_margin=0.0)
    return Learned(model, history, health.report(score, history, method.remedy))


def apply(method: Method, model: Any, problem: Problem, examples: Examples) -> Answers:
    """What a fitted model says of these examples."""
    if isinstance(model, EncoderWithClassifier):
        codes = call(method, model, "encode", examples, problem.seed)
        return _estimate(model.estimator, codes, problem)
    if not isinstance(model, nn.Module):
        return _estimate(model, _for_estimator(method, model, examples), problem)
    recipe = recipe_of(method)
    with seeded(problem.seed, next(model.parameters()).device), _fast_forms(method, model):
        outputs, _ = predict(model, _for_network(method, problem, examples), recipe.batch_size)
    outputs = outputs.reshape(len(outputs), -1)
    if outputs.shape[1] != problem.n_outputs:
        raise ValueError(
            f"{method.name} gives {outputs.shape[1]} outputs an example; it must give "
            f"problem.n_outputs, here {problem.n_outputs}."
        )
    if recipe.loss == "sigmoid":  # each class's own probability, scaled to sum to 1
        outputs = nn.functional.logsigmoid(outputs)
    return Answers.of((outputs.softmax(dim=1) if problem.classify else outputs).numpy())


@torch.no_grad()
def call(method: Method, model: Any, name: str, examples: Examples, seed: int) -> np.ndarray:
    """What the fitted network's function ``name``, such as ``encode``, gives for these examples."""
    scaler, network, *_ = model.network if isinstance(model, EncoderWithClassifier) else model
    device = scaler.get_buffer("mean").device
    with seeded(seed, device), _fast_forms(method, network):
        batches = (torch.from_numpy(x).to(device) for x, _ in examples.batches(32))
        return np.concatenate([getattr(network, name)(scaler(x)).cpu().numpy() for x in batches])


def recipe_of(method: Method) -> Recipe:
    """The method's recipe. A network of the user's that names none trains by the default one."""
    return method.recipe or Recipe()


def _fit_network(
    method: Method,
    network: nn.Sequential,
    problem: Problem,
    validation: Examples,
    checkpoint: Checkpoint,
    watched: Examples | None,
    title: str,
) -> tuple[pd.DataFrame, health.Score | None]:
    """Train the network in place. Returns its history, and the kept weights' training score."""
    recipe = recipe_of(method)
    if method.flatten is not None:
        raise ValueError(
            f"{method.name} is a network, and flatten is for estimators. Leave it out."
        )
    if (method.head or not problem.classify) and (recipe.class_weights or recipe.loss != "softmax"):
        raise ValueError(f"{method.name} learns no classes here; leave out class_weights and loss.")
    training = problem.training
    if not problem.classify:  # ratings are learned in standard units
        mean = training.targets.mean()
        scale = training.targets.std() or 1.0
        training = replace(training, targets=(training.targets - mean) / scale)
        validation = replace(validation, targets=(validation.targets - mean) / scale)
    loss = Loss.of(recipe, training.targets, problem.n_outputs)
    examples = _for_network(method, problem, training)
    batches = Augmented(examples, recipe, problem.sfreq) if recipe.augments else examples
    validation = _for_network(method, problem, validation)

    device = next(network.buffers()).device
    state = TrainingState.start(network, recipe, device)
    checkpoint.restore(state)
    for _ in train(state, batches, validation, recipe, _mean_error if method.head else loss, title):
        if watched and not method.head:
            said = apply(method, network, problem, watched)
            state.watched.append(torch.from_numpy(said.classes))
        is_last = state.is_done(recipe)
        if is_last and (last := _training_score(method, network, problem, training)):
            state.notes["score"] = asdict(last)
        checkpoint.save(state, is_last)
    checkpoint.finish(state)
    score = _training_score(method, network, problem, training)

    if not problem.classify:  # a last layer turns the output back into points
        network.append(Standardise(-mean / scale, 1 / scale).to(device))
    history = state.table(examples.count_batches(recipe.batch_size))
    constant = np.nan if method.head else loss.of_constant(training.targets, problem.n_outputs)
    if score and "score" in state.notes:
        score = replace(score, at_last_epoch=state.notes["score"]["value"])
    return history.assign(constant_loss=constant), score


def _training_score(
    method: Method, network: nn.Sequential, problem: Problem, training: Examples
) -> health.Score | None:
    """None for an unsupervised network that cannot say how well it reconstructs."""
    sample = health.sample_of(training)
    if not method.head:
        return apply(method, network, problem, sample).score(sample.targets)
    if not hasattr(network[1], "squared_errors"):
        return None
    ours, constant = call(method, network.eval(), "squared_errors", sample, problem.seed).T
    return health.explained(ours, constant.mean())


def _mean_error(errors: torch.Tensor, _targets: torch.Tensor) -> torch.Tensor:
    return errors.mean()


def _fast_forms(method: Method, network: nn.Module) -> AbstractContextManager[None]:
    return fast.forms(network) if method.fast else nullcontext()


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
