"""Epochs, XDF, and the arrays of NumPy and MATLAB."""

import pickle

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegbook import data, evaluation
from eegbook.data.formats import limits
from exports import write_eeglab, write_mat, write_xdf
from layouts import noise

SITES, CLASSES = ["C3", "Cz", "C4"], ["left", "right"] * 3
X = noise((6, 3, 100), 1).astype(float)
LONG = np.hstack(list(X))
TIMES = 50 + np.arange(600) / 100
AMPLIFIER = "amp", "EEG", 100, dict.fromkeys(SITES, "microvolts"), TIMES, LONG.T


@pytest.fixture
def epochs(tmp_path):
    events = np.column_stack([np.arange(6) * 500, [0] * 6, [1, 2] * 3])
    info, names = mne.create_info(SITES, 100, "eeg"), {"left": 1, "right": 2}
    rows = pd.DataFrame({"subject": [7, 7, 7, 8, 8, 8], "onset": "early"})
    made = mne.EpochsArray(X / 1e6, info, events, -0.2, names, metadata=rows, verbose="error")
    made.save(tmp_path / "any name.fif", verbose="error")
    return tmp_path / "any name.fif"


def test_epochs_bring_their_events_and_metadata(epochs):
    trials = pickle.loads(pickle.dumps(data.load("files", epochs)))
    assert_allclose(list(trials.signals), X, atol=1e-3)
    assert trials.metadata["event"].tolist() == CLASSES
    assert len(evaluation.windows(trials, None)) == 6
    some = data.load("files", epochs, [8], events="right", interval=(0, 0.5))
    assert_allclose(list(some.signals), X[[3, 5], :, 20:70], atol=1e-3)
    with pytest.raises(ValueError, match="epochs from -0.2 to 0.8 s"):
        data.load("files", epochs, interval=(0, 1))


def test_no_filter_reaches_into_the_next_epoch(epochs):
    alone = data.load("files", epochs).filter(8, 30)
    assert_allclose(
        data.load("files", epochs, band=(8, 30)).signals[2], alone.signals[2], atol=1e-3
    )


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_eeglab(tmp_path, version):
    events = [(50, "go", 0), (200, "boundary", 300), (250, "stop", 0)]
    path = write_eeglab(tmp_path / "a.set", LONG, SITES, 100, events, version)
    trials = data.load("files", path, interval=(0, 1))
    assert trials.metadata["event"].tolist() == ["go", "stop"]
    assert_allclose(trials.signals[1], LONG[:, 250:350], atol=1e-3)
    events = [(100 * k, code, 0) for k, code in enumerate(CLASSES)]
    path = write_eeglab(tmp_path / "b.set", X.transpose(1, 2, 0), SITES, 100, events, version)
    trials = data.load("files", path)
    assert trials.metadata["event"].tolist() == CLASSES
    assert_allclose(list(trials.signals), X, atol=1e-3)


def test_eeglabs_numeric_events_are_chosen_by_number(tmp_path):
    path = write_eeglab(tmp_path / "a.set", LONG, SITES, 100, [(50, 1.0, 0), (250, 2.0, 0)])
    assert data.load("files", path, interval=(0, 1), events=2).metadata["onset"].tolist() == [2.5]


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_matlab_variables_name_the_rate_channels_and_classes(tmp_path, version):
    forms = [
        {"eeg": X.transpose(1, 2, 0), "Fs": 100, "channels": SITES, "y": np.array([1.0, 2] * 3)},
        {"s": {"x": X, "t": TIMES[:100], "ch_names": SITES, "y": np.array([1.0, 2] * 3)}},
    ]
    for number, variables in enumerate(forms):
        trials = data.load("files", write_mat(tmp_path / f"{number}.mat", variables, version))
        assert (trials.ch_names, trials.sfreq) == (SITES, 100)
        assert trials.metadata["y"].tolist() == [1, 2] * 3 and trials.metadata["y"].dtype == int
        assert_allclose(list(trials.signals), X, atol=1e-3)


def test_a_table_of_bare_arrays_needs_their_rate(tmp_path):
    np.save(tmp_path / "a.npy", X[0])
    np.savez(tmp_path / "b.npz", samples=X[1].T)
    write_mat(tmp_path / "c.mat", {"eeg": X[2]})
    (tmp_path / "trials.csv").write_text("file,subject\na.npy,1\nb.npz,1\nc.mat,2\n")
    with pytest.raises(ValueError, match="a.npy states no sampling rate.*rate="):
        data.load("files", tmp_path)
    trials = data.load("files", tmp_path, rate=100, ch_names=SITES)
    assert_allclose(list(trials.signals), X[:3], atol=1e-3)


