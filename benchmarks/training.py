"""An epoch of CNN2 through our loop, beside a plain PyTorch ``DataLoader`` loop.

The plain loop holds its data in memory and runs the same layers with PyTorch's defaults. Ours
reads a memory-mapped file, and also scales each batch.
"""

import copy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from eegbook import evaluation, models
from eegbook.training.examples import Examples, Standardise
from eegbook.training.loop import TrainingState, train
from eegbook.training.recipe import Loss

N_WINDOWS, BATCH = 2048, 256


def plain(network: models.CNN2, examples: Examples) -> float:
    model = nn.Sequential(*network.convolutions, *network.head)
    optimizer, losses = torch.optim.Adam(model.parameters()), []
    held = TensorDataset(
        *map(torch.from_numpy, (examples.array[: len(examples)], examples.targets))
    )
    for x, y in DataLoader(held, BATCH, shuffle=True):
        optimizer.zero_grad()
        loss = nn.functional.cross_entropy(model(x), y)
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    return float(np.mean(losses))


def ours(network: models.CNN2, examples: Examples, precision: str = "float32") -> float:
    recipe = evaluation.Recipe(1, BATCH, precision=precision)
    model = nn.Sequential(Standardise(0.0, 1.0), network)
    state = TrainingState.start(model, recipe, torch.device("cpu"))
    (epoch,) = train(state, examples, None, recipe, Loss())
    return epoch["training_loss"]


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    x = rng.standard_normal((N_WINDOWS, 10, 32, 32), dtype=np.float32)
    np.save(folder / "x.npy", x)
    rows, y = np.arange(N_WINDOWS), rng.integers(2, size=N_WINDOWS)
    held, mapped = Examples(x, rows, y), Examples(np.load(folder / "x.npy", "r"), rows, y)
    torch.manual_seed(0)
    start = models.CNN2()
    ways: dict[str, tuple[Callable[..., float], Examples, float]] = {
        "plain loop": (plain, held, 0.0),
        "eegbook, float32": (ours, mapped, 1e-3),
        "eegbook, bfloat16": (lambda *a: ours(*a, "bfloat16"), mapped, 5e-2),
    }
    losses = {}
    for name, (run, examples, tolerance) in ways.items():
        # One batch has no order, so after one step on it all ways must have the same loss.
        network, batch = copy.deepcopy(start), examples.select(rows[:BATCH])
        run(network, batch)
        losses[name] = run(network, batch)
        np.testing.assert_allclose(losses[name], losses["plain loop"], rtol=tolerance)
    times: dict[str, list[float]] = {name: [] for name in ways}
    for _ in range(3):
        for name, (run, examples, _tolerance) in ways.items():
            network, began = copy.deepcopy(start), time.perf_counter()
            run(network, examples)
            times[name].append(time.perf_counter() - began)
    native = torch.cpu._is_avx512_bf16_supported() or torch.cpu._is_amx_tile_supported()
    print(f"{torch.get_num_threads()} threads; x86 bfloat16 instructions: {native}")
    for name, seconds in times.items():
        ratio = min(times["plain loop"]) / min(seconds)
        print(f"{name:<20}{N_WINDOWS / min(seconds):>7.0f} windows a second{ratio:>7.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        main(Path(scratch))
