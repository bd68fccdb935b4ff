import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import griddata

from eegbook import features
from eegbook.data import DEAP_CHANNELS

NAMES = list(DEAP_CHANNELS)
SIXTY_FOUR = mne.channels.make_standard_montage("biosemi64").ch_names
montages = st.lists(st.sampled_from(SIXTY_FOUR), min_size=1, max_size=20, unique=True)


def pixel_centres(size):
    centres = (np.arange(size) + 0.5) / size * 2 - 1
    return np.meshgrid(centres, -centres)


def test_projection_has_known_places():
    places = features.scalp_positions(["Cz", "Fpz", "T7", "C4", "Iz"])
    np.testing.assert_allclose(places, [[0, 0], [0, 0.8], [-0.8, 0], [0.4, 0], [0, -1]], atol=1e-3)


@pytest.mark.parametrize(("name", "row", "column"), [("Fz", 9.1, 15.5), ("C3", 15.5, 9.1)])
def test_nose_is_up_left_is_left_and_dropping_others_moves_nothing(name, row, column):
    for names in (NAMES, [n for n in NAMES if n not in ("T8", "P8", "Oz", "O1", "O2", "T7")]):
        image = features.topography([n == name for n in names], names)
        assert np.unravel_index(image.argmax(), image.shape) == pytest.approx((row, column), abs=1)


@given(montages)
def test_a_constant_fills_the_head_and_nothing_else(names):
    inside = np.hypot(*pixel_centres(32)) <= 1
    image = features.topography(np.full(len(names), 3.0), names)
    np.testing.assert_allclose(image[inside], 3, atol=1e-4)
    assert not image[~inside].any()


def test_images_pass_through_the_electrodes_and_agree_with_griddata():
    places = features.scalp_positions(NAMES)
    values = np.sin(2 * places[:, 0]) + places[:, 1] ** 2
    image = features.topography(values, NAMES, 201)
    columns, rows = np.floor((places * [1, -1] + 1) / 2 * 201).astype(int).T
    np.testing.assert_allclose(image[rows, columns], values, atol=0.02)
    x, y = pixel_centres(201)
    inner = np.hypot(x, y) < 0.5
    np.testing.assert_allclose(
        image[inner], griddata(places, values, (x, y), "linear")[inner], atol=0.03
    )


def assert_no_overshoot(names):
    """Each electrode's unit image lies between 0 and 1, and peaks at that electrode."""
    size = 96
    places = features.scalp_positions(names)
    pixels = np.stack(pixel_centres(size), axis=-1).reshape(-1, 2)
    units = features.topography(np.eye(len(names)), names, size).reshape(len(names), -1)
    assert units.min() > -1e-6 and units.max() < 1 + 1e-6
    for unit, place in zip(units, places, strict=True):
        if np.hypot(*place) < 0.97:
            assert unit[np.hypot(*(pixels - place).T) < 0.05].max() > max(0.85, unit.max() - 0.03)


@pytest.mark.parametrize(
    "names",
    [
        "TP9 AF7 AF8 TP10".split(),
        "Fp1 Fp2 C3 C4 P7 P8 O1 O2".split(),
        "Fpz T7 O1 POz Oz Iz O2 T8".split(),
        "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split(),
        "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split(),
        NAMES,
        SIXTY_FOUR,
    ],
    ids=len,
)
def test_no_electrode_of_a_common_headset_overshoots(names):
    assert_no_overshoot(names)


@given(montages)
def test_no_electrode_of_any_montage_overshoots(names):
    assert_no_overshoot(names)


def test_leading_axes_are_kept():
    values = np.random.default_rng(0).normal(size=(2, 10, 32))
    images = features.topography(values, NAMES)
    assert images.shape == (2, 10, 32, 32)
    np.testing.assert_allclose(images[1, 4], features.topography(values[1, 4], NAMES), atol=1e-5)


@given(montages)
def test_distance_order_goes_left_right_midline_whatever_the_input_order(names):
    path = [names[i] for i in features.electrode_order(names)]
    assert sorted(path) == sorted(names)
    sides = [2 if name.endswith("z") else 1 - int(name[-1]) % 2 for name in path]
    assert sides == sorted(sides)
    assert path == [names[::-1][i] for i in features.electrode_order(names[::-1])]


def test_distance_order_runs_back_on_the_left_and_forward_on_the_right():
    names = ["O2", "Fp1", "Cz", "T4", "O1", "Fp2", "T3"]
    path = [names[i] for i in features.electrode_order(names)]
    assert path == ["Fp1", "T3", "O1", "O2", "T4", "Fp2", "Cz"]


def test_random_orders_follow_their_seed():
    a, again, b = (features.electrode_order(NAMES, "random", seed=s).tolist() for s in (1, 1, 2))
    assert a == again != b and sorted(a) == list(range(32))


def test_connectivity_order_recovers_a_chain():
    place = np.random.default_rng(0).permutation(12)
    strength = np.exp(-abs(place[:, None] - place) / 3)
    order = features.electrode_order(NAMES[:12], "connectivity", connectivity=strength)
    assert (abs(np.diff(place[order])) == 1).all()
