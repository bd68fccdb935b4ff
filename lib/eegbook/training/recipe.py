"""How a network is trained, and the optimiser and the loss that follow from that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from eegbook.support.choices import choice
from eegbook.training.examples import IGNORED


@dataclass(frozen=True)
class Recipe:
    """How a network is trained.

    Attributes
    ----------
    epochs, batch_size, learning_rate, weight_decay
        The most passes over the training set, the examples in an update, and the optimiser's rates.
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
        ``"plain_accuracy"`` is the share of right answers, whatever the sizes of the classes.
    patience
        Stop after this many epochs without a new best.
    precision
        ``"bfloat16"`` trains with PyTorch's autocast. It is faster only on hardware that has the
        type. Weights, validation and predictions stay in float32.
    warmup_epochs, cosine_decay
        The rate rises evenly from zero over so many epochs, which may be a fraction. With
        ``cosine_decay`` it then falls along half a cosine, to zero after the last epoch.
    loss
        For classes: ``"softmax"`` cross-entropy, or a ``"sigmoid"`` for each class.
    class_weights
        ``"balanced"``, which gives every class of the training set the same say in the loss, or a
        number for each class in sorted order.
    time_shift, noise, channel_dropout
        Augmentations of raw training windows: the largest shift in seconds, white noise as a share
        of each channel's standard deviation, and the chance that a channel is made flat.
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
    warmup_epochs: float = 0.0
    cosine_decay: bool = False
    loss: str = "softmax"
    class_weights: str | Sequence[float] | None = None
    time_shift: float = 0.0
    noise: float = 0.0
    channel_dropout: float = 0.0

    def __post_init__(self) -> None:
        choice("optimizer", self.optimizer, ("adam", "sgd", "adadelta"))
        choice("keep_by", self.keep_by, ("loss", "accuracy", "plain_accuracy"))
        choice("precision", self.precision, ("float32", "bfloat16"))
        for name, kind in (("epochs", int), ("batch_size", int), ("learning_rate", int | float)):
            value = getattr(self, name)
            if not isinstance(value, kind) or not value > 0:
                what = "whole number" if kind is int else "number"
                raise ValueError(f"{name} must be a positive {what}, got {value!r}.")
        choice("loss", self.loss, ("softmax", "sigmoid"))
        choice("cosine_decay", self.cosine_decay, (False, True))
        limits = {"warmup_epochs": self.epochs, "channel_dropout": 1}
        for name in ("warmup_epochs", "time_shift", "noise", "channel_dropout"):
            value = getattr(self, name)
            limit = limits.get(name, math.inf)
            if not isinstance(value, int | float) or not 0 <= value < limit:
                raise ValueError(f"{name} must be at least 0 and below {limit}, got {value!r}.")
        weights = self.class_weights
        if isinstance(weights, list | tuple):
            sound = all(isinstance(w, int | float) and 0 < w < math.inf for w in weights)
        else:
            sound = weights is None or (isinstance(weights, str) and weights == "balanced")
        if not sound:
            raise ValueError(
                f"class_weights must be 'balanced' or a list of positive numbers, got {weights!r}."
            )

    @property
    def augments(self) -> bool:
        """Whether training windows are changed at random."""
        return bool(self.time_shift or self.noise or self.channel_dropout)

    def make_optimizer(
        self, weights: Iterable[torch.Tensor], device: torch.device
    ) -> torch.optim.Optimizer:
        """A fresh optimiser for these weights."""
        rate = self.learning_rate
        decay = self.weight_decay
        if self.optimizer == "sgd":
            return torch.optim.SGD(weights, rate, momentum=self.momentum, weight_decay=decay)
        if self.optimizer == "adadelta":
            return torch.optim.Adadelta(weights, rate, weight_decay=decay)
        return torch.optim.Adam(weights, rate, weight_decay=decay, fused=device.type != "mps")

    def schedule(self, optimizer: torch.optim.Optimizer, epoch: int) -> None:
        """Set the rate and momentum of an epoch, counted from 1."""
        for group in optimizer.param_groups:
            group["lr"] = self._rate(epoch)
            if self.final_momentum is not None and "momentum" in group:
                progress = (epoch - 1) / max(self.epochs - 1, 1)
                group["momentum"] = self.momentum + progress * (self.final_momentum - self.momentum)

    def schedule_step(
        self, optimizer: torch.optim.Optimizer, epoch: int, step: int, n_steps: int
    ) -> None:
        """Warm-up and cosine decay move the rate within an epoch. ``step`` is counted from 0."""
        if not (self.warmup_epochs or self.cosine_decay):
            return
        start = epoch - 1 + step / n_steps  # in epochs
        end = epoch - 1 + (step + 1) / n_steps
        share = 1.0
        if end < self.warmup_epochs:
            share = end / self.warmup_epochs
        elif self.cosine_decay:
            elapsed = max(start - self.warmup_epochs, 0) / (self.epochs - self.warmup_epochs)
            share = (1 + math.cos(math.pi * elapsed)) / 2
        for group in optimizer.param_groups:
            group["lr"] = share * self._rate(epoch)

    def _rate(self, epoch: int) -> float:
        return self.learning_rate / (1 + self.rate_decay * (epoch - 1))


@dataclass(frozen=True, eq=False)
class Loss:
    """Squared error for real targets. For classes, cross-entropy, perhaps with a weight a class.

    With ``sigmoid``, each class is a yes-or-no question of its own, and there is no softmax.
    """

    sigmoid: bool = False
    weights: torch.Tensor | None = None

    @classmethod
    def of(cls, recipe: Recipe, targets: np.ndarray, n_outputs: int) -> "Loss":
        """The loss that a recipe asks for. Balanced weights come from these training targets."""
        weights = recipe.class_weights
        if isinstance(weights, str):
            weights = (len(targets) / np.bincount(targets, minlength=n_outputs).clip(1)).tolist()
        if weights is not None and len(weights) != n_outputs:
            raise ValueError(f"class_weights has {len(weights)} numbers for {n_outputs} classes.")
        as_tensor = None if weights is None else torch.tensor(weights, dtype=torch.float32)
        return cls(recipe.loss == "sigmoid", as_tensor)

    def __call__(self, outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        if targets.is_floating_point():
            return nn.functional.mse_loss(outputs.reshape(targets.shape), targets)
        weights = None if self.weights is None else self.weights.to(outputs.device)
        if not self.sigmoid:
            return nn.functional.cross_entropy(outputs, targets, weights)
        real = targets != IGNORED
        logits = outputs.movedim(1, -1)[real]
        classes = targets[real]
        answers = nn.functional.one_hot(classes, logits.shape[1]).to(logits.dtype)
        each = nn.functional.binary_cross_entropy_with_logits(logits, answers, reduction="none")
        if weights is None:
            return each.mean()
        return (weights[classes] * each.mean(dim=1)).sum() / weights[classes].sum()

    def of_constant(self, targets: np.ndarray, n_outputs: int) -> float:
        """The lowest loss that a network can reach if it ignores its input."""
        y = torch.from_numpy(targets)
        if y.is_floating_point():
            return self(y.mean().expand(len(y)), y).item()
        mass = y.bincount(minlength=n_outputs) * (1.0 if self.weights is None else self.weights)
        shares = (mass / mass.sum()).clamp(1e-7, 1 - 1e-7)
        return self((shares.logit() if self.sigmoid else shares.log()).expand(len(y), -1), y).item()
