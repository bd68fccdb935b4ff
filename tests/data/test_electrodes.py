import numpy as np
import pytest

from eegbook.data import DEAP_CHANNELS, electrode_positions
from eegbook.data.electrodes import _montage, channel_indices, is_eeg, standard_name, standard_names
from eegbook.data.sets import seed, uea


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("FP1", "Fp1"),
        ("Fcz.", "FCz"),
        ("EEG T3-REF", "T7"),
        ("eeg t6-LE", "P8"),
        ("C3-A2", "C3"),
        ("P08", "PO8"),
        ("Fp1-F7", "Fp1-F7"),
        (" mine ", "mine"),
    ],
)
def test_standard_name(written, name):
    assert standard_name(written) == name


def test_two_references_to_one_electrode_stay_apart():
    names = standard_names(["C3-A1", "C3-A2", "fz"])
    assert names == ["C3-A1", "C3-A2", "Fz"]
    assert channel_indices(names, ["C3-A1", "FZ"]) == [0, 2]
    with pytest.raises(ValueError, match="C3-A1 or C3-A2"):
        channel_indices(names, ["C3"])


@pytest.mark.parametrize("wanted", [["Oz"], [], ["Cz", "cz"]])
def test_bad_choices_of_channels(wanted):
    with pytest.raises(ValueError, match="channel"):
        channel_indices(["Cz"], wanted)


def test_what_is_eeg():
    assert all(is_eeg(name) for name, _ in _montage().values())
    others = "ECG ECG,EEG A2-A1,HEOL,VEO,EOG-left,Right AUX,GSR1,Status,STI 014,EXG3,Resp,".split(
        ","
    )
    assert [name for name in others if is_eeg(name)] == []


def test_positions_point_the_right_way():
    cz, t7, fpz, cb1, o1 = electrode_positions(["Cz", "T3", "Fpz", "CB1", "O1"])
    np.testing.assert_allclose(cz, [0, 0, 1], atol=1e-3)
    assert t7[0] < -0.9 and fpz[1] > 0.9
    assert cb1[0] < 0 and cb1[1] < -0.8 and cb1[2] < o1[2]


@pytest.mark.parametrize("names", [DEAP_CHANNELS, seed.CHANNELS, uea.SETS["scp1"].ch_names])
def test_every_electrode_has_its_own_place(names):
    places = electrode_positions(names)
    np.testing.assert_allclose(np.linalg.norm(places, axis=1), 1)
    assert len(np.unique(places.round(2), axis=0)) == len(names)


@pytest.mark.parametrize(("names", "message"), [(["Cz", "X9"], "X9"), (["T3", "T7"], "share")])
def test_unknown_or_shared_places_are_reported(names, message):
    with pytest.raises(ValueError, match=message):
        electrode_positions(names)
