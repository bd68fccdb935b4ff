"""Fitting on everything, predicting new trials, and the file in between."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import safetensors.torch
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from safetensors import safe_open
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn

from eegbook import data, evaluation
from eegbook.data.formats import limits
from eegbook.evaluation.trained import saving
from layouts import noise

SITES, Y = ["F3", "C4", "P3", "O2"], np.arange(30) % 2
NAMES = np.array(["rest", "task"])[Y]
X = noise((30, 4, 640), 1) * (1 + 2 * np.eye(4)[Y, :, None])
TRIALS = data.Trials(X[:24], 128, SITES, {"y": NAMES[:24], "level": 3.0 + Y[:24]})
NEW = data.Trials(X[24:], 128, SITES, {"subject": 2})


@pytest.fixture(scope="module")
def fit():
    return evaluation.fit(TRIALS, "power-linear", "y")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.safetensors"


def test_new_trials_get_the_names_of_classes(fit):
    said = fit.predict(NEW)
    assert len(said) == 6 * 5 and fit.predictions.empty and fit.model[0].n_samples_seen_ == 24 * 5
    assert evaluation.vote(said)["predicted"].tolist() == NAMES[24:].tolist()
    np.testing.assert_allclose(said[[f"p_{name}" for name in fit.classes]].sum(axis=1), 1, 1e-6)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).predict(NEW), said)


def test_channels_are_matched_by_name(fit):
    x = np.concatenate([X[24:, ::-1], X[24:, :1]], axis=1)
    other = data.Trials(x, 128, ["o2", "EEG P3-REF", "C4", "F3", "Cz"], {"subject": 2})
    pd.testing.assert_frame_equal(fit.predict(other), fit.predict(NEW))
    np.testing.assert_allclose(fit.predict(other.to_mne())["p_task"], fit.predict(NEW)["p_task"])


def test_trials_that_differ_from_the_training_trials(fit):
    with pytest.raises(ValueError, match=r"100 Hz.*trained at 128 Hz.*resample\(128\)"):
        fit.predict(NEW.resample(100))
    with pytest.raises(ValueError, match="lacks a channel.*O2"):
        fit.predict(NEW.pick(SITES[:3]))
    with pytest.raises(ValueError, match="Cut trials of 5 s"):
        evaluation.fit(TRIALS, "csp-lda", "y").predict(NEW.crop(4))
    with pytest.raises(ValueError, match="times that of the training trials"):
        fit.predict(data.Trials(30 * X[24:], 128, SITES, {}))


def test_baselines_count_only_if_the_features_used_them():
    trials, maps = (
        replace(TRIALS, baselines=X[:24]),
        evaluation.method("psd-cnn1", epochs=1, step=2),
    )
    with pytest.raises(ValueError, match="baseline"):
        evaluation.fit(trials, maps, "y").predict(NEW)
    assert len(evaluation.fit(trials, "power-linear", "y").predict(NEW)) == 30
    fit = evaluation.fit(TRIALS, maps, "y")
    pd.testing.assert_frame_equal(fit.predict(replace(NEW, baselines=X[:6])), fit.predict(NEW))


def test_a_network_trains_on_all_but_its_validation_trials():
    method = evaluation.method("small-cnn", epochs=1, batch_size=2, validation=0.75)
    cut = TRIALS.with_labels(file="a.edf", onset=5 * np.arange(24))
    assert evaluation.fit(cut, method, "y").report["updates"] == 3
    method = evaluation.method("small-cnn", epochs=1, batch_size=2, validation=0)
    assert evaluation.fit(TRIALS, method, "y").report["updates"] == 12


@pytest.mark.parametrize(
    ("name", "options", "label"),
    [
        ("power-linear", {"bands": ((4, 8), (8, 30)), "choose": {"penalty": [1, 1e4]}}, "y"),
        ("samples-linear", {}, "level"),
        ("csp-lda", {}, "y"),
        ("riemann-linear", {}, "y"),
        ("de-knn", {}, "y"),
        ("small-cnn", {"epochs": 1, "choose": {"maps": [2, 3]}}, "level"),
        ("pcc-cnn1", {"epochs": 1, "order": "connectivity", "step": 2}, "y"),
        ("too", {"epochs": 1, "loss": "sigmoid"}, "y"),
        ("autoencoder-knn", {"epochs": 1, "window": 1, "step": 4}, "y"),
        (make_pipeline(Covariances(), MDM()), {}, "y"),
        (lambda: LogisticRegression(), {"features": "power"}, "y"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_loaded_fit_answers_as_its_fold_did(path, name, options, label):
    fit = evaluation.Experiment(TRIALS, evaluation.method(name, **options), label).fit()
    fit.save(path)
    evaluation.load_fit(path).save(path)
    loaded = evaluation.load_fit(path)
    said = loaded.predict(TRIALS.select(fit.predictions["trial"].unique()))
    said = said.drop(columns=["trial", "settings"])  # its settings are those that were chosen
    pd.testing.assert_frame_equal(said, fit.predictions[said.columns], atol=1e-5)
    assert loaded.report == fit.report and len(loaded.history) == len(fit.history)


def network(width=3):
    return nn.Sequential(nn.Conv1d(4, width, 640), nn.Flatten(), nn.Linear(width, 2))


def test_a_network_of_ones_own_is_named_again(path):
    fit = evaluation.fit(TRIALS, evaluation.method(network, epochs=2), "y")
    pickle.loads(pickle.dumps(fit)).save(path)
    for again in (network, network()):
        pd.testing.assert_frame_equal(
            evaluation.load_fit(path, again).predict(NEW), fit.predict(NEW)
        )
    with pytest.raises(ValueError, match=r"not its code.*load_fit\(path, method\)"):
        evaluation.load_fit(path)
    with pytest.raises(ValueError, match="do not fit.*same sizes"):
        evaluation.load_fit(path, network(5))


def test_a_changed_method_is_not_taken_for_the_books(path):
    def spreads(trials, index, *_):
        return np.tile(trials.signals[index].std(axis=1), (1, 5, 1))

    method = replace(evaluation.method("power-linear", window=None), extract=spreads)
    evaluation.fit(TRIALS, method, "y").save(path)
    with pytest.raises(ValueError, match="not its code"):
        evaluation.load_fit(path)
    assert evaluation.load_fit(path, method).predict(NEW)["predicted"].tolist() == list(NAMES[24:])


def test_functions_in_an_estimator_need_trust(path):
    def fitted(function):
        model = make_pipeline(FunctionTransformer(function), LogisticRegression())
        return evaluation.fit(TRIALS, evaluation.method(model, features="power"), "y")

    with pytest.raises(ValueError, match="cannot be saved.*lambda"):
        fitted(lambda x: x).save(path)
    assert not path.exists()
    fitted(np.nan_to_num).save(path)
    with pytest.raises(ValueError, match="numpy.nan_to_num, which could run code.*trusted="):
        evaluation.load_fit(path)
    assert len(evaluation.load_fit(path, trusted=["numpy.nan_to_num"]).predict(NEW)) == 6


def rewrite(path, origin=None, **changes):
    with safe_open(path, "pt") as file:
        about = file.metadata()
    tensors = safetensors.torch.load(path.read_bytes())
    text = json.dumps(json.loads(about["fit"]) | ({"origin": origin} if origin else {}))
    about |= {"fit": text, "checksum": saving._sum(tensors, text)} | changes
    path.write_bytes(safetensors.torch.save(tensors, about))


def test_a_file_cannot_name_a_script_as_its_method(fit, path, tmp_path):
    (tmp_path / "script.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    fit.save(path)
    rewrite(path, {"name": f"{tmp_path / 'script.py'}:open", "options": {}})
    with pytest.raises(ValueError, match="Unknown method"):
        evaluation.load_fit(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: rewrite(path, format_version="3"), "version 3.*Upgrade"),
        (lambda path: path.write_bytes(path.read_bytes()[:-9]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4] + b"junk"), "checksum"),
        (lambda path: path.write_bytes(pickle.dumps(NAMES)), "pickles are not read"),
        (lambda path: safetensors.torch.save_file(network().state_dict(), path), "no fit"),
    ],
)
def test_other_files_are_refused(fit, path, spoil, message):
    fit.save(path)
    spoil(path)
    with pytest.raises(ValueError, match=f"fit.safetensors.*{message}"):
        evaluation.load_fit(path)


def test_a_fit_beyond_the_limit(fit, path, monkeypatch):
    fit.save(path)
    monkeypatch.setitem(limits.LIMITS, "array file", 1000)
    with pytest.raises(ValueError, match="the limit"):
        evaluation.load_fit(path)
