"""Moon et al.: four features, three CNNs, and the order of the electrodes."""

from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from eegbook import features, models
from eegbook.data import Trials
from eegbook.features.bands import Band
from eegbook.methods.spec import Method, Problem
from eegbook.support.choices import choice
from eegbook.training.recipe import Recipe

NETWORKS = {"cnn1": models.CNN1, "cnn2": models.CNN2, "cnn3": models.CNN3}
MATRICES: dict[str, Callable[..., np.ndarray]] = {
    "pcc": features.pcc,
    "plv": features.plv,
    "te": features.transfer_entropy,
    "gaussian-te": partial(features.transfer_entropy, estimator="gaussian"),
}
ORDERS = ("distance", "random", "connectivity")
BANDS = tuple(features.MOON_BANDS.values())
#: Adam and the batch size are the paper's. It gives no rate and no epochs; those are ours.
RECIPE = Recipe(epochs=30, batch_size=256, learning_rate=1e-3, keep_by="accuracy")


class Reorder(nn.Module):
    """Permute the rows and columns of ``(..., n, n)`` matrices alike."""

    entries: torch.Tensor

    def __init__(self, order: ArrayLike) -> None:
        super().__init__()
        rows = torch.tensor(order, dtype=torch.long)
        self.register_buffer("entries", (rows[:, None] * len(rows) + rows).flatten())

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x.reshape(-1, len(self.entries)).index_select(1, self.entries).view(x.shape)


def _maps(
    trials: Trials, index: int, window: float | None, step: float, bands: tuple[Band, ...]
) -> np.ndarray:
    baseline = None if trials.baselines is None else trials.baselines[index]
    psd = features.band_power(
        trials.signals[index], trials.sfreq, bands, window, step, baseline=baseline, density=True
    )
    return features.topography(psd, trials.ch_names)


def _matrices(
    trials: Trials,
    index: int,
    window: float | None,
    step: float,
    feature: str,
    bands: tuple[Band, ...],
) -> np.ndarray:
    return MATRICES[feature](trials.signals[index], trials.sfreq, bands, window, step)


def _network(problem: Problem, network: str) -> nn.Module:
    return NETWORKS[network](problem.shape[0], problem.shape[1], problem.n_outputs)


def _ordered_network(problem: Problem, network: str, order: str, order_seed: int) -> nn.Module:
    mean = None
    if order == "connectivity":
        total = sum(x.mean(axis=1).sum(axis=0) for x, _ in problem.training.batches())
        mean = total / len(problem.training)
    rows = features.electrode_order(problem.ch_names, order, seed=order_seed, connectivity=mean)
    return nn.Sequential(Reorder(rows), _network(problem, network))


def _map_method(network: str, bands: tuple[Band, ...] = BANDS) -> Method:
    build = partial(_network, network=network)
    extract = partial(_maps, bands=bands)
    return Method(f"psd-{network}", build, extract, scaling="rms", recipe=RECIPE)


def _matrix_method(
    feature: str,
    network: str,
    order: str = "distance",
    order_seed: int = 0,
    bands: tuple[Band, ...] = BANDS,
) -> Method:
    choice("order", order, ORDERS)
    suffix = {"random": f" (random order {order_seed})", "connectivity": " (fitted order)"}
    return Method(
        f"{feature}-{network}{suffix.get(order, '')}",
        partial(_ordered_network, network=network, order=order, order_seed=order_seed),
        partial(_matrices, feature=feature, bands=bands),
        recipe=RECIPE,
    )


METHODS: dict[str, Callable[..., Method]] = {
    **{f"psd-{network}": partial(_map_method, network) for network in NETWORKS},
    **{
        f"{f}-{network}": partial(_matrix_method, f, network)
        for f in MATRICES
        for network in NETWORKS
    },
}
