"""Linear models on plain features, and three small networks: what the papers have to beat."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifierCV, RidgeCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegbook import features
from eegbook.data import Trials
from eegbook.features.bands import Band
from eegbook.features.framing import as_signal, frames, window_samples
from eegbook.methods.spec import Method, Problem, options_of, raw_network
from eegbook.models.fbcsp import FBCSP
from eegbook.models.log_power import PowerNet, ShallowConvNet
from eegbook.models.small import SmallCNN
from eegbook.models.templates import Templates
from eegbook.training.recipe import Recipe

BANDS = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))


def log_power(
    trials: Trials, index: int, window: float | None, step: float, bands: Sequence[Band]
) -> np.ndarray:
    """Differential entropy, which is half the log band power plus a constant."""
    return features.differential_entropy(trials.signals[index], trials.sfreq, bands, window, step)


def _locking(
    trials: Trials, index: int, window: float | None, step: float, bands: Sequence[Band]
) -> np.ndarray:
    matrices = features.plv(trials.signals[index], trials.sfreq, bands, window, step)
    return matrices[..., *np.triu_indices(len(trials.ch_names), 1)]


def _covariances(trials: Trials, index: int, window: float | None, step: float) -> np.ndarray:
    """Each window's covariance, shrunk a little so that a flat or copied channel does no harm."""
    x = as_signal(trials.signals[index], trials.sfreq)
    size, hop = window_samples(x.shape[1], trials.sfreq, window, step)
    matrices = _covariance(frames(x.astype(float), size, hop)) / size
    ridge = 1e-3 * np.trace(matrices, axis1=1, axis2=2) / len(x) + 1e-12
    return matrices + ridge[:, None, None] * np.eye(len(x))


def _linear(problem: Problem, penalty: float) -> Pipeline:
    classifier = LogisticRegression(C=1 / penalty, max_iter=1000)
    return make_pipeline(StandardScaler(), classifier if problem.classify else Ridge(10 * penalty))


def _square(rows: np.ndarray) -> np.ndarray:
    n = math.isqrt(rows.shape[1])
    return rows.reshape(-1, n, n).astype(float)


def _tangent(problem: Problem, penalty: float) -> Pipeline:
    from pyriemann.tangentspace import TangentSpace  # slow to import

    return make_pipeline(FunctionTransformer(_square), TangentSpace(), _linear(problem, penalty))


def _shrunk(problem: Problem, balanced: bool) -> Any:
    # The penalty is chosen by leave-one-out on the training set, which ridge gets for free.
    penalties = np.logspace(0, 6, 7)
    if problem.classify:
        ridge = RidgeClassifierCV(penalties, class_weight="balanced" if balanced else None)
        return make_pipeline(StandardScaler(), ridge)
    if balanced:
        raise ValueError("A rating has no classes to balance; leave out balanced.")
    return make_pipeline(StandardScaler(), RidgeCV(penalties))


def _templates(_problem: Problem) -> Templates:
    return Templates()


def _covariance(x: np.ndarray) -> np.ndarray:
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(1, 2)


def _csp(_problem: Problem) -> Any:
    steps = FunctionTransformer(_covariance), FBCSP(n_bands=1), LinearDiscriminantAnalysis()
    return make_pipeline(*steps)


def _raw_method(name: str, build: Callable[[Problem], Any]) -> Method:
    return Method(name, build, window=None, regresses=False)


def _samples(balanced: bool = False) -> Method:
    return Method("samples-linear", partial(_shrunk, balanced=balanced), window=None)


def _method(
    name: str,
    extract: Callable[..., np.ndarray],
    bands: Sequence[Band] = BANDS,
    penalty: float = 10,
) -> Method:
    return Method(name, partial(_linear, penalty=penalty), partial(extract, bands=bands))


def _riemann(penalty: float = 1000) -> Method:
    return Method("riemann-linear", partial(_tangent, penalty=penalty), _covariances)


def _network(name: str, network: type, learning_rate: float) -> Callable[..., Method]:
    @options_of(network)
    def factory(**options: Any) -> Method:
        build = partial(raw_network, network=network, **options)
        recipe = Recipe(epochs=20, batch_size=32, learning_rate=learning_rate, keep_by="accuracy")
        return Method(name, build, window=None, scaling="clipped", recipe=recipe, fast=True)

    return factory


METHODS: dict[str, Callable[..., Method]] = {
    name: partial(_method, name, extract)
    for name, extract in (("power-linear", log_power), ("plv-linear", _locking))
}
METHODS |= {"samples-linear": _samples}
METHODS |= {
    name: partial(_raw_method, name, build)
    for name, build in (("templates", _templates), ("csp-lda", _csp))
}
METHODS |= {
    "riemann-linear": _riemann,
    "small-cnn": _network("small-cnn", SmallCNN, 3e-3),
    "power-net": _network("power-net", PowerNet, 3e-3),
    "shallow-convnet": _network("shallow-convnet", ShallowConvNet, 1e-3),
}
