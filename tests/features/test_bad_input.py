from functools import partial

import numpy as np
import pytest

from eegbook import features

gaussian_te = partial(features.transfer_entropy, estimator="gaussian")
PAIRWISE = [features.pcc, features.plv, features.transfer_entropy, gaussian_te]
ALL = [*PAIRWISE, features.band_power, features.differential_entropy]


@pytest.fixture
def x():
    return np.random.default_rng(0).normal(size=(3, 640))


@pytest.mark.parametrize("feature", PAIRWISE)
@pytest.mark.parametrize("bands", [None, [(0, 3), (8, 12)]])
def test_a_flat_channel_is_connected_to_nothing(feature, bands, x):
    x[1] = 4321.1
    with pytest.warns(UserWarning, match=r"Channel \[1\] is flat"):
        values = feature(x, 128, bands)
    assert np.isfinite(values).all()
    assert not values[..., 1, [0, 2]].any() and not values[..., [0, 2], 1].any()


def test_a_flat_channel_has_no_power_and_a_finite_entropy(x):
    x[1] = 7
    assert not features.band_power(x, 128)[..., 1].any()
    with pytest.warns(UserWarning, match="flat"):
        assert np.isfinite(features.differential_entropy(x, 128)).all()


@pytest.mark.parametrize("feature", ALL)
@pytest.mark.parametrize("bands", [None, [(8, 12)]])
def test_dropouts_and_bridged_channels_stay_finite(feature, bands, x):
    x[0, :400] = 0
    x[2] = x[1]
    assert np.isfinite(feature(x, 128, bands)).all()


@pytest.mark.parametrize("feature", ALL)
def test_errors_say_what_is_wrong(feature, x):
    for arguments, message in [
        ((x[:, :200], 128), "shorter than the 3 s window"),
        ((x, 128, [(30, 70)]), "Nyquist frequency, 64 Hz"),
        ((x, 128, [(12, 8)]), "low < high"),
        ((x, 128, (8, 12)), r"like \[\(8, 12\)\]"),
        ((x, 128, None, 3.0, 0), "positive"),
        ((x[0], 128), "n_channels, n_times"),
        ((x, 0), "sfreq"),
    ]:
        with pytest.raises(ValueError, match=message):
            feature(*arguments)
    x[2, 256] = np.nan
    with pytest.raises(ValueError, match="channel 2 at 2 s"):
        feature(x, 128)


def test_electrode_errors_name_the_electrode():
    with pytest.raises(ValueError, match="Q9"):
        features.topography(np.ones(2), ["Cz", "Q9"])
    with pytest.raises(ValueError, match="Q9"):
        features.electrode_order(["Cz", "Q9"])
    with pytest.raises(ValueError, match="at Oz"):
        features.topography([1, np.nan], ["Cz", "Oz"])
    with pytest.raises(ValueError, match="T3, T7 share a place"):
        features.topography([1, 2], ["T3", "T7"])
    with pytest.raises(ValueError, match="distance, random, connectivity"):
        features.electrode_order(["Cz"], "alphabet")
