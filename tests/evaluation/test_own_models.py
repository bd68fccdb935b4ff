"""Models that users bring: each fold starts afresh, and gets the shape that its model takes."""

import mne
import numpy as np
import pytest
import torch
from mne.decoding import CSP, Scaler, Vectorizer, XdawnTransformer
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import BaggingClassifier, RandomForestClassifier, VotingClassifier
from sklearn.gaussian_process import GaussianProcessClassifier
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import FixedThresholdClassifier, GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from torch import nn

from eegbook import data, evaluation, models
from eegbook.cli import main
from layouts import noise

SITES, Y = ["C3", "C4", "Cz", "Pz"], np.arange(40) % 2
NOISE = data.Trials(noise((40, 4, 64), 1), 128, SITES, {"y": Y})
POWER = data.Trials(noise((40, 4, 64), 1) * (1 + 2 * np.eye(4)[Y, :, None]), 128, SITES, {"y": Y})
SHIFT = data.Trials(noise((40, 4, 64), 1) + 9 * Y[:, None, None], 128, SITES, {"y": Y})


def accuracy(trials, method, label="y"):
    with mne.use_log_level("error"):
        said = evaluation.evaluate(trials, method, label)
    return (said["true"] == said["predicted"]).mean()


def linear():
    torch.manual_seed(0)
    return nn.Sequential(nn.Flatten(), nn.Linear(256, 2))


@pytest.mark.parametrize("how", ["itself", "a function", "a shared layer", "a Method"])
def test_one_network_does_not_carry_weights_between_folds(how):
    network, options = linear(), {"epochs": 30, "learning_rate": 0.01, "validation": 0}
    method = {
        "itself": evaluation.method(network, **options),
        "a function": evaluation.method(lambda: network, **options),
        "a shared layer": evaluation.method(lambda: nn.Sequential(network), **options),
        "a Method": evaluation.Method(
            "mine", lambda _: network, window=None, recipe=evaluation.Recipe(**options)
        ),
    }[how]
    assert accuracy(NOISE, method) < 0.7
    assert torch.equal(network[1].weight, linear()[1].weight)


class Closed(nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = linear()
        self.run = lambda x: self.layers(x)

    def forward(self, x):
        return self.run(x)


def test_a_network_that_cannot_be_copied_must_be_built_anew():
    assert accuracy(SHIFT, evaluation.method(Closed, epochs=10, learning_rate=0.01)) > 0.9
    with pytest.raises(ValueError, match="cannot be copied.*function"):
        accuracy(SHIFT, Closed())


@pytest.mark.filterwarnings("ignore:Warm-start")
def test_an_estimator_remembers_neither_folds_nor_an_earlier_fit():
    forest = RandomForestClassifier(20, warm_start=True, random_state=0)
    assert accuracy(NOISE, lambda: forest) < 0.7
    forest.fit(np.reshape(NOISE.signals, (40, -1)), Y)
    assert accuracy(NOISE, forest) < 0.7


CSP_LDA = make_pipeline(CSP(2), LinearDiscriminantAnalysis())
RIEMANN = make_pipeline(Covariances(), MDM())


@pytest.mark.parametrize(
    "model",
    [
        RIEMANN,
        make_pipeline(CSP_LDA),
        make_pipeline("passthrough", RIEMANN),
        GridSearchCV(CSP_LDA, {"csp__n_components": [2]}, cv=2),
        VotingClassifier([("a", RIEMANN)]),
    ],
    ids=["pyriemann", "nested", "passthrough", "search", "vote"],
)
def test_wrapped_pipelines_get_whole_windows(model):
    assert accuracy(POWER, model) > 0.9


class Subclass(RidgeClassifier):
    pass


@pytest.mark.parametrize(
    "model", [RidgeClassifier(), Subclass, GridSearchCV(Subclass(), {"alpha": [1]}, cv=2)], ids=str
)
def test_estimators_that_refuse_windows_get_rows(model):
    assert accuracy(SHIFT, model) > 0.9


class Fragile(RidgeClassifier):
    def fit(self, x, y):
        if x.ndim == 3:
            raise ValueError("The covariance is singular.")
        return super().fit(x, y)


def test_rows_are_no_way_round_another_fault():
    with pytest.raises(ValueError, match="singular"):
        accuracy(SHIFT, Fragile())
    assert accuracy(SHIFT, evaluation.method(Fragile(), flatten=True)) > 0.9
    with pytest.raises(ValueError, match=r"needs \(trials, channels, times\)"):
        accuracy(POWER, BaggingClassifier(CSP_LDA))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (RidgeClassifier(), {"epochs": 3}, "no option 'epochs'"),
        (RidgeClassifier, {"epochs": 3}, "epochs is for networks"),
        (linear, {"flatten": True}, "flatten is for estimators"),
        (Ridge(), {}, "holds classes.*set task to regression"),
        (models.EEGNet, {}, "needs the arguments n_channels"),
        ([RidgeClassifier()], {}, "Unknown method"),
    ],
)
def test_what_cannot_work_is_explained(model, options, message):
    with pytest.raises(ValueError, match=message):
        accuracy(SHIFT, evaluation.method(model, **options))


