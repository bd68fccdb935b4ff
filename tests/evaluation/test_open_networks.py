"""Every network, with the options that the `open` profile gives it, fits a batch of real EEG."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from eegbook import data, evaluation, studies
from eegbook.methods import FACTORIES
from eegbook.publish.chapters import find_chapters, read_instalments, read_profile

ROOT = Path(__file__).parents[2]
CHAPTERS, OPEN = find_chapters(ROOT), read_profile(ROOT, "open")
NETWORKS = [name for name in FACTORIES if evaluation.method(name).recipe and "gaussian" not in name]
EIGHT = ("Fpz", "T7", "O1", "POz", "Oz", "Iz", "O2", "T8")


def given(chapter):
    return CHAPTERS[chapter].defaults() | OPEN[chapter]


def cases():
    """The chapter, the method, and the options that its parameters come to.

    Originals that a chapter shows beside their repair are left out; they are there to fail.
    """
    p = given("preference_classification")
    for name in (f"{f}-{n}" for f in p["grid"]["features"] for n in p["grid"]["networks"]):
        yield "preference", name, p["options"]
    for name in ("too", "stqv-convnet"):
        yield "too_accuracy", name, {}
    p = given("video_identification")
    for name in ("racnn", "st-gcn", "chebnet", "dgcnn", "iag", "gnn", "gnn-complete"):
        size = {"width": p["widths"][name]} if name in p["widths"] else {}
        for repair in [{k: True for k in r} for n, *r in p["repairs"] if n == name] or [{}]:
            yield "videos", name, size | repair | {"learning_rate": p["learning_rate"]}
    for chapter in ("graph_ablation", "graph_consistency_analysis", "graph_structure_analysis"):
        p = given(chapter)
        shared = {key: p[key] for key in ("width", "learning_rate", "normalise_head")}
        for sampler in ["det"] if "structure" in chapter else ["sto", "det", "con"]:
            yield "graphs", "gnn", shared | {"sampler": sampler}
    for chapter in ("per_channel_cnn", "unified_evaluation"):
        p = given(chapter)
        yield "replication", "channel-cnn", {key: p[key] for key in ("maps", "normalise_head")}
    p = given("encoder_comparison")
    for name in p["methods"]:
        options = {"pool": p["gru_pool"]} if name == "gru" else {}
        if "auto" in name:
            repaired = p["adam_autoencoders"]
            adadelta = {"optimizer": "adadelta", "learning_rate": p["adadelta_rate"]}
            options = {"optimizer": "adam"} if repaired else adadelta
        yield "encoders", name, options
    for name in ("power-net", "shallow-convnet"):
        yield "defaults", name, {}
    p = given("one_benchmark")
    runs = read_instalments(ROOT, "open")["one_benchmark"].values()
    entered = [name for name in NETWORKS if any(name in r.parameters["methods"] for r in runs)]
    for name, method in studies.benchmark_methods(entered, 1, p["options"]).items():
        shared = {key: getattr(method.recipe, key) for key in ("optimizer", "learning_rate")}
        if not re.search(r"cnn\d", name):  # those are as above
            yield "one_benchmark", name, shared | p["options"].get(name, {})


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
