"""A method: how trials become examples, and what learns from them. Also its usual parts."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier

from eegbook.data import Trials
from eegbook.support.choices import choice
from eegbook.training.examples import SCALINGS, Examples
from eegbook.training.recipe import Recipe

Extractor = Callable[[Trials, int, float | None, float], np.ndarray]
CHOOSING_SHARE = 0.2  # of the training units, for a method that would otherwise set none aside


@dataclass(frozen=True)
class Problem:
    """What a method may know when it builds its model. It has no view of held-out data.

    Attributes
    ----------
    shape
        The shape of one example, such as ``(n_channels, n_times)``.
    n_outputs, classify
        The number of classes and True; or 1 and False for a rating.
    sfreq, ch_names
        The sampling rate in Hz, and the electrodes' names.
    step
        The seconds between the starts of two windows.
    seed
        The seed of this fold.
    training
        The training examples. Their ``batch()`` gives the inputs and the targets as arrays.
    """

    shape: tuple[int, ...]
    n_outputs: int
    classify: bool
    sfreq: float
    ch_names: list[str]
    step: float
    seed: int
    training: Examples


@dataclass(frozen=True)
class Method:
    """Everything between a trial and a prediction.

    Attributes
    ----------
    name
        What tables and figures call it.
    build
        Takes a :class:`Problem`; returns a ``torch.nn.Module`` or a scikit-learn estimator. Each
        fit trains its own copy.
    extract
        ``extract(trials, index, window, step)`` returns that trial's features, a row a window.
        None feeds the raw windows, ``(n_channels, n_times)``.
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
        ``head(problem)`` returns is then fitted to what its ``encode`` gives. If the network
        has a method ``squared_errors``, giving its own and a constant answer's for each example,
        that is what it is judged stalled by.
    inspect
        The name of a method of the network, whose results :meth:`Experiment.inspected` returns.
    regresses
        False for a method that can only classify.
    candidates
        Methods on the same examples. Each fold fits them all, and keeps the one that does best on
        its validation data; :func:`method` makes them from its option ``choose``.
    settings, remedy
        Text for reports: the options that were given, and what to try if a fit stalls.
    flatten
        Whether an estimator gets a row an example. By default features are flattened, and raw
        windows only if the estimator refuses an array of three axes.
    fast
        Train and predict with the faster forms of the book's networks. They give the same numbers,
        but would miss a hook or a replaced layer.
    origin
        The name and options from which :func:`method` made it, so that a saved fit can make it
        again. It is None for a method of the user's own.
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
    candidates: tuple["Method", ...] = ()
    settings: str = ""
    remedy: str = ""
    flatten: bool | None = None
    fast: bool = False
    origin: tuple[str, dict[str, Any]] | None = None

    def __post_init__(self) -> None:
        choice("scaling", self.scaling, SCALINGS)
        choice("flatten", self.flatten, (None, False, True))
        if self.extract and self.recipe and self.recipe.augments:
            raise ValueError(
                f"{self.name} reads features, and time_shift, noise and channel_dropout change raw "
                "signals. Leave them out."
            )
        if len({_examples_of(method) for method in (self, *self.candidates)}) > 1:
            raise ValueError(
                f"The settings that {self.name} chooses among must share their features, window, "
                "step and validation. Run an experiment for each of those."
            )

    @property
    def validation(self) -> float:
        """The share of training units that it sets aside."""
        if self.recipe:
            return self.recipe.validation
        return CHOOSING_SHARE if self.candidates else 0.0


def _examples_of(method: Method) -> str:
    share = method.recipe.validation if method.recipe else None
    return repr((method.extract, method.window, method.step, share))


def options_of(network: type) -> Callable[[Any], Any]:
    """Let a method's factory take the keyword arguments of ``network``, with its defaults."""
    arguments = inspect.signature(network).parameters.values()
    options = [p for p in arguments if p.kind is p.KEYWORD_ONLY]

    def decorate(factory: Any) -> Any:
        factory.__signature__ = inspect.Signature(options)
        return factory

    return decorate


def raw_network(problem: Problem, network: Callable[..., Any], **options: Any) -> Any:
    """Build a network that takes ``(n_channels, n_times, n_outputs)``."""
    return network(*problem.shape, problem.n_outputs, **options)


def nearest_neighbours(problem: Problem, k: int = 5) -> KNeighborsClassifier:
    """A vote of ``k`` neighbours, or of all training examples if they are fewer."""
    return KNeighborsClassifier(min(k, len(problem.training)))


def with_head(method: Method, normalised: bool) -> Method:
    """Name the normalised head if the method has it, and otherwise offer it as the remedy."""
    if normalised:
        return replace(method, name=f"{method.name}, normalised head")
    remedy = "The ReLUs of its head may have died: set normalise_head=True, or lower learning_rate."
    return replace(method, remedy=remedy)
