"""The first steps of every feature: checking the signal and cutting it into windows."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike


def as_signal(x: ArrayLike, sfreq: float, name: str = "x") -> np.ndarray:
    """Check ``x``, and return it as float32 ``(n_channels, n_times)`` with zero-mean channels."""
    signal = np.asarray(x)
    if signal.ndim != 2 or 0 in signal.shape or signal.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must hold real numbers in the shape (n_channels, n_times); got "
            f"{signal.dtype} in the shape {signal.shape}. Pass one trial at a time."
        )
    if not 0 < sfreq < np.inf:
        raise ValueError(f"sfreq must be a positive rate in Hz, got {sfreq}.")
    lowest = signal.min(axis=1)
    highest = signal.max(axis=1)
    if not np.isfinite([lowest, highest]).all():
        channel, sample = np.argwhere(~np.isfinite(signal))[0]
        raise ValueError(
            f"{name} has a NaN or infinite value in channel {channel} at {sample / sfreq:g} s. "
            "Repair the gap, or leave out that channel or trial."
        )
    mean = signal.mean(axis=1, dtype=np.float64)
    # Subtract in the signal's own precision, so that a large offset costs float64 input no digits.
    offset = mean.astype(np.result_type(signal.dtype, np.float32))
    centred = np.empty(signal.shape, np.float32)
    np.subtract(signal, offset[:, None], out=centred, casting="same_kind")
    centred[lowest == highest] = 0
    return centred


def warn_if_flat(signal: np.ndarray, consequence: str) -> None:
    """Warn of constant channels in a signal that came from :func:`as_signal`."""
    flat = np.flatnonzero(~signal.any(axis=1)).tolist()
    if flat:
        warnings.warn(f"Channel {flat} is flat, so {consequence}.", stacklevel=3)


def window_samples(
    n_times: int, sfreq: float, window: float | None, step: float
) -> tuple[int, int]:
    """Return the window and the step in whole samples. ``window=None`` is the whole signal."""
    if not (window is None or 0 < window < np.inf) or not 0 < step < np.inf:
        raise ValueError(f"window and step must be positive seconds, got {window} and {step}.")
    size = n_times if window is None else round(window * sfreq)
    hop = round(step * sfreq)
    if size < 3 or hop < 1:
        raise ValueError(
            f"At {sfreq:g} Hz, window={window} and step={step} are {size} and {hop} samples; "
            "they must be at least 3 and 1."
        )
    if size > n_times:
        raise ValueError(
            f"The signal lasts {n_times / sfreq:g} s, shorter than the {window:g} s window. "
            "Use a shorter window, or leave this trial out."
        )
    return size, hop


def frames(x: np.ndarray, size: int, hop: int) -> np.ndarray:
    """Return a view of ``(n_channels, n_times)`` as ``(n_windows, n_channels, size)``."""
    return sliding_window_view(x, size, axis=-1)[:, ::hop].swapaxes(0, 1)
