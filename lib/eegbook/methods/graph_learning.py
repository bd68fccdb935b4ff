"""Jang et al.: the connectivity GNN and the seven baselines of its Table I."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from torch import nn

from eegbook import models
from eegbook.data.electrodes import standard_names
from eegbook.methods.simple import log_power
from eegbook.methods.spec import Method, Problem, nearest_neighbours, raw_network, with_head
from eegbook.training.recipe import Recipe

#: The paper's. It has no validation set, so the last epoch is kept.
RECIPE = Recipe(epochs=30, batch_size=32, learning_rate=1e-4, validation=0.0)
FIVE = partial(log_power, bands=((1, 3), (4, 7), (8, 13), (14, 30), (31, 49.5)))
_BELOW_BETA = ((0.5, 3.5), (4, 7.5), (8, 10), (10.5, 12.5))
EIGHT = partial(log_power, bands=(*_BELOW_BETA, (13, 16.5), (17, 20.5), (21, 29.5), (30, 49.5)))
BASELINES = {
    "racnn": (models.RACNN, None),
    "st-gcn": (models.STGCN, None),
    "chebnet": (models.ChebNet, EIGHT),
    "dgcnn": (models.DGCNN, FIVE),
    "iag": (models.IAG, FIVE),
}

_windowed = partial(Method, window=3.0, step=1.0, scaling="clipped", recipe=RECIPE)
_gnn = partial(raw_network, network=models.ConnectivityGNN)


def _gnn_method(
    width: int = 256,
    sampler: str = "con",
    n_layers: int = 3,
    skip: bool = True,
    temperature: float = 0.5,
    normalise_head: bool = False,
) -> Method:
    default = (sampler, n_layers, skip) == ("con", 3, True)
    layers = f"{n_layers}+skip" if skip else n_layers
    name = "gnn" if default else f"gnn ({sampler}, {layers})"
    graph = {"sampler": sampler, "n_layers": n_layers, "skip": skip, "temperature": temperature}
    build = partial(_gnn, width=width, normalise_head=normalise_head, **graph)
    return with_head(_windowed(name, build, inspect="graphs", fast=True), normalise_head)


def _complete_method(
    width: int = 256,
    n_layers: int = 3,
    normalise_head: bool = False,
    equal_mass: bool = False,
    dense_path: bool = False,
) -> Method:
    """With ``equal_mass``, an edge weighs what it does in an untrained graph with a skip layer."""
    graph = {"learn_graph": False, "edge_weight": 1 / (n_layers + 1) if equal_mass else 1.0}
    head = {"normalise_head": normalise_head, "dense_path": dense_path}
    build = partial(_gnn, width=width, n_layers=n_layers, **graph, **head)
    name = "gnn-complete (equal mass)" if equal_mass else "gnn-complete"
    if dense_path:
        name += ", dense path"
    return with_head(_windowed(name, build, fast=True), normalise_head)


def _baseline(problem: Problem, name: str, width: int | None, **options: Any) -> nn.Module:
    network, extract = BASELINES[name]
    size = problem.shape[0] if extract else problem.shape[1]  # bands, or samples
    options |= {"width": width} if width else {}
    return network(standard_names(problem.ch_names), size, problem.n_outputs, **options)


def _baseline_method(name: str, width: int | None = None) -> Method:
    build = partial(_baseline, name=name, width=width)
    return _windowed(name, build, BASELINES[name][1], scaling="standard")


def _racnn_method(width: int | None = None, normalise_head: bool = False) -> Method:
    build = partial(_baseline, name="racnn", width=width, normalise_head=normalise_head)
    return with_head(_windowed("racnn", build), normalise_head)


def _stgcn_method(width: int | None = None, keep_electrodes: bool = False) -> Method:
    build = partial(_baseline, name="st-gcn", width=width, keep_electrodes=keep_electrodes)
    return _windowed("st-gcn, electrodes kept" if keep_electrodes else "st-gcn", build)


def _svm(_problem: Problem, penalty: float) -> Any:
    return make_pipeline(StandardScaler(), LinearSVC(C=1 / penalty))


def _classical(name: str, build: Callable[[Problem], Any]) -> Method:
    return _windowed(name, build, FIVE, scaling="standard", recipe=None, regresses=False)


def _knn_method(k: int = 15) -> Method:
    return _classical("de-knn", partial(nearest_neighbours, k=k))


def _svm_method(penalty: float = 10) -> Method:
    return _classical("de-svm", partial(_svm, penalty=penalty))


METHODS: dict[str, Callable[..., Method]] = {
    "de-knn": _knn_method,
    "de-svm": _svm_method,
    "racnn": _racnn_method,
    "st-gcn": _stgcn_method,
    **{name: partial(_baseline_method, name) for name in ("chebnet", "dgcnn", "iag")},
    "gnn-complete": _complete_method,
    "gnn": _gnn_method,
}
