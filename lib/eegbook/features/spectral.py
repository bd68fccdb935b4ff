"""Band power and differential entropy at single electrodes."""

import math

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import ArrayLike

from eegbook.features.bands import MOON_BANDS, Band, Bands, check_bands
from eegbook.features.framing import as_signal, frames, warn_if_flat, window_samples

SEGMENT_SECONDS = 1.0
POWER_FLOOR = 1e-12  # µV²
CHUNK_SIZE = 2**16  # this many samples are transformed at once, and fit in the processor's cache


def band_power(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
    *,
    baseline: ArrayLike | None = None,
    density: bool = False,
) -> np.ndarray:
    """Compute the power of each channel in each band and window, by Welch's method.

    Each window is cut into half-overlapping segments of 1 s. With a Hann taper w, Eqs. (1) and (2)
    of Moon et al. give the power spectral density, which we integrate over each band::

        periodogram = abs(fft(w * segment))**2 / sum(w**2)
        PSD = the mean of the segments' periodograms

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, in microvolts.
    sfreq
        The sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz, as a list or by name. None is the whole spectrum.
    window, step
        The length of a window and the time from one to the next, in seconds. Both are rounded to
        whole samples. ``window=None`` takes the whole trial.
    baseline
        A signal of the same channels, ``(n_channels, n_baseline_times)``, in microvolts. Its power
        is subtracted from that of every window.
    density
        Whether to divide by each band's width, which gives the mean PSD in µV²/Hz.

    Returns
    -------
    array
        ``(n_windows, n_bands, n_channels)`` in µV². A flat channel has zero power.
    """
    signal = as_signal(x, sfreq)
    edges = check_bands(bands, sfreq)
    size, hop = window_samples(signal.shape[1], sfreq, window, step)
    segment_size = min(size, round(SEGMENT_SECONDS * sfreq))
    power = _welch(signal, size, hop, sfreq, edges, segment_size)
    if baseline is not None:
        baseline = as_signal(baseline, sfreq, "baseline")
        if len(baseline) != len(signal) or baseline.shape[1] < segment_size:
            raise ValueError(
                f"baseline has shape {baseline.shape}; it needs the {len(signal)} channels of x "
                f"and at least {segment_size} samples."
            )
        power -= _welch(baseline, baseline.shape[1], 1, sfreq, edges, segment_size)
    if density:
        power = power / np.diff(edges)
    return power.astype(np.float32)


def differential_entropy(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
) -> np.ndarray:
    """Compute the entropy of a Gaussian signal with the power of each channel, band and window.

    For the power P from :func:`band_power`, that is ``0.5 * ln(2 * pi * e * P)``.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, in microvolts.
    sfreq
        The sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz, as a list or by name. None is the whole spectrum.
    window, step
        The length of a window and the time from one to the next, in seconds. Both are rounded to
        whole samples. ``window=None`` takes the whole trial.

    Returns
    -------
    array
        ``(n_windows, n_bands, n_channels)`` in nats. A power below 1e-12 µV² is raised to that, so
        a flat channel has a finite entropy.
    """
    warn_if_flat(as_signal(x, sfreq), f"its power is taken to be {POWER_FLOOR:g} µV²")
    power = np.maximum(band_power(x, sfreq, bands, window, step), POWER_FLOOR)
    return 0.5 * np.log(2 * math.pi * math.e * power)


def _welch(
    x: np.ndarray, size: int, hop: int, sfreq: float, edges: list[Band], segment_size: int
) -> np.ndarray:
    """Return the band power, ``(n_windows, n_bands, n_channels)``, of a checked signal."""
    # Overlapping windows share segments, so each distinct segment is transformed only once.
    window_starts = np.arange(0, x.shape[1] - size + 1, hop)
    offsets = np.arange(0, size - segment_size + 1, segment_size - segment_size // 2)
    starts = window_starts[:, None] + offsets  # (n_windows, segments in a window)
    distinct_starts, inverse = np.unique(starts, return_inverse=True)

    n_fft = 2 * segment_size
    taper = scipy.signal.get_window("hann", segment_size).astype(np.float32)
    widths = _bin_widths(np.fft.rfftfreq(n_fft, 1 / sfreq), edges)
    # The factor 2 adds the power of the negative frequencies.
    weights = (2 * widths / (sfreq * np.sum(taper**2))).astype(np.float32)

    segments = frames(x, segment_size, 1)
    n_chunks = 1 + len(distinct_starts) * len(x) * segment_size // CHUNK_SIZE
    powers = []
    for chunk in np.array_split(distinct_starts, n_chunks):
        tapered = segments[chunk]  # (n_segments, n_channels, segment_size)
        tapered -= tapered.mean(axis=-1, keepdims=True)
        tapered *= taper
        periodograms = abs(scipy.fft.rfft(tapered, n_fft)) ** 2  # Eq. (1), scaled by the weights
        powers.append(weights @ periodograms.swapaxes(1, 2))
    by_window = np.concatenate(powers)[inverse.reshape(starts.shape)]
    return by_window.mean(axis=1)  # Eq. (2)


def _bin_widths(freqs: np.ndarray, edges: list[Band]) -> np.ndarray:
    """Return how many Hz of each frequency bin lie within each band, ``(n_bands, n_freqs)``."""
    low, high = np.transpose(edges)[:, :, None]
    half_bin = freqs[1] / 2
    overlap = np.minimum(freqs + half_bin, high) - np.maximum(freqs - half_bin, low)
    return np.clip(overlap, 0, None)
