"""What is a class, what is EEG, and whether a trial holds the file's own samples."""

import sys

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegbook import data
from eegbook.data import quality
from eegbook.data.electrodes import eeg_among
from layouts import noise, write_edf

X = noise((2, 1200), 1).astype(float)
CUES = [(1, 1, "left"), (4, 1, "right"), (7, 1, "left")]


def write_fif(path, notes=(), levels=None):
    info = mne.create_info(["C3", "C4", "STI 014"], 100, ["eeg", "eeg", "stim"])
    x = np.vstack([X / 1e6, np.zeros(1200) if levels is None else levels])
    raw = mne.io.RawArray(x, info, verbose="error")
    raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)) if notes else None)
    raw.save(path, verbose="error")
    return path


def pulses(idle=0):
    levels = np.full(1200, float(idle))
    levels[100:104], levels[300:301], levels[500:510] = 1, 2, 1
    return levels


@pytest.fixture(scope="module", params=["edf", "bdf"])
def mixed(request, tmp_path_factory):
    """EEG at 100 Hz, between a faster and a slower channel."""
    path = tmp_path_factory.mktemp("mixed") / f"a.{request.param}"
    kind, file = (edfio.EdfSignal, edfio.Edf)
    if request.param == "bdf":
        kind, file = edfio.BdfSignal, edfio.Bdf
    parts = {"ECG": noise(3000, 2), "C3": X[0], "Resp": noise(120, 3), "C4": X[1]}
    parts["Trigger"] = pulses().repeat(4)
    signals = [
        kind(x.astype(float), len(x) / 12, label=name, physical_dimension="uV" * (len(name) < 5))
        for name, x in parts.items()
    ]
    file(signals).write(path)
    return path


@given(start=st.integers(0, 999), n=st.integers(2, 200), band=st.sampled_from([None, (8, 30)]))
def test_a_cut_trial_equals_that_part_of_a_whole_read(mixed, start, n, band):
    table = mixed.with_name(f"{start} {n}.csv")
    table.write_text(f"file,subject,onset,duration\n{mixed.name},1,{start / 100},{n / 100}\n")
    options = {"band": band, "peripheral": ["ECG", "Resp"]}
    whole, cut = data.load("files", mixed, **options), data.load("files", table, **options)
    assert_allclose(cut.signals[0], whole.signals[0][:, start : start + n], atol=0.01)
    assert_allclose(cut.peripheral[0], whole.peripheral[0][:, start : start + n], atol=0.2)


def test_mixed_rates_leave_the_eeg_and_the_triggers_as_written(mixed):
    trials = data.load("files", mixed, interval=(0, 1))
    assert (trials.sfreq, trials.metadata["event"].tolist()) == (100, ["1", "2", "1"])
    assert_allclose(trials.signals[1], X[:, 300:400], atol=0.01)


@pytest.mark.parametrize("idle", [0, 255])
def test_a_trigger_channel(tmp_path, idle):
    path = write_fif(tmp_path / "a_raw.fif", [(10, 1, "BAD_move")], pulses(idle))
    rows = data.load("files", path, interval=(0, 1)).metadata
    assert rows[["event", "onset"]].to_numpy().tolist() == [["1", 1], ["2", 3], ["1", 5]]
    rows = data.load("files", path, interval=(0, 1), events={2: "rare"}).metadata
    assert rows[["event", "onset"]].to_numpy().tolist() == [["rare", 3]]
    with pytest.raises(ValueError, match="no event 3. It has: 1, 2"):
        data.load("files", path, interval=(0, 1), events=[3])


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_codes_survive_the_scale_of_their_channel(tmp_path, suffix):
    levels = np.zeros(1200)
    levels[100:800:100] = range(1, 8)
    path = write_edf(tmp_path / f"a.{suffix}", [*X, levels], ["C3", "C4", "Status"], 100)
    assert "".join(data.load("files", path, interval=(0, 1)).metadata["event"]) == "1234567"


def test_a_real_biosemi_status_channel(real_data):
    path = real_data("recordings") / "test.bdf"
    with pytest.warns(UserWarning, match="no known position"):
        rows = data.load("files", path, interval=(0, 0.1)).metadata
    raw = mne.io.read_raw(path, verbose="error")
    assert_allclose(rows["onset"] * 256, mne.find_events(raw, verbose="error")[:, 0])


