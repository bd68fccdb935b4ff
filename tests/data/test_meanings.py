"""An event means what its source says, spellings of one thing are one, and doubt is an error."""

import struct

import mne
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegbook import data
from eegbook.data import events, quality
from eegbook.data.formats import tables
from eegbook.data.formats.text import delimited
from exports import write_mat, write_xdf
from layouts import noise, write_edf

SITES = ["C3", "C4"]
X = noise((2, 1200), 1).astype(float)
SECONDS = np.arange(1200) / 100


def text(path, x=X, names=SITES, **columns):
    pd.DataFrame(x.T, columns=names).assign(time=SECONDS, **columns).to_csv(path, index=False)
    return path


@pytest.fixture
def table(tmp_path):
    def load(options=None, **columns):
        write_edf(tmp_path / "a.edf", X, SITES, 100)
        rows = pd.DataFrame(columns)
        rows = pd.DataFrame({"subject": 1, **rows}).assign(file="a.edf", onset=rows.index)
        rows.assign(duration=1).to_csv(tmp_path / "trials.csv", index=False)
        return data.load("files", tmp_path, **options or {}).metadata

    return load


def test_an_eeglab_epoch_has_the_class_of_the_event_at_time_zero(tmp_path):
    inside = [[("left", 0)], [("fix", -0.1), ("right", 0), ("rt", 0.4)], [("left", 0), ("rt", 0.3)]]
    eeg = {"data": X[:, :300].reshape(2, 100, 3), "nbchan": 2, "pnts": 100, "trials": 3}
    eeg |= {"srate": 100, "xmin": -0.2, "xmax": 0.79, "chanlocs": [{"labels": n} for n in SITES]}
    eeg["event"] = [
        {"type": code, "latency": 100 * (k + 0.2 + at) + 1, "epoch": k + 1}
        for k, epoch in enumerate(inside)
        for code, at in epoch
    ]
    eeg["epoch"] = [
        {"eventtype": np.array([code for code, _ in epoch], object), "event": k + 1}
        for k, epoch in enumerate(inside)
    ]
    path = write_mat(tmp_path / "a.set", {"EEG": eeg})
    assert data.load("files", path).metadata["event"].tolist() == ["left", "right", "left"]
    assert len(data.load("files", path, events=["left"])) == 2


@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 64, 65]), st.integers(2, 9)), min_size=1))
def test_triggers_are_those_of_mne(stretches):
    levels = np.repeat(*np.transpose([(0, 5), *stretches, (0, 5)]))
    raw = mne.io.RawArray([levels], mne.create_info(["STI"], 100, "stim"), verbose="error")
    expected = mne.find_events(raw, "STI", verbose="error")[:, [0, 2]].tolist()
    assert [[at, int(code)] for at, code, _ in events.triggers(levels)] == expected


def test_a_glitch_between_two_levels_is_no_event():
    found = events.triggers(np.array([0, 0, 1, 3, 3, 3, 2, 0, 0, 5, 0]))
    assert [(at, code) for at, code, _ in found] == [(3, "3"), (9, "5")]


def test_no_source_of_markers_is_picked_by_its_position(tmp_path):
    path = text(tmp_path / "a.csv", Trigger=1 * (SECONDS == 2), Marker=7 * (SECONDS == 5))
    with pytest.raises(ValueError, match=r"'Trigger' \(1\), 'Marker' \(7\).*marker="):
        data.load("files", path, interval=(0, 1))
    assert data.load("files", path, interval=(0, 1), marker="Marker").metadata["onset"][0] == 5
    eeg = "amp", "EEG", 100, dict.fromkeys(SITES, "uV"), SECONDS, X.T
    cues = "cues", "Markers", 0, {"When": "", "What": ""}, [2, 5], [[1002, 1], [1005, 2]]
    path = write_xdf(tmp_path / "a.xdf", eeg, cues)
    with pytest.raises(ValueError, match="'When'.*'What'.*marker="):
        data.load("files", path, interval=(0, 1))
    rows = data.load("files", path, interval=(0, 1), marker="What").metadata
    assert rows[["event", "onset"]].to_numpy().tolist() == [["1", 2], ["2", 5]]


def test_one_file_in_millivolts_is_refused_or_converted(tmp_path):
    text(tmp_path / "a.csv")
    text(tmp_path / "b.csv", X / 1000)
    (tmp_path / "trials.csv").write_text("file,subject\na.csv,1\nb.csv,2\n")
    with pytest.raises(ValueError, match="b.csv are about 1,000 times too small.*scale='auto'"):
        data.load("files", tmp_path)
    assert_allclose(list(data.load("files", tmp_path, scale="auto").signals), [X, X], atol=1e-3)
    assert_allclose(data.load("files", tmp_path, scale=1).signals[1], X / 1000, atol=1e-6)


@pytest.mark.parametrize("scale", [None, "auto"])
@pytest.mark.parametrize("extra", [3000 * np.sin(2 * np.pi * 49.7 * SECONDS), 5000 * SECONDS])
def test_hum_or_drift_is_no_other_unit(tmp_path, extra, scale):
    trials = data.load("files", text(tmp_path / "a.csv", X + extra), scale=scale)
    assert_allclose(trials.signals[0], X + extra, atol=0.01)


