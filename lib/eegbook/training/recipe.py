"""How a network is trained, and the optimiser that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass

import torch

from eegbook.support.choices import choice


@dataclass(frozen=True)
class Recipe:
    """How a network is trained.

    Attributes
    ----------
    optimizer
        ``"adam"``, ``"sgd"`` or ``"adadelta"``.
    momentum, final_momentum
        SGD's. If the second is given, momentum moves to it evenly over the epochs.
    rate_decay
        After ``n`` epochs the learning rate is divided by ``1 + n * rate_decay``.
    validation
        The share of training units set aside. The epoch that does best on them is kept; with 0,
        the last epoch is.
    keep_by
        What "best" means: the lowest ``"loss"`` or, for classes, the highest balanced
        ``"accuracy"``. An overconfident network's loss rises while its accuracy still improves.
    patience
        Stop after this many epochs without a new best.
    precision
        ``"bfloat16"`` trains with PyTorch's autocast. It is faster only on hardware that has the
        type. Weights, validation and predictions stay in float32.
    """

    epochs: int = 10
    batch_size: int = 256
    learning_rate: float = 1e-3
    optimizer: str = "adam"
    momentum: float = 0.0
    final_momentum: float | None = None
    rate_decay: float = 0.0
    weight_decay: float = 0.0
    validation: float = 0.1
    keep_by: str = "loss"
    patience: int | None = None
    precision: str = "float32"

    def __post_init__(self) -> None:
        choice("optimizer", self.optimizer, ("adam", "sgd", "adadelta"))
        choice("keep_by", self.keep_by, ("loss", "accuracy"))
        choice("precision", self.precision, ("float32", "bfloat16"))
        for name, kind in (("epochs", int), ("batch_size", int), ("learning_rate", int | float)):
            value = getattr(self, name)
            if not isinstance(value, kind) or not value > 0:
                what = "whole number" if kind is int else "number"
                raise ValueError(f"{name} must be a positive {what}, got {value!r}.")

    def make_optimizer(
        self, weights: Iterable[torch.Tensor], device: torch.device
    ) -> torch.optim.Optimizer:
        """A fresh optimiser for these weights."""
        rate, decay = self.learning_rate, self.weight_decay
        if self.optimizer == "sgd":
            return torch.optim.SGD(weights, rate, momentum=self.momentum, weight_decay=decay)
        if self.optimizer == "adadelta":
            return torch.optim.Adadelta(weights, rate, weight_decay=decay)
        return torch.optim.Adam(weights, rate, weight_decay=decay, fused=device.type != "mps")

    def schedule(self, optimizer: torch.optim.Optimizer, epoch: int) -> None:
        """Set the rate and momentum of an epoch, counted from 1."""
        for group in optimizer.param_groups:
            group["lr"] = self.learning_rate / (1 + self.rate_decay * (epoch - 1))
            if self.final_momentum is not None and "momentum" in group:
                progress = (epoch - 1) / max(self.epochs - 1, 1)
                group["momentum"] = self.momentum + progress * (self.final_momentum - self.momentum)
