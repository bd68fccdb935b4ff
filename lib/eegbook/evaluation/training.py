"""The one training loop."""

import copy
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
import torch
from torch import nn
from tqdm import tqdm

from eegbook.evaluation.examples import IGNORED, Examples
from eegbook.evaluation.progress import Checkpoint
from eegbook.evaluation.recipe import Recipe

Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class Batches(Protocol):
    """What the loop trains on. A batch is the model's inputs, followed by the targets."""

    def count_batches(self, size: int, /) -> int: ...

    def shuffled(self, size: int, /) -> Iterable[tuple[np.ndarray, ...]]: ...


def choose_device(name: str = "auto") -> torch.device:
    """``auto`` takes CUDA, then Apple's MPS, then the CPU."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    usable = [kind for kind, there in present.items() if there] + ["cpu"]
    if name != "auto" and name.split(":")[0] not in usable:
        raise ValueError(f"No device {name!r} here. Choose from: auto, {', '.join(usable)}.")
    return torch.device(usable[0] if name == "auto" else name)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make PyTorch repeatable inside the block, and leave the caller's random state alone."""
    cudnn = torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True)
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())), cudnn:
        torch.manual_seed(seed)
        yield


def loss_of(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """Squared error for real targets, cross-entropy for classes."""
    if targets.is_floating_point():
        return nn.functional.mse_loss(outputs.reshape(targets.shape), targets)
    return nn.functional.cross_entropy(outputs, targets)


def train(
    model: nn.Module,
    training: Batches,
    validation: Examples | None,
    recipe: Recipe,
    device: torch.device,
    title: str = "training",
    loss: Loss = loss_of,
    *,
    checkpoint: Path | None = None,
    watch: Callable[[], torch.Tensor] | None = None,
) -> pd.DataFrame:
    """Train ``model`` in place, and return a row of losses an epoch. Call it inside `seeded`.

    Any module may leave a tensor in its attribute ``penalty``, which is added to the loss, and
    may have a method ``constrain``, which is called after every step. Training goes on from the
    file ``checkpoint``, if there is one. What ``watch`` returns after each epoch goes into the
    column ``watched``, and has no say in training.
    """
    model.to(device)
    optimizer = recipe.make_optimizer(model.parameters(), device)
    saved, n_batches = (
        Checkpoint(checkpoint, model, optimizer),
        training.count_batches(recipe.batch_size),
    )
    progress = saved.resume()
    steps = {"total": recipe.epochs * n_batches, "initial": len(progress.history) * n_batches}
    with tqdm(**steps, desc=title, leave=False, disable=None) as bar:
        for epoch in range(len(progress.history) + 1, recipe.epochs + 1):
            if recipe.patience is not None and epoch - 1 - progress.best_epoch >= max(
                recipe.patience, 1
            ):
                break
            model.train()
            recipe.schedule(optimizer, epoch)
            total = torch.zeros((), device=device)
            for batch in training.shuffled(recipe.batch_size):
                *inputs, targets = (torch.from_numpy(array).to(device) for array in batch)
                with _precision(recipe, device):
                    batch_loss = loss(model(*inputs).float(), targets)
                total += _step(model, optimizer, batch_loss)
                bar.update()
            row = {"epoch": epoch, "training_loss": total.item() / n_batches}
            if validation:
                row |= _validate(*predict(model, validation, recipe.batch_size), loss)
            if not np.isfinite(list(row.values())).all():
                raise ValueError(
                    f"{title}: the loss is not finite in epoch {epoch}. Lower learning_rate "
                    f"(now {recipe.learning_rate:g}), or look for extreme values in the data."
                )
            progress.history.append(row)
            accuracy = row.get("validation_accuracy", 0.0) * (recipe.keep_by == "accuracy")
            if not validation:
                progress.best_epoch = epoch
            elif (merit := (accuracy, -row["validation_loss"])) > progress.merit:
                progress.merit, progress.best_epoch = merit, epoch
                progress.best_state = copy.deepcopy(model.state_dict())
            if watch:
                progress.watched.append(watch())
            saved.save(progress)
    if progress.best_state:
        model.load_state_dict(progress.best_state)
    model.eval()
    table = pd.DataFrame(progress.history)
    table["kept"] = table["epoch"] == progress.best_epoch
    return table.assign(watched=[one.numpy() for one in progress.watched]) if watch else table


def _precision(recipe: Recipe, device: torch.device) -> AbstractContextManager[object]:
    if recipe.precision == "float32":
        return nullcontext()
    return torch.autocast(device.type, torch.bfloat16)


def _step(model: nn.Module, optimizer: torch.optim.Optimizer, loss: torch.Tensor) -> torch.Tensor:
    modules, objective = list(model.modules()), loss
    for module in modules:
        if isinstance(penalty := vars(module).get("penalty"), torch.Tensor):
            objective, vars(module)["penalty"] = objective + penalty, None
    optimizer.zero_grad()
    objective.backward()
    optimizer.step()
    for module in modules:
        if constrain := getattr(type(module), "constrain", None):
            constrain(module)
    return loss.detach()


def _validate(outputs: torch.Tensor, targets: torch.Tensor, loss: Loss) -> dict[str, float]:
    row = {"validation_loss": loss(outputs, targets).item()}
    if outputs.ndim == 2 and not targets.is_floating_point():
        right = (outputs.argmax(dim=1) == targets).float()
        recalls = [right[targets == one].mean().item() for one in targets.unique()]
        row["validation_accuracy"] = float(np.mean(recalls))
    return row


@torch.no_grad()
def predict(model: nn.Module, examples: Examples, size: int) -> tuple[torch.Tensor, torch.Tensor]:
    """The model's outputs and the targets, a row a window, on the CPU."""
    model.eval()
    device = next(model.parameters()).device
    outputs, targets = [], []
    for x, labels in examples.batches(size):
        output, y = model(torch.from_numpy(x).to(device)).cpu(), torch.from_numpy(labels)
        if y.ndim == 2:  # (batch, cells), padded
            output, y = output.mT[y != IGNORED], y[y != IGNORED]
        outputs.append(output)
        targets.append(y)
    return torch.cat(outputs), torch.cat(targets)
