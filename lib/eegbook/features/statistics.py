"""Takahashi's six statistics of a signal."""

import numpy as np
from numpy.typing import ArrayLike

from eegbook.features.framing import as_signal, warn_if_flat


def statistical_features(x: ArrayLike) -> np.ndarray:
    """Compute the six statistics of each channel that Aracena et al. list in Section 3.1.2.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, with at least three samples.

    Returns
    -------
    array
        ``(n_channels, 6)``, with these columns:

        1. the mean;
        2. the standard deviation;
        3. the mean of ``abs(x[n + 1] - x[n])``;
        4. the third divided by the standard deviation;
        5. the mean of ``abs(x[n + 2] - x[n])``, which the paper calls the second difference;
        6. the fifth divided by the standard deviation.

        The two ratios have no unit, and are 0 for a flat channel. The rest have the unit of ``x``.
    """
    signal = as_signal(x, 1.0)
    if signal.shape[1] < 3:
        raise ValueError(f"x needs at least 3 samples, got {signal.shape[1]}.")
    warn_if_flat(signal, "its normalised differences are set to 0")
    mean = np.mean(np.asarray(x), axis=1, dtype=np.float64)
    std = signal.std(axis=1, dtype=np.float64)
    columns = [mean, std]
    for lag in (1, 2):
        difference = abs(signal[:, lag:] - signal[:, :-lag]).mean(axis=1, dtype=np.float64)
        normalised = difference / np.where(std > 0, std, 1)
        columns += [difference, normalised]
    return np.column_stack(columns).astype(np.float32)
