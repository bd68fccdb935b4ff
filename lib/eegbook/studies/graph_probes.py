"""What a graph network's graphs are worth: are they needed, and are they drawn again?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch

from eegbook.evaluation import Experiment, chance_consistency, contrast, fits, graph_consistency
from eegbook.evaluation.fold import inspected_rows
from eegbook.evaluation.intervals import influence
from eegbook.evaluation.learning import call
from eegbook.training.devices import seeded
from eegbook.training.examples import fit_scaler
from eegbook.training.health import sample_of


def graph_swaps(experiment: Experiment, folds: Sequence[int] | None = None) -> pd.DataFrame:
    """A trained graph network's predictions when it is handed other ``graphs`` than its own.

    They are its own sampled afresh, another test window's, and the mean over training windows.
    """
    tables = []
    for number in range(len(experiment.folds)) if folds is None else folds:
        fit, fold = experiment.fit(number), experiment.folds[number]
        scaler, network = model = fit.model.cpu().requires_grad_(False)
        test, seen = (experiment.examples.select(rows) for rows in (fold.test, fold.train))
        own = call(experiment.method, model, "graphs", test, seed=0)
        mean = call(experiment.method, model, "graphs", sample_of(seen), seed=0).mean(axis=0)
        for name, graphs in {
            "its own": own,
            "its own, sampled again": call(experiment.method, model, "graphs", test, seed=1),
            "another window's": np.random.default_rng(number).permutation(own),
            "the mean graph": np.broadcast_to(mean, own.shape),
        }.items():
            logits = [
                network(scaler(torch.from_numpy(x)), graphs=torch.tensor(graphs[32 * k :][:32]))
                for k, (x, _) in enumerate(test.batches(32))
            ]
            said = experiment.classes[torch.cat(logits).argmax(dim=1).numpy()]
            table = fit.predictions.drop(columns=fit.predictions.filter(regex="^(p|epoch)_"))
            tables.append(table.assign(predicted=said, graphs=name))
    return pd.concat(tables, ignore_index=True)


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


def consistency_scores(runs: Sequence[Experiment], fold: int = 0) -> dict[str, Any]:
    """How well the graphs of these runs agree, in percent; and the same before training.

    ``lead`` is the height above chance, less the untrained networks'. With three runs or more,
    the jackknife over them gives ``margin`` for the consistency and ``influence`` for the lead.
    """
    trained = np.array([run.inspected(fold)[1] for run in runs])
    untrained = np.array([untrained_graphs(run, fold) for run in runs])

    def measured(which: Any) -> dict[str, float]:
        found = {
            name + suffix: 100 * measure(graphs[which])
            for suffix, graphs in (("", trained), (", untrained", untrained))
            for name, measure in (
                ("consistency", graph_consistency),
                ("chance", chance_consistency),
            )
        }
        after, chance, before, chance_before = found.values()
        return found | {"lead": (after - chance) - (before - chance_before)}

    density = trained[..., ~np.eye(trained.shape[-1], dtype=bool)].mean(dtype=float)
    row = {"density": 100 * density, **measured(slice(None)), "margin": np.nan, "influence": ""}
    if len(runs) > 2:
        without = pd.DataFrame(measured(kept) for kept in ~np.eye(len(runs), dtype=bool))
        terms = without.apply(lambda one: influence([r.seed for r in runs], one.to_numpy()))
        spread = {"value": 0, "low": 0, "high": 0, "influence": terms["consistency"]}
        row |= {"margin": contrast(pd.DataFrame([spread]))["high"], "influence": terms["lead"]}
    return row | {"stalled": fits(runs, [fold])["stalled"].mean()}
