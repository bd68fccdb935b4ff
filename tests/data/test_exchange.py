"""Trials from arrays, and to and from MNE."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegbook import data, evaluation
from layouts import noise

X, SITES = noise((6, 3, 100), 1).astype(float), ["C3", "Cz", "C4"]
Y = ["left", "right"] * 3


def raw_of(x, names=SITES, kinds="eeg"):
    return mne.io.RawArray(x / 1e6, mne.create_info(names, 100, kinds), verbose="error")


def test_arrays_with_a_dict_of_labels():
    rows = data.Trials(X, 100, np.array(SITES), {"y": Y, "session": 2}).metadata
    assert rows.iloc[1].to_dict() == {"subject": 1, "session": 2, "stimulus": 1, "y": "right"}
    with pytest.raises(ValueError, match="'y' has shape.*argmax"):
        data.Trials(X, 100, SITES, {"y": np.eye(6)})
    with pytest.raises(ValueError, match="a table or a dict"):
        data.Trials(X, 100, SITES, Y)
    with pytest.raises(ValueError, match=r"\(n_trials, n_channels, n_times\)"):
        data.Trials(X.swapaxes(1, 2), 100, SITES, {"y": Y})
    with pytest.raises(ValueError, match="from_mne"):
        data.Trials(raw_of(X[0]), 100, SITES, {})


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (1e-6, "1,000,000 times too small"),
        (1e-3, "1,000 times too small"),
        ([[1], [1e-3], [1]], "amplitude of Cz"),
        (np.repeat([1, 1e-6], 3)[:, None, None], r"subject 1 \(session 2\)"),
    ],
)
def test_arrays_in_another_unit_warn(factor, message):
    with pytest.warns(UserWarning, match=message):
        data.Trials(X * factor, 100, SITES, {"session": np.repeat([1, 2], 3)})


def test_there_and_back():
    trials = data.Trials(X, 100, SITES, {"y": Y, "subject": [1, 1, 1, 2, 2, 2]})
    epochs = trials.to_mne("y")
    assert_allclose(epochs["right"].get_data(), X[1::2] / 1e6, rtol=1e-6)
    assert epochs.get_montage().ch_names == SITES
    back = data.Trials.from_mne(epochs)
    assert back.fingerprint == trials.fingerprint
    pd.testing.assert_frame_equal(back.metadata.drop(columns="event"), trials.metadata)


def test_trials_of_several_lengths_become_an_annotated_raw():
    trials = data.Trials([X[0], X[1, :, :50]], 100, SITES, {"y": Y[:2]})
    with pytest.raises(ValueError, match="one length.*raw=True"):
        trials.to_mne()
    raw = trials.to_mne("y", raw=True)
    assert_allclose(raw.get_data(units="uV")[:, 100:], X[1, :, :50], rtol=1e-6)
    notes = raw.annotations
    assert notes.onset[notes.description == "right"].tolist() == [1]
    with pytest.warns(UserWarning, match="EDGE boundary.*Epochs first"):
        assert data.Trials.from_mne(raw).lengths.tolist() == [150]


def test_the_trials_of_a_raw_can_be_cut_again():
    trials = data.Trials(X[:, :, :77], 256, SITES, {"y": Y})
    raw, quiet = trials.to_mne("y", raw=True), {"verbose": "error"}
    events, names = mne.events_from_annotations(raw, **quiet)
    back = data.Trials.from_mne(mne.Epochs(raw, events, names, 0, 76 / 256, None, **quiet))
    assert back.fingerprint == trials.fingerprint and back.metadata["event"].tolist() == Y


def test_only_good_eeg_comes_from_mne_and_people_are_matched_by_channel():
    first = raw_of(np.vstack(X[:2])[:5], [*SITES, "eye", "Pz"], ["eeg"] * 3 + ["eog", "eeg"])
    first.info["bads"] = ["Pz"]
    with pytest.warns(UserWarning, match="Left out Pz"):
        trials = data.Trials.from_mne({"a": first, "b": raw_of(X[2], SITES[::-1])}, y=[0, 1])
    assert (trials.ch_names, trials.metadata["subject"].tolist()) == (SITES, ["a", "b"])
    assert_allclose(list(trials.signals), [X[0], X[2, ::-1]], rtol=1e-6)
    with pytest.raises(ValueError, match="set_channel_types"):
        data.Trials.from_mne(raw_of(X[0], kinds="misc"))


@pytest.mark.parametrize("overlap", [0, 0.5])
def test_the_audit_sees_epochs_that_overlap(overlap):
    raw = raw_of(np.hstack(list(X)))
    epochs = mne.make_fixed_length_epochs(raw, 1, overlap=overlap, verbose="error")
    table = evaluation.windows(data.Trials.from_mne(epochs), None)
    alternating = evaluation.Fold(table.index[::2].to_numpy(), table.index[1::2].to_numpy())
    assert (evaluation.audit(table, alternating)["shared_samples"] > 0) == (overlap > 0)
    assert evaluation.audit(table, evaluation.split(table)[0])["shared_samples"] == 0
