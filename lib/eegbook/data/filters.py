"""The one band-pass filter and the one resampler that all data sets share."""

from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import scipy.signal

Band = tuple[float | None, float | None]
MAX_SFREQ = 100_000.0


def checked_band(band: Any, sfreq: float) -> Band:
    """``band`` as a pair of edges that a signal at ``sfreq`` can hold."""
    if band is None:
        return None, None
    if not isinstance(band, tuple | list | np.ndarray) or len(band) != 2:
        raise ValueError(f"band must be (low, high) in Hz, either of them None; got {band!r}.")
    steps = [0, *(edge for edge in band if edge is not None), sfreq / 2]
    if not all(isinstance(step, Real) for step in steps) or not (np.diff(steps) > 0).all():
        raise ValueError(
            f"band needs 0 < low < high < {sfreq / 2:g} Hz (half the sampling rate); got "
            f"{tuple(band)}. Use None for an edge that should stay open."
        )
    low, high = (None if edge is None else float(edge) for edge in band)
    return low, high


def checked_rate(sfreq: Any) -> float:
    """``sfreq`` as a rate to resample to."""
    if not isinstance(sfreq, Real) or not 1 <= float(sfreq) <= MAX_SFREQ:
        raise ValueError(f"sfreq must be a rate from 1 to {MAX_SFREQ:g} Hz, got {sfreq!r}.")
    return float(sfreq)


@lru_cache
def _design(band: Band, sfreq: float) -> tuple[np.ndarray, int]:
    low, high = band
    kind = "lowpass" if low is None else "highpass" if high is None else "bandpass"
    edges = band if kind == "bandpass" else low or high
    zeros, poles, gain = scipy.signal.butter(4, edges, kind, fs=sfreq, output="zpk")
    ringing = np.log(1e-5) / np.log(np.abs(poles).max())
    return scipy.signal.zpk2sos(zeros, poles, gain), int(ringing) + 1


def settling(band: Band, sfreq: float) -> int:
    """Samples after which the filter's response to an edge has fallen 100,000-fold."""
    return 0 if band == (None, None) else _design(band, sfreq)[1]


@lru_cache
def reach(band: Band, sfreq: float, n_times: int) -> int:
    """The samples that must lie between two stretches for a filter not to mix them.

    With that gap, one stretch of white noise supplies under 1% of the variance of a filtered
    stretch of ``n_times`` beside it. For a wide band and a long stretch, no gap is needed.
    """
    low, high = (edge if edge and edge < sfreq / 2 else None for edge in band)
    if not (n := min(settling((low, high), sfreq), round(600 * sfreq))):
        return 0
    impulse = scipy.signal.unit_impulse(2 * n + 1, "mid")
    energy = band_pass(impulse, sfreq, (low, high)) ** 2
    # Of each sample's variance, the share that comes from beyond a border so many samples away.
    beyond = energy[:n].cumsum() / energy.sum()
    summed = np.append(beyond.cumsum()[::-1], np.zeros(n_times + 1))
    share = (summed[: n + 1] - summed[n_times:]) / n_times
    return int(np.argmax(share < 0.01))


def band_pass(x: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """A fourth-order Butterworth filter, run forwards and backwards so that it shifts no phase."""
    if band == (None, None):
        return x
    sections, ringing = _design(band, sfreq)
    padding = min(ringing, x.shape[-1] - 1)
    return scipy.signal.sosfiltfilt(sections, np.asarray(x, float), padtype="even", padlen=padding)


def resampled_length(n_times: Any, old: float, new: float) -> Any:
    """Samples at the new rate that last as long as ``n_times`` at the old one."""
    return np.maximum(np.round(np.multiply(n_times, new / old)), 1).astype(int)


def resample(x: np.ndarray, old: float, new: float, n_times: int | None = None) -> np.ndarray:
    """Polyphase resampling of ``(n_channels, n)``, low-passed against aliasing."""
    n_times = n_times or int(resampled_length(x.shape[-1], old, new))
    if old != new:
        # Raw EEG rides on offsets and drifts a thousand times its size, which the filter's ripple
        # would turn into a tone. The line between the end points goes round the filter.
        x = np.asarray(x, float)
        first, slope = x[:, :1], (x[:, -1:] - x[:, :1]) / max(x.shape[-1] - 1, 1)
        ratio = Fraction(new / old).limit_denominator(int(MAX_SFREQ))
        rest = x - first - slope * np.arange(x.shape[-1])
        x = scipy.signal.resample_poly(rest, ratio.numerator, ratio.denominator, axis=-1)
        x += first + slope * np.arange(x.shape[-1]) / float(ratio)
    short = n_times - x.shape[-1]  # by rounding
    return np.pad(x, ((0, 0), (0, short)), mode="edge") if short > 0 else x[:, :n_times]
