import pickle
import shutil

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import layouts
from eegbook import data
from eegbook.support.files import INPUT_LOG
from layouts import noise

SMALL = {
    "dreamer": ({"n_clips": 2}, "DREAMER.mat"),
    "seed": ({"subjects": [1], "n_sessions": 1, "n_clips": 3}, "1_20131101.mat"),
    "mindbigdata": ({"n_events": 3}, "MU.txt"),
    "thoughtviz": ({"kinds": ["image"]}, "data.pkl"),
    "bci_iv_2a": ({"n_trials": 2, "n_runs": 1}, "A01T.gdf"),
    "inria_ern": ({"subjects": [2], "n_sessions": 1, "n_feedbacks": 2}, "Data_S02_Sess01.csv"),
}


def small(name, folder):
    size, file = SMALL[name]
    return next(getattr(layouts, f"write_{name}")(folder, **size).rglob(file))


@pytest.mark.parametrize("name", SMALL)
def test_every_set_takes_the_common_options(tmp_path, monkeypatch, name):
    small(name, tmp_path / name)
    monkeypatch.setenv("EEGBOOK_DATA", str(tmp_path))
    monkeypatch.setenv(INPUT_LOG, str(tmp_path / "inputs"))
    plain = data.load(name)
    wanted = plain.ch_names[2:0:-1]
    trials = data.load(name, channels=[n.upper() for n in wanted], band=(4, 20), sfreq=64)
    trials = pickle.loads(pickle.dumps(trials))
    assert (trials.ch_names, trials.sfreq) == (wanted, 64)
    assert [x.shape for x in trials.signals] == [(2, n) for n in trials.lengths]
    assert_allclose(trials.lengths / 64, plain.lengths / plain.sfreq, atol=1 / 64)
    assert trials.signals[0].std() < 0.8 * plain.signals[0].std()
    assert f'{name}"' in (tmp_path / "inputs").read_text()


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("share", [0.6, 0.97])
def test_a_truncated_file_is_named(tmp_path, name, share):
    path = small(name, tmp_path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ValueError, match=path.name):
        list(data.load(name, tmp_path).signals)


@pytest.mark.parametrize("name", ["dreamer", "seed"])
def test_another_sets_file_is_named(tmp_path, name):
    path = small(name, tmp_path)
    scipy.io.savemat(path, {"de_LDS1": np.zeros((62, 5))})
    with pytest.raises(ValueError, match=path.name):
        data.load(name, tmp_path)


def test_dreamer(tmp_path):
    trials = data.load("dreamer", layouts.write_dreamer(tmp_path), [2], peripheral="ECG2")
    assert trials.ch_names == layouts.EPOC
    assert trials.lengths.tolist() == [640, 768, 896, 1024]
    assert_allclose(trials.signals[2] - 4200, noise((14, 896), 2, 3), atol=1e-3)
    assert_allclose(trials.baselines[2] - 4200, noise((14, 384), 2, 3, 1), atol=1e-3)
    assert trials.peripheral[2].shape == (1, 896)
    assert trials.metadata["valence"].dtype == float
    assert trials.metadata.loc[2, ["valence", "arousal", "dominance"]].tolist() == [1, 2, 3]


def test_dreamer_of_one_person_and_one_clip(tmp_path):
    assert len(data.load("dreamer", layouts.write_dreamer(tmp_path, 1, 1) / "DREAMER.mat")) == 1


def test_seed_sorts_by_number_and_ignores_the_features(tmp_path):
    layouts.write_seed(tmp_path, subjects=(2, 10), seconds=1)
    shutil.copytree(tmp_path / "Preprocessed_EEG", tmp_path / "ExtractedFeatures")
    trials = data.load("seed", tmp_path)
    first = trials.metadata[:15]
    codes = first["emotion"].map({"negative": -1, "neutral": 0, "positive": 1})
    assert codes.tolist() == layouts.SEED_CLASSES
    assert first["split"].tolist() == ["train"] * 9 + ["test"] * 6
    assert trials.metadata.iloc[54, :3].tolist() == [10, 2, 10]
    assert_array_equal(trials.signals[54], noise((62, 210), 10, 2, 10))
    (tmp_path / "Preprocessed_EEG/2_20131101.mat").unlink()
    with pytest.warns(UserWarning, match="fewer days for subject 2"):
        data.load("seed", tmp_path)


@pytest.mark.parametrize("device", layouts.MINDBIGDATA)
def test_mindbigdata_orders_channels_by_name(tmp_path, device):
    trials = data.load("mindbigdata", layouts.write_mindbigdata(tmp_path, device, 12, 40))
    names = layouts.MINDBIGDATA[device]
    assert [name.upper() for name in trials.ch_names] == names
    assert trials.metadata["digit"].tolist() == [*range(-1, 10), -1]
    assert trials.metadata["shown"].tolist() == ["nothing", *["digit"] * 10, "nothing"]
    assert_array_equal(trials.signals[5], (500 + noise((len(names), 48), 5)).round()[:, :40])


