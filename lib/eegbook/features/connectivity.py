"""Undirected connectivity between electrodes: correlation and phase locking."""

import numpy as np
from numpy.typing import ArrayLike

from eegbook.features import kernels
from eegbook.features.bands import MOON_BANDS, Bands
from eegbook.features.framing import as_signal, warn_if_flat, window_samples


def pcc(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
) -> np.ndarray:
    """Compute Pearson's correlation between every two channels, in each band and window.

    For the filtered samples X and Y of two channels in one window, Eq. (3) of Moon et al. is::

        PCC = cov(X, Y) / (std(X) * std(Y))

    The matrix of one band and window therefore equals ``np.corrcoef`` of its samples.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, in any unit. It is filtered whole and then cut into
        windows.
    sfreq
        The sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz, as a list or by name. None leaves the signal unfiltered.
    window, step
        The length of a window and the time from one to the next, in seconds. Both are rounded to
        whole samples. ``window=None`` takes the whole trial.

    Returns
    -------
    array
        ``(n_windows, n_bands, n_channels, n_channels)``, from -1 to 1. The diagonal is 1, and a
        flat channel has 0 elsewhere.
    """
    signal = as_signal(x, sfreq)
    warn_if_flat(signal, "its correlation with the others is set to 0")
    size, hop = window_samples(signal.shape[1], sfreq, window, step)
    values = kernels.correlation(signal, sfreq, bands, size, hop)  # Eq. (3)
    _set_diagonal_to_one(values)
    return values


def plv(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
) -> np.ndarray:
    """Compute the phase-locking value between every two channels, in each band and window.

    A channel's phase is the angle of its analytic signal, which we take over the whole trial. For
    the filtered signals X and Y of two channels, Eq. (4) of Moon et al. is::

        difference = angle(hilbert(X)) - angle(hilbert(Y))
        PLV = abs(mean(exp(1j * difference)))

    The paper writes that mean over windows. We take it over the samples of one window, since each
    window needs a value of its own.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, in any unit. It is filtered whole and then cut into
        windows.
    sfreq
        The sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz, as a list or by name. None leaves the signal unfiltered.
    window, step
        The length of a window and the time from one to the next, in seconds. Both are rounded to
        whole samples. ``window=None`` takes the whole trial.

    Returns
    -------
    array
        ``(n_windows, n_bands, n_channels, n_channels)``, from 0 to 1. The diagonal is 1, and a
        flat channel has 0 elsewhere.
    """
    signal = as_signal(x, sfreq)
    warn_if_flat(signal, "its phase locking with the others is set to 0")
    size, hop = window_samples(signal.shape[1], sfreq, window, step)
    values = kernels.phase_locking(signal, sfreq, bands, size, hop)  # Eq. (4)
    _set_diagonal_to_one(values)
    return values


def _set_diagonal_to_one(matrices: np.ndarray) -> None:
    """Give every channel, even a flat one, a connectivity of exactly 1 with itself."""
    channels = np.arange(matrices.shape[-1])
    matrices[..., channels, channels] = 1
