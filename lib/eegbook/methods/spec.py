"""A method: how trials become examples, and what learns from them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegbook.data import Trials
from eegbook.support.choices import choice
from eegbook.training.examples import SCALINGS, Examples
from eegbook.training.recipe import Recipe

Extractor = Callable[[Trials, int, float | None, float], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """What a method may know when it builds its model. It has no view of held-out data."""

    shape: tuple[int, ...]  # of one example
    n_outputs: int  # classes, or 1 for regression
    classify: bool
    sfreq: float
    ch_names: list[str]
    step: float  # seconds between windows
    seed: int
    training: Examples


@dataclass(frozen=True)
class Method:
    """Everything between a trial and a prediction.

    Attributes
    ----------
    build
        Takes a :class:`Problem`; returns a fresh ``torch.nn.Module`` or scikit-learn estimator.
    extract
        ``extract(trials, index, window, step)`` returns that trial's features, a row a window.
        None feeds the raw windows, ``(n_channels, n_times)``.
        Estimators get features flattened, and scikit-learn's own get raw windows flattened too.
    window, step
        Seconds. ``window=None`` makes each whole trial one example.
    scaling
        For networks: ``standard`` (by band or channel), ``rms``, ``clipped`` or ``none``.
    recipe
        For networks. Estimators take None, and train without a validation set.
    prepare
        Applied to the trials first; it must keep their number and order.
    one_pass
        The network reads adjacent windows joined up, padded with NaN, and gives
        ``(batch, n_classes, n_windows)``.
    head
        Makes the network unsupervised: its output is each example's loss, and the estimator that
        ``head(problem)`` returns is then fitted to what its ``encode`` gives.
    inspect
        The name of a method of the network, whose results :meth:`Experiment.inspected` returns.
    regresses
        False for a method that can only classify.
    """

    name: str
    build: Callable[[Problem], Any]
    extract: Extractor | None = None
    window: float | None = 3.0
    step: float = 0.5
    scaling: str = "standard"
    recipe: Recipe | None = None
    prepare: Callable[[Trials], Trials] | None = None
    one_pass: bool = False
    head: Callable[[Problem], Any] | None = None
    inspect: str | None = None
    regresses: bool = True

    def __post_init__(self) -> None:
        choice("scaling", self.scaling, SCALINGS)
