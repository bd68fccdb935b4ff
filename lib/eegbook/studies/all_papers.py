"""Every paper's classifiers on the same windows, folds and budget."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from torch import nn

from eegbook import evaluation, models
from eegbook.data import Trials
from eegbook.evaluation.labels import labelled
from eegbook.methods import encoders, graph_learning, preference, replication, too
from eegbook.studies.grids import run_marked

#: Each classifier's part of the book. The Gaussian transfer entropy is ours, and not a paper's.
PARTS = {
    name: part
    for part, module in zip(
        ("I", "II", "III", "IV", "V"),
        (preference, too, graph_learning, replication, encoders),
        strict=True,
    )
    for name in module.METHODS
    if not name.startswith("gaussian")
} | dict.fromkeys(["power-linear", "plv-linear", "riemann-linear", "small-cnn"], "baseline")
TESTS = {
    "random windows, control": ("window", True),
    "random windows": ("window", False),
    "held-out segments": ("segment", False),
    "held-out trials": ("trial", False),
    "held-out stimuli": ("stimulus", False),
    "held-out people": ("subject", False),
}
WINDOW, STEP = 2.0, 1.0


def benchmark_methods(
    names: Sequence[str] | None = None,
    epochs: int = 5,
    options: dict[str, dict[str, Any]] | None = None,
    *,
    step: float = STEP,
    patience: int | None = None,
) -> dict[str, evaluation.Method]:
    """The named classifiers, or all, on 2 s windows that start every ``step`` seconds.

    All networks train with Adam at 0.001 in batches of 32. ``options`` maps a name to exceptions.
    """
    methods = {}
    for name in names or PARTS:
        shared: dict[str, Any] = {"window": WINDOW, "step": step}
        if evaluation.method(name).recipe:
            shared |= {"epochs": epochs, "batch_size": 32, "learning_rate": 1e-3, "rate_decay": 0.0}
            shared |= {"optimizer": "adam", "patience": patience, "keep_by": "accuracy"}
        method = evaluation.method(name, **shared | (options or {}).get(name, {}))
        methods[name] = replace(method, inspect=None, prepare=None)
    return methods


def benchmark(
    trials: Trials,
    label: str,
    methods: dict[str, evaluation.Method],
    most: Sequence[int] | None = None,
    *,
    folds: Sequence[int] | None = None,
    seed: int = 0,
    **settings: Any,
) -> pd.DataFrame:
    """Predictions of each method under each ``test``, with every epoch's answers.

    Of the units that a test holds out, a third train, a third validate and a third test. ``most``
    caps the windows of those three sets, which makes them the same size under every test.
    """
    marked, rng = [], np.random.default_rng(seed)
    settings |= {"n_folds": 3, "seed": seed, "every_epoch": True}
    codes = pd.factorize(labelled(trials, label, "classification")[0])[0]
    first, *_ = methods.values()
    table = evaluation.Experiment(trials, first, label, "window", **settings).windows
    for test, (hold_out, control) in TESTS.items():
        thirds = evaluation.split(
            table, hold_out, 3, validation=0.5, labels=codes[table["trial"]], seed=seed
        )
        settings |= {"folds": [_capped(fold, most, rng) for fold in thirds], "control": control}
        for name, method in methods.items():
            experiment = evaluation.Experiment(trials, method, label, hold_out, **settings)
            if not experiment.windows.equals(table):
                raise ValueError(
                    f"{name} has other windows than the first method. Use one window and step."
                )
            marks = {"test": test, "method": name, "part": PARTS.get(name, "other")}
            marked.append((marks, experiment))
    return run_marked(marked, folds)


def benchmark_people(
    trials: Trials,
    label: str,
    methods: dict[str, evaluation.Method],
    sizes: Sequence[int | None] = (None,),
    *,
    folds: Sequence[int] | None = None,
    seeds: Sequence[int] = (0,),
    **settings: Any,
) -> pd.DataFrame:
    """Predictions for new people, in five folds, from models given ``n_people`` of the others.

    A size of None gives all the others. A network sets a fifth of them aside to choose its epoch.
    With fewer people an epoch is shorter, so it gets more epochs and more patience in proportion.
    """
    marked = []
    for (name, method), size, seed in product(methods.items(), sizes, seeds):
        table = evaluation.Experiment(trials, method, label, "subject").windows
        person = table["subject"].to_numpy()
        fifths = evaluation.split(table, "subject", 5, validation=0, seed=seed)
        rng = np.random.default_rng(seed)
        queues = [rng.permutation(np.unique(person[fold.train])) for fold in fifths]
        everyone = round(np.mean([len(queue) for queue in queues]))
        if size is not None and not 2 <= size <= everyone:
            raise ValueError(
                f"A size must be from 2 to the {everyone} training people, not {size}."
            )
        own = []
        for fold, queue in zip(fifths, queues, strict=True):
            given = queue[:size]
            aside = max(1, round(len(given) / 5)) if method.recipe else 0
            train, validation = (np.isin(person, part) for part in (given[aside:], given[:aside]))
            own.append(
                evaluation.Fold(np.flatnonzero(train), fold.test, np.flatnonzero(validation))
            )
        sized = _longer(method, everyone / (size or everyone))
        experiment = evaluation.Experiment(
            trials, sized, label, "subject", folds=own, seed=seed, **settings
        )
        marks = {"name": name, "part": PARTS.get(name, "other"), "n_people": size or everyone}
        marked.append((marks, experiment))
    return run_marked(marked, folds)


def _longer(method: evaluation.Method, times: float) -> evaluation.Method:
    if (recipe := method.recipe) is None or times == 1:
        return method
    patience = recipe.patience and round(recipe.patience * times)
    recipe = replace(recipe, epochs=round(recipe.epochs * times), patience=patience)
    return replace(method, recipe=recipe, settings=f"{method.settings}, {times:.3g} times as long")


def _capped(
    fold: evaluation.Fold, most: Sequence[int] | None, rng: np.random.Generator
) -> evaluation.Fold:
    if most is None:
        return fold
    parts = zip((fold.train, fold.validation, fold.test), most, strict=True)
    train, validation, test = (np.sort(rng.permutation(rows)[:n]) for rows, n in parts)
    return evaluation.Fold(train, test, validation)


def flops_a_window(trials: Trials, method: evaluation.Method, label: str) -> float:
    """What the network spends on one window, its features apart; NaN if there is no network.

    A one-pass network is counted over a whole trial, and an autoencoder without its decoder.
    """
    if method.recipe is None:
        return np.nan
    experiment = evaluation.Experiment(trials, method, label, "window")
    problem, windows = experiment.problem(), experiment.windows
    network, shape, n_windows = method.build(problem), problem.shape, 1
    if method.one_pass:
        first = windows[windows["trial"] == 0]
        shape, n_windows = (shape[0], first["stop"].max()), len(first)
    counts = models.count_flops(_Encoding(network) if method.head else network, shape)
    return counts["by_output"].sum() / n_windows


class _Encoding(nn.Module):
    def __init__(self, network: Any) -> None:
        super().__init__()
        self.autoencoder = network.autoencoder

    def forward(self, x: Any) -> Any:
        return self.autoencoder.encode(x)
