import json
import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegbook import data
from eegbook.data.formats import cutting
from eegbook.support import files
from eegbook.support.files import INPUT_LOG
from layouts import noise, write_edf

NAMES = ["EEG FP1-REF", "T3", "cz.", "ECG"]
HEADER = "file,subject,onset,duration,mood\n"


@pytest.fixture
def load(tmp_path):
    write_edf(tmp_path / "a.edf", noise((4, 1000), 1), NAMES, 100, [(2, 0, "go"), (5, 0, "stop")])
    write_edf(tmp_path / "day 2/b.edf", noise((4, 1000), 2), NAMES[::-1], 100)

    def read(text, *subjects, **options):
        (tmp_path / "trials.csv").write_text(text)
        return data.load("files", tmp_path / "trials.csv", subjects or None, **options)

    return read


def test_a_trial_table(load, tmp_path, monkeypatch):
    monkeypatch.setenv(INPUT_LOG, str(tmp_path / "inputs"))
    text = "File,Subject,Onset (s),Duration,Mood,Score\n./a.edf,007,1,2,NA,1.5\n"
    trials = pickle.loads(
        pickle.dumps(load(text + "day 2\\b.edf,12,4,,calm,2\n", peripheral="ecg"))
    )
    assert (trials.ch_names, trials.peripheral_names) == (["Fp1", "T7", "Cz"], ["ECG"])
    assert trials.metadata.drop(columns=["session", "stimulus"]).to_dict("list") == {
        "subject": ["007", "12"],
        "mood": ["NA", "calm"],
        "score": [1.5, 2.0],
        "file": ["a.edf", "day 2/b.edf"],
        "onset": [1.0, 4.0],
    }
    assert_allclose(trials.signals[0], noise((4, 1000), 1)[:3, 100:300], atol=0.01)
    assert_allclose(trials.signals[1], noise((4, 1000), 2)[:0:-1, 400:], atol=0.01)
    noted = set(dict(files.noted(tmp_path / "inputs", "path")))
    assert noted == {str(tmp_path / name) for name in ("trials.csv", "a.edf", "day 2/b.edf")}
    assert len(data.load("files", tmp_path, [7])) == 1


def test_choosing_labels_and_ratings(load):
    text = "file,subject,level,liking,notes\na.edf,1,2,7,\ngone.edf,2,,,\n"
    table = load(text, 1, labels="level", ratings="Liking").metadata
    assert table.dtypes[["subject", "level", "liking"]].tolist() == [int, int, float]
    assert "notes" not in table


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a.edf,1,8,3,x", "line 2: .*a.edf.*past the end.*lasts 10 s"),
        ("a.edf,1,11,,x", "past the end"),
        ("a.edf,1,-1,3,x", "starts before"),
        ("a.edf,1,1,0,x", "holds no sample"),
        ("a.edf,1,0:30,2,x", "onset is '0:30', not a number"),
        ("a.edf,1,1e999,2,x", "in seconds"),
        ("a.edf,1,,2,x", "onset is missing"),
        ("a.edf,1,0,,x\na.edf,1,5,2,y", "line 2: duration is missing"),
        ("a.edf,1,0,2,x\na.edf,1,2,2,", "line 3: mood is missing.*labels="),
        ("a.edf,,0,2,x", "subject is missing"),
        (",1,0,2,x", "file is missing"),
        ("c.edf,1,0,2,x", "no recording .*c.edf"),
    ],
)
def test_bad_rows(load, rows, message):
    with pytest.raises(
        (ValueError, FileNotFoundError), match=f"trials.csv.*{message}|^{message}"
    ) as caught:
        load(HEADER + rows)
    assert "line" in str(caught.value)


def test_times_in_another_unit_are_not_taken_for_labels(load):
    with pytest.raises(ValueError, match="'onset_ms' in seconds"):
        load("file,subject,onset (ms)\na.edf,1,500")


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("a.edf,1,0,2,x\na.edf,1,9,2,x", {"incomplete": "drop"}, "Left out 1 of 2"),
        ("a.edf,1,0,2,x\na.edf,1,0,2,y", {}, "lines 2 and 3 name the same samples"),
    ],
)
def test_doubtful_rows(load, rows, options, message):
    with pytest.warns(UserWarning, match=message):
        load(HEADER + rows, **options)


def test_recordings_that_differ(load, tmp_path):
    write_edf(tmp_path / "c.edf", noise((2, 1280), 3), ["Cz", "Fp1"], 128)
    text = HEADER + "a.edf,1,0,1.37,x\nc.edf,2,0,1.37,y"
    with pytest.raises(ValueError, match="100 Hz in a.edf; 128 Hz in c.edf"):
        load(text)
    with pytest.warns(UserWarning, match="Left out T7.*c.edf"):
        trials = load(text, sfreq=250)
    assert [x.shape for x in trials.signals] == [(2, 342)] * 2
    with pytest.raises(ValueError, match="c.edf: No channel T7"):
        load(text, sfreq=100, channels=["T7"])
    with pytest.raises(ValueError, match="ECG is not EEG"):
        load(text, 1, channels=["ECG"])


@pytest.mark.parametrize(("unit", "word"), [("V", "large"), ("uV", "small")])
def test_wrong_units_are_refused_and_can_be_corrected(tmp_path, unit, word):
    factor = 1 if unit == "V" else 1e-6
    path = write_edf(
        tmp_path / "v.bdf", factor * noise((1, 500), 1), ["Cz"], 100, units={"Cz": unit}
    )
    with pytest.raises(ValueError, match=f"v.bdf are about 1,000,000 times too {word}.*scale="):
        data.load("files", path)
    assert_allclose(
        data.load("files", path, scale="auto").signals[0], noise((1, 500), 1), atol=0.01
    )


