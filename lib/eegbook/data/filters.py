"""The band-pass filter and the resampler that all data sets share."""

from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import scipy.signal

Band = tuple[float | None, float | None]
MAX_SFREQ = 100_000.0


def checked_band(band: Any, sfreq: float) -> Band:
    """Check that the band lies below the Nyquist frequency, and return its edges in Hz."""
    if band is None:
        return None, None
    if not isinstance(band, tuple | list | np.ndarray) or len(band) != 2:
        raise ValueError(f"band must be (low, high) in Hz, either of them None; got {band!r}.")
    frequencies = [0, *(edge for edge in band if edge is not None), sfreq / 2]
    are_numbers = all(isinstance(frequency, Real) for frequency in frequencies)
    if not are_numbers or not (np.diff(frequencies) > 0).all():
        raise ValueError(
            f"band needs 0 < low < high < {sfreq / 2:g} Hz (half the sampling rate); got "
            f"{tuple(band)}. Use None for an edge that should stay open."
        )
    low, high = (None if edge is None else float(edge) for edge in band)
    return low, high


def checked_rate(sfreq: Any) -> float:
    """Check a sampling rate in Hz, and return it as a float."""
    if not isinstance(sfreq, Real) or not 1 <= float(sfreq) <= MAX_SFREQ:
        raise ValueError(f"sfreq must be a rate from 1 to {MAX_SFREQ:g} Hz, got {sfreq!r}.")
    return float(sfreq)


@lru_cache
def _design(band: Band, sfreq: float) -> tuple[np.ndarray, int]:
    """Return the filter's second-order sections, and its settling time in samples."""
    low, high = band
    if low is None:
        kind = "lowpass"
    elif high is None:
        kind = "highpass"
    else:
        kind = "bandpass"
    edges = band if kind == "bandpass" else low or high
    zeros, poles, gain = scipy.signal.butter(4, edges, kind, fs=sfreq, output="zpk")
    ringing = np.log(1e-5) / np.log(np.abs(poles).max())
    return scipy.signal.zpk2sos(zeros, poles, gain), int(ringing) + 1


def settling(band: Band, sfreq: float) -> int:
    """Return the number of samples in which the filter's transient decays 100,000-fold."""
    return 0 if band == (None, None) else _design(band, sfreq)[1]


@lru_cache
def reach(band: Band, sfreq: float, n_times: int) -> int:
    """Return the gap, in samples, that keeps a filter from mixing two segments of a recording.

    With that gap, white noise in one segment supplies under 1% of the variance of a filtered
    segment of ``n_times`` samples beside it. A wide band and a long segment need no gap.
    """
    low, high = (edge if edge and edge < sfreq / 2 else None for edge in band)
    n = min(settling((low, high), sfreq), round(600 * sfreq))
    if n == 0:
        return 0
    impulse = scipy.signal.unit_impulse(2 * n + 1, "mid")
    energy = band_pass(impulse, sfreq, (low, high)) ** 2
    # beyond[-k] is the share of a sample's variance that comes from k or more samples earlier.
    beyond = energy[:n].cumsum() / energy.sum()
    summed = np.append(beyond.cumsum()[::-1], np.zeros(n_times + 1))
    # share[gap] is the mean of that over a segment that begins after such a gap.
    share = (summed[: n + 1] - summed[n_times:]) / n_times
    return int(np.argmax(share < 0.01))


def band_pass(x: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Apply a fourth-order Butterworth filter to the last axis, forwards and backwards."""
    if band == (None, None):
        return x
    sections, ringing = _design(band, sfreq)
    padding = min(ringing, x.shape[-1] - 1)
    return scipy.signal.sosfiltfilt(sections, np.asarray(x, float), padtype="even", padlen=padding)


def resampled_length(n_times: Any, old: float, new: float) -> Any:
    """Return the length of ``n_times`` samples after resampling from ``old`` to ``new`` Hz."""
    return np.maximum(np.round(np.multiply(n_times, new / old)), 1).astype(int)


def resample(x: np.ndarray, old: float, new: float, n_times: int | None = None) -> np.ndarray:
    """Resample ``(n_channels, n)`` from ``old`` to ``new`` Hz with a polyphase low-pass filter.

    The result is ``(n_channels, n_times)``. By default it lasts as long as ``x``.
    """
    n_times = n_times or int(resampled_length(x.shape[-1], old, new))
    if old != new:
        # Raw EEG can have offsets and drifts a thousand times its size, which the filter's ripple
        # would turn into a tone. So we remove the line between the end points, and add it back.
        x = np.asarray(x, float)
        first = x[:, :1]
        slope = (x[:, -1:] - first) / max(x.shape[-1] - 1, 1)
        ratio = Fraction(new / old).limit_denominator(int(MAX_SFREQ))
        detrended = x - first - slope * np.arange(x.shape[-1])
        x = scipy.signal.resample_poly(detrended, ratio.numerator, ratio.denominator, axis=-1)
        x += first + slope * np.arange(x.shape[-1]) / float(ratio)
    n_missing = n_times - x.shape[-1]  # rounding can leave the result a little short
    if n_missing > 0:
        return np.pad(x, ((0, 0), (0, n_missing)), mode="edge")
    return x[:, :n_times]
