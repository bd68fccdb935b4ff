"""A saved fit gives new trials its own preprocessing, or refuses them."""

import numpy as np
import pandas as pd
import pytest

from eegbook import data, evaluation
from layouts import noise, write_edf

SITES, Y = ["C3", "C4", "Cz", "Pz"], np.arange(24) % 2


def signals(key, seconds=4, rate=128):
    shared = noise((24, 1, seconds * rate), key, 9)  # the reference electrode
    return noise((24, 4, seconds * rate), key) * (1 + np.eye(4)[Y, :, None]) + shared


def arrays(x, rate=128):
    return data.Trials(x, rate, SITES, {"y": Y})


def recorded(folder, key, seconds=4):
    write_edf(folder / f"{key}.edf", np.hstack(signals(key, seconds)), SITES, 128)
    rows = {"file": f"{key}.edf", "subject": 1, "onset": seconds * np.arange(24), "y": Y}
    pd.DataFrame(rows).assign(duration=seconds).to_csv(folder / f"{key}.csv", index=False)
    return folder / f"{key}.csv"


@pytest.fixture
def saved(tmp_path):
    def fit(trials, method=None):
        method = method or evaluation.method("power-linear", window=None)
        evaluation.fit(trials, method, "y").save(tmp_path / "fit.safetensors")
        return evaluation.load_fit(tmp_path / "fit.safetensors")

    return fit


@pytest.mark.parametrize(
    "options",
    [
        {"band": (8, 30)},
        {"band": (0.5, 2)},
        {"band": (1, 45), "sfreq": 100},
        {"reference": "average"},
        {"reference": "Cz", "channels": ["C4", "C3"], "band": (None, 30)},
        {"reference": "Cz"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Channel .2. is flat")
def test_options_that_were_forgotten_are_applied(options, saved, tmp_path):
    old, new = recorded(tmp_path, 1), recorded(tmp_path, 2)
    fit = saved(data.load("files", old, **options))
    expected = fit.predict(data.load("files", new, **options))
    pd.testing.assert_frame_equal(fit.predict(data.load("files", new)), expected, atol=2e-3)


def test_steps_on_arrays_are_applied_once(saved):
    def prepared(trials):
        return trials.filter(8, 30).rereference("average").resample(100)

    fit, new = saved(prepared(arrays(signals(1)))), arrays(signals(2))
    expected = fit.predict(prepared(new))
    assert expected["predicted"].tolist() == Y.tolist()
    for trials in (new, new.filter(8, 30), arrays(list(prepared(new).signals), 100)):
        pd.testing.assert_frame_equal(fit.predict(trials), expected, atol=1e-4)


def test_an_average_reference_made_elsewhere_is_recognised(saved):
    old, new = (x - x.mean(axis=1, keepdims=True) for x in (signals(1), signals(2)))
    fit = saved(arrays(old))
    said = fit.predict(arrays(signals(2)))
    pd.testing.assert_frame_equal(said, fit.predict(arrays(new)), atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda trials: trials.filter(8, 30), r"band \(8.0, 30.0\).*Leave that filter out"),
        (lambda trials: arrays(list(trials.filter(8, 30).signals)), "spectrum.*filter"),
        (lambda trials: trials.rereference("Cz"), "new reference"),
        (lambda trials: arrays(list(trials.rereference("average").signals)), "average reference"),
        (lambda trials: arrays(np.array(trials.signals) / 1e6), "volts"),
        (lambda trials: arrays(np.array(trials.signals) * np.c_[[1, 0, 1, 1]]), "C4 is flat"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Convert them first")
def test_what_cannot_be_undone_is_refused(change, message, saved):
    with pytest.raises(ValueError, match=message):
        saved(arrays(signals(1))).predict(change(arrays(signals(2))))


def test_short_trials_need_their_recording_for_a_narrow_filter(saved, tmp_path):
    fit = saved(data.load("files", recorded(tmp_path, 1), band=(0.5, 2)))
    with pytest.raises(ValueError, match=r"Load them with band=\(0.5, 2.0\)"):
        fit.predict(arrays(signals(2)))


def test_references_are_subtracted():
    x, trials = signals(1), arrays(signals(1))
    for reference, rows in [("average", [0, 1, 2, 3]), ("cz", [2]), (["C3", "C4"], [0, 1])]:
        expected = x - x[:, rows].mean(axis=1, keepdims=True)
        np.testing.assert_allclose(list(trials.rereference(reference).signals), expected, atol=1e-4)


def test_a_stalled_fit_stays_marked(saved):
    frozen = evaluation.method("small-cnn", epochs=1, learning_rate=1e-9)
    with pytest.warns(evaluation.StalledWarning):
        fit = saved(arrays(signals(1)), frozen)
    assert fit.predict(arrays(signals(2)))["stalled"].all()
    assert not saved(arrays(signals(1))).predict(arrays(signals(2)))["stalled"].any()
