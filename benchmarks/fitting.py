"""Can each network fit a little real EEG, at the shapes and with the recipe of the paper profile?

It gets 160 examples cut from SAM-40, whose class is the person, and 300 updates. A fit stops early
once its loss is a tenth of a constant answer's and it gets 90% right. The whole takes hours, so
name parts of rows to run only some. Needs SAM-40: ``eegbook data download sam40``.
"""

import argparse
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import torch

from eegbook import data, evaluation, models
from eegbook.data.sets import mindbigdata
from eegbook.evaluation.inputs import Inputs
from eegbook.evaluation.learning import learn
from eegbook.runs.checkpoints import Checkpoint
from eegbook.training.examples import Examples
from eegbook.training.loop import TrainingState, predict
from eegbook.training.recipe import Loss

N_EXAMPLES, N_UPDATES = 160, 300


@dataclass(frozen=True)
class Shape:
    """One example of a paper's data set. SAM-40 is resampled, and joined up if too small."""

    name: str
    channels: int | list[str]
    n_times: int
    sfreq: float
    n_classes: int


DEAP = list(data.DEAP_CHANNELS)
MOON = Shape("DEAP", DEAP, 384, 128, 2)
XU = Shape("Xu", 8, 2500, 250, 2)
JANG = Shape("DEAP", DEAP, 384, 128, 40)
DREAMER = Shape("DREAMER", mindbigdata.DEVICES["EP"][1], 384, 128, 18)
ARACENA = Shape("DEAP", DEAP, 7680, 128, 3)
JOLLY = [
    Shape("ERN", 56, 200, 200, 2),
    Shape("SMR", 22, 500, 250, 4),
    Shape("BMNIST", 4, 408, 220, 11),
    Shape("SEED", 62, 32, 200, 3),
    Shape("ThoughtViz", 14, 32, 128, 10),
]


def cases() -> Iterator[tuple[Shape, str, dict[str, Any]]]:
    """Every network with its paper's settings, and the repairs that are on offer."""
    for feature in ("psd", "pcc", "plv", "te"):
        yield from ((MOON, f"{feature}-cnn{depth}", {}) for depth in (1, 2, 3))
    yield from ((XU, name, {}) for name in ("too", "stqv-convnet"))
    yield from ((ARACENA, "channel-cnn", {"normalise_head": repair}) for repair in (False, True))
    for shape in JOLLY:
        for name in ("eegnet", "four-cnn", "gru"):
            yield shape, name, {}
        for optimizer in ("adadelta", "adam"):
            yield shape, "autoencoder-knn", {"optimizer": optimizer}
    for shape, size in ((JANG, {}), (DREAMER, {"width": 512})):
        yield from ((shape, name, {}) for name in ("racnn", "st-gcn", "chebnet", "dgcnn", "iag"))
        yield shape, "racnn", {"normalise_head": True}
        yield shape, "st-gcn", {"keep_electrodes": True}
        for name in ("gnn", "gnn-complete"):
            yield from ((shape, name, size | repair) for repair in ({}, {"normalise_head": True}))
    yield JANG, "gnn", {"loss": "sigmoid"}
    yield JANG, "gnn-complete", {"equal_mass": True}


@cache
def recordings(person: int, sfreq: float) -> np.ndarray:
    """One person's five minutes, end to end."""
    return np.hstack(list(data.load("sam40", subjects=[person], sfreq=sfreq).signals))


def trials_of(shape: Shape) -> data.Trials:
    """Evenly spaced pieces of as many people as there are classes."""
    names = shape.channels
    names = [f"ch{k}" for k in range(names)] if isinstance(names, int) else names
    signals, people = [], 1 + np.arange(N_EXAMPLES) % shape.n_classes
    for place, person in zip(np.linspace(0, 1, N_EXAMPLES), people.tolist(), strict=True):
        x = recordings(person, shape.sfreq)
        x = np.vstack([x, np.roll(x, x.shape[1] // 3, axis=1)]) if len(names) > len(x) else x
        start = round(place * (x.shape[1] - shape.n_times))
        signals.append(x[: len(names), start : start + shape.n_times].copy())
    return data.Trials(signals, shape.sfreq, names, pd.DataFrame({"subject": people}))


@dataclass
class Enough(Checkpoint):
    """Saves nothing, but ends training after ``n_epochs``, or one after it has clearly worked."""

    examples: Examples
    small_loss: float
    n_epochs: int
    path = None

    def restore(self, state: TrainingState) -> None:
        state.is_done = lambda _recipe: len(state.history) >= self.n_epochs

    def save(self, state: TrainingState, is_last: bool) -> None:
        if not is_last and state.history[-1]["training_loss"] < self.small_loss:
            outputs, targets = predict(state.model, self.examples, 32)
            if (outputs.argmax(dim=1) == targets).float().mean() > 0.9:
                self.n_epochs = len(state.history) + 1


def live_units(model: Any, problem: evaluation.Problem) -> str:
    """How many of the head's ReLUs fire for any example."""
    if not isinstance(model, torch.nn.Sequential) or not isinstance(
        model[1], models.ConnectivityGNN | models.PerChannelCNN
    ):
        return ""
    outputs = []
    model[1].head[1].register_forward_hook(lambda _layer, _inputs, y: outputs.append(y))
    with torch.no_grad():
        for x, _ in problem.training.batches(32):
            model(torch.from_numpy(x))
    live = (torch.cat(outputs) > 0).any(dim=0)
    return f"{live.sum()} of {len(live)}"


def fit(shape: Shape, name: str, options: dict[str, Any]) -> str:
    trials, method = trials_of(shape), evaluation.method(name, **options)
    method = replace(method, recipe=replace(method.recipe, patience=None))
    windows = evaluation.windows(trials, method.window, method.step)
    inputs, targets = Inputs(trials, method, windows), windows["subject"].to_numpy() - 1
    examples = inputs.layout.examples(inputs.array, targets)
    facts = shape.n_classes, True, shape.sfreq, trials.ch_names, method.step, 0
    problem = evaluation.Problem(examples.shape, *facts, examples)
    constant = Loss.of(method.recipe, targets, shape.n_classes).of_constant(
        targets, shape.n_classes
    )
    n_epochs = math.ceil(N_UPDATES / examples.count_batches(method.recipe.batch_size))
    enough = Enough(examples, 0 if method.head or method.one_pass else constant / 10, n_epochs)
    fitted = learn(method, problem, examples.select(np.arange(0)), enough)
    report, loss = fitted.report, fitted.history["training_loss"].iloc[-1]
    score, floor = report["training_score"], report["constant_score"]
    verdict = "STALLED" if report["stalled"] else "fits" if score > (1 + floor) / 2 else "slow"
    losses = f"{loss:>7.3f}" + (" " * 9 if method.head else f"{constant:>9.3f}")
    return (
        f"{report['updates']:>8}{score:>7.2f}{floor:>9.2f}{losses}  {verdict:<8}"
        f"{live_units(fitted.model, problem):>11}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="parts of rows' names")
    only = parser.parse_args().only
    print(f"{'':<52} updates  score constant   loss constant          live ReLUs  seconds")
    for shape, name, options in cases():
        row = f"{shape.name} {name} ({', '.join(f'{k}={v}' for k, v in options.items())})"
        if any(part in row for part in only):
            start, result = time.perf_counter(), fit(shape, name, options)
            print(f"{row:<52}{result}{time.perf_counter() - start:>9.0f}", flush=True)


if __name__ == "__main__":
    main()
