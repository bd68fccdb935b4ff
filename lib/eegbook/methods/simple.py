"""Linear models on plain features: what a network has to beat."""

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
from eegbook.methods.spec import Method, Problem
from eegbook.models.fbcsp import FBCSP
from eegbook.models.templates import Templates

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


def _linear(problem: Problem) -> Pipeline:
    model = LogisticRegression(C=0.1, max_iter=1000) if problem.classify else Ridge(alpha=100.0)
    return make_pipeline(StandardScaler(), model)


def _shrunk(problem: Problem) -> Any:
    # The penalty is chosen by leave-one-out on the training set, which ridge gets for free.
    ridge = RidgeClassifierCV if problem.classify else RidgeCV
    return make_pipeline(StandardScaler(), ridge(np.logspace(0, 6, 7)))


def _templates(_problem: Problem) -> Templates:
    return Templates()


def _covariance(x: np.ndarray) -> np.ndarray:
    centred = x - x.mean(axis=-1, keepdims=True)
    return centred @ centred.swapaxes(1, 2)


def _csp(_problem: Problem) -> Any:
    steps = FunctionTransformer(_covariance), FBCSP(n_bands=1), LinearDiscriminantAnalysis()
    return make_pipeline(*steps)


def _raw_method(name: str, build: Callable[[Problem], Any]) -> Method:
    return Method(name, build, window=None, regresses=build is _shrunk)


def _method(name: str, extract: Callable[..., np.ndarray], bands: Sequence[Band] = BANDS) -> Method:
    return Method(name, _linear, partial(extract, bands=bands))


METHODS: dict[str, Callable[..., Method]] = {
    name: partial(_method, name, extract)
    for name, extract in (("power-linear", log_power), ("plv-linear", _locking))
}
METHODS |= {
    name: partial(_raw_method, name, build)
    for name, build in (("samples-linear", _shrunk), ("templates", _templates), ("csp-lda", _csp))
}
