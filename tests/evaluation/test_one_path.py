"""Folds of one's own, and fits that keep their model, go through the store like the rest."""

import numpy as np
import pandas as pd
import pytest
import torch

from eegbook import data, evaluation
from eegbook.evaluation import Experiment, Fold
from eegbook.evaluation.fold import FoldSettings, fit_fold
from eegbook.runs import checkpoints
from eegbook.training.examples import Examples


@pytest.fixture(scope="module")
def trials():
    return data.load("simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=["C3", "C4"])


@pytest.fixture(autouse=True)
def folder(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path))
    monkeypatch.setattr(checkpoints, "OVERHEAD", float("inf"))
    return tmp_path / "v1"


def same_weights(a, b):
    torch.testing.assert_close(a.state_dict(), b.state_dict(), rtol=0, atol=0)


def test_folds_means_the_same_wherever_it_appears(trials):
    for folds in ([Fold(np.arange(36), np.arange(36, 54))], [3, 1]):
        expected = evaluation.evaluate(trials, "power-linear", "state", folds=folds)
        experiment = Experiment(trials, "power-linear", "state")
        for table in (
            Experiment(trials, "power-linear", "state", folds=folds).run(),
            experiment.run(folds),
            *evaluation.run_all([experiment], folds),
        ):
            pd.testing.assert_frame_equal(table, expected)
        assert evaluation.plan([experiment], folds).n_stored == len(folds)
    assert expected["fold"].unique().tolist() == [3, 1]


def test_an_experiment_cannot_be_changed(trials):
    experiment = Experiment(trials, "power-linear", "state")
    with pytest.raises(AttributeError, match="cannot be changed"):
        experiment.method = evaluation.method("plv-linear")


def test_a_plain_fold_gives_the_same_answers_without_the_store(trials, folder):
    experiment = Experiment(trials, evaluation.method("small-cnn", epochs=2), "state")
    examples = Examples(np.array(trials.signals), np.arange(18), trials.metadata["state"].values)
    settings = FoldSettings(2, True, trials.sfreq, trials.ch_names, seed=0)
    result = fit_fold(experiment.method, examples, experiment.folds[0], settings)
    assert not folder.exists()
    np.testing.assert_allclose(result.answers.outputs[:, 1], experiment.run([0])["p_1"], rtol=1e-5)


def test_own_folds_that_cut_through_a_trial_are_marked(trials):
    folds = [Fold(np.arange(35), np.arange(35, 54))]
    assert Experiment(trials, "power-linear", "state", folds=folds).run()["shares_recordings"].all()


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        ([5], "No fold 5"),
        ([0, Fold(np.arange(9), np.arange(9, 12))], "not a mixture"),
        ([Fold(np.arange(9), np.arange(8, 12))], "in two of its sets"),
        ([Fold(np.arange(9), np.array([54]))], "from 0 to 53"),
        ([Fold(np.arange(9), np.arange(0))], "some to test"),
        ([Fold(np.arange(54) < 9, np.arange(54) > 9)], "row numbers"),
    ],
)
def test_bad_folds_are_refused(trials, folds, message):
    with pytest.raises(ValueError, match=message):
        Experiment(trials, "power-linear", "state", folds=folds)


@pytest.mark.parametrize("label", ["state", "liking"])
def test_a_kept_model_is_resumed_and_then_stored(trials, label, epochs, folder, monkeypatch):
    method = evaluation.method("channel-cnn", maps=2, epochs=3)
    experiment = Experiment(trials, method, label, device="cpu")
    unbroken = experiment.fit()
    monkeypatch.setenv("EEGBOOK_STORE", str(folder / "other"))
    epochs.stop = 3
    with pytest.raises(KeyboardInterrupt):
        experiment.fit()
    epochs.clear()
    for fit in (experiment.fit(), experiment.fit()):
        same_weights(fit.model, unbroken.model)
        pd.testing.assert_frame_equal(fit.history, unbroken.history, check_exact=True)
        pd.testing.assert_frame_equal(fit.predictions, experiment.run([0]), check_exact=True)
    assert epochs == [3]


def test_two_heads_train_one_autoencoder_and_leave_no_checkpoint(trials, epochs, folder):
    names = ("autoencoder-knn", "autoencoder-forest")
    runs = [Experiment(trials, evaluation.method(name, epochs=2), "state") for name in names]
    _, forest = evaluation.run_all(runs, [0])
    assert epochs == [1, 2] and not list(folder.glob("checkpoints/*"))
    pd.testing.assert_frame_equal(runs[1].fit().predictions, forest, check_exact=True)


def test_pretraining_is_resumed_and_stored(trials, epochs, folder, monkeypatch):
    tasks = [Experiment(trials, "eegnet", "state")]
    unbroken = evaluation.pretrain(tasks, 3, device="cpu")
    monkeypatch.setenv("EEGBOOK_STORE", str(folder / "other"))
    epochs.stop = 3
    with pytest.raises(KeyboardInterrupt):
        evaluation.pretrain(tasks, 3, device="cpu")
    epochs.clear()
    for _ in range(2):
        same_weights(evaluation.pretrain(tasks, 3, device="cpu"), unbroken)
    assert epochs == [3]