def test_a_network_of_the_wrong_size_is_told_its_shapes():
    with pytest.raises(RuntimeError, match=r"shape \(4, 64\), and must give 2 outputs"):
        accuracy(SHIFT, nn.Linear(10, 2))


def test_epochs_and_arrays_as_arguments():
    assert accuracy(POWER.to_mne("y"), RIEMANN, "event") > 0.9
    assert accuracy(POWER, RIEMANN, np.array(["left", "right"])[Y]) > 0.9
    with pytest.raises(ValueError, match="Expected Trials, got ndarray.*data.Trials"):
        accuracy(np.array(POWER.signals), RIEMANN)
    with pytest.raises(ValueError, match="each of the 40 trials"):
        accuracy(POWER, RIEMANN, Y[:30])


def test_a_session_is_held_out_whole():
    trials = POWER.with_labels(subject=np.arange(40) // 20, session=np.arange(40) // 2 % 4)
    experiment = evaluation.Experiment(trials, "eegnet", "y", hold_out="session")
    sessions = experiment.windows["session"].to_numpy()
    assert sorted(sessions[fold.test[0]] for fold in experiment.folds) == [0, 1, 2, 3]
    for fold in experiment.folds:
        parts = [set(sessions[rows]) for rows in (fold.train, fold.validation, fold.test)]
        assert list(map(len, parts)) == [2, 1, 1] and len(set.union(*parts)) == 4
    with pytest.raises(ValueError, match="a session needs at least two"):
        evaluation.Experiment(POWER, "csp-lda", "y", "session")


def test_a_model_in_a_file_and_sessions_from_the_command_line(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("import sklearn.svm\nmodel = sklearn.svm.SVC()\n")
    arrays = {"x": SHIFT.signals, "y": Y, "session": np.arange(40) // 20, "channels": SITES}
    np.savez(tmp_path / "a.npz", fs=128, **arrays)
    words = ["--root", str(tmp_path / "a.npz"), "--method", f"{tmp_path / 'mine.py'}:model"]
    assert main(["evaluate", "--dataset=files", "--label=y", "--hold-out=session", *words]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "2 of 2 folds" in out and "accuracy 1.000" in out


def test_an_estimators_own_predict_gives_the_answer():
    eager = FixedThresholdClassifier(LogisticRegression(C=0.01), threshold=0.1)
    said = evaluation.evaluate(NOISE, evaluation.method(eager, features="statistics"), "y")
    assert said["predicted"].tolist() == (said["p_1"] >= 0.1).tolist()
    assert said["p_1"].between(0.1, 0.5).any()


@pytest.mark.parametrize(
    "steps",
    [
        (XdawnTransformer(2), Vectorizer(), RidgeClassifier()),
        (Scaler(mne.create_info(SITES, 128, "eeg")), Vectorizer(), KNeighborsClassifier()),
        (Vectorizer(), GridSearchCV(RidgeClassifier(), {"alpha": [1, 2]}, scoring="f1")),
        (Vectorizer(), GaussianProcessClassifier()),
    ],
    ids=["xdawn", "info", "scorer", "kernel"],
)
def test_pipelines_of_mne_and_scikit_learn_are_fitted_and_saved(steps, tmp_path):
    with mne.use_log_level("error"):
        fit = evaluation.fit(SHIFT, make_pipeline(*steps), "y")
        fit.save(tmp_path / "fit")
        assert evaluation.load_fit(tmp_path / "fit").predict(SHIFT).equals(fit.predict(SHIFT))


def test_a_methods_file_imports_its_neighbour_as_it_is_now(tmp_path):
    (tmp_path / "mine.py").write_text("from beside import model\n")
    for kind in ("Lasso", "Ridge"):
        code = f"from sklearn import linear_model\nmodel = linear_model.{kind}()"
        (tmp_path / "beside.py").write_text(code)
        assert evaluation.method(f"{tmp_path}/mine.py:model").name == kind


@pytest.mark.parametrize(("name", "epochs"), [("channel-cnn", 6), ("autoencoder-knn", 100)])
def test_networks_learn_with_their_defaults(name, epochs):
    wave = 30 * np.sin(np.arange(256) / 4) * (2 * Y[:, None, None] - 1)
    trials = data.Trials(noise((40, 4, 256), 1) + wave, 128, SITES, {"y": Y})
    fit = evaluation.fit(trials, evaluation.method(name, epochs=epochs), "y")
    assert fit.report["training_score"] > 0.7 and not fit.report["stalled"]
