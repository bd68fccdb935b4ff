"""Murugappan's shares of wavelet energy."""

import math

import numpy as np
import pywt
from numpy.typing import ArrayLike

from eegbook.data.filters import resample
from eegbook.features.framing import as_signal, warn_if_flat

WAVELET = "db4"
KINDS = ("ree", "lree", "alree")


def wavelet_levels(sfreq: float) -> dict[str, int]:
    """The detail levels of alpha (8 to 16 Hz), beta (16 to 32 Hz) and gamma (32 to 64 Hz).

    Level ``j`` covers ``rate / 2**(j + 1)`` to ``rate / 2**j``, which gives those bands only at
    128 Hz, 256 Hz and so on. These are the levels at the first such rate from ``sfreq`` up.
    """
    if not sfreq > 80:
        raise ValueError(f"Gamma (40 Hz) needs a rate above 80 Hz, got sfreq={sfreq:g}.")
    alpha = math.ceil(math.log2(sfreq / 16))
    return {"alpha": alpha, "beta": alpha - 1, "gamma": alpha - 2}


def wavelet_energies(x: ArrayLike, sfreq: float, kind: str = "ree") -> np.ndarray:
    """``(n_channels, 3)``: alpha's, beta's and gamma's share of their joint db4 energy.

    ``kind`` is ``ree`` (the shares), ``lree`` (their natural logarithm) or ``alree`` (its
    absolute value). A flat channel has equal shares. The signal is resampled to the next power of
    two, so that the bands are the same at any rate.
    """
    if kind not in KINDS:
        raise ValueError(f"Unknown kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    signal, levels = as_signal(x, sfreq), wavelet_levels(sfreq)
    shortest = math.ceil((pywt.Wavelet(WAVELET).dec_len - 1) * sfreq / 16)
    if signal.shape[1] < shortest:
        raise ValueError(
            f"The signal has {signal.shape[1]} samples; at {sfreq:g} Hz the alpha level needs "
            f"{shortest}. Use longer trials or windows."
        )
    warn_if_flat(signal, "its three shares are set to 1/3")
    resampled = resample(signal.astype(np.float64), sfreq, 16 * 2 ** levels["alpha"])
    # The paper's five levels go on to split what lies below alpha, which changes none of these.
    details = pywt.wavedec(resampled, WAVELET, level=levels["alpha"])
    energy = np.column_stack([np.sum(details[-j] ** 2, axis=1) for j in levels.values()]) + 1e-30
    shares = energy / energy.sum(axis=1, keepdims=True)
    return {"ree": shares, "lree": np.log(shares), "alree": abs(np.log(shares))}[kind].astype(
        np.float32
    )
