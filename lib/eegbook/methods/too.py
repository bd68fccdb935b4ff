"""Xu et al.: TOO, and the four sliding-window baselines (STQV)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.signal
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from torch import nn

from eegbook import models
from eegbook.data.trials import Trials, describe_trial
from eegbook.features.bands import check_bands
from eegbook.features.framing import as_signal, frames, window_samples
from eegbook.methods.spec import Method, Problem
from eegbook.training.recipe import Recipe

#: SGD, its rate and early stopping are the paper's. Four trials hold about 56 windows.
RECIPE = Recipe(
    100, batch_size=4, learning_rate=1.5e-3, optimizer="sgd", validation=0.2, patience=10
)
BANDS = tuple((low, low + 4) for low in range(4, 40, 4))
CLASSIFIERS = {"svm": SVC, "lda": LinearDiscriminantAnalysis, "nbpw": models.ParzenBayes}


def whole_seconds(trials: Trials) -> Trials:
    """Drop the fraction of a second at the end of each trial, as Xu et al. do.

    Parameters
    ----------
    trials
        Trials of at least one second.

    Returns
    -------
    Trials
        The same trials, each a whole number of seconds long.
    """
    seconds = np.floor(trials.lengths / trials.sfreq + 1e-9)
    if (seconds < 1).any():
        trial = describe_trial(trials, int(seconds.argmin()))
        raise ValueError(f"{trial} lasts under a second, so nothing is left; leave it out.")
    return trials.crop(seconds)


class ClassLogits(nn.Module):
    """Gives ``network`` a logit for each class, and the lengths of a batch padded with NaN.

    A single logit z becomes (0, z), on which cross-entropy is the paper's binary cross-entropy.
    """

    def __init__(self, network: nn.Module, binary: bool) -> None:
        super().__init__()
        self.network = network
        self.binary = binary

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        z = self.network(x, x[:, 0].isfinite().sum(dim=-1))
        return torch.stack([torch.zeros_like(z), z], dim=1) if self.binary else z


def _network(problem: Problem, one_pass: bool, width: int) -> nn.Module:
    network = (models.TOO if one_pass else models.WindowConvNet)(
        len(problem.ch_names),
        problem.sfreq,
        problem.n_outputs,
        window=problem.shape[-1] / problem.sfreq,
        step=problem.step,
        width=width,
    )
    return ClassLogits(network, problem.n_outputs == 2)


def _covariances(trials: Trials, index: int, window: float | None, step: float) -> np.ndarray:
    """``(n_windows, n_bands, n, n)``, after causal Chebyshev II filters."""
    x = as_signal(trials.signals[index], trials.sfreq)
    planes = []
    size, hop = window_samples(x.shape[1], trials.sfreq, window, step)
    # Chebyshev II edges are where the stop band begins. With them 2 Hz outside, a band still droops
    # at its ends: by 5.4 dB at the top of 4-8 Hz, and by 2.7 dB at the top of 8-12 Hz.
    for edges in check_bands([(low - 2, high + 2) for low, high in BANDS], trials.sfreq):
        sections = scipy.signal.cheby2(4, 30, edges, "band", fs=trials.sfreq, output="sos")
        windows = np.ascontiguousarray(frames(scipy.signal.sosfilt(sections, x), size, hop))
        planes.append(windows @ windows.swapaxes(1, 2) / size)
    return np.stack(planes, axis=1)


def _fbcsp(problem: Problem, classifier: str) -> Any:
    pipeline = make_pipeline(models.FBCSP(len(BANDS)), StandardScaler(), CLASSIFIERS[classifier]())
    return pipeline if problem.n_outputs == 2 else OneVsRestClassifier(pipeline)


_sliced = partial(Method, window=4.0, step=0.5, prepare=whole_seconds, regresses=False)


def _too(width: int = 8) -> Method:
    return _sliced(
        "too", partial(_network, one_pass=True, width=width), recipe=RECIPE, one_pass=True
    )


def _convnet(width: int = 8) -> Method:
    build = partial(_network, one_pass=False, width=width)
    return _sliced("stqv-convnet", build, recipe=replace(RECIPE, batch_size=56))


def _fbcsp_method(classifier: str) -> Method:
    return _sliced(f"fbcsp-{classifier}", partial(_fbcsp, classifier=classifier), _covariances)


METHODS: dict[str, Callable[..., Method]] = {
    "too": _too,
    "stqv-convnet": _convnet,
    **{f"fbcsp-{name}": partial(_fbcsp_method, name) for name in CLASSIFIERS},
}
