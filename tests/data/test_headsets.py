import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from eegbook import data
from layouts import GENEVA, noise

N = 300
RATE = "%Sample Rate = 250.0 Hz\n"
V5 = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n" + RATE + "%Board = Cyton\n"
V6_NAMES = ["Sample Index", *[f"EXG Channel {n}" for n in range(8)], *["Other"] * 14]
V6 = V5 + ", ".join([*V6_NAMES, "Marker Channel", "Timestamp (Formatted)"]) + "\n"
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def rows(n_channels, tail, delimiter=", ", first=lambda at: at % 256):
    return "".join(
        delimiter.join([str(first(at)), *(f"{value:.2f}" for value in x), *tail]) + "\n"
        for at, x in enumerate(noise((n_channels, N), 1).T)
    )


def muse(rate=256):
    body = rows(4, ["9.5", "0"], ",", lambda at: round(1.5e9 + at / rate, 3))
    return ",".join(["timestamps", *MUSE, "Right AUX", "Marker0"]) + "\n" + body


def brainflow(n_channels, width, rate, delimiter="\t", counter=None):
    table = np.zeros((N, width))
    table[:, 0] = np.arange(N) % 256 if counter is None else counter
    table[:, -2] = 1.7e9 + np.arange(N) / rate
    table[:, 1 : n_channels + 1] = noise((n_channels, N), 1).T
    return "".join(delimiter.join(f"{value:.6f}" for value in row) + "\n" for row in table)


