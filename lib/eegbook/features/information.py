"""Directed connectivity between electrodes: transfer entropy."""

import numpy as np
from numpy.typing import ArrayLike

from eegbook.features import kernels
from eegbook.features.bands import MOON_BANDS, Bands, each_band
from eegbook.features.framing import as_signal, frames, warn_if_flat, window_samples


def transfer_entropy(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
    *,
    estimator: str = "binned",
    n_bins: int = 4,
) -> np.ndarray:
    """Compute the transfer entropy from every channel to every other, in each band and window.

    It measures how much the present sample of a ``source`` tells about the ``next`` sample of a
    target, beyond what the target's present sample, ``now``, tells. Eq. (5) of Moon et al. is::

        TE = sum of p(next, now, source) * log2(p(next | now, source) / p(next | now))
           = H(next | now) - H(next | now, source)

    Here H is the conditional entropy. Both histories and the lag are one sample.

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
    estimator
        ``"binned"`` estimates the probabilities by counting, and is biased upwards in short
        windows. ``"gaussian"`` takes the signals to be Gaussian, which amounts to comparing the
        residuals of two linear regressions.
    n_bins
        For ``"binned"``, the number of equally filled bins into which the samples of each channel
        and window are sorted, from 2 to 32.

    Returns
    -------
    array
        ``(n_windows, n_bands, n_channels, n_channels)`` in bits, with the source as the row and
        the target as the column. It is 0 on the diagonal and for a flat channel.
    """
    if estimator not in ("binned", "gaussian"):
        raise ValueError(f"Unknown estimator {estimator!r}. Choose from: binned, gaussian.")
    if n_bins not in range(2, 33):
        raise ValueError(f"n_bins must be a whole number from 2 to 32, got {n_bins}.")
    n_bins = int(n_bins)
    signal = as_signal(x, sfreq)
    size, hop = window_samples(signal.shape[1], sfreq, window, step)
    warn_if_flat(signal, "its transfer entropy is 0")

    per_band = []
    for filtered in each_band(signal, sfreq, bands):
        windows = frames(filtered, size, hop)  # (n_windows, n_channels, size)
        if estimator == "gaussian":
            per_band.append(_gaussian_transfer_entropy(windows))
        else:
            levels = _quantile_bins(windows, n_bins)
            per_band.append(kernels.binned_transfer_entropy(levels, n_bins))  # Eq. (5)
    values = np.stack(per_band, axis=1, dtype=np.float32)
    values[values < 1e-12] = 0  # removes rounding errors of either sign
    return values


def _quantile_bins(windows: np.ndarray, n_bins: int) -> np.ndarray:
    """Return each sample's bin. Equal values share a bin, so a flat channel has only one."""
    size = windows.shape[-1]
    ordered = np.sort(windows, axis=-1)
    levels = np.zeros(windows.shape, dtype=np.uint8)
    for k in range(1, n_bins):
        quantile = ordered[..., [(k * size - 1) // n_bins]]
        levels += windows > quantile
    return levels


def _gaussian_transfer_entropy(windows: np.ndarray) -> np.ndarray:
    """Return Eq. (5) for Gaussian signals, which is -log2(1 - r^2) / 2.

    Here r is the partial correlation of the source with the target's next sample, given the
    target's present sample.
    """
    now = _unit_vectors(windows[..., :-1])
    following = _unit_vectors(windows[..., 1:])
    # Three correlations, each indexed [window, source, target].
    source_now = now @ now.swapaxes(1, 2)
    source_next = now @ following.swapaxes(1, 2)
    now_next = np.diagonal(source_next, axis1=1, axis2=2)[:, None, :]

    numerator = (source_next - source_now * now_next) ** 2
    denominator = (1 - source_now**2) * (1 - now_next**2)
    # A source adds nothing if it copies the target, or if the target predicts itself exactly.
    r_squared = np.zeros_like(numerator)
    np.divide(numerator, denominator, out=r_squared, where=denominator > 1e-11)
    return -0.5 * np.log2(np.maximum(1 - r_squared, 1e-12))


def _unit_vectors(x: np.ndarray) -> np.ndarray:
    """Centre each row and scale it to length 1, so that dot products are correlations."""
    centred = x - x.mean(axis=-1, keepdims=True, dtype=np.float64)
    return centred / np.maximum(np.linalg.norm(centred, axis=-1, keepdims=True), 1e-30)
