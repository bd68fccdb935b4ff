"""The one training loop."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
import torch
from torch import nn
from tqdm.auto import tqdm

from eegbook.training.examples import IGNORED, Examples
from eegbook.training.health import score_of
from eegbook.training.recipe import Recipe

LossFunction = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class Diverged(ValueError):
    """The loss, or a prediction, is infinite or not a number."""


class Batches(Protocol):
    """What the loop trains on. A batch is the model's inputs, followed by the targets."""

    def count_batches(self, size: int, /) -> int: ...

    def shuffled(self, size: int, /) -> Iterable[tuple[np.ndarray, ...]]: ...


@dataclass(eq=False)
class TrainingState:
    """Everything that changes in training. A checkpoint saves it, and can fill it in again.

    Attributes
    ----------
    history
        A row of losses for each epoch so far.
    merit, best_epoch, best_state
        The best validation result so far, its epoch counted from 1, and that epoch's weights.
    watched, notes
        What the caller measured between epochs: a tensor for each epoch, and plain JSON.
    """

    model: nn.Module
    optimizer: torch.optim.Optimizer
    history: list[dict[str, float]] = field(default_factory=list)
    merit: tuple[float, float] = (-math.inf, -math.inf)
    best_epoch: int = 0
    best_state: dict[str, torch.Tensor] = field(default_factory=dict)
    watched: list[torch.Tensor] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def start(cls, model: nn.Module, recipe: Recipe, device: torch.device) -> "TrainingState":
        """Move the model to the device, and give it a new optimiser."""
        model.to(device)
        return cls(model, recipe.make_optimizer(model.parameters(), device))

    def add_epoch(self, row: dict[str, float], keep_by: str) -> None:
        """Note an epoch's losses. Without validation, the latest epoch counts as the best."""
        self.history.append(row)
        if "validation_loss" not in row:
            self.best_epoch = len(self.history)
            return
        accuracy = 0.0 if keep_by == "loss" else row.get(f"validation_{keep_by}", 0.0)
        merit = (accuracy, -row["validation_loss"])  # the loss breaks ties
        if merit > self.merit:
            self.merit = merit
            self.best_epoch = len(self.history)
            self.best_state = copy.deepcopy(self.model.state_dict())

    def is_done(self, recipe: Recipe) -> bool:
        """Whether the epochs are over, or ``patience`` of them have passed without a new best."""
        waited = len(self.history) - self.best_epoch
        out_of_patience = recipe.patience is not None and waited >= max(recipe.patience, 1)
        return len(self.history) >= recipe.epochs or out_of_patience

    def table(self, n_batches: int) -> pd.DataFrame:
        """The history, with the ``updates`` so far and the epoch that was ``kept``."""
        table = pd.DataFrame(self.history)
        table["kept"] = table["epoch"] == self.best_epoch
        table["updates"] = table["epoch"] * n_batches
        if self.watched:
            table["watched"] = [answers.numpy() for answers in self.watched]
        return table


def train(
    state: TrainingState,
    training: Batches,
    validation: Examples | None,
    recipe: Recipe,
    loss_function: LossFunction,
    title: str = "",
) -> Iterator[dict[str, float]]:
    """Train ``state.model`` in place, and yield each epoch's row of losses.

    After the last epoch, the model goes back to the weights that did best on ``validation``.
    ``title`` names the progress bar. For a repeatable result, run the loop inside ``seeded``.
    """
    model = state.model
    optimizer = state.optimizer
    device = next(model.parameters()).device
    n_batches = training.count_batches(recipe.batch_size)
    updates = {"initial": len(state.history) * n_batches, "total": recipe.epochs * n_batches}
    with tqdm(desc=title, leave=False, disable=None, **updates) as bar:
        while not state.is_done(recipe):
            epoch = len(state.history) + 1
            recipe.schedule(optimizer, epoch)
            model.train()
            losses = []
            for step, batch in enumerate(training.shuffled(recipe.batch_size)):
                recipe.schedule_step(optimizer, epoch, step, n_batches)
                *inputs, targets = (torch.from_numpy(array).to(device) for array in batch)
                with _precision(recipe, device):
                    loss = loss_function(model(*inputs).float(), targets)
                optimizer.zero_grad()
                (loss + _penalties(model)).backward()
                optimizer.step()
                _constrain(model)
                losses.append(loss.detach())
                if bar.update():
                    bar.set_postfix(epoch=epoch, loss=loss.item())

            row = {"epoch": epoch, "training_loss": float(sum(losses)) / len(losses)}
            if validation:
                row |= _validate(model, validation, recipe, loss_function)
            if not np.isfinite(list(row.values())).all():
                raise Diverged(
                    f"The loss is not finite in epoch {epoch}. Lower learning_rate "
                    f"(now {recipe.learning_rate:g}), or look for extreme values in the data."
                )
            state.add_epoch(row, recipe.keep_by)
            yield row

    if state.best_state:
        model.load_state_dict(state.best_state)
    model.eval()


@torch.no_grad()
def predict(model: nn.Module, examples: Examples, size: int) -> tuple[torch.Tensor, torch.Tensor]:
    """The model's outputs and the targets, a row a window, on the CPU."""
    model.eval()
    device = next(model.parameters()).device
    outputs = []
    targets = []
    for x, labels in examples.batches(size):
        output = model(torch.from_numpy(x).to(device)).cpu()
        y = torch.from_numpy(labels)
        if y.ndim == 2:  # (batch, cells), padded
            output = output.mT[y != IGNORED]
            y = y[y != IGNORED]
        outputs.append(output)
        targets.append(y)
    return torch.cat(outputs), torch.cat(targets)


def _validate(
    model: nn.Module, examples: Examples, recipe: Recipe, loss: LossFunction
) -> dict[str, float]:
    outputs, targets = predict(model, examples, recipe.batch_size)
    row = {"validation_loss": loss(outputs, targets).item()}
    if outputs.ndim == 2 and not targets.is_floating_point():
        row["validation_accuracy"] = score_of(outputs.numpy(), targets.numpy()).value
        if recipe.keep_by == "plain_accuracy":
            row["validation_plain_accuracy"] = (outputs.argmax(1) == targets).float().mean().item()
    return row


def _precision(recipe: Recipe, device: torch.device) -> AbstractContextManager[object]:
    if recipe.precision == "float32":
        return nullcontext()
    return torch.autocast(device.type, torch.bfloat16)


def _penalties(model: nn.Module) -> torch.Tensor | float:
    """Any module may leave a tensor in its attribute ``penalty``, to be added to the loss once."""
    total: torch.Tensor | float = 0.0
    for module in model.modules():
        penalty = vars(module).get("penalty")
        if isinstance(penalty, torch.Tensor):
            total = total + penalty
            vars(module)["penalty"] = None
    return total


def _constrain(model: nn.Module) -> None:
    """Any module may have a method ``constrain``, which puts its weights back within limits."""
    for module in model.modules():
        if constrain := getattr(type(module), "constrain", None):
            constrain(module)