def test_a_clipped_channel_is_named_on_any_device(tmp_path):
    x = np.vstack([X[0], np.clip(30 * X[1], None, 250)])
    with pytest.warns(UserWarning, match="a.edf: C4 is clipped"):
        trials = data.load("files", write_edf(tmp_path / "a.edf", x, SITES, 100))
    assert quality.oddities(trials) == ["C4 is clipped at the amplifier's limit in 1 trial."]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["ana", "Ana", "ana", "ben"], ["ana", "ana", "ana", "ben"]),
        (["1", "01", "1", "2"], [1, 1, 1, 2]),
        (["S01", "s1", "S01", "S10"], ["S01", "S01", "S01", "S10"]),
        (["Jo Li", "Jo\u00a0Li", "Jo Li", "Jo"], ["Jo Li", "Jo Li", "Jo Li", "Jo"]),
    ],
)
def test_spellings_of_one_person(table, typed, meant):
    assert table(subject=typed)["subject"].tolist() == meant
    assert len(table({"subjects": [typed[1]]}, subject=typed)) == 3


def test_spellings_of_one_class_unless_the_column_is_exact(table):
    typed = ["rest", "Rest", "rest", "sums"]
    assert table(task=typed)["task"].tolist() == ["rest", "rest", "rest", "sums"]
    assert table({"classes": "task"}, task=typed)["task"].tolist() == typed


def test_a_word_among_ratings_is_refused_unless_they_are_classes(table):
    typed = ["1.5", "2.5", "5,5?", "4"]
    with pytest.raises(ValueError, match=r"line 4: liking is '5,5\?'.*classes="):
        table(liking=typed)
    assert table({"classes": "liking"}, liking=typed)["liking"].tolist() == typed


@pytest.mark.parametrize(
    ("written", "read"),
    [
        (["EEG C3-Pz", "EEG T3-Pz"], ["C3", "T7"]),
        (["C3 Value", "C4 Value"], ["C3", "C4"]),
    ],
)
def test_spellings_of_an_electrode(tmp_path, written, read):
    assert data.load("files", text(tmp_path / "a.csv", names=written)).ch_names == read
    trials = data.Trials(X[None], 100, written, {"subject": 1})
    assert_allclose(trials.pick(read[1]).signals[0], X[1:], atol=1e-3)


def test_a_bipolar_montage_keeps_its_pairs(tmp_path):
    with pytest.warns(UserWarning, match="no known position"):
        trials = data.load("files", text(tmp_path / "a.csv", names=["F3-C3", "C3-P3"]))
    assert trials.ch_names == ["F3-C3", "C3-P3"]


EVENTS = "onset\tduration\ttrial_type\n1.5\t2\tleft\n5.5\t2\tright\n"


def bids(folder, content):
    write_edf(folder / "sub-01/eeg/sub-01_task-a_eeg.edf", X, SITES, 100)
    (folder / "sub-01/eeg/sub-01_task-a_events.tsv").write_text(content)
    (folder / "participants.tsv").write_text('Our people\n"Participant ID","Group"\n"sub-1","AD"\n')
    return data.load("files", folder).metadata


@pytest.mark.parametrize(
    "content",
    [EVENTS.replace("\t", ","), "A title\n" + EVENTS, EVENTS.replace("onset", '"Onset"')],
)
def test_untidy_bids_tables(tmp_path, content):
    rows = bids(tmp_path, content)[["onset", "trial_type", "group"]]
    assert rows.to_numpy().tolist() == [[1.5, "left", "AD"], [5.5, "right", "AD"]]


def test_a_bad_cell_blames_the_events_file(tmp_path):
    with pytest.raises(ValueError, match="events.tsv, line 2: onset is 'about 1.5'"):
        bids(tmp_path, EVENTS.replace("1.5", "about 1.5"))


def test_a_neuroscan_file_of_unknown_sample_width_names_the_option(tmp_path):
    x = X.T.round().astype("<i2", order="C")
    header = bytearray(900 + 2 * 75)
    header[:11], header[225:233], header[235:243] = b"Version 3.0", b"01/01/20", b"10:00:00"
    struct.pack_into("<H4xH", header, 370, 2, 100)
    struct.pack_into("<ifi", header, 886, len(header) + x.nbytes, 10, 1)
    for at, name in zip((900, 975), SITES, strict=True):
        struct.pack_into("<19sff32xf8xf", header, at, name.encode(), at - 890, at / 50, 204.8, 1)
    (tmp_path / "a.cnt").write_bytes(header + x.tobytes() + struct.pack("<Bii", 2, 0, 0))
    with pytest.raises(ValueError, match="a recording: Could not.*data_format.*reader="):
        data.load("files", tmp_path / "a.cnt")
    trials = data.load("files", tmp_path / "a.cnt", reader={"data_format": "int16"})
    assert_allclose(trials.signals[0], x.T, atol=1e-3)


def test_a_file_is_parsed_at_most_twice_in_whatever_order_it_is_read(tmp_path, monkeypatch):
    parsed = []
    read_cells = delimited.read_cells
    monkeypatch.setattr(delimited, "read_cells", lambda *a: parsed.append(a[0]) or read_cells(*a))
    names = [text(tmp_path / f"{k}.csv", X + k).name for k in range(7)]
    rows = [f"{name},1,{onset},1" for onset in range(5) for name in names]
    (tmp_path / "trials.csv").write_text("\n".join(["file,subject,onset,duration", *rows]))
    assert_allclose(list(data.load("files", tmp_path).signals)[-1], X[:, 400:500] + 6, atol=1e-3)
    assert 7 <= len(parsed) <= 14


def test_a_stray_cell_far_down_a_sheet_and_the_limit_on_rows(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in (["file"], ["a"], ["b"]):
        book.active.append(row)
    book.active["A50000"] = " "
    book.save(tmp_path / "a.xlsx")
    assert tables.read_table(tmp_path / "a.xlsx", ["file"]).cells["file"].tolist() == ["a", "b"]
    monkeypatch.setattr(tables, "MAX_ROWS", 1)
    with pytest.raises(ValueError, match="more than 1 rows"):
        tables.read_table(tmp_path / "a.xlsx", ["file"])