def test_one_recording_whole_or_by_marker(load, tmp_path):
    assert data.load("files", tmp_path / "a.edf").lengths.tolist() == [1000]
    trials = data.load("files", tmp_path / "a.edf", interval=(-0.5, 1))
    assert trials.metadata[["event", "onset"]].to_numpy().tolist() == [["go", 1.5], ["stop", 4.5]]
    with pytest.raises(ValueError, match="task= does not apply"):
        data.load("files", tmp_path / "a.edf", task="rest")


def test_fif_with_a_late_first_sample_a_gap_and_a_cut(tmp_path):
    x, path = noise((2, 3000), 1).astype(float), tmp_path / "one_raw.fif"
    x[0, 2500] = np.nan
    info = mne.create_info(["Cz", "eye"], 100, ["eeg", "eog"])
    raw = mne.io.RawArray(x * 1e-6, info, first_samp=700, verbose="error")
    raw.set_annotations(mne.Annotations([3], [0], ["go"])).save(path, verbose="error")
    assert_allclose(data.load("files", path, interval=(0, 1)).signals[0], x[:1, 300:400], atol=1e-3)
    assert np.isfinite(data.load("files", path, interval=(0, 1), band=(0.1, 9)).signals[0]).all()
    with pytest.raises(ValueError, match="one_raw.fif has missing samples at 25 s"):
        data.load("files", path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match="one_raw.fif.*cut short"):
        data.load("files", path)


@pytest.mark.parametrize("size", [0, 100, 5000])
def test_a_truncated_edf(load, tmp_path, size):
    path = tmp_path / "a.edf"
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match="a.edf.*(cut short|empty)"):
        data.load("files", path)


def test_a_trial_beyond_the_limit(load, monkeypatch):
    monkeypatch.setattr(cutting, "MAX_TRIAL_VALUES", 2000)
    with pytest.raises(ValueError, match="a.edf.*shorter trials"):
        load("file,subject\na.edf,1")


def write_bids(folder, subject, names, sfreq, events):
    stem = folder / f"sub-{subject}/eeg/sub-{subject}_task-watchingVideoClips"
    write_edf(stem.with_name(f"{stem.name}_eeg.bdf"), noise((4, 10 * sfreq), sfreq), names, sfreq)
    channels = pd.DataFrame({"name": names, "type": "EEG", "units": "uV"})
    for suffix, table in (("channels", channels), ("events", events)):
        if table is not None:
            options = {"sep": "\t", "index": False, "na_rep": "n/a", "encoding": "utf-8-sig"}
            table.to_csv(f"{stem}_{suffix}.tsv", **options)
    sidecar = {"TaskName": "watchingVideoClips", "SamplingFrequency": sfreq}
    stem.with_name(f"{stem.name}_eeg.json").write_text(json.dumps(sidecar))
    (folder / "dataset_description.json").write_text('{"Name": "test", "BIDSVersion": "1.9.0"}')


def test_faced_layout(tmp_path):
    events = pd.DataFrame(
        {
            "onset": [0.5, 1, 5],
            "duration": [0, 3, 4],
            "trial_type": ["start", "video", "video"],
            "sample": [1, 2, 3],
            "emotion_label": [None, "fear", "joy"],
            "video_index": pd.array([None, 7, 23], "Int64"),
            "Valence": [None, 1.25, 6],
        }
    )
    write_bids(tmp_path, "000", ["Fp1", "T3", "A1", "A2"], 1000, events)
    write_bids(tmp_path, "001", ["Fp1", "T7", "HEOR", "HEOL"], 250, events)
    with pytest.raises(ValueError, match="1000 Hz in sub-000"):
        data.load("files", tmp_path)
    with pytest.warns(UserWarning, match="Left out A1, A2"):
        trials = pickle.loads(pickle.dumps(data.load("files", tmp_path, sfreq=250)))
    assert trials.ch_names == ["Fp1", "T7"]
    assert trials.lengths.tolist() == [750, 1000] * 2
    assert trials.metadata["stimulus"].tolist() == [7, 23] * 2
    assert trials.metadata["valence"].tolist() == [1.25, 6.0] * 2
    assert_allclose(trials.signals[3], noise((4, 2500), 250)[:2, 1250:2250], atol=1e-3)
    assert data.load("files", tmp_path, [1]).ch_names == ["Fp1", "T7"]


def test_bids_events_without_duration_or_label_and_no_events(tmp_path):
    events = pd.DataFrame({"onset": [1, 3], "duration": 0, "key": pd.array([2, None], "Int64")})
    write_bids(tmp_path, "a", ["Fz", "Cz", "Pz", "Oz"], 100, events)
    write_bids(tmp_path, "b", ["Fz", "Cz", "Pz", "Oz"], 100, None)
    assert data.load("files", tmp_path, "b").lengths.tolist() == [1000]
    with pytest.raises(ValueError, match="events.tsv: 2 events have no duration.*interval="):
        data.load("files", tmp_path, "a")
    with pytest.warns(UserWarning, match="line 3: some trials lack key"):
        assert data.load("files", tmp_path, "a", interval=(0, 1)).metadata["key"].dtype == "Int64"
    with pytest.raises(ValueError, match="line 3: key is missing"):
        data.load("files", tmp_path, "a", interval=(0, 1), labels="key")
    assert len(data.load("files", tmp_path, "a", interval=(0, 1), where="key")) == 1
