"""Every network, with the options that the `open` profile gives it, fits a batch of real EEG."""

import ast
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from eegbook import data, evaluation
from eegbook.methods import FACTORIES
from eegbook.publish.chapters import find_chapters, read_profile

ROOT = Path(__file__).parents[2]
CHAPTERS, OPEN = find_chapters(ROOT), read_profile(ROOT, "open")
NETWORKS = [name for name in FACTORIES if evaluation.method(name).recipe and "gaussian" not in name]
EIGHT = ("Fpz", "T7", "O1", "POz", "Oz", "Iz", "O2", "T8")


def given(chapter):
    return CHAPTERS[chapter].defaults() | OPEN[chapter]


def constant(chapter, name):
    """A table of settings that a chapter spells out."""
    source = CHAPTERS[chapter].path.read_text(encoding="utf-8")
    (node,) = (
        n
        for n in ast.parse(source).body
        if isinstance(n, ast.Assign) and ast.unparse(n.targets[0]) == name
    )
    return ast.literal_eval(node.value)


def cases():
    """The chapter, the method, and the options that its settings come to."""
    p = given("preference_classification")
    for name in (f"{f}-{n}" for f in p["grid"]["features"] for n in p["grid"]["networks"]):
        yield "preference", name, p["options"]
    for name in ("too", "stqv-convnet"):
        yield "too_accuracy", name, {}
    repairs = constant("video_identification", "REPAIRS")
    for name in ("racnn", "st-gcn", "chebnet", "dgcnn", "iag", "gnn", "gnn-complete"):
        yield "videos", name, repairs.get(name, {}) | {"learning_rate": 0.001}
    for sampler in ("sto", "det"):
        yield "graphs", "gnn", repairs["gnn"] | {"learning_rate": 0.001, "sampler": sampler}
    yield "replication", "channel-cnn", {"maps": given("per_channel_cnn")["maps"]}
    for name in sum(constant("encoder_comparison", "GROUPS"), []):
        yield "encoders", name, {}
    for name in ("small-cnn", "power-net", "shallow-convnet"):
        yield "one_benchmark", name, {"learning_rate": 0.001}


CASES = {
    f"{chapter} {name} {options}": (chapter, name, options) for chapter, name, options in cases()
}


@cache
def batch(channels):
    """Sixteen windows of 2 s in four arbitrary classes, and as many again to test on."""
    trials = data.load("cvep64", channels=channels, sfreq=128).crop(2)
    return trials.with_labels(y=np.arange(32) % 4)


def test_no_network_is_left_out():
    assert {name for _, name, _ in CASES.values()} == set(NETWORKS)


@pytest.mark.parametrize("case", CASES)
def test_it_fits_a_small_batch(case):
    chapter, name, options = CASES[case]
    few = chapter in ("too_accuracy", "videos", "graphs", "encoders")  # as in their data
    trials, folds = (
        batch(EIGHT if few else data.DEAP_CHANNELS),
        [evaluation.Fold(*np.split(np.arange(32), 2))],
    )
    for epochs in (20, 80, 320):
        method = evaluation.method(name, **options, window=2.0, epochs=epochs, patience=None)
        experiment = evaluation.Experiment(trials, method, "y", folds=folds, device="cpu")
        score = experiment.fit().report["training_score"]
        if score > 0.9:
            return
    pytest.fail(f"After {epochs} epochs on 16 windows, its training score is {score:.2f}.")