CLOCK = ["0.0"] * 3 + ["12:00:01"]
FORMS = {
    "v3": ("%OpenBCI Raw EEG Data\n%\n" + RATE + rows(8, CLOCK), 8, 250),
    "v3 daisy": ("%OpenBCI Raw EEG Data\n%Sample Rate = 125.0 Hz\n" + rows(16, CLOCK), 16, 125),
    "v4 decimal commas": (V5 + rows(8, CLOCK).replace(".", ","), 8, 250),
    "v5 zeros for names": (V5 + "0," * 24 + "0\n" + rows(8, ["0"] * 15 + ["12:00:01"]), 8, 250),
    "v6": (V6 + rows(8, ["0"] * 15 + ["2024-01-01 12:00:01"]), 8, 250),
    "cyton": (brainflow(8, 24, 250), 8, 250),
    "cyton wifi": (brainflow(8, 24, 1000), 8, 1000),
    "daisy": (brainflow(16, 32, 125, counter=2 * np.arange(N) % 256), 16, 125),
    "synthetic board": (brainflow(16, 32, 250), 16, 250),
    "ganglion": (brainflow(4, 15, 200, ",", np.arange(N) // 2 % 100), 4, 200),
    "muse through brainflow": (brainflow(4, 8, 256, counter=9000 + np.arange(N) // 12), 4, 256),
    "eeg-expy": (muse(250).replace("Marker0", "stim"), 4, 250),
    "muse": (muse(), 4, 256),
    "first muse": (muse(220), 4, 220),
    "muse from a spreadsheet": (muse().replace(",", ";").replace(".", ","), 4, 256),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_formats(tmp_path, form, encoding):
    text, n_channels, sfreq = FORMS[form]
    (tmp_path / "take.csv").write_text(text, encoding, newline="\r\n")
    trials = data.load("files", tmp_path / "take.csv", ch_names=GENEVA[:n_channels])
    assert trials.sfreq == sfreq
    assert_allclose(trials.signals[0], noise((n_channels, N), 1), atol=0.006)


def test_a_gzipped_file_and_its_aux_channel(tmp_path):
    (tmp_path / "take.csv.gz").write_bytes(gzip.compress(muse().encode()))
    trials = data.load("files", tmp_path / "take.csv.gz", peripheral="Right AUX")
    assert trials.ch_names == MUSE
    assert (trials.peripheral[0] == 9.5).all()


def test_markers_become_trials(tmp_path):
    lines = FORMS["cyton"][0].splitlines()
    lines[50] = lines[50].removesuffix("0.000000") + "3.0"
    (tmp_path / "take.csv").write_text("\n".join(lines))
    trials = data.load("files", tmp_path / "take.csv", ch_names=GENEVA[:8], interval=(0, 0.4))
    assert trials.metadata[["event", "onset"]].to_numpy().tolist() == [["3", 0.2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMS["v6"][0][:-30], f"line {N + 5} is incomplete"),
        (FORMS["v6"][0].replace(RATE, ""), "Sample Rate"),
        (rows(8, ["0"] * 15, "\t"), "no sampling rate.*rate="),
        ("Cz;Fz\nsome;words\n", "If it is a recording"),
        ("Cz,Fz\n1.5,2.5\n", "a single sample"),
        (FORMS["cyton"][0], "8 EEG channels; ch_names"),
    ],
    ids=["cut short", "no rate", "no clock", "unknown layout", "one row", "too few names"],
)
def test_faults(tmp_path, text, message):
    (tmp_path / "take.txt").write_text(text)
    with pytest.raises(ValueError, match=f"take.txt.*{message}"):
        data.load("files", tmp_path / "take.txt", ch_names=MUSE)


def test_lost_packets_are_a_gap_and_a_railed_channel_is_named(tmp_path):
    table = np.zeros((N, 24))
    table[:, 0], table[:, 1:9], table[:, 2] = np.arange(N) % 256, noise((N, 8), 1), -187500
    table[:, 22] = 1.7e9 + np.arange(N) / 250
    np.savetxt(tmp_path / "take.csv", np.delete(table, [40, 41], axis=0), delimiter="\t")
    with (
        pytest.warns(UserWarning, match="AF3 is clipped"),
        pytest.raises(ValueError, match="1 of 1 trials cross a gap.*bad='keep'"),
    ):
        data.load("files", tmp_path / "take.csv", ch_names=GENEVA[:8])


def test_two_gui_versions_of_one_real_recording_agree(real_data):
    with pytest.warns(UserWarning, match="no known position for ch1.*ch_names="):
        old, new = (data.load("files", path) for path in real_data("openbci").glob("OpenBCI*.txt"))
    assert old.fingerprint == new.fingerprint
    assert (old.sfreq, old.signals[0].shape) == (250, (8, 22490))
    assert_allclose(old.signals[0][:2, 0], [61379.36, 49492.89])


def test_lost_packets_do_not_lower_a_boards_rate(tmp_path):
    lines = FORMS["cyton"][0].splitlines(keepends=True)
    (tmp_path / "take.csv").write_text("".join(x for at, x in enumerate(lines) if at % 25 != 7))
    assert data.load("files", tmp_path / "take.csv", ch_names=GENEVA[:8], bad="keep").sfreq == 250


def test_an_unknown_board_is_not_guessed(tmp_path):
    (tmp_path / "take.csv").write_text(brainflow(8, 12, 256))
    with pytest.raises(ValueError, match="take.csv.*which of its 12 columns.*ch_names="):
        data.load("files", tmp_path / "take.csv")


def test_muse_lsl_adds_its_marker_column_late(tmp_path):
    header, *lines = (line.rsplit(",", 1)[0] for line in muse().splitlines())
    lines[210:] = [f"{line},{ {0: 2, 30: 1}.get(at, 0) }" for at, line in enumerate(lines[210:])]
    (tmp_path / "take.csv").write_text("\n".join([header, *lines]))
    trials = data.load("files", tmp_path / "take.csv", interval=(0, 0.125))
    assert trials.metadata["event"].tolist() == ["2", "1"]
    assert_allclose(trials.signals[1], noise((4, N), 1)[:, 240:272], atol=0.006)


def test_muse_lsl_may_write_an_index_first_and_its_clock_last(tmp_path):
    table = pd.DataFrame(noise((4, N), 1).T, columns=MUSE)
    table.assign(timestamps=1.6e9 + np.arange(N) / 256).to_csv(tmp_path / "take.csv")
    trials = data.load("files", tmp_path / "take.csv")
    assert (trials.ch_names, trials.sfreq) == (MUSE, 256)


def mind_monitor(path, seconds):
    stamps = pd.Timestamp("2025-03-01 23:59:59") + pd.to_timedelta(seconds, "s")
    table = pd.DataFrame({"TimeStamp": stamps.strftime("%Y-%m-%d %H:%M:%S.%f").str[:-3]})
    others = [f"{kind}_{site}" for kind in ("Delta", "Gamma", "HSI") for site in MUSE]
    others += ["AUX_RIGHT", "Gyro_X", "HeadBandOn", *(f"Optics{n}" for n in range(1, 9))]
    table[others] = noise((len(table), len(others)), 2)
    table[[f"RAW_{site}" for site in MUSE]] = noise((4, len(table)), 1).T
    header, *lines = table.to_csv(index=False).splitlines()
    for at, event in ((40, "/Marker/1"), (0, "/muse/event/connected Muse-1")):
        lines.insert(at, lines[at].split(",")[0] + "," * table.shape[1] + event)
    path.write_text("\n".join([header + ",Elements", *lines]))
    return path


def test_mind_monitor_stamps_samples_in_bursts_and_gives_events_their_own_rows(tmp_path):
    arrivals = (np.arange(2400) // 12 * 12) / 256 + np.arange(2400) % 12 * 4e-4
    delays = np.random.default_rng(0).exponential(0.008, 200).repeat(12)
    path = mind_monitor(tmp_path / "take.csv", np.maximum.accumulate(arrivals + delays))
    trials = data.load("files", path, events="/Marker/1", interval=(0, 1))
    assert (trials.ch_names, trials.sfreq, len(trials)) == (MUSE, 256, 1)
    assert_allclose(trials.signals[0], noise((4, 2400), 1)[:, 40:296], atol=1e-3)


def test_mind_monitors_one_row_a_second_is_refused(tmp_path):
    with pytest.raises(ValueError, match="1 rows a second.*Constant"):
        data.load("files", mind_monitor(tmp_path / "take.csv", np.arange(60.0)), sfreq=256)


@pytest.mark.parametrize("program", ["EmotivPRO", "TestBench"])
def test_emotiv(tmp_path, program):
    sites, at = ["AF3", "T7", "Pz", "T8", "AF4"], np.arange(N)
    x, marks = 4200 + noise((5, N), 1), np.where(at == 64, 22, 0)
    if program == "EmotivPRO":
        notes = "title:a, start timestamp:1.6, channels:14, sampling rate:eeg_128;mot_32, samples:9"
        columns = {"Timestamp": 1.6e9 + at / 128, "EEG.Counter": at % 128, "EEG.Interpolated": 0}
        columns |= {f"EEG.{site}": row for site, row in zip(sites, x, strict=True)}
        columns |= {"EEG.RawCq": 500, "MarkerIndex": np.where(marks, 1, np.nan)}
        columns |= {"MarkerValueInt": np.where(marks, marks, np.nan), "EEG.MarkerHardware": 0}
        columns |= {"CQ.AF3": 4, "EQ.OVERALL": 75, "POW.AF3.Theta": np.where(at % 16, np.nan, 2)}
    else:
        columns = {"COUNTER": at % 129, "INTERPOLATED": 0, **dict(zip(sites, x, strict=True))}
        columns |= {"RAW_CQ": 500, "GYROX": 1700, "MARKER": marks, "SYNC": 0, "CQ_AF3": 4}
        notes = (
            f"title:a, sampling:128, subject:b, labels:{' '.join(columns)}, chan:12, units:emotiv"
        )
    body = pd.DataFrame(columns).to_csv(index=False, header=program == "EmotivPRO")
    (tmp_path / "take.csv").write_text(f"{notes}\n{body}")
    trials = data.load("files", tmp_path / "take.csv", interval=(0, 1))
    assert (trials.ch_names, trials.sfreq, *trials.metadata["event"]) == (sites, 128, "22")
    assert_allclose(trials.signals[0], x[:, 64:192], atol=1e-3)
