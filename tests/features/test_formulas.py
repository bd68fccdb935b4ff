"""Each feature against a signal with a known answer, then against another library."""

import platform
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.signal
import torch
from hypothesis import given
from hypothesis import strategies as st

from eegbook import features

FS = 128
T = np.arange(20 * FS) / FS


def noise(n_channels=3, n_times=20 * FS, seed=0):
    return np.random.default_rng(seed).normal(size=(n_channels, n_times)).astype(np.float32)


def tone(hz, phase=0.0):
    return np.sin(2 * np.pi * hz * T + phase)


def windows_of(x, size=384, hop=64):
    return [x[..., start : start + size] for start in range(0, x.shape[-1] - size + 1, hop)]


def scipy_band(x, low, high):
    edges, kind = ((low, high), "band") if low else (high, "low")
    sos = scipy.signal.butter(4, edges, kind, fs=FS, output="sos")
    return scipy.signal.sosfiltfilt(sos, x - x.mean(axis=1, keepdims=True))


@pytest.mark.parametrize("band", features.MOON_BANDS.values())
def test_filter_and_plv_match_scipy_away_from_the_ends(band):
    x = noise()
    expected = scipy_band(x, *band)
    inner = slice(5 * FS, -5 * FS)
    np.testing.assert_allclose(
        features.band_pass(x, FS, [band])[0][:, inner], expected[:, inner], atol=2e-4
    )
    phase = np.angle(scipy.signal.hilbert(expected))
    locking = [abs(np.exp(1j * (w[:, None] - w)).mean(axis=-1)) for w in windows_of(phase)]
    np.testing.assert_allclose(features.plv(x, FS, [band])[12:-12, 0], locking[12:-12], atol=0.02)


def test_a_tone_has_half_its_squared_amplitude_in_its_band_alone():
    power = features.band_power([6 * tone(10)], FS, [(8, 12), (20, 30)])
    np.testing.assert_allclose(power[:, 0], 18, rtol=1e-2)
    assert power[:, 1].max() < 1e-3


def test_band_power_matches_scipy_welch_and_subtracts_the_baseline():
    x = noise()
    before = 2 * noise(n_times=384, seed=1)

    def welch(w):
        freqs, psd = scipy.signal.welch(w, FS, nperseg=FS, nfft=2 * FS)
        inside = (freqs >= 8) & (freqs <= 12)
        return np.trapezoid(psd[:, inside], freqs[inside]) / 4

    ours = features.band_power(x, FS, [(8, 12)], baseline=before, density=True)[:, 0]
    np.testing.assert_allclose(ours, [welch(w) - welch(before) for w in windows_of(x)], atol=1e-6)


def test_differential_entropy_of_white_noise():
    entropy = features.differential_entropy(3 * noise(n_times=40_000), FS, None, window=None)
    np.testing.assert_allclose(entropy, 0.5 * np.log(2 * np.pi * np.e * 9), atol=0.02)


@given(
    size=st.integers(3, 40),
    hop=st.integers(1, 40),
    unit=st.sampled_from([1, 16]),
    drift=st.booleans(),
)
def test_pcc_and_plv_match_numpy_for_any_window(size, hop, unit, drift):
    size *= unit
    hop *= unit
    x = noise(n_times=701)
    if drift:
        x += np.linspace(0, 300, 701, dtype=np.float32)
    ours = features.pcc(x, FS, None, size / FS, hop / FS)[:, 0]
    np.testing.assert_allclose(ours, [np.corrcoef(w) for w in windows_of(x, size, hop)], atol=1e-3)
    phase = np.angle(scipy.signal.hilbert(x - x.mean(axis=1, keepdims=True, dtype=float)))
    expected = [abs(np.exp(1j * (w[:, None] - w)).mean(-1)) for w in windows_of(phase, size, hop)]
    np.testing.assert_allclose(
        features.plv(x, FS, None, size / FS, hop / FS)[:, 0], expected, atol=1e-3
    )


@pytest.mark.parametrize("lag", [0, np.pi / 3, np.pi / 2, np.pi])
def test_a_phase_lag_changes_correlation_but_not_locking(lag):
    x = [tone(10), 5 * tone(10, lag), tone(11)]
    np.testing.assert_allclose(
        features.pcc(x, FS, [(8, 12)])[4:-4, 0, 0, 1], np.cos(lag), atol=0.01
    )
    locking = features.plv(x, FS, [(8, 12)])[4:-4, 0, 0]
    assert locking[:, 1].min() > 0.999 and locking[:, 2].max() < 0.01