def test_what_an_array_file_leaves_open_is_asked_for(tmp_path):
    path = write_mat(tmp_path / "a.mat", {"raw": 2 * X[:3], "clean": X[:3]})
    options = {"rate": 100, "ch_names": SITES}
    with pytest.raises(ValueError, match=r"variable=.*raw \(3, 3, 100\), clean"):
        data.load("files", path, **options)
    path = write_mat(tmp_path / "b.mat", {"raw": 2 * X[:, :, :3], "clean": X[:, :, :3]})
    with pytest.raises(ValueError, match="which axis is which.*axes="):
        data.load("files", path, variable="clean", **options)
    trials = data.load(
        "files", path, variable="clean", axes=["trial", "channel", "time"], **options
    )
    assert_allclose(list(trials.signals), X[:, :, :3], atol=1e-3)


def test_a_vector_of_markers_beside_a_signal(tmp_path):
    np.savez(tmp_path / "a.npz", x=LONG, fs=100, channels=SITES, markers=5 * (TIMES == 51))
    trials = data.load("files", tmp_path / "a.npz", interval=(0, 1))
    assert trials.metadata[["event", "onset"]].to_numpy().tolist() == [["5", 1.0]]


class Planted:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_objects_in_numpy_files_are_not_run(tmp_path, name):
    save = np.save if name == "a.npy" else np.savez
    save(tmp_path / name, np.array([Planted(tmp_path / "ran")]))
    with pytest.raises(ValueError, match="could run code"):
        data.load("files", tmp_path / name, rate=100)
    assert not (tmp_path / "ran").exists()


def test_limits_hold_for_what_a_file_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "array file", 12_000)
    np.savez_compressed(tmp_path / "a.npz", x=np.zeros((3, 9000)))
    write_xdf(tmp_path / "a.xdf", AMPLIFIER)
    with h5py.File(write_mat(tmp_path / "a.mat", {}, "7.3"), "a") as file:
        file.create_dataset("x", (10**5, 10**5), "f8", chunks=True)
    for name in ("a.npz", "a.xdf", "a.mat"):
        with pytest.raises(ValueError, match=f"{name} holds.*the limit"):
            data.load("files", tmp_path / name, rate=100)


def test_a_matlab_file_draws_on_no_other(tmp_path):
    write_mat(tmp_path / "other.mat", {"x": LONG}, "7.3")
    with h5py.File(write_mat(tmp_path / "a.mat", {}, "7.3"), "a") as file:
        file["x"] = h5py.ExternalLink("other.mat", "x")
    with pytest.raises(ValueError, match="a.mat links to other data"):
        data.load("files", tmp_path / "a.mat", rate=100)


def test_xdf_puts_markers_on_the_eegs_clock(tmp_path):
    cues = "cues", "Markers", 0, {"cue": ""}, [10.0, 51.0, 53.504], ["early", "left", "right"]
    volts = *AMPLIFIER[:3], dict.fromkeys(SITES, "V"), TIMES, LONG.T / 1e6
    motion = "motion", "Accelerometer", 50, {"x": "g"}, TIMES[::2], LONG.T[::2, :1]
    path = write_xdf(tmp_path / "a.xdf", cues, motion, volts)
    with pytest.warns(UserWarning, match="1 markers of cues came while no EEG"):
        trials = data.load("files", path, interval=(0, 1))
    assert (trials.ch_names, trials.metadata["event"].tolist()) == (SITES, ["left", "right"])
    assert_allclose(trials.signals[1], LONG[:, 350:450], atol=1e-3)


def test_xdf_with_two_amplifiers_or_no_end(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", AMPLIFIER, ("other", *AMPLIFIER[1:5], 2 * LONG.T))
    with pytest.raises(ValueError, match="stream=.*amp, other"):
        data.load("files", path)
    assert_allclose(data.load("files", path, stream="other").signals[0], 2 * LONG, atol=1e-3)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.warns(UserWarning, match="cut short"):
        assert_allclose(data.load("files", path).signals[0], LONG, atol=1e-3)


def test_real_epochs_and_a_real_xdf_file(real_data):
    folder = real_data("recordings")
    epochs = mne.read_epochs(folder / "preproc_S1.fif", verbose="error")
    trials = data.load("files", folder / "preproc_S1.fif")
    assert_allclose(list(trials.signals), epochs.get_data(units="uV"), atol=1e-3)
    with pytest.raises(ValueError, match="rate of 100 Hz, but its clock shows 93.*rate="):
        data.load("files", folder / "clock_resets.xdf", interval=(0, 0.5))
    with pytest.warns(UserWarning) as caught:
        trials = data.load("files", folder / "clock_resets.xdf", interval=(0, 0.5), rate=93)
    assert (len(trials), trials.sfreq) == (172, 93)
    assert "3 of 175 trials cross a gap" in str(caught[0].message)
