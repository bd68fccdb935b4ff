"""Plain files of numbers: their rate is measured or asked for, and their columns are told apart."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eegbook import data
from eegbook.data import clocks
from eegbook.data.formats import limits
from layouts import noise

SITES, N = ["AF3", "F7", "O1"], 600
X = noise((3, N), 1).astype(float).round(3)
TABLE = pd.DataFrame(X.T, columns=SITES)
SECONDS = np.arange(N) / 250
DATES = pd.Timestamp("2025-03-01 09:59:59") + pd.to_timedelta(SECONDS, "s")
CLEAN = TABLE.assign(time=SECONDS).to_csv(index=False)


@pytest.fixture
def load(tmp_path):
    def read(content, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / f"take{len(list(tmp_path.iterdir()))}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return data.load("files", path, **options)

    return read


FORMS = {
    "seconds": CLEAN,
    "milliseconds": TABLE.assign(Time=1000 * SECONDS),
    "named minutes": TABLE.assign(**{"Time (min)": SECONDS / 60}),
    "unix microseconds": TABLE.assign(timestamp=(1e6 * (1.7e9 + SECONDS)).astype(int)),
    "unix nanoseconds": TABLE.assign(stamp=(1e9 * (1.7e9 + SECONDS)).astype(int)),
    "dates": TABLE.assign(when=DATES),
    "date and time": TABLE.assign(Date="01/03/2025", Time=DATES.strftime("%H:%M:%S.%f")),
    "an index": TABLE.assign(time=SECONDS).to_csv(),
    "a stated rate": "Device,mine\nSampling rate,250\n\n" + TABLE.to_csv(index=False),
    "numpy's header": "# " + CLEAN.replace(",", " "),
    "units below the names": CLEAN.replace("\n", "\nuV,uV,uV,s\n", 1),
    "millivolts by name": (TABLE / 1000).add_suffix(" (mV)").assign(time=SECONDS),
    "a european spreadsheet": CLEAN.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n"),
    "quotes": TABLE.assign(time=SECONDS).to_csv(index=False, quoting=1),
    "sensors": TABLE.assign(time=SECONDS, ECG=X[0], Battery=90, signal_quality=X[1]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(load, form):
    trials = load(FORMS[form])
    assert (trials.ch_names, trials.sfreq) == (SITES, 250)
    assert_allclose(trials.signals[0], X, atol=1e-3)


@given(
    rate=st.sampled_from([100, 125, 128, 220, 250, 256, 500, 512, 2048]),
    unit=st.sampled_from([1, 1e3, 1e6]),
    start=st.sampled_from([0, 86_400, 1.7e9]),
    burst=st.sampled_from([1, 12]),
    gap=st.sampled_from([0, 3]),
)
def test_a_clock_gives_its_rate_through_bursts_drift_and_gaps(rate, unit, start, burst, gap):
    rows = np.arange(12 * rate)
    late = np.random.default_rng(0).uniform(0, 0.2 / rate, len(rows))[rows // burst]
    seconds = rows // burst * burst / (rate * 1.0005) + late + gap * (rows >= 480)
    clock = clocks.measure((start + seconds) * unit)
    assert clocks.settled_rate(None, None, clock=clock) == rate
    assert clock.gaps.tolist() == [480] * bool(gap)


def test_an_unusual_rate_is_kept(load):
    assert load(TABLE.assign(time=np.arange(N) / 173.61)).sfreq == 173.61
    assert load(TABLE.assign(time=np.arange(N) / 255)).sfreq == 255


@pytest.mark.parametrize("width", [15, 24, 32])
def test_a_number_of_columns_tells_no_rate(load, width):
    text = pd.DataFrame(4200 + noise((N, width), 1)).to_csv(header=False, index=False)
    with pytest.raises(ValueError, match="take0.csv states no sampling rate.*rate="):
        load(text)
    with pytest.warns(UserWarning, match="no known position for ch1"):
        assert load(text, rate=128).signals[0].shape == (width, N)


def test_a_rate_that_is_given(load):
    with pytest.raises(ValueError, match="no sampling rate"):
        load(TABLE.assign(time=np.arange(N)))  # samples, or milliseconds
    assert load(TABLE, rate=200, sfreq=100).lengths.tolist() == [N / 2]
    with pytest.raises(ValueError, match="no sampling rate.*sfreq= only resamples"):
        load(TABLE, sfreq=100)
    with pytest.warns(UserWarning, match="read at 256 Hz, as you asked, but its clock shows 250"):
        load(CLEAN, rate=256)
    with pytest.raises(ValueError, match="states a rate of 250 Hz, not 256"):
        load(FORMS["a stated rate"], rate=256)


@pytest.mark.parametrize("names", ["0 1 2", "ch1 ch2 ch3", "EEG_1 EEG_2 EEG_3", "E1 E2 E3"])
def test_numbered_channels(load, names):
    table = TABLE.set_axis(names.split(), axis=1).assign(time=SECONDS)
    with pytest.warns(UserWarning, match="no known position"):
        assert load(table).ch_names == names.split()
    assert_allclose(load(table, ch_names=SITES).signals[0], X, atol=1e-3)


def test_no_trial_crosses_a_pause(load):
    marks = np.isin(np.arange(N), [50, 280, 400]) * 7
    table = TABLE.assign(time=SECONDS + 60 * (SECONDS >= 1.2), trigger=marks)
    with pytest.warns(UserWarning, match="1 of 3 trials cross a gap"):
        assert load(table, interval=(0, 0.2)).metadata["onset"].tolist() == [0.2, 61.6]


def test_a_column_of_classes_gives_a_trial_for_each_stretch(load):
    trials = load(TABLE.assign(state=np.repeat([0, 1, 0], [100, 300, 200])), rate=100, events=True)
    assert trials.metadata["event"].tolist() == ["0", "1", "0"]
    assert trials.lengths.tolist() == [100, 300, 200]


def test_epochs_in_long_form_keep_their_people_and_conditions(load):
    rows = {"subject": np.repeat(["a", "b"], 300), "epoch": np.arange(N) // 50}
    rows |= {"condition": np.repeat(["left", "left", "right"] * 4, 50), "time": np.arange(N) % 50}
    trials = load(TABLE.assign(**rows | {"time": rows["time"] / 250}), marker="condition")
    assert (trials.sfreq, trials.lengths.tolist()) == (250, [50] * 12)
    assert trials.metadata["event"].tolist() == ["left", "left", "right"] * 4
    assert trials.metadata["subject"].tolist() == ["a"] * 6 + ["b"] * 6


@pytest.mark.parametrize("idle", [0, -1, "none", None])
def test_numbered_blocks_of_one_signal_are_no_joins(load, idle):
    marks = pd.Series([idle] * N, dtype=object).mask(np.arange(N) == 90, 769)
    columns = {"Time:250Hz": SECONDS, "Epoch": np.arange(N) // 32, "Event Id": marks}
    trials = load(TABLE.assign(**columns), interval=(0, 1))
    assert trials.metadata["event"].tolist() == ["769"]
    assert_allclose(trials.signals[0], X[:, 90:340], atol=1e-3)


def test_a_row_a_channel_is_refused(load):
    with pytest.raises(ValueError, match="a row a channel"):
        load(TABLE.T.to_csv(header=False), rate=250)


def test_markers_in_a_code_page_stay_apart(load):
    marks = pd.Series({10: "лево", 200: "верх"}).reindex(range(N))
    text = TABLE.assign(time=SECONDS, marker=marks).to_csv(index=False).encode("cp1251")
    with pytest.raises(ValueError, match="code page.*encoding="):
        load(text, interval=(0, 1))
    assert load(text, interval=(0, 1), encoding="cp1251").metadata["event"][0] == "лево"


def test_a_word_or_a_hole_among_the_samples_is_an_error(load):
    table = TABLE.assign(time=SECONDS, marker=0).astype(object)
    table.loc[300, "F7"] = "#VALUE!"
    with pytest.raises(ValueError, match="line 302: F7 is '#VALUE!'"):
        load(table)
    table.loc[300, SITES] = None
    with pytest.raises(ValueError, match="missing samples at 1.2 s"):
        load(table)


@pytest.mark.parametrize("marks", [",.", ".,", " ,"])
def test_marks_between_thousands(load, marks):
    cells = (TABLE + 4200).assign(time=1000 * SECONDS).map("{:,.3f}".format)
    text = cells.to_csv(sep=";", index=False).translate(str.maketrans(",.", marks))
    trials = load(text)
    assert trials.sfreq == 250
    assert_allclose(trials.signals[0], X + 4200, atol=1e-3)


@pytest.mark.parametrize("form", ["milliseconds", "dates"])
def test_a_row_that_is_no_sample_is_an_error(load, form):
    text = FORMS[form].iloc[:, ::-1].to_csv(index=False)
    with pytest.raises(ValueError, match=f"line {N + 2}: .* is 'Total'"):
        load(text + "Total,1,2,3\n")
    with pytest.raises(ValueError, match="line 2: .* is '#REF!'"):
        load(text.replace("\n", "\n#REF!,1,2,3\n", 1))


def test_a_table_whose_people_are_named_like_electrodes_is_a_table(load, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(CLEAN)
    trials = load("file,subject,session,score\na.csv,P1,first,1\nb.csv,P2,2,4\n")
    assert trials.metadata["subject"].tolist() == ["P1", "P2"]


def test_a_packed_file_that_understates_its_size_is_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "text recording", 30_000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(CLEAN.encode() * 3) + gzip.compress(b"\n"))
    with pytest.raises(ValueError, match="a.csv.gz holds.*the limit"):
        data.load("files", tmp_path / "a.csv.gz")


def test_a_real_file_with_classes_and_no_clock(real_data):
    path = real_data("recordings") / "eeg-eye-state.csv"
    with pytest.warns(UserWarning, match="no known position for P,"):
        trials = data.load("files", path, rate=128, marker="class")
    table = pd.read_csv(path)
    assert_allclose(np.hstack(list(trials.signals)), table.iloc[:, :14].T, rtol=1e-6)
    assert (
        trials.metadata["event"].repeat(trials.lengths).astype(int) == table["class"].values
    ).all()
