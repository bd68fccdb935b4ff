"""The five blocks of the chapters that train by hand do not leak into each other."""

import numpy as np
import pytest

from eegbook import data, studies
from layouts import noise, write_edf


def test_the_keyboards_blocks_are_those_in_which_it_was_recorded():
    trials = data.load("thielen2021", subjects=[1, 2], sfreq=60)
    cycles, about = studies.five_blocks(trials, "stimulus", each_person=True)
    by_hand = np.concatenate([np.split(signal, 5, axis=1) for signal in trials.signals])
    np.testing.assert_array_equal(cycles, by_hand)
    assert about["block"].tolist() == list(np.arange(1000) % 500 // 100 + 1)
    assert about["label"].tolist() == list(trials.metadata["stimulus"].repeat(5))


def test_a_diagnosis_keeps_each_person_in_one_block():
    trials = data.load("simulated", n_subjects=10, n_stimuli=5, duration=1, ch_names=["C3", "C4"])
    trials = trials.with_labels(ill=trials.metadata["subject"] % 2 == 0)
    _, about = studies.five_blocks(trials, "ill")
    assert set(about.groupby("subject")["block"].nunique()) == {1}
    assert set(about.groupby("block")["label"].nunique()) == {2}
    with pytest.raises(ValueError, match="no subject in common, and 1's data fill 1"):
        studies.five_blocks(trials, "ill", each_person=True)
    with pytest.raises(ValueError, match="the data fill 4"):
        studies.five_blocks(trials.select(trials.metadata["subject"] <= 4), "ill")


def test_trials_that_are_sorted_by_class_reach_every_block():
    trials = data.load("simulated", n_subjects=1, n_stimuli=10, duration=1, ch_names=["C3", "C4"])
    _, about = studies.five_blocks(trials.with_labels(hand=["left"] * 5 + ["right"] * 5), "hand")
    assert about["block"].tolist() == [1, 2, 3, 4, 5] * 2


def test_overlapping_trials_never_join_two_blocks(tmp_path):
    classes = np.random.default_rng(0).permutation(["left", "right"] * 30)
    cues = [(1 + k, None, str(code)) for k, code in enumerate(classes)]
    write_edf(tmp_path / "a.edf", noise((2, 6500), 0), ["C3", "C4"], 100, cues)
    (tmp_path / "trials.csv").write_text("file,subject\na.edf,ana\n")
    trials = data.load("files", tmp_path / "trials.csv", interval=(0, 2.5))
    _, about = studies.five_blocks(trials, "event")
    onsets = trials.metadata["onset"][about["trial"]].to_numpy()
    gaps = abs(onsets[:, None] - onsets)[
        about["block"].to_numpy()[:, None] != about["block"].to_numpy()
    ]
    assert gaps.min() >= 2.5 and len(about) == 60 - 4 * 2
