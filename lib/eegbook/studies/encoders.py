"""The tasks of Jolly et al., and their open stand-ins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from eegbook import data, evaluation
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


def task_experiment(
    task: str | dict[str, Any],
    method: str = "eegnet",
    *,
    budget: int | None = None,
    options: dict[str, Any] | None = None,
    all_channels: bool = False,
    validation: float | None = None,
    **settings: Any,
) -> evaluation.Experiment:
    """A task under the paper's protocol: its official split, or else 25% held out for testing.

    ``task`` is a name, or a dict with your own ``dataset``, ``label`` and ``hold_out``, and
    ``options`` for ``data.load``. An example is then a whole trial, or 2 s of one that is longer
    than 10 s or unlike the others.

    With a ``budget``, a network trains in batches of 32 for about that many examples, and no more
    than 100 epochs. ``options`` go to :func:`evaluation.method`, and settings, which may replace
    ``hold_out``, to :class:`evaluation.Experiment`. Two stand-ins keep only some of their
    channels unless ``all_channels`` is true. ``validation`` replaces a network's share of
    validation data; with 0, its last weights are tested.
    """
    if isinstance(task, str):
        spec, trials = TASKS[choice("task", task, TASKS)], _trials(task, all_channels)
    else:
        trials = data.load(task["dataset"], **task.get("options", {}))
        seconds = trials.lengths / trials.sfreq
        is_whole = seconds.min() == seconds.max() <= 10
        window = None if is_whole else min(2.0, float(seconds.min()))
        spec = Task(**task, window=window, step=window or 1.0)
    half_second = {"kernel": round(trials.sfreq / 2)} if method == "eegnet" else {}
    options = {"window": spec.window, "step": spec.step} | half_second | (options or {})
    if validation is not None:
        options["validation"] = validation
    chosen = evaluation.method(method, **options)
    settings = {"hold_out": spec.hold_out, "test_share": 0.25, "task": "classification", **settings}
    if budget and chosen.recipe:
        fold = evaluation.Experiment(trials, chosen, spec.label, **settings).folds[0]
        epochs = min(100, math.ceil(budget / len(fold.train)))
        chosen = evaluation.method(method, **options | {"epochs": epochs, "batch_size": 32})
    return evaluation.Experiment(trials, chosen, spec.label, **settings)