def test_mindbigdata_options(tmp_path):
    for device in ("EP", "MU"):
        layouts.write_mindbigdata(tmp_path, device, 3, 40)
    assert data.load("mindbigdata", tmp_path).sfreq == 220
    with pytest.warns(UserWarning, match="1 events have fewer than 44"):
        x = data.load("mindbigdata", tmp_path, device="EP", n_times=44).signals[0]
    assert x.shape == (14, 44)
    assert_array_equal(x[:, 43], x[:, 39])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text.replace(".", ","), "line 1 .*decimal commas"),
        (lambda text: text.split("\n", 1)[1], "event 100 lacks a channel"),
        (lambda text: text + text, "repeats a channel"),
    ],
)
def test_mindbigdata_faults(tmp_path, edit, message):
    path = layouts.write_mindbigdata(tmp_path, "IN", 2, 10) / "IN.txt"
    path.write_text(edit(path.read_text()))
    with pytest.raises(ValueError, match=f"IN.txt.*{message}"):
        data.load("mindbigdata", tmp_path)


def test_thoughtviz(tmp_path):
    trials = data.load("thoughtviz", layouts.write_thoughtviz(tmp_path, 12, 3))
    assert trials.metadata["split"].tolist() == ["train"] * 12 + ["test"] * 3
    assert trials.metadata["category"][10:].tolist() == ["apple", "car", "apple", "car", "dog"]
    assert_array_equal(trials.signals[13], noise((3, 14, 32, 1), 1)[1, ..., 0])
    assert data.load("thoughtviz", tmp_path, kind="char").metadata["category"][2] == "F"
    path = tmp_path / "data/eeg/image/data.pkl"
    path.write_bytes(pickle.dumps(pickle.loads(path.read_bytes()) | {"y_test": np.zeros((3, 10))}))
    with pytest.raises(ValueError, match="data.pkl: row 0 of y_test"):
        data.load("thoughtviz", tmp_path)


@pytest.mark.parametrize("form", ["gdf", "mat"])
def test_bci_iv_2a(tmp_path, form):
    layouts.write_bci_iv_2a(tmp_path, form=form)
    trials = data.load("bci_iv_2a", tmp_path, interval=(0.5, 2.5), peripheral="EOG-right")
    table, run = trials.metadata, noise((25, 8250), 1, 2, 1)
    assert table["split"].tolist() == ["train"] * 8 + ["test"] * 8
    assert table["movement"][:4].tolist() == ["right_hand", "feet", "tongue", "left_hand"]
    assert table["movement"][12:].tolist() == ["feet", "tongue", "left_hand", "right_hand"]
    assert table["artifact"].tolist() == [0, 1, 0, 0] * 4
    assert not table.duplicated(["file", "onset"]).any()
    assert trials.ch_names[7:10] == ["C3", "C1", "Cz"]
    assert_allclose(trials.signals[13], run[:22, 2875:3375], atol=0.01)
    assert_allclose(trials.peripheral[13], run[24:, 2875:3375], atol=0.01)


def test_both_forms_of_2a_filter_alike_next_to_a_gap(tmp_path):
    gdf, mat = (
        data.load("bci_iv_2a", layouts.write_bci_iv_2a(tmp_path / form, form=form), band=(0.5, 40))
        for form in ("gdf", "mat")
    )
    assert_allclose(gdf.signals[4], mat.signals[4], atol=0.01)


def test_2a_without_its_label_files(tmp_path):
    shutil.rmtree(layouts.write_bci_iv_2a(tmp_path) / "true_labels")
    with pytest.raises(FileNotFoundError, match="A01E.mat.*split='train'"):
        data.load("bci_iv_2a", tmp_path)
    assert len(data.load("bci_iv_2a", tmp_path, split="train")) == 8


def test_inria_ern(tmp_path):
    layouts.write_inria_ern(tmp_path, [2], 2, 3, test_subjects=[1])
    with pytest.warns(UserWarning, match=r"Left out the test people \(1\)"):
        trials = data.load("inria_ern", tmp_path)
    assert (len(trials.ch_names), trials.ch_names[-3]) == (56, "PO8")
    assert trials.metadata["feedback"].tolist() == ["correct", "correct", "error"] * 2
    assert trials.metadata.loc[4, ["file", "onset"]].tolist() == ["train/Data_S02_Sess02.csv", 4]
    assert_allclose(trials.signals[4], noise((57, 1600), 2, 2)[:56, 800:1000], atol=1e-3)
    labels = (tmp_path / "TrainLabels.csv").read_text()
    (tmp_path / "TestLabels.csv").write_text(labels.replace("S02", "S01"))
    assert (
        data.load("inria_ern", tmp_path).metadata["split"].tolist() == ["train"] * 6 + ["test"] * 6
    )
    (tmp_path / "TrainLabels.csv").write_text(labels.replace("S02_Sess01_FB002,1\n", ""))
    with pytest.raises(ValueError, match="Sess01.csv marks 3 feedbacks.*has 2 labels"):
        data.load("inria_ern", tmp_path)
    (tmp_path / "train/Data_S02_Sess02.csv").unlink()
    with pytest.raises(FileNotFoundError, match="Data_S02_Sess02.csv"):
        data.load("inria_ern", tmp_path)
