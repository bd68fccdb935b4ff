import shutil

import mne
import numpy as np
import pandas as pd
import pytest
import scipy.signal
from numpy.testing import assert_allclose, assert_array_equal

from eegbook import data
from layouts import noise, write_edf


@pytest.mark.parametrize(
    ("name", "shape", "sfreq", "label", "n_classes"),
    [
        ("thielen2021", (500, 8, 2520), 240, "stimulus", 20),
        ("cvep64", (32, 64, 1008), 240, "stimulus", 32),
        ("scp1", (561, 6, 896), 256, "polarity", 2),
        ("finger_movements", (416, 28, 50), 100, "hand", 2),
    ],
)
def test_packaged_sets(name, shape, sfreq, label, n_classes):
    trials = data.load(name)
    assert (len(trials), *trials.signals[-1].shape) == shape
    assert (trials.sfreq, trials.metadata[label].nunique()) == (sfreq, n_classes)
    assert 1 < trials.signals[0].std(axis=1).mean() < 300


def test_thielen_responses_repeat_with_the_code():
    trials = data.load("thielen2021", subjects=1, channels=["Oz"], band=(6, 30))
    cycles = np.reshape(list(trials.signals), (100, 5, 504)).mean(axis=1)
    same = np.equal.outer(*[trials.metadata["stimulus"].to_numpy()] * 2)
    likeness = np.corrcoef(cycles)
    assert likeness[same & ~np.eye(100, dtype=bool)].mean() > likeness[~same].mean() + 0.1


def test_uea_values_split_and_faults(tmp_path):
    trials = data.load("finger_movements")
    assert trials.metadata["split"].tolist() == ["train"] * 316 + ["test"] * 100
    assert_allclose(trials.signals[0][0, :3], [41.8, 44.8, 47.1], rtol=1e-6)
    (tmp_path / "Blink_TRAIN.ts").write_text("@data\n1,2:3,4:LongBlink\n")
    with pytest.raises(ValueError, match="Blink_TRAIN.ts.*line 2"):
        data.load("blink", tmp_path)


def test_blink_repeats_trials_across_its_split():
    with pytest.warns(UserWarning, match="100 trials, 50 of them in the test split"):
        assert len(data.load("blink")) == 950
    trials = data.load("blink", unique=True)
    assert len({x.tobytes() for x in trials.signals}) == len(trials) == 850
    assert (trials.signals[0].shape, set(trials.metadata["blink"])) == ((4, 510), {"long", "short"})


def test_sam40(real_data):
    trials = data.load("sam40", real_data("sam40"))
    assert (len(trials), trials.signals[0].shape) == (480, (32, 3200))
    first = trials.metadata.query("subject == 1 and session == 1").set_index("task")["stress"]
    assert (first["arithmetic"], first["mirror_image"]) == (6, 3)
    assert trials.metadata["stress"].isna().equals(trials.metadata["task"] == "relax")


def test_sam40s_rest_can_be_the_baseline_of_its_round(real_data):
    plain = data.load("sam40", real_data("sam40"), [3, 4])
    trials = data.load("sam40", real_data("sam40"), [3, 4], rest_as_baseline=True)
    rests = plain.metadata.query("task == 'relax'").reset_index().set_index(["subject", "session"])
    assert len(trials) == 18 and trials.metadata["stress"].notna().all()
    for row in trials.metadata.itertuples():
        rest = plain.signals[rests["index"][row.subject, row.session]]
        assert_array_equal(trials.baselines[row.Index], rest)


def test_an_incomplete_sam40(real_data, tmp_path):
    source = real_data("sam40")
    for path in source.rglob("*_sub_1_*"):
        shutil.copyfile(path, tmp_path / path.name)
    with pytest.raises(FileNotFoundError, match="scales.xls"):
        data.load("sam40", tmp_path)
    sheet = pd.read_excel(source / "scales.xls", header=None, engine="calamine")
    (tmp_path / "scales.csv").write_text(
        "Stress\n\n" + sheet.to_csv(sep=";", header=False, index=False)
    )
    with pytest.warns(UserWarning, match="no files for subject 2, 3"):
        assert data.load("sam40", tmp_path).metadata.equals(data.load("sam40", source, 1).metadata)
    (tmp_path / "Stroop_sub_1_trial2.mat").unlink()
    with pytest.raises(FileNotFoundError, match="Stroop_sub_1_trial2.mat"):
        data.load("sam40", tmp_path, 1)