@pytest.mark.parametrize("n_bins", [2, 3, 4, 8])
def test_binned_transfer_entropy_matches_pyinform(n_bins):
    if platform.machine().lower() not in ("x86_64", "amd64"):
        pytest.skip("pyinform has libraries for x86-64 only")
    import pyinform

    x = noise(n_times=512)
    x[1, 1:] += x[0, :-1]
    ours = features.transfer_entropy(x, FS, None, n_bins=n_bins)[:, 0]
    for window, matrix in zip(windows_of(x), ours, strict=True):
        states = window.argsort(axis=1).argsort(axis=1) * n_bins // 384
        expected = [[pyinform.transfer_entropy(a, b, k=1) for b in states] for a in states]
        np.testing.assert_allclose(matrix, expected, atol=1e-6)


def test_a_copied_bit_is_one_bit_from_source_to_target():
    bits = np.random.default_rng(0).permutation(np.arange(20_000) % 2)
    te = features.transfer_entropy([bits, np.roll(bits, 1)], FS, None, None, n_bins=2)[0, 0]
    np.testing.assert_allclose(te, [[0, 1], [0, 0]], atol=1e-3)


def test_gaussian_transfer_entropy_matches_theory_and_least_squares():
    x = noise(2, 50_000).astype(float)
    x[1] = scipy.signal.lfilter([1], [1, -0.6], x[1] + 2 * np.roll(x[0], 1))
    te = features.transfer_entropy(x, FS, None, None, estimator="gaussian")[0, 0]
    np.testing.assert_allclose(te, [[0, 0.5 * np.log2(1 + 2**2)], [0, 0]], atol=0.02)

    def residual(*columns):
        return np.linalg.lstsq(np.column_stack([np.ones(49_999), *columns]), x[1, 1:])[1][0]

    expected = 0.5 * np.log2(residual(x[1, :-1]) / residual(x[1, :-1], x[0, :-1]))
    assert te[0, 1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("feature", [features.pcc, features.plv, features.transfer_entropy])
@given(seed=st.integers(0, 99), power=st.integers(-20, 10))
def test_connectivity_follows_the_channels_and_ignores_units(feature, seed, power):
    x = noise(4, 512, seed)
    order = np.random.default_rng(seed).permutation(4)
    expected = feature(x, FS, [(13, 29)])[..., order, :][..., order]
    np.testing.assert_allclose(feature(x[order] * 2.0**power, FS, [(13, 29)]), expected, atol=1e-4)


def test_a_minute_gives_115_windows_in_ten_bands():
    x = noise(2, 60 * FS)
    assert features.plv(x, FS).shape == (115, 10, 2, 2)
    assert features.band_power(x, FS).shape == (115, 10, 2)


@pytest.mark.parametrize("feature", [features.pcc, features.plv])
def test_threads_change_neither_the_values_nor_pytorchs_setting(feature):
    x = noise(9, 30 * FS)
    before = torch.get_num_threads()
    results = []
    try:
        for n in (1, 3):
            torch.set_num_threads(n)
            results.append(feature(x, FS))
            with ThreadPoolExecutor(1) as pool:
                assert torch.get_num_threads() == pool.submit(torch.get_num_threads).result() == n
    finally:
        torch.set_num_threads(before)
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("n_threads", [1, 3])
def test_each_fft_runs_on_one_thread_and_one_thread_needs_no_pool(n_threads, monkeypatch):
    irfft = torch.fft.irfft
    calls = set()

    def recording_irfft(*arguments, **options):
        in_pool = threading.current_thread() is not caller
        calls.add((in_pool, torch.get_num_threads()))
        return irfft(*arguments, **options)

    monkeypatch.setattr(torch.fft, "irfft", recording_irfft)
    caller = threading.current_thread()
    before = torch.get_num_threads()
    try:
        torch.set_num_threads(n_threads)
        features.pcc(noise(9, 30 * FS), FS)
    finally:
        torch.set_num_threads(before)
    assert calls == {(n_threads > 1, 1)}
