"""Filter-bank common spatial patterns and the Parzen-window classifier, for scikit-learn."""

import math
from typing import Self

import numpy as np
import scipy.linalg
from scipy.special import entr, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin


class ParzenBayes(ClassifierMixin, BaseEstimator):
    """Naive Bayes with a Gaussian kernel density for each feature of each class (NBPW).

    It is a scikit-learn classifier of rows ``(n_examples, n_features)``, and has no settings.
    """

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        self.classes_ = np.unique(y)
        self.members_ = [np.asarray(x, dtype=np.float32)[y == one] for one in self.classes_]
        return self

    def predict_proba(self, x: np.ndarray) -> np.ndarray:
        x = np.asarray(x, dtype=np.float32)
        log_joint = np.zeros((len(x), len(self.classes_)))
        for k, members in enumerate(self.members_):
            n = len(members)
            widths = np.maximum((4 / (3 * n)) ** 0.2 * members.std(axis=0, ddof=n > 1), 1e-6)
            for start in range(0, len(x), 64):
                z = (x[start : start + 64, :, None] - members.T) / widths[:, None]
                density = np.exp(-0.5 * np.minimum(z * z, 160)).mean(axis=-1) / widths
                log_joint[start : start + 64, k] = np.log(n) + np.log(density).sum(axis=1)
        return softmax(log_joint, axis=1)

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[self.predict_proba(x).argmax(axis=1)]


def mutual_information(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """H(class) - H(class | feature) in bits for each column, from Parzen densities."""
    prior = entr(np.unique(y, return_counts=True)[1] / len(y)).sum()
    posteriors = (ParzenBayes().fit(one, y).predict_proba(one) for one in x.T[:, :, None])
    return np.array([prior - entr(p).sum(axis=1).mean() for p in posteriors]) / np.log(2)


class FBCSP(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer from covariances of two classes to a few log variances.

    An example is ``(n_bands, n_channels, n_channels)``, and may be flattened. The output has
    ``n_best`` to ``2 * n_best`` columns.

    Parameters
    ----------
    n_bands
        The frequency bands of the filter bank.
    n_pairs
        The pairs of spatial filters for each band, from the two ends of its eigenvalues.
    n_best
        The features to keep by mutual information, each with its partner (MIBIF).
    """

    def __init__(self, n_bands: int = 9, n_pairs: int = 2, n_best: int = 4) -> None:
        self.n_bands = n_bands
        self.n_pairs = n_pairs
        self.n_best = n_best

    def fit(self, x: np.ndarray, y: np.ndarray) -> Self:
        covariances = self._matrices(x)
        classes = np.unique(y)
        n = covariances.shape[-1]
        if len(classes) != 2 or n < 2:
            raise ValueError(f"CSP needs two classes and two channels; got {len(classes)} and {n}.")
        first, second = (covariances[y == one].mean(axis=0) for one in classes)
        m = min(self.n_pairs, n // 2)
        filters = []
        for a, total in zip(first, first + second, strict=True):
            # Directions with no variance, as after an average reference, are left out.
            variances, axes = scipy.linalg.eigh(total)
            live = variances > 1e-6 * variances[-1]
            if live.sum() < 2:
                raise ValueError("CSP needs two channels that are neither flat nor copies.")
            whiten = axes[:, live] / np.sqrt(variances[live])
            w = whiten @ scipy.linalg.eigh(whiten.T @ a @ whiten)[1]
            filters.append(np.hstack([w[:, :m], w[:, -m:]]))
        self.filters_ = np.array(filters)  # (bands, channels, 2m)
        best = np.argsort(-mutual_information(self._features(x), y))[: self.n_best]
        band, place = np.divmod(best, 2 * m)
        self.selected_ = np.union1d(best, band * 2 * m + (2 * m - 1 - place))
        return self

    def transform(self, x: np.ndarray) -> np.ndarray:
        return self._features(x)[:, self.selected_]

    def _matrices(self, x: np.ndarray) -> np.ndarray:
        n = math.isqrt(x[0].size // self.n_bands)
        return np.asarray(x, dtype=float).reshape(len(x), self.n_bands, n, n)

    def _features(self, x: np.ndarray) -> np.ndarray:
        variances = np.maximum(
            (self._matrices(x) @ self.filters_ * self.filters_).sum(axis=2), 1e-20
        )
        return np.log(variances / variances.sum(axis=-1, keepdims=True)).reshape(len(x), -1)