def test_eegmat(real_data):
    folder = real_data("eegmat")
    trials = data.load("eegmat", folder, [0, 1], peripheral=["ECG ECG"])
    assert trials.metadata["task"].tolist() == ["rest", "arithmetic"] * 2
    assert trials.metadata["count_quality"].tolist() == [0, 0, 1, 1]
    assert data.electrode_positions(trials.ch_names).shape == (19, 3)
    x = mne.io.read_raw(folder / "Subject01_2.edf", verbose="error").get_data() * 1e6
    assert_allclose(trials.signals[3], x[:19], atol=1e-3)
    assert_allclose(trials.peripheral[3], x[20:], atol=1e-3)


def test_eegmmidb_equals_mnes_epochs_of_the_filtered_recording(real_data):
    folder = real_data("eegmmidb")
    trials = data.load("eegmmidb", folder, 2, runs=4, band=(8, 30), interval=(0.5, 2.5))
    raw = mne.io.read_raw(folder / "S002/S002R04.edf", preload=True, verbose="error")
    raw.filter(8, 30, method="iir", verbose="error")
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=2.5, baseline=None, verbose="error")
    assert_allclose(list(trials.signals), epochs.get_data(units="uV")[..., :-1], atol=0.02)
    assert_array_equal(trials.metadata["movement"] == "left_fist", events[:, 2] == 1)


def test_eegmmidb_codes_depend_on_the_run_and_rates_may_differ(tmp_path):
    events = [(0, 4, "T0"), (4, 4, "T1"), (8, 4, "T2")]
    for name, sfreq in (("S001R06", 160), ("S088R06", 128)):
        write_edf(tmp_path / f"{name}.edf", noise((1, 12 * sfreq), 1), ["Cz.."], sfreq, events)
    with pytest.raises(ValueError, match="128 Hz in S088R06.edf.*sfreq="):
        data.load("eegmmidb", tmp_path, runs=[6])
    trials = data.load("eegmmidb", tmp_path, runs=[6], sfreq=160, rest=True)
    assert trials.metadata["movement"].tolist() == ["rest", "both_fists", "both_feet"] * 2
    assert {x.shape for x in trials.signals} == {(1, 640)}
    with pytest.raises(FileNotFoundError, match="S001R04.edf"):
        data.load("eegmmidb", tmp_path)


def test_muse_p300_is_filtered_before_it_is_cut(real_data):
    folder = real_data("muse_p300")
    trials = data.load("muse_p300", folder, 1, band=(1, 30))
    first = trials.metadata["file"][0]
    table = pd.read_csv(folder / first)
    marks = np.flatnonzero(table["Marker"])
    assert_array_equal(
        trials.metadata["image"][: len(marks)] == "rare", table["Marker"][marks] == 2
    )
    sections = scipy.signal.butter(4, (1, 30), "bandpass", fs=256, output="sos")
    x = scipy.signal.sosfiltfilt(sections, table[["TP9", "AF7", "AF8", "TP10"]].T)
    assert_allclose(trials.signals[90], x[:, marks[90] : marks[90] + 205], atol=0.01)
    with pytest.raises(ValueError, match="starts before the recording.*incomplete='drop'"):
        data.load("muse_p300", folder, 1, interval=(-0.1, 0.8))


def test_a_published_run_that_stops_in_its_last_trial_loses_only_that(tmp_path):
    events = [(0, 4, "T0"), (4, 4, "T1"), (8, 2, "T2")]
    write_edf(tmp_path / "S104R08.edf", noise((1, 1600), 1), ["Cz.."], 160, events)
    table = pd.DataFrame({"timestamps": np.arange(600) / 256, "TP9": noise(600, 1), "Marker": 0})
    table.loc[[100, 485], "Marker"] = 1, 2
    (tmp_path / "subject4/session1").mkdir(parents=True)
    table.to_csv(tmp_path / "subject4/session1/data_1.csv", index=False)
    for name, options in (("eegmmidb", {"runs": 8}), ("muse_p300", {})):
        with pytest.warns(UserWarning, match="Left out 1 of 2 trials.*past the end"):
            assert len(data.load(name, tmp_path, **options)) == 1
        with pytest.raises(ValueError, match="past the end"):
            data.load(name, tmp_path, incomplete="error", **options)
