"""The tasks of Jolly et al., their open stand-ins, and transfer between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from eegbook import data, evaluation, models
from eegbook.methods.encoders import shared_classifier
from eegbook.studies.grids import run_marked
from eegbook.support.choices import choice


@dataclass(frozen=True)
class Task:
    """A data set, what is predicted from it, and how the paper's protocol splits it."""

    dataset: str
    label: str
    hold_out: str
    options: dict[str, Any] = field(default_factory=dict)
    window: float | None = None
    step: float = 1.0
    metric: str = "balanced_accuracy"


_VISUAL = "O1 POz Oz O2".split()
_MOTOR = "FC3 FCz FC4 C3 Cz C4 CP3 CPz CP4".split()
#: Most stand-ins are resampled, and some cut to fewer channels, to keep the networks affordable.
TASKS = {
    "thielen2021": Task(
        "thielen2021",
        "stimulus",
        "trial",
        {"channels": _VISUAL, "band": (6, 30), "sfreq": 120},
        2.1,
        2.1,
    ),
    "scp1": Task("scp1", "polarity", "official", {"sfreq": 64}),
    "finger_movements": Task("finger_movements", "hand", "official"),
    "blink": Task("blink", "blink", "official", {"unique": True, "sfreq": 64}),
    "eegmmidb": Task(
        "eegmmidb",
        "movement",
        "trial",
        {"channels": _MOTOR, "band": (8, 30), "sfreq": 64, "incomplete": "drop"},
    ),
    "muse_p300": Task(
        "muse_p300",
        "image",
        "trial",
        {"band": (1, 30), "sfreq": 128, "interval": (0.1, 0.55), "incomplete": "drop"},
        metric="auc",  # one class is rare, and unweighted heads give one answer
    ),
    "eegmat": Task("eegmat", "task", "subject", {"band": (1, 30), "sfreq": 64}, 2.0, 4.0),
    "ern": Task("inria_ern", "feedback", "trial", {"split": "train"}),
    "smr": Task("bci_iv_2a", "movement", "official", {"interval": (0, 2)}),
    # The released code reads one person, the third, and the printed cells fit one person's trials.
    "smr_person": Task("bci_iv_2a", "movement", "official", {"interval": (0, 2), "subjects": [3]}),
    "bmnist": Task("mindbigdata", "digit", "trial", {"device": "MU", "n_times": 408}),
    "bmnist_2": Task("mindbigdata", "shown", "trial", {"device": "MU", "n_times": 408}),
    # One session a person gives exactly the paper's 318,090 windows.
    "seed": Task("seed", "emotion", "window", {"n_sessions": 1}, 0.16, 0.16),
    "thoughtviz": Task("thoughtviz", "category", "official"),
}
#: A classical method that suits the task, its options, and whether it is fitted person by person.
SIMPLE: dict[str, tuple[str, dict[str, Any], bool]] = {
    "thielen2021": ("templates", {}, True),
    "eegmmidb": ("csp-lda", {}, True),
    "muse_p300": ("samples-linear", {"balanced": True}, True),
    "eegmat": ("power-linear", {"bands": [(1, 4), (4, 8), (8, 13), (13, 30)]}, False),
}


@cache
def _trials(name: str, all_channels: bool = False) -> data.Trials:
    options = TASKS[name].options | ({"channels": None} if all_channels else {})
    return data.load(TASKS[name].dataset, **options)


def tasks_at_hand(tasks: Sequence[str]) -> tuple[list[str], list[str]]:
    """The tasks whose data are here, and the rest. It is an error if none is."""
    here, errors = [], []
    for task in tasks:
        try:
            _trials(choice("task", task, TASKS), False)
            here.append(task)
        except FileNotFoundError as error:
            errors.append(str(error))
    if not here:
        raise FileNotFoundError("\n".join(dict.fromkeys(errors)))
    return here, [task for task in tasks if task not in here]


