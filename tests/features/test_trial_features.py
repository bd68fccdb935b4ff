import numpy as np
import pytest
import pywt

from eegbook import features


def test_statistics_worked_by_hand():
    # Deviations -2, 0, -1, 3; steps 2, 1, 4; double steps 1, 3.
    spread = np.sqrt(14 / 4)
    expected = [3, spread, 7 / 3, 7 / 3 / spread, 2, 2 / spread]
    np.testing.assert_allclose(features.statistical_features([[1, 3, 2, 6]]), [expected], rtol=1e-6)


@pytest.mark.parametrize("sfreq", [128, 200, 256])
@pytest.mark.parametrize(("column", "hz"), [(0, 10), (1, 20), (2, 40)])
def test_a_tone_lands_in_its_band(sfreq, column, hz):
    shares = features.wavelet_energies(
        [np.sin(2 * np.pi * hz * np.arange(10 * sfreq) / sfreq)], sfreq
    )
    assert shares[0, column] > 0.75 and shares.sum() == pytest.approx(1)


def test_energies_follow_the_formulas_on_a_five_level_decomposition():
    x = np.random.default_rng(0).normal(size=(2, 1280))
    _, _, _, d3, d2, d1 = pywt.wavedec(x - x.mean(axis=1, keepdims=True), "db4", level=5)
    energy = np.column_stack([(d**2).sum(axis=1) for d in (d3, d2, d1)])
    ree = energy / energy.sum(axis=1, keepdims=True)
    for kind, expected in (("ree", ree), ("lree", np.log(ree)), ("alree", -np.log(ree))):
        np.testing.assert_allclose(features.wavelet_energies(x, 128, kind), expected, rtol=1e-5)


@pytest.mark.parametrize("rate", [100, 160, 200, 250, 256, 500, 1000])
@pytest.mark.parametrize(("hertz", "band"), [(9.5, 0), (11.5, 0), (22, 1), (42, 2)])
def test_a_tone_has_the_same_wavelet_shares_at_any_rate(rate, hertz, band):
    def shares(sfreq):
        tone = np.sin(2 * np.pi * hertz * np.arange(16 * sfreq) / sfreq)
        return features.wavelet_energies(tone[None], sfreq)[0]

    assert shares(rate).argmax() == band
    np.testing.assert_allclose(shares(rate), shares(128), atol=0.06)


def test_doubtful_input():
    flat = np.ones((1, 256))
    with pytest.warns(UserWarning, match="flat"):
        np.testing.assert_allclose(features.wavelet_energies(flat, 128), 1 / 3)
        assert features.statistical_features(flat).tolist() == [[1, 0, 0, 0, 0, 0]]
    with pytest.raises(ValueError, match="above 80 Hz"):
        features.wavelet_energies(flat, 64)
    with pytest.raises(ValueError, match="needs 56"):
        features.wavelet_energies(flat[:, :55], 128)
