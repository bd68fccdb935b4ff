import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from eegbook import data
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from layouts import noise


@pytest.fixture
def trials():
    lengths = [200, 300, 400]
    return Trials(
        [noise((3, n), n) for n in lengths],
        100,
        ["Fz", "T7", "O1"],
        pd.DataFrame({"mood": [1, 2, 3], "subject": [1, 1, 2]}),
        baselines=[noise((3, 50), n) for n in lengths],
        peripheral=[np.full((1, n), float(n)) for n in lengths],
        peripheral_names=["GSR"],
    )


def tones(*frequencies, sfreq=200.0, seconds=10):
    time = np.arange(round(seconds * sfreq)) / sfreq
    return sum(np.sin(2 * np.pi * hz * time) for hz in frequencies)[None]


def one_trial(x, sfreq=200.0):
    return Trials([x], sfreq, ["Cz"], pd.DataFrame({"subject": [1]}))


def test_key_columns_come_first(trials):
    assert list(trials.metadata) == ["subject", "session", "stimulus", "mood"]
    assert "3 trials of 2 to 4 s, 2 people, 3 channels at 100 Hz" in repr(trials)


def test_editing_a_signal_does_not_change_the_trial(trials):
    trials.signals[0][:] = 0
    assert_array_equal(trials.signals[0], noise((3, 200), 200))


@pytest.mark.parametrize("rows", [[0, 2], [True, False, True], slice(None, None, 2)])
def test_select_keeps_all_parts_together(trials, rows):
    kept = trials.select(rows)
    assert kept.metadata["mood"].tolist() == [1, 3]
    assert_array_equal(kept.signals[1], trials.signals[2])
    assert_array_equal(kept.baselines[1], trials.baselines[2])
    assert kept.peripheral[1][0, 0] == 400


def test_select_nothing(trials):
    assert len(trials.select([])) == 0


def test_pick_crop_and_label(trials):
    changed = trials.pick(["o1", "EEG T3-REF"]).crop([1, 9, 2]).with_labels(high=[0, 0, 1])
    assert changed.ch_names == ["O1", "T7"]
    assert changed.lengths.tolist() == [100, 300, 200]
    assert_array_equal(changed.signals[2], trials.signals[2][[2, 1], :200])
    assert_array_equal(changed.baselines[2], trials.baselines[2][[2, 1]])
    assert changed.peripheral[2].shape == (1, 200)
    assert changed.metadata["high"].tolist() == [0, 0, 1]


def test_fingerprint_follows_samples_and_not_labels(trials):
    assert trials.with_labels(mood=[0, 0, 0]).fingerprint == trials.fingerprint
    others = [
        trials.crop(1),
        trials.filter(1, None),
        replace(trials, baselines=None),
        replace(trials, peripheral=[x + 1 for x in trials.peripheral]),
        replace(trials, peripheral_names=["Temp"]),
    ]
    assert len({one.fingerprint for one in [trials, *others]}) == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sfreq": 0}, "positive rate"),
        ({"ch_names": ["Fz"]}, "has shape"),
        ({"metadata": pd.DataFrame({"subject": [1]})}, "one row a trial"),
        ({"metadata": pd.DataFrame({"mood": [1, 2, 3]})}, "needs a 'subject'"),
        ({"peripheral_names": []}, "together"),
        ({"peripheral": [np.zeros((1, 5))] * 3}, "as long as"),
    ],
)
def test_inconsistent_parts_are_refused(trials, change, message):
    with pytest.raises(ValueError, match=message):
        replace(trials, **{"signals": list(trials.signals), **change})


@pytest.mark.parametrize(("band", "kept"), [((10, 30), 18), ((None, 7), 2), ((40, None), 70)])
def test_filter_keeps_its_band_in_phase(band, kept):
    x = one_trial(tones(2, 18, 70)).filter(*band).signals[0]
    assert_allclose(x[:, 300:-300], tones(kept)[:, 300:-300], atol=0.01)


@pytest.mark.parametrize("sfreq", [128, 100, 333.0])
def test_resampling_keeps_a_tone_on_a_large_drift(sfreq):
    def drift(rate):
        return 20_000 + 1000 * np.arange(10 * rate) / rate

    x = one_trial(10 * tones(7) + drift(200)).resample(sfreq).signals[0]
    expected = 10 * tones(7, sfreq=sfreq) + drift(sfreq)
    assert_allclose(x[:, 20:-20], expected[:, 20:-20], atol=0.1)


def test_resampling_does_not_alias():
    x = one_trial(tones(7) + tones(90)).resample(100).signals[0]
    assert_allclose(x[:, 20:-20], tones(7, sfreq=100)[:, 20:-20], atol=0.01)


def test_resampling_reaches_every_part_and_filtering_only_the_eeg(trials):
    changed = pickle.loads(pickle.dumps(trials.filter(5, 20).resample(64)))
    assert changed.lengths.tolist() == [x.shape[1] for x in changed.signals] == [128, 192, 256]
    assert changed.baselines[0].shape == (3, 32)
    assert_allclose(changed.peripheral[1], np.full((1, 192), 300))


def test_nothing_is_read_until_it_is_asked_for():
    calls = []
    signals = Signals([lambda: calls.append(1) or np.ones((1, 100))], [100])
    trials = Trials(signals, 100, ["Cz"], pd.DataFrame({"subject": [1]}))
    trials = trials.pick("Cz").filter(1, 9).resample(50).crop(0.5).select([0])
    assert calls == []
    assert trials.signals[0].shape == (1, 25)


def test_common_options_reach_the_simulator():
    size = {"n_subjects": 1, "n_stimuli": 2, "duration": 2.0, "sfreq": 100}
    plain = data.load("simulated", **size)
    chosen = data.load("simulated", channels=["cz"], band=(None, 20), **size)
    assert plain.sfreq == 100
    assert chosen.fingerprint == plain.pick(["Cz"]).filter(None, 20).fingerprint
    assert len(plain.resample(64).planted["states"][0]) == 128


@pytest.mark.parametrize("band", [(30, 10), (0, 10), (1, 64), 5, (1, 2, 3), ("a", 3)])
def test_a_bad_band_is_refused(band):
    with pytest.raises(ValueError, match="band"):
        data.load("simulated", n_subjects=1, n_stimuli=1, band=band)


@pytest.mark.parametrize("sfreq", [0, -1, np.nan, "128"])
def test_a_bad_rate_is_refused(trials, sfreq):
    with pytest.raises(ValueError, match="sfreq"):
        trials.resample(sfreq)
