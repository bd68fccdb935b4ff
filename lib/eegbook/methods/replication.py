"""Aracena et al.: statistical features, wavelet energies and the per-channel CNN."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from eegbook import features, models
from eegbook.data import Trials
from eegbook.features.framing import frames, window_samples
from eegbook.features.wavelets import KINDS
from eegbook.methods.spec import (
    Method,
    Problem,
    nearest_neighbours,
    options_of,
    raw_network,
    with_head,
)
from eegbook.training.recipe import Recipe

#: Epochs are the paper's; rate and momentum lie in its ranges; the decay and batch size are ours.
RECIPE = Recipe(
    epochs=50,
    batch_size=4,
    learning_rate=0.005,
    optimizer="sgd",
    momentum=0.5,
    final_momentum=0.8,
    rate_decay=0.02,
    validation=0.2,
    keep_by="accuracy",
)


def _windows(x: np.ndarray, sfreq: float, window: float | None, step: float) -> np.ndarray:
    return frames(x, *window_samples(x.shape[1], sfreq, window, step))


def statistics(trials: Trials, index: int, window: float | None, step: float) -> np.ndarray:
    """Six columns for each EEG channel, and for GSR if it was loaded."""
    x = trials.signals[index]
    if trials.peripheral is not None and "GSR" in trials.peripheral_names:
        x = np.vstack([x, trials.peripheral[index][trials.peripheral_names.index("GSR")]])
    return np.stack(
        [features.statistical_features(w) for w in _windows(x, trials.sfreq, window, step)]
    )


def energies(
    trials: Trials,
    index: int,
    window: float | None,
    step: float,
    kind: str = "lree",
    n_bands: int = 3,
) -> np.ndarray:
    """The first ``n_bands`` of alpha, beta and gamma for each channel."""
    windows = _windows(trials.signals[index], trials.sfreq, window, step)
    return np.stack(
        [features.wavelet_energies(w, trials.sfreq, kind)[:, :n_bands] for w in windows]
    )


class _BudgetedMLP(MLPClassifier):
    """Stops at its iteration limit by design, and so does not warn of it."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> "_BudgetedMLP":
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            return super().fit(x, y)


def _svm(_problem: Problem, sigma: float | None) -> Any:
    gamma = "scale" if sigma is None else 1 / (2 * sigma**2)
    return make_pipeline(StandardScaler(), OneVsRestClassifier(SVC(gamma=gamma)))


def _mlp(_problem: Problem, hidden: int) -> Any:
    # L-BFGS stands in for Levenberg-Marquardt; both use the whole training set and its curvature.
    network = _BudgetedMLP((hidden,), "logistic", solver="lbfgs", alpha=1.0, max_iter=100)
    return make_pipeline(StandardScaler(), OneVsRestClassifier(network))


class _DiagonalLDA(GaussianNB):
    """Independent Gaussian features, whose variances all classes share."""

    def fit(self, x: np.ndarray, y: np.ndarray) -> "_DiagonalLDA":
        super().fit(x, y)
        self.var_[:] = self.class_prior_ @ self.var_
        return self


def _wavelet_classifier(problem: Problem, name: str, diagonal: bool) -> Any:
    if name == "knn":
        return nearest_neighbours(problem)
    if diagonal:  # a diagonal QDA is Gaussian naive Bayes
        return _DiagonalLDA() if name == "lda" else GaussianNB()
    # A class may have fewer trials than features, so its covariance is shrunk (Ledoit-Wolf).
    if name == "lda":
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    counts = np.unique(problem.training.targets, return_counts=True)[1]
    if counts.min() < 3:
        raise ValueError(
            f"QDA needs at least 3 training trials of each class, but one has {counts.min()}. "
            "Load more trials, or use LDA."
        )
    return make_pipeline(
        StandardScaler(), QuadraticDiscriminantAnalysis(solver="eigen", shrinkage="auto")
    )


_whole = partial(Method, window=None, regresses=False)


def _svm_method(sigma: float | None = None) -> Method:
    name = "stats-svm" if sigma is None else f"stats-svm (sigma {sigma:g})"
    return _whole(name, partial(_svm, sigma=sigma), statistics)


def _mlp_method(hidden: int = 10) -> Method:
    return _whole("stats-mlp", partial(_mlp, hidden=hidden), statistics)


def _wavelet_method(kind: str, classifier: str, diagonal: bool = False) -> Method:
    """``diagonal`` ignores the covariances between features, as the authors' released code does."""
    if diagonal and classifier == "knn":
        raise ValueError("k-NN has no covariance to make diagonal. Leave the option out.")
    # The three REEs sum to one. Gamma's then adds nothing, and would make a covariance singular.
    n_bands = 2 if kind == "ree" and classifier != "knn" and not diagonal else 3
    build = partial(_wavelet_classifier, name=classifier, diagonal=diagonal)
    name = f"{kind}-{classifier} (diagonal)" if diagonal else f"{kind}-{classifier}"
    return _whole(name, build, partial(energies, kind=kind, n_bands=n_bands))


@options_of(models.PerChannelCNN)
def _cnn_method(**options: Any) -> Method:
    """The paper's own head, ``normalise_head=False``, dies in its first steps on long trials."""
    sizes: dict[str, Any] = {"normalise_head": True} | options
    build = partial(raw_network, network=models.PerChannelCNN, **sizes)
    method = Method("channel-cnn", build, window=None, scaling="none", recipe=RECIPE)
    return with_head(method, options["normalise_head"]) if "normalise_head" in options else method


METHODS: dict[str, Callable[..., Method]] = {
    "stats-svm": _svm_method,
    "stats-mlp": _mlp_method,
    **{f"{k}-{c}": partial(_wavelet_method, k, c) for k in KINDS for c in ("knn", "lda", "qda")},
    "channel-cnn": _cnn_method,
}
