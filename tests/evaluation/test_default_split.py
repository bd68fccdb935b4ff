"""The default split holds out the unit that carries the label, and shares no sample."""

import hashlib

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.neighbors import KNeighborsClassifier

from eegbook import data, evaluation
from layouts import noise, write_edf

SITES = ["C3", "C4", "Cz", "Pz"]
POWER = evaluation.method("power-linear", window=None)


def balanced(predictions):
    return evaluation.score(predictions).set_index("metric").loc["balanced_accuracy"]


def study(unit, n_units=24, n_each=6):
    """Each unit has gains of its own, and a label that has nothing to do with them."""
    rng, number = np.random.default_rng(0), np.repeat(np.arange(n_units), n_each)
    gains = np.exp(rng.normal(0, 0.7, (n_units, 8, 1)))
    x = noise((len(number), 8, 128), 1) * gains[number]
    places = {
        "subject": {"subject": number},
        "session": {"subject": number // 2, "session": number % 2},
        "file": {"subject": number // 2, "file": [f"run{k % 2}.edf" for k in number]},
        "block": {"file": "a.edf", "onset": np.arange(len(number))},
    }
    return data.Trials(x, 128, [f"ch{k}" for k in range(8)], places[unit] | {"y": number % 2})


@pytest.mark.parametrize("unit", ["subject", "session", "file", "block"])
def test_the_unit_that_carries_the_label_is_held_out_and_shuffled(unit):
    trials = study(unit)
    nearest = evaluation.method(KNeighborsClassifier(1), features="power")
    sound = evaluation.evaluate(trials, nearest, "y")
    assert set(sound["hold_out"]) == {unit} and not sound["shares_recordings"].any()
    row = balanced(sound)
    assert row["low"] < 0.5 < row["high"] and (row["over"], row["n_units"]) == (unit, 24)
    for control in (False, True):
        leaky = evaluation.evaluate(trials, nearest, "y", "trial", control=control)
        assert balanced(leaky)["value"] > 0.95 and leaky["shares_recordings"].all()
    assert (leaky["true"] != trials.metadata["y"][leaky["trial"]].to_numpy()).any()


def test_a_rating_for_each_person_and_one_mistyped_label_still_hold_out_people():
    trials = study("subject")
    mistyped = trials.metadata["y"].to_numpy().copy()
    mistyped[0] = 1
    for label in (mistyped, 20.5 + trials.metadata["subject"]):
        assert evaluation.Experiment(trials, POWER, label).hold_out == "subject"


@pytest.mark.parametrize("unit", ["subject", "session", "file", "block"])
def test_one_unit_for_each_class_is_refused_but_runs_if_asked_for(unit):
    trials = study(unit, n_units=2, n_each=20)
    with pytest.raises(ValueError, match="Too few.*at least two for each class"):
        evaluation.evaluate(trials, POWER, "y")
    assert evaluation.evaluate(trials, POWER, "y", "trial")["shares_recordings"].all()


@pytest.mark.parametrize("seed", range(4))
def test_every_test_and_validation_set_has_one_of_five_patients(seed):
    trials = study("subject", n_units=20, n_each=2)
    ill = (trials.metadata["subject"] < 5).to_numpy()
    network = evaluation.method("eegnet")
    for fold in evaluation.Experiment(trials, network, ill, seed=seed).folds:
        assert all(set(ill[rows]) == {False, True} for rows in vars(fold).values())


def test_cues_in_mixed_order_keep_the_folds_of_the_release():
    y = np.random.default_rng(0).permutation(np.arange(90) % 2)
    places = {"subject": np.arange(90) // 45, "file": np.arange(90) // 15}
    labels = places | {"onset": 8.2 * (np.arange(90) % 15), "y": y}
    trials = data.Trials(noise((90, 4, 256), 1), 64, SITES, labels)
    folds = evaluation.Experiment(trials, "eegnet", "y").folds
    rows = [[rows.tolist() for rows in (fold.train, fold.validation, fold.test)] for fold in folds]
    assert hashlib.sha256(str(rows).encode()).hexdigest()[:12] == "0a5c9508da8a"


def test_each_person_gets_a_model_of_their_own():
    y, person = np.arange(60) % 2, np.arange(60) // 20
    x = noise((60, 4, 128), 1)
    x[y == person % 2, 0] *= 3  # the effect has the other sign in the second person
    trials = data.Trials(x, 128, SITES, {"y": y, "subject": person})
    own = evaluation.evaluate(trials, POWER, "y", per_subject=True)
    assert sorted(own["trial"]) == list(range(60)) and set(own["fold"]) == set(range(5))
    assert (
        balanced(own)["value"]
        > 0.95
        > 0.75
        > balanced(evaluation.evaluate(trials, POWER, "y"))["value"]
    )
    assert (balanced(own)["over"], balanced(own)["n_units"]) == ("subject", 3)
    with pytest.raises(ValueError, match="changes within each person"):
        evaluation.evaluate(study("subject"), POWER, "y", per_subject=True)


def as_arrays(x, _starts):
    return data.Trials(x, 64, SITES, {})


def demeaned(x, _starts):
    return data.Trials(x - x.mean(axis=-1, keepdims=True), 64, SITES, {})


def with_onsets(x, starts):
    return data.Trials(x, 64, SITES, {"file": "a.edf", "onset": starts / 64})


def as_epochs(x, _starts):
    info = mne.create_info(SITES, 64, "eeg")
    return data.Trials.from_mne(mne.EpochsArray(x / 1e6, info, verbose="error"))


def then_filtered(x, _starts):
    return data.Trials(x, 64, SITES, {}).filter(4, 20).resample(50)


@settings(max_examples=60)
@given(
    st.sampled_from([as_arrays, demeaned, with_onsets, as_epochs, then_filtered]),
    st.sampled_from([16, 32, 48, 64, 80]),
    st.integers(0, 10),
    st.sampled_from([1, 8]),
    st.integers(0, 1000),
)
def test_no_sample_is_on_two_sides_of_a_default_split(make, hop, n_copies, run, seed):
    rng = np.random.default_rng(seed)
    starts = hop * np.arange(120)
    starts = rng.permutation(np.append(starts, rng.choice(starts, n_copies)))
    recording = noise((4, starts.max() + 64), seed)
    x = sliding_window_view(recording, 64, axis=1)[:, starts].swapaxes(0, 1)
    labels = rng.permutation(np.arange(120 // run) % 2)[starts // hop // run]
    network = evaluation.method("small-cnn")
    folds = evaluation.Experiment(make(x, starts), network, labels, seed=seed).folds
    for fold in folds:
        train, test, validation = (
            set((starts[rows, None] + np.arange(64)).ravel()) for rows in vars(fold).values()
        )
        assert train and not (train & test or train & validation or test & validation)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(x)))


def test_a_narrow_filter_keeps_neighbours_apart(tmp_path):
    write_edf(tmp_path / "a.edf", noise((4, 128 * 200), 1), SITES, 128)
    y = np.random.default_rng(0).permutation(np.arange(200) % 2)
    rows = {"file": "a.edf", "subject": 1, "onset": np.arange(200), "duration": 1, "y": y}
    pd.DataFrame(rows).to_csv(tmp_path / "trials.csv", index=False)
    gaps = {}
    for band in [(0.5, 2), (4, 40)]:
        fold = evaluation.Experiment(data.load("files", tmp_path, band=band), POWER, "y").folds[0]
        gaps[band] = abs(fold.train[:, None] - fold.test).min()
    assert gaps[0.5, 2] > 1 and gaps[4, 40] == 1


def test_a_coin_flip_for_each_person_of_eegmat_cannot_be_predicted(real_data):
    trials = data.load("eegmat", real_data("eegmat"), sfreq=128).crop(12)
    person = pd.factorize(trials.metadata["subject"])[0]
    coin = np.random.default_rng(0).permutation(np.arange(36) % 2)[person]
    row = balanced(evaluation.evaluate(trials, "riemann-linear", coin))
    assert row["hold_out"] == "subject" and row["low"] < 0.5 < row["high"]
    assert balanced(evaluation.evaluate(trials, "riemann-linear", coin, "trial"))["low"] > 0.5
