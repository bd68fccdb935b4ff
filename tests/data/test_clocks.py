"""An onset is a time on the recording's clock, and a trial holds the samples of that time."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegbook import data
from exports import write_eeglab, write_mat, write_xdf
from layouts import noise, write_edf

SITES = ["C3", "C4"]
SPIKE = 500


def as_text(folder, x, times, marked, rate):
    table = pd.DataFrame(x.T, columns=SITES)
    table = table.assign(time=times, marker=np.isin(np.arange(len(times)), marked) * 3)
    table.to_csv(folder / "a.csv", index=False, float_format="%.5f")
    return folder / "a.csv"


def as_trial_table(folder, x, times, marked, rate):
    as_text(folder, x, times, marked, rate)
    rows = pd.DataFrame({"file": "a.csv", "subject": 1, "onset": times[marked]})
    rows.to_csv(folder / "trials.csv", index=False)
    return folder


def as_xdf(folder, x, times, marked, rate):
    eeg = "amp", "EEG", rate, dict.fromkeys(SITES, "uV"), 900 + times, x.T
    cues = "cues", "Markers", 0, {"cue": ""}, 900 + times[marked], ["go"] * len(marked)
    return write_xdf(folder / "a.xdf", eeg, cues)


def as_arrays(folder, x, times, marked, rate):
    markers = np.isin(np.arange(len(times)), marked) * 3
    np.savez(folder / "a.npz", x=x, time=times, channels=SITES, markers=markers)
    return folder / "a.npz"


def as_edf(folder, x, times, marked, rate):
    """Records of 1 s, each with a stamp of the same width as the one that edfio wrote."""
    path = write_edf(folder / "a.edf", x, SITES, rate, [(times[at], None, "go") for at in marked])
    stamps = iter(times[10 * rate :: rate].round())
    content = re.sub(rb"\+\d\d\x14\x14", lambda _: b"+%d\x14\x14" % next(stamps), path.read_bytes())
    path.write_bytes(content.replace(b"EDF+C", b"EDF+D", 1))
    return path


def as_bids(folder, x, times, marked, rate):
    eeg = folder / "sub-1/eeg"
    as_edf(eeg, x, times, marked, rate).rename(eeg / "sub-1_task-a_eeg.edf")
    events = pd.DataFrame({"onset": times[marked], "duration": 0, "trial_type": "go"})
    events.to_csv(eeg / "sub-1_task-a_events.tsv", sep="\t", index=False)
    return folder


@pytest.mark.parametrize("write", [as_text, as_trial_table, as_xdf, as_arrays, as_edf, as_bids])
@given(seed=st.integers(0, 10**6), rate=st.sampled_from([100, 128, 160, 250, 256]))
def test_a_spike_at_every_marker_starts_its_trial(tmp_path_factory, write, seed, rate):
    rng = np.random.default_rng(seed)
    n = 24 * rate
    n_gaps = rng.integers(0, 4)
    if write in (as_edf, as_bids):  # it pauses between records, and its rate is exact
        true_rate, gaps = rate, rng.choice(np.arange(10, 24), n_gaps, replace=False) * rate
        lengths = rng.integers(1, 9, n_gaps)
    else:
        true_rate, gaps = rate * rng.uniform(0.995, 1.005), rng.choice(n - 2, n_gaps) + 1
        lengths = np.exp(rng.uniform(np.log(1 / rate), np.log(20), n_gaps))
    times = np.arange(n) / true_rate + (np.arange(n)[:, None] >= gaps) @ lengths
    marked = np.arange(1, 23) * rate + rng.integers(0, rate // 4, 22)
    x = noise((2, n), seed)
    x[0, marked] = SPIKE
    path = write(tmp_path_factory.mktemp("clock"), x, times, marked, rate)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trials = data.load("files", path, interval=(0, 0.5))
    size = trials.lengths[0]
    whole = [at for at in marked if not ((at < gaps) & (gaps < at + size)).any()]
    assert_allclose(list(trials.signals), [x[:, at : at + size] for at in whole], atol=0.02)
    assert_allclose(trials.metadata["onset"], times[whole], atol=0.3 / rate)
    counted = [f"{22 - len(whole)} of 22 trials"] * (len(whole) < 22)
    assert [str(one.message).partition(" cross a gap")[0] for one in caught] == counted


def test_a_clock_at_251_hz_shifts_no_onset(tmp_path):
    times = np.arange(251 * 200) / 251 * 0.9999
    x = noise((2, len(times)), 1)
    trials = data.load("files", as_trial_table(tmp_path, x, times, [49_000], 251), interval=(0, 1))
    assert trials.sfreq == 250
    assert_allclose(trials.signals[0], x[:, 49_000:49_250], atol=1e-3)


def test_a_trial_across_a_gap_or_within_it_is_left_out_unless_kept(tmp_path):
    times = np.delete(np.arange(2000) / 100, np.s_[500:800])
    as_text(tmp_path, noise((2, 1700), 1), times, [], 100)
    rows = [f"a.csv,1,{onset},1" for onset in (1, 4.5, 6, 8)]
    (tmp_path / "trials.csv").write_text("\n".join(["file,subject,onset,duration", *rows]))
    with pytest.warns(UserWarning, match="2 of 4 trials cross a gap"):
        assert data.load("files", tmp_path).metadata["onset"].tolist() == [1, 8]
    assert len(data.load("files", tmp_path, bad="keep")) == 4


def test_a_stated_rate_that_the_clock_contradicts_must_be_settled(tmp_path):
    path = as_text(tmp_path, noise((2, 1000), 1), np.arange(1000) / 125, [], 125)
    path.write_text("Sampling rate,250\n" + path.read_text())
    with pytest.raises(ValueError, match="states a rate of 250 Hz.*shows 125 Hz.*rate="):
        data.load("files", path)
    assert data.load("files", path, rate=125).sfreq == 125


def test_an_xdf_stream_without_a_nominal_rate_takes_its_clocks(tmp_path):
    x = noise((2, 1024), 1)
    assert data.load("files", as_xdf(tmp_path, x, np.arange(1024) / 256, [5], 0)).sfreq == 256


def test_fieldtrips_epochs_keep_their_time_axis(tmp_path):
    x, times = noise((4, 2, 150), 1).astype(float), np.arange(-50, 100) / 100
    fields = {"trial": list(x), "time": [times] * 4, "label": SITES, "fsample": 100.0}
    path = write_mat(tmp_path / "a.mat", {"data": fields}, "7.3")
    trials = data.load("files", path, interval=(0, 0.5))
    assert_allclose(list(trials.signals), x[:, :, 50:100], atol=1e-3)


@pytest.mark.parametrize("listed", [True, False])
def test_a_boundary_is_a_join_in_bids_too(tmp_path, listed):
    eeg = tmp_path / "sub-1/eeg"
    eeg.mkdir(parents=True)
    x = noise((2, 1000), 1).astype(float) + 2000 * (np.arange(1000) >= 500)
    write_eeglab(eeg / "sub-1_task-a_eeg.set", x, SITES, 100, [(9, "a", 0), (500, "boundary", 0)])
    rows = ["onset\tduration\tvalue", "3.5\t1\ta", "4.5\t1\tb", "5.2\t1\tb"]
    (eeg / "sub-1_task-a_events.tsv").write_text("\n".join(rows + ["5\t0\tboundary"] * listed))
    with pytest.warns(UserWarning, match="1 of 3 trials cross"):
        trials = data.load("files", tmp_path, band=(1, 40))
    assert trials.metadata["onset"].tolist() == [3.5, 5.2]
    assert np.abs(list(trials.signals)).max() < 100
