"""What the results chapters on Jang et al. share: their data, and the settings of Table II."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from eegbook import data, evaluation
from eegbook.data.folders import Root, Subjects
from eegbook.evaluation import Experiment
from eegbook.evaluation.fold import inspected_rows
from eegbook.evaluation.learning import call
from eegbook.training.devices import seeded
from eegbook.training.examples import fit_scaler
from eegbook.training.health import sample_of

LAYERS = ("1+skip", "2", "2+skip", "3", "3+skip")
_PREPARATION: dict[str, dict[str, Any]] = {
    "thielen2021": {"band": (6, 30), "sfreq": 120},
    "simulated": {
        "n_subjects": 40,
        "n_stimuli": 4,
        "duration": 20,
        "ch_names": ["Fp1", "Fp2", "C3", "C4", "T7", "T8", "O1", "O2"],
        "graph": 4.0,
        "equal_power": True,
        "conduction": False,
        "coupling": 0,
        "person": 0.25,
        "trial": 0.25,
    },
}


def graph_trials(
    dataset: str, root: Root = None, subjects: Subjects = None, **options: Any
) -> data.Trials:
    """Load the first minute of each trial, as the paper does.

    Thielen's flicker trials are filtered to 6-30 Hz, at 120 Hz. The simulator gives 40 people, in
    whom each of four stimuli switches on a graph of four edges and changes no electrode's power.

    Parameters
    ----------
    dataset, root, subjects, **options
        As for ``data.load``. Options replace the preparation above.
    """
    return data.load(dataset, root, subjects, **_PREPARATION.get(dataset, {}) | options).crop(60)


def graph_windows(trials: data.Trials) -> dict[str, float]:
    """The ``window`` and ``step`` for these trials, in seconds.

    They are the paper's 3 and 1, or the shortest trial if that is less. A window of flicker is one
    cycle of its code. The simulator's are 1 s long, since a planted graph shows in far less.
    """
    if seconds := {"thielen2021": 2.1, "simulated": 1.0}.get(trials.name):
        return {"window": seconds, "step": seconds}
    return {"window": min(3.0, float(trials.lengths.min() / trials.sfreq)), "step": 1.0}


def graph_cells(cells: Sequence[str] | None = None, **options: Any) -> dict[str, evaluation.Method]:
    """The method of each named setting of Table II, such as ``"det 2+skip"``; None for all 15.

    Options go to :func:`evaluation.method`.
    """
    methods = {}
    for cell in cells or [f"{s} {layers}" for s in ("sto", "det", "con") for layers in LAYERS]:
        if not (match := re.fullmatch(r"(sto|det|con) (\d+)(\+skip)?", cell)):
            raise ValueError(f"Unknown cell {cell!r}. Write sto, det or con, then such as 2+skip.")
        graph = {"sampler": match[1], "n_layers": int(match[2]), "skip": bool(match[3])}
        methods[cell] = evaluation.method("gnn", **graph, **options)
    return methods


def repeats(
    trials: data.Trials,
    method: evaluation.Method,
    label: str,
    hold_out: str,
    seeds: Sequence[int],
    **settings: Any,
) -> list[Experiment]:
    """An experiment for each seed, on the first seed's folds, so that only the training differs.

    The other arguments are those of :class:`evaluation.Experiment`.
    """
    first = Experiment(trials, method, label, hold_out, seed=seeds[0], **settings)
    same: dict[str, Any] = {**settings, "folds": first.folds}
    return [first] + [
        Experiment(trials, method, label, first.hold_out, seed=seed, **same) for seed in seeds[1:]
    ]


@torch.no_grad()
def untrained_graphs(experiment: Experiment, fold: int = 0) -> np.ndarray:
    """The graphs of :meth:`Experiment.inspected`, from the same network before its first update."""
    problem = experiment.problem(fold)
    test = experiment.folds[fold].test
    shown = experiment.examples.select(test[inspected_rows(len(test))])
    scaler = fit_scaler(problem.training, experiment.method.scaling)
    with seeded(problem.seed):
        network = experiment.method.build(problem)
        for x, _ in sample_of(problem.training).batches(32):  # its normalisations learn the scale
            network.graphs(scaler(torch.from_numpy(x)))
    return call(experiment.method, (scaler, network.eval()), "graphs", shown, problem.seed)