def fair_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows in the metric that suits the task in ``name``: balanced accuracy, or AUC."""
    suited = scores["name"].map({name: task.metric for name, task in TASKS.items()})
    return scores[scores["metric"] == suited.fillna(Task.metric)]


def task_experiment(
    task: str,
    method: str = "eegnet",
    *,
    budget: int | None = None,
    options: dict[str, Any] | None = None,
    all_channels: bool = False,
    **settings: Any,
) -> evaluation.Experiment:
    """A task under the paper's protocol: its official split, or else 25% held out for testing.

    With a ``budget``, a network trains in batches of 32 for about that many examples, and no more
    than 100 epochs. ``options`` go to :func:`evaluation.method`, and settings, which may replace
    ``hold_out``, to :class:`evaluation.Experiment`. Two stand-ins keep only some of their
    channels unless ``all_channels`` is true.
    """
    spec, trials = TASKS[choice("task", task, TASKS)], _trials(task, all_channels)
    half_second = {"kernel": round(trials.sfreq / 2)} if method == "eegnet" else {}
    options = {"window": spec.window, "step": spec.step} | half_second | (options or {})
    chosen = evaluation.method(method, **options)
    settings = {"hold_out": spec.hold_out, "test_share": 0.25, **settings}
    if budget and chosen.recipe:
        fold = evaluation.Experiment(trials, chosen, spec.label, **settings).folds[0]
        epochs = min(100, math.ceil(budget / len(fold.train)))
        chosen = evaluation.method(method, **options | {"epochs": epochs, "batch_size": 32})
    return evaluation.Experiment(trials, chosen, spec.label, **settings)


def simple_method(task: str, seed: int = 0, **settings: Any) -> pd.DataFrame:
    """Predictions of a classical method on the same test set as :func:`task_experiment`'s.

    Where a task has no better-suited one, it is a ridge classifier on the samples.
    """
    name, options, by_person = SIMPLE.get(task, ("samples-linear", {}, False))
    experiment = task_experiment(task, name, options=options, seed=seed, **settings)
    if by_person:
        (fold,), person = experiment.folds, experiment.windows["subject"].to_numpy()
        folds = [
            evaluation.Fold(fold.train[person[fold.train] == p], fold.test[person[fold.test] == p])
            for p in np.unique(person[fold.test])
        ]
        experiment = task_experiment(
            task, name, options=options, seed=seed, folds=folds, **settings
        )
    return experiment.run().assign(method=name + ", by person" * by_person)


def transfer_curve(
    task: str,
    encoder: models.SharedEncoder,
    sizes: Sequence[int],
    n_steps: int = 100,
    seed: int = 0,
) -> pd.DataFrame:
    """Predictions on a task from ``n_labelled`` trials, in four arms, with no validation set.

    The arms start from ``encoder`` or from random weights, frozen or not. All see the same
    trials, drawn as evenly from the classes as they allow, for about ``n_steps`` updates.
    """
    spec = TASKS[choice("task", task, TASKS)]
    hold_out = "trial" if spec.hold_out == "window" else spec.hold_out
    base = task_experiment(task, options={"validation": 0.0}, hold_out=hold_out, seed=seed)
    (fold,), trial = base.folds, base.windows["trial"].to_numpy()
    pool = pd.Series(base.examples.targets[fold.train]).groupby(trial[fold.train]).first()
    pool = pool.sample(frac=1, random_state=seed)
    queue = pool.groupby(pool).cumcount().sort_values(kind="stable").index
    arms = {"pretrained, frozen": (encoder, True), "pretrained, fine-tuned": (encoder, False)}
    arms |= {"random, frozen": (None, True), "from scratch": (None, False)}  # type: ignore[dict-item]
    marked = []
    for size in sorted({min(n, len(queue)) for n in sizes}):
        rows = fold.train[np.isin(trial[fold.train], queue[:size])]
        folds = [evaluation.Fold(rows, fold.test)]
        recipe = evaluation.Recipe(
            math.ceil(n_steps / math.ceil(len(rows) / 32)), 32, validation=0.0
        )
        for arm, (start, frozen) in arms.items():
            build = partial(shared_classifier, start=start, frozen=frozen)
            named: dict[str, Any] = {"name": arm, "settings": f"n_labelled={size}"}
            method = replace(base.method, build=build, recipe=recipe, inspect=None, **named)
            experiment = evaluation.Experiment(
                base.trials, method, spec.label, hold_out, folds=folds, seed=seed
            )
            marked.append(({"arm": arm, "n_labelled": size}, experiment))
    return run_marked(marked)