def test_two_sources_of_events(tmp_path):
    path = write_fif(tmp_path / "a_raw.fif", CUES, pulses())
    with pytest.raises(ValueError, match="'annotations'.*'STI 014'.*marker="):
        data.load("files", path, interval=(0, 1))
    assert data.load("files", path, interval=(0, 1), marker="STI 014").metadata["event"][0] == "1"
    assert len(data.load("files", path, interval=(0, 1), events=1)) == 2


@pytest.mark.parametrize("mark", ["BAD_blink", "bad", "BadSegment", "EDGE boundary", "boundary"])
def test_bad_spans_are_no_classes_and_spoil_their_trials(tmp_path, mark):
    path = write_fif(tmp_path / "a_raw.fif", [*CUES, (7.5, 0.2, mark)])
    with pytest.warns(UserWarning, match="1 of 3 trials.*left out"):
        assert data.load("files", path, interval=(0, 1)).metadata["onset"].tolist() == [1, 4]
    kept = data.load("files", path, interval=(0, 1), bad="keep")
    assert kept.metadata["event"].tolist() == ["left", "right", "left"]
    assert len(data.load("files", path, interval=(-0.1, 1), events=["right", mark])) == 2


def test_classes_that_only_look_like_bad_spans(tmp_path):
    codes = ["good", "bad", "badminton"]
    path = write_fif(tmp_path / "a_raw.fif", [(3 * k, 1, code) for k, code in enumerate(codes)])
    assert data.load("files", path, events=True).metadata["event"].tolist() == codes


def test_a_table_of_annotated_recordings(tmp_path):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", X, ["C3", "C4"], 100, CUES)
    (tmp_path / "trials.csv").write_text("file,subject,group\na.edf,1,old\nb.edf,2,young\n")
    rows = data.load("files", tmp_path, interval=(0, 1), events="left").metadata
    assert rows["subject"].tolist() == [1, 1, 2, 2] and rows["onset"].tolist() == [1, 7] * 2
    assert rows["group"].tolist() == ["old", "old", "young", "young"]


def test_bids_labels_of_people_and_rows_that_are_no_trials(tmp_path):
    (tmp_path / "dataset_description.json").write_text('{"Name": "a", "BIDSVersion": "1.9.0"}')
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\nsub-1\tAD\nsub-2\tcontrol\n")
    for one in "12":
        write_edf(tmp_path / f"sub-{one}/eeg/sub-{one}_task-a_eeg.edf", X, ["C3", "C4"], 100)
    rows = data.load("files", tmp_path, labels="group").metadata
    assert rows["group"].tolist() == ["AD", "control"]
    events = "onset\tduration\ttrial_type\nn/a\t1\tstart\n2\t1\ta\n5\t1\tb\n9\t1\tBAD_move\n"
    (tmp_path / "sub-1/eeg/sub-1_task-a_events.tsv").write_text(events)
    with pytest.warns(UserWarning, match="line 2: the onset is n/a"):
        rows = data.load("files", tmp_path, [1]).metadata
    assert rows[["trial_type", "group"]].to_numpy().tolist() == [["a", "AD"], ["b", "AD"]]
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\n")
    with pytest.warns(UserWarning, match="No labels of people.*no rows"):
        assert "group" not in data.load("files", tmp_path, [2]).metadata


@pytest.mark.parametrize(
    "option",
    [{"rate": 128}, {"stream": "a"}, {"variable": "x"}, {"decimal": ","}, {"where": "a"}]
    + [{"labels": "a"}, {"axes": ["time", "channel"]}],
    ids=str,
)
def test_an_option_without_effect_is_an_error(tmp_path, option):
    with pytest.raises(ValueError, match=f"a.edf.*{next(iter(option))}="):
        data.load("files", write_edf(tmp_path / "a.edf", X, ["C3", "C4"], 100), **option)


def test_events_do_not_apply_to_a_table_of_onsets(tmp_path):
    write_edf(tmp_path / "a.edf", X, ["C3", "C4"], 100, CUES)
    (tmp_path / "trials.csv").write_text("file,subject,onset,duration\na.edf,1,2,3\n")
    with pytest.raises(ValueError, match="events= does not apply"):
        data.load("files", tmp_path, events="left")
    assert_allclose(
        data.load("files", tmp_path, interval=(-1, 0)).signals[0], X[:, 100:200], atol=0.01
    )


