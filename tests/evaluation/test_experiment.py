from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.dummy import DummyClassifier

from eegbook import data, evaluation
from eegbook.evaluation import fold
from eegbook.runs import store


@pytest.fixture(scope="module")
def trials():
    names = ["F3", "F4", "P3", "P4"]
    return data.load("simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=names)


@pytest.fixture
def fits(monkeypatch, tmp_path):
    """An empty store, and a list that grows with every fit."""
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path))
    calls, learn = [], fold.learn
    monkeypatch.setattr(fold, "learn", lambda *a, **k: calls.append(1) or learn(*a, **k))
    return calls


def run(trials, method="power-linear", label="liking>5", **settings):
    return evaluation.evaluate(trials, method, label, folds=[0], **settings)


def test_a_fold_is_fitted_again_exactly_when_something_changed(trials, fits, monkeypatch):
    run(trials), run(trials)
    assert len(fits) == 1
    run(replace(trials, signals=[x + np.eye(*x.shape) for x in trials.signals]))
    run(trials.with_labels(liking=trials.metadata["liking"][::-1]))
    run(trials, evaluation.method("power-linear", bands=[(8, 12)]))
    run(trials, seed=1), run(trials, control=True), run(trials, n_folds=3)
    monkeypatch.setattr(store, "code_digest", lambda *_: "edited")
    run(trials)
    assert len(fits) == 8


def test_a_users_own_method_is_never_answered_from_the_store(trials, fits):
    for answer in (0, 1):
        mine = evaluation.Method(
            "mine", lambda _, a=answer: DummyClassifier(strategy="constant", constant=a)
        )
        assert (run(trials, mine)["predicted"] == answer).all()


def test_damaged_entries_are_recomputed_with_a_warning(trials, fits, tmp_path):
    first = run(trials)
    for path in tmp_path.rglob("*.*"):
        path.write_bytes(path.read_bytes()[:200])
    with pytest.warns(UserWarning, match="damaged"):
        pd.testing.assert_frame_equal(run(trials), first)


def test_a_nan_names_its_trial_and_leaves_nothing_in_the_store(trials, fits, tmp_path):
    signals = list(trials.signals)
    signals[7][2, 128] = np.nan
    with pytest.raises(ValueError, match=r"trial 7 \(subject 2\).*channel 2 at 1 s"):
        run(replace(trials, signals=signals))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_unlabelled_trials_are_reported_and_the_rest_keep_their_numbers(trials):
    gappy = trials.with_labels(liking=trials.metadata["liking"].mask(np.arange(18) < 2))
    with pytest.warns(UserWarning, match="2 of the 18 trials"):
        predictions = evaluation.evaluate(gappy, "power-linear", "liking")
    assert set(predictions["trial"]) == set(range(2, 18))
    np.testing.assert_array_equal(
        predictions["true"], trials.metadata["liking"][predictions["trial"]]
    )


def test_the_control_keeps_one_label_a_trial_and_the_balance(trials):
    predictions = evaluation.evaluate(trials, "power-linear", "liking", control=True)
    dealt = predictions.groupby("trial")["true"].agg(["min", "max"])
    assert dealt["min"].equals(dealt["max"])
    assert sorted(dealt["min"]) == sorted(trials.metadata["liking"]) != list(dealt["min"])
    assert list(dealt["min"]) != list(trials.metadata["liking"])


def test_trials_that_all_overlap_are_refused(trials):
    cut = trials.with_labels(file=["one.edf"] * 18, onset=np.arange(18.0))
    with pytest.raises(ValueError, match="share.? samples.*further apart"):
        run(cut)


def test_raw_windows_are_the_signal(trials):
    experiment = evaluation.Experiment(trials, evaluation.Method("raw", print), "state")
    row = experiment.windows.iloc[10]
    x, _ = experiment.examples.batch(np.array([10]))
    np.testing.assert_array_equal(x[0], trials.signals[row["trial"]][:, row["start"] : row["stop"]])


def test_the_best_validation_epoch_is_kept_and_patience_stops(trials):
    options = {"epochs": 60, "patience": 3, "keep_by": "loss", "batch_size": 8}
    experiment = evaluation.Experiment(
        trials, evaluation.method("pcc-cnn1", **options), "state", device="cpu"
    )
    fit = experiment.fit()
    kept = fit.history[fit.history["kept"]].iloc[0]
    assert len(fit.history) == kept["epoch"] + 3
    x, y = map(torch.from_numpy, experiment.examples.batch(experiment.folds[0].validation))
    loss = torch.nn.functional.cross_entropy(fit.model(x), y).item()
    assert loss == pytest.approx(fit.history["validation_loss"].min(), rel=1e-4)


def test_mistakes_get_the_valid_choices(trials):
    for call, message in [
        (lambda: run(trials, "plv-cnn9"), "plv-cnn3"),
        (lambda: run(trials, label="likeing"), "liking"),
        (lambda: run(trials, label="liking>10"), "at least two"),
        (lambda: run(trials, device="tpu"), "cpu"),
        (lambda: evaluation.method("plv-cnn1", epoch=3), "epochs"),
        (lambda: evaluation.method("plv-cnn1", epochs=0), "positive"),
        (lambda: evaluation.evaluate(trials, "power-linear", "state", folds=[5]), "0 to 4"),
        (lambda: run(trials, evaluation.method("pcc-cnn1", learning_rate=1e30)), "learning_rate"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
