"""Jolly et al.: EEGNet, the four-layer CNN, the GRU network, and the autoencoder with two heads."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import torch
from sklearn.ensemble import RandomForestClassifier
from torch import nn

from eegbook import models
from eegbook.methods.spec import Method, Problem, nearest_neighbours, options_of, raw_network
from eegbook.training.recipe import Recipe

#: The paper's, except that the accuracy which picks the epoch is balanced over classes.
RECIPE = Recipe(epochs=100, batch_size=128, learning_rate=1e-3, validation=0.25, keep_by="accuracy")


class ReconstructionError(nn.Module):
    """An autoencoder's binary cross-entropy on each example.

    That loss needs values between 0 and 1, so signal and reconstruction pass through a sigmoid.
    """

    def __init__(self, autoencoder: models.Autoencoder) -> None:
        super().__init__()
        self.autoencoder = autoencoder

    def encode(self, x: torch.Tensor) -> torch.Tensor:
        """The autoencoder's code."""
        return self.autoencoder.encode(x)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        loss = nn.functional.binary_cross_entropy_with_logits
        return loss(self.autoencoder(x), x.sigmoid(), reduction="none").mean(dim=(1, 2))

    def squared_errors(self, x: torch.Tensor) -> torch.Tensor:
        """``(batch, 2)``: of the reconstruction, and of a flat line at the training mean."""
        answers = torch.stack([self.autoencoder(x), torch.zeros_like(x)], dim=1)
        return (answers.sigmoid() - x.sigmoid()[:, None]).square().mean(dim=(2, 3))


def _method(name: str, network: Callable[..., nn.Module], recipe: Recipe, **options: Any) -> Method:
    build = partial(raw_network, network=network, **options)
    method = Method(name, build, window=None, scaling="clipped", recipe=recipe)
    return replace(method, inspect="encode", fast=True)


@options_of(models.EEGNet)
def _eegnet(**options: Any) -> Method:
    return _method("eegnet", models.EEGNet, RECIPE, **options)


@options_of(models.FourCNN)
def _four_cnn(**options: Any) -> Method:
    return _method("four-cnn", models.FourCNN, RECIPE, **options)


def _gru(variant: str = "paper", pool: int | None = None) -> Method:
    name = "gru" if variant == "paper" else f"gru ({variant})"
    return _method(name, models.GRUNet, replace(RECIPE, batch_size=64), variant=variant, pool=pool)


def _autoencoder(problem: Problem) -> nn.Module:
    return ReconstructionError(models.Autoencoder(*problem.shape))


def _autoencoder_method(name: str, head: Callable[[Problem], Any]) -> Method:
    """Trained with Adam. The paper's ``optimizer="adadelta"`` barely moves on this loss."""
    recipe = replace(RECIPE, keep_by="loss")
    base = Method(name, _autoencoder, window=None, scaling="clipped", recipe=recipe)
    remedy = "Adam needs a few hundred updates on this loss, and AdaDelta many more."
    return replace(base, inspect="encode", head=head, regresses=False, remedy=remedy)


def _forest(_problem: Problem) -> RandomForestClassifier:
    return RandomForestClassifier(100)


METHODS: dict[str, Callable[..., Method]] = {
    "eegnet": _eegnet,
    "four-cnn": _four_cnn,
    "gru": _gru,
    "autoencoder-knn": partial(_autoencoder_method, "autoencoder-knn", nearest_neighbours),
    "autoencoder-forest": partial(_autoencoder_method, "autoencoder-forest", _forest),
}