@pytest.mark.parametrize(
    ("eeg", "others"),
    [
        ("AF3,F7", "RAW_CQ,SYNC,OR_TIME_STAMP_s,EQ_OVERALL,EQ_AF3,CQ_F7,MOT.Q0"),
        ("EEG Fpz-Cz,EEG Pz-Oz", "EOG horizontal,Resp oro-nasal,Temp rectal,Event marker"),
        ("C3,C4,F3-C3", "EEG LOC-REF,Chin1,SNORE,AIRFLOW,POL DC01,POL $A1,EEG 31-REF,PTAF,Arm"),
        ("Cz,E1,E2,E3", "Wrist1,Wrist2,Wrist3"),
        ("ch1,ch2", "Lux"),
        ("left,right", "ECG"),
    ],
)
def test_which_channels_are_eeg(eeg, others):
    assert eeg_among(f"{others},{eeg}".split(","))[0] == eeg.split(",")


def test_a_channel_in_doubt_is_named_and_can_be_had(tmp_path):
    path = write_edf(tmp_path / "a.edf", X, ["Cz", "Forehead"], 100)
    with pytest.warns(UserWarning, match="Forehead, so not taken for EEG"):
        assert data.load("files", path).ch_names == ["Cz"]
    assert_allclose(data.load("files", path, ch_names={"Forehead": "Fpz"}).signals[0], X, atol=0.01)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_one_channel_in_another_unit(tmp_path, factor):
    path = write_edf(tmp_path / "a.edf", X * [[1], [factor]], ["C3", "C4"], 100)
    with pytest.warns(UserWarning, match="amplitude of C4.*another unit"):
        assert "quite another size" in quality.oddities(data.load("files", path))[-1]
    assert_allclose(data.load("files", path, scale={"C4": 1 / factor}).signals[0], X, atol=0.01)


@pytest.mark.parametrize(("unit", "factor"), [("uv", 1), ("UV", 1), ("mV", 1e-3), ("nV", 1e3)])
def test_units_as_recorders_spell_them(tmp_path, unit, factor):
    path = write_edf(tmp_path / "a.edf", X * [[1], [factor]], ["C3", "C4"], 100, units={"C4": unit})
    assert_allclose(data.load("files", path).signals[0], X, atol=0.01)


def test_mnes_options_and_complaints_get_through(tmp_path):
    path = write_edf(tmp_path / "a.edf", X, ["C3", "C4"], 100, [(1, 1, "cafe")])
    assert data.load("files", path, reader={"eog": ["C4"]}).ch_names == ["C3"]
    path.write_bytes(path.read_bytes().replace(b"cafe", b"caf\xe9"))
    with pytest.raises(ValueError, match="a.edf.*code page.*encoding="):
        data.load("files", path, events=True)
    assert data.load("files", path, events=True, encoding="cp1251").metadata["event"][0] == "cafй"
    content = bytearray(write_edf(path, X, ["C3", "C4"], 100).read_bytes())
    content[480:488] = content[464:472]  # C3's physical maximum becomes its minimum
    path.write_bytes(content)
    with pytest.raises(ValueError, match="a.edf does not say how to scale C3.*'exclude'"):
        data.load("files", path)
    assert_allclose(
        data.load("files", path, reader={"exclude": ["C3"]}).signals[0], X[1:], atol=0.01
    )


def test_a_sound_file_is_not_called_damaged(tmp_path, monkeypatch):
    (tmp_path / "a.wav").write_bytes(b"RIFF")
    with pytest.raises(ValueError, match="a.wav.*Unsupported file type") as unknown:
        data.load("files", tmp_path / "a.wav")
    monkeypatch.setitem(sys.modules, "mffpy", None)
    (tmp_path / "a.mff").mkdir()
    with pytest.raises(ValueError, match="a.mff.*(mffpy|defusedxml).*Install") as lacking:
        data.load("files", tmp_path / "a.mff")
    assert "damaged" not in str(unknown.value) + str(lacking.value)
