"""The experiments of Jang et al."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegbook import evaluation
from eegbook.data import Trials
from eegbook.evaluation import Experiment

LAYERS = ("1+skip", "2", "2+skip", "3", "3+skip")


def dealt_stimuli(trials: Trials, n_labels: int | None) -> Trials:
    """Made-up stimuli, dealt evenly to the recordings at random; None keeps the real ones.

    Only recognising a recording can then tell its label. The deal is the same in every run.
    """
    if n_labels is None:
        return trials
    if not 2 <= n_labels <= len(trials):
        raise ValueError(f"Deal from 2 to {len(trials)} labels, not {n_labels}.")
    order = np.random.default_rng(0).permutation(len(trials))
    return trials.with_labels(stimulus=order % n_labels + 1)


def graph_cells(cells: Sequence[str] | None = None, **options: Any) -> dict[str, evaluation.Method]:
    """The method of each named cell of Table II, such as ``"det 2+skip"``; None for all 15.

    Options go to :func:`evaluation.method`.
    """
    methods = {}
    for cell in cells or [f"{s} {layers}" for s in ("sto", "det", "con") for layers in LAYERS]:
        if not (match := re.fullmatch(r"(sto|det|con) (\d+)(\+skip)?", cell)):
            raise ValueError(f"Unknown cell {cell!r}. Write sto, det or con, then such as 2+skip.")
        graph = {"sampler": match[1], "n_layers": int(match[2]), "skip": bool(match[3])}
        methods[cell] = evaluation.method("gnn", **graph, **options)
    return methods


def graph_experiments(
    trials: Trials, methods: dict[str, evaluation.Method], seeds: Sequence[int], **settings: Any
) -> dict[str, list[Experiment]]:
    """Each cell under the paper's split by segments, once for each seed."""
    return {
        cell: [Experiment(trials, method, "stimulus", "segment", seed=s, **settings) for s in seeds]
        for cell, method in methods.items()
    }
