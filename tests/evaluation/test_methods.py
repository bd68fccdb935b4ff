"""Every paper's methods learn a planted effect in people that they have not seen."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import torch

from eegbook import data, evaluation
from eegbook.evaluation import log, pretraining
from eegbook.runs import store
from eegbook.training.examples import Stretches

EIGHT = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
FOURTEEN = tuple("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split())


@cache
def planted(ch_names=EIGHT, n_classes=2, seconds=(1, 1)):
    """White noise, with a 10 Hz wave on a set of channels that depends on the class."""
    rng, signals = np.random.default_rng(0), []
    table = pd.DataFrame({"subject": np.arange(96) // 12, "y": np.arange(96) % n_classes})
    for y in table["y"]:
        x = rng.normal(size=(len(ch_names), round(128 * rng.uniform(*seconds))))
        x[: (y + 1) * len(x) // 4] += 3 * np.sin(2 * np.pi * 10 * np.arange(x.shape[1]) / 128)
        signals.append(x)
    return data.Trials(signals, 128, ch_names, table)


def accuracy(trials, name, **options):
    method = evaluation.method(name, **options)
    predictions = evaluation.evaluate(trials, method, "y", "subject", test_share=0.4)
    return (predictions["true"] == predictions["predicted"]).mean()


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("name", ["too", "stqv-convnet", "fbcsp-svm", "fbcsp-lda", "fbcsp-nbpw"])
def test_variable_length_methods(name, n_classes):
    options = {} if name.startswith("fbcsp") else {"epochs": 12, "learning_rate": 0.03}
    assert accuracy(planted(EIGHT, n_classes, (4, 7)), name, **options) > 0.85


@pytest.mark.parametrize("ch_names", [data.DEAP_CHANNELS, FOURTEEN, EIGHT], ids=len)
@pytest.mark.parametrize(
    "name",
    ["de-knn", "de-svm", "racnn", "st-gcn", "chebnet", "dgcnn", "iag", "gnn-complete", "gnn"],
)
def test_graph_methods(name, ch_names):
    training = {
        "width": 16,
        "epochs": 14 if name == "racnn" else 6,
        "batch_size": 4,
        # Sums over all pairs are large, and a higher rate can switch off a narrow head for good.
        "learning_rate": 1e-4 if name == "gnn-complete" else 1e-3,
    }
    options = {} if name.startswith("de-") else training
    assert accuracy(planted(ch_names), name, window=1.0, **options) > 0.85


@pytest.mark.parametrize(
    "name",
    ["stats-svm", "stats-mlp", "channel-cnn"]
    + [f"{k}-{c}" for k in ("ree", "lree", "alree") for c in ("knn", "lda", "qda")],
)
def test_replication_methods(name):
    assert accuracy(planted(EIGHT, 3), name) > 0.85


@pytest.mark.parametrize(
    "name", ["eegnet", "four-cnn", "gru", "autoencoder-knn", "autoencoder-forest"]
)
def test_encoders(name):
    options = {"pool": 4} if name == "gru" else {}
    assert accuracy(planted(), name, epochs=15, batch_size=16, **options) > 0.85


@pytest.mark.parametrize("name", ["samples-linear", "templates", "csp-lda"])
def test_classical_methods(name):
    trials = planted()
    if name == "templates":  # they need classes that differ in shape, not only in place
        flipped = [x * (-1) ** y for x, y in zip(trials.signals, trials.metadata["y"], strict=True)]
        trials = data.Trials(flipped, 128, EIGHT, trials.metadata)
    assert accuracy(trials, name) > 0.85


def test_a_balanced_ridge_finds_a_rare_class_that_the_plain_one_gives_up():
    y = (np.arange(1000) % 10 == 0).astype(int)
    x = np.random.default_rng(0).normal(size=(1000, 1, 4)) + 0.45 * y[:, None, None]
    labels = pd.DataFrame({"subject": np.arange(1000) // 200, "y": y, "level": y + 0.5})
    trials = data.Trials(x, 128, ["Cz"], labels)

    def found(**options):
        answers = evaluation.evaluate(trials, evaluation.method("samples-linear", **options), "y")
        return answers.query("true == 1")["predicted"].mean()

    with warnings.catch_warnings(action="ignore", category=evaluation.StalledWarning):
        assert found() < 0.1 < 0.6 < found(balanced=True)
    with pytest.raises(ValueError, match="no classes to balance"):
        evaluation.evaluate(trials, evaluation.method("samples-linear", balanced=True), "level")


def test_eegnets_constraints_hold_after_training():
    method = evaluation.method("eegnet", epochs=3, batch_size=8, learning_rate=0.1)
    network = evaluation.Experiment(planted(), method, "y").fit().model[1]
    assert network.spatial.weight.flatten(1).norm(dim=1).max().item() == pytest.approx(1, abs=1e-4)
    assert network.head.weight.norm(dim=1).max() <= 0.25 + 1e-6


def test_stretches_are_the_trimmed_trials_and_too_answers_once_a_window():
    trials = planted(EIGHT, 2, (4, 7))
    experiment = evaluation.Experiment(trials, evaluation.method("too", epochs=1), "y")
    x, y = Stretches.join(experiment.examples, 64).batch(np.arange(10))
    for index, n in enumerate(trials.lengths[:10] // 128):
        np.testing.assert_array_equal(x[index, :, : n * 128], trials.signals[index][:, : n * 128])
        assert np.isnan(x[index, :, n * 128 :]).all() and (y[index] >= 0).sum() == 2 * n - 7
    fit = experiment.fit()
    first = fit.predictions[fit.predictions["trial"] == fit.predictions["trial"].iloc[-1]]
    alone = torch.from_numpy(experiment.trials.signals[first["trial"].iloc[0]])[None]
    with torch.no_grad():
        np.testing.assert_allclose(fit.model.cpu()(alone).softmax(1)[0, 1], first["p_1"], atol=1e-5)


def test_deap_with_gsr_has_198_statistics(tmp_path):
    from layouts import write_deap

    write_deap(tmp_path, subjects=(1,))
    trials = data.load("deap", tmp_path, peripheral=["GSR"])
    assert (
        np.prod(evaluation.Experiment(trials, "stats-svm", "thirds(valence)").examples.shape) == 198
    )


def test_inspected_graphs_are_stored_with_their_fold(monkeypatch):
    method = evaluation.method("gnn", width=4, epochs=1, window=1.0, n_layers=2)
    predictions = evaluation.evaluate(planted(), method, "y", folds=[0])
    monkeypatch.setattr(evaluation.Experiment, "fit", None)
    rows, graphs = evaluation.Experiment(planted(), method, "y").inspected(0)
    assert rows.equals(predictions) and graphs.shape == (len(rows), 2, 8, 8)


@pytest.mark.filterwarnings("ignore:.*1,000 times too large")  # it spoils trials on purpose
def test_pretraining_uses_every_task_and_no_test_trial():
    def weights(second):
        runs = [evaluation.Experiment(t, "eegnet", "y") for t in (planted(), second)]
        return runs[1], evaluation.pretrain(runs, 3, device="cpu").filters[0].weight

    other = planted(FOURTEEN, 3).resample(100)
    run, before = weights(other)
    for rows, same in ((run.folds[0].test, True), (run.folds[0].train, False)):
        signals = [1000 * x if i in rows else x for i, x in enumerate(other.signals)]
        assert (
            torch.equal(weights(data.Trials(signals, 100, FOURTEEN, other.metadata))[1], before)
            == same
        )


def test_pretraining_is_validated_without_being_steered(monkeypatch):
    monkeypatch.setattr(store, "path_of", lambda *_: None)

    def run(every, validation):
        monkeypatch.setattr(pretraining, "VALIDATE_EVERY", every)
        monkeypatch.setattr(log, "FITS", {})
        method = evaluation.method("eegnet", validation=validation)
        tasks = [evaluation.Experiment(planted(), method, "y")]
        weights = evaluation.pretrain(tasks, 4, device="cpu").filters[0].weight
        rows = log.curves().to_dict("records")
        return weights, [row["epoch"] for row in rows if row.get("validation_accuracy", -1) >= 0]

    (unwatched, never), (watched, twice) = run(100, 0.25), run(2, 0.25)
    assert torch.equal(watched, unwatched)
    assert (never, twice, run(2, 0.0)[1]) == ([], [2, 4], [])


def test_the_schedule_moves_rate_and_momentum():
    recipe = evaluation.Recipe(5, optimizer="sgd", momentum=0.4, final_momentum=0.8, rate_decay=0.5)
    optimizer = recipe.make_optimizer([torch.zeros(1)], torch.device("cpu"))
    recipe.schedule(optimizer, 3)
    assert [optimizer.param_groups[0][k] for k in ("lr", "momentum")] == pytest.approx([5e-4, 0.6])
