"""What training makes small."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from eegbook.training.examples import IGNORED
from eegbook.training.recipe import Recipe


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
        logits, classes = outputs.movedim(1, -1)[real], targets[real]
        answers = nn.functional.one_hot(classes, logits.shape[1]).to(logits.dtype)
        each = nn.functional.binary_cross_entropy_with_logits(logits, answers, reduction="none")
        if weights is None:
            return each.mean()
        return (weights[classes] * each.mean(dim=1)).sum() / weights[classes].sum()

    def of_constant(self, targets: np.ndarray, n_outputs: int) -> float:
        """The least that a network can have which ignores its input."""
        y = torch.from_numpy(targets)
        if y.is_floating_point():
            return self(y.mean().expand(len(y)), y).item()
        mass = y.bincount(minlength=n_outputs) * (1.0 if self.weights is None else self.weights)
        shares = (mass / mass.sum()).clamp(1e-7, 1 - 1e-7)
        return self((shares.logit() if self.sigmoid else shares.log()).expand(len(y), -1), y).item()
