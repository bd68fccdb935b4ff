"""Murugappan's relative wavelet energies."""

import math

import numpy as np
import pywt
from numpy.typing import ArrayLike

from eegbook.data.filters import resample
from eegbook.features.framing import as_signal, warn_if_flat

WAVELET = "db4"
KINDS = ("ree", "lree", "alree")


def wavelet_levels(sfreq: float) -> dict[str, int]:
    """Find the wavelet detail levels of alpha (8 to 16 Hz), beta (16 to 32) and gamma (32 to 64).

    Level ``j`` covers ``rate / 2**(j + 1)`` to ``rate / 2**j``, which gives those bands only at
    128 Hz, 256 Hz and so on. The levels are those at the first such rate from ``sfreq`` up, to
    which :func:`wavelet_energies` resamples.

    Parameters
    ----------
    sfreq
        The sampling rate in Hz, above 80.

    Returns
    -------
    dict
        The level of ``"alpha"``, ``"beta"`` and ``"gamma"``.
    """
    if not sfreq > 80:
        raise ValueError(f"Gamma (40 Hz) needs a rate above 80 Hz, got sfreq={sfreq:g}.")
    alpha = math.ceil(math.log2(sfreq / 16))
    return {"alpha": alpha, "beta": alpha - 1, "gamma": alpha - 2}


def wavelet_energies(x: ArrayLike, sfreq: float, kind: str = "ree") -> np.ndarray:
    """Compute the shares of alpha, beta and gamma in each channel's db4 wavelet energy.

    A band's energy E is the sum of its squared detail coefficients. Section 3.2.2 of Aracena et al.
    defines three features from it::

        REE = E / (E_alpha + E_beta + E_gamma)
        LREE = log(REE)
        ALREE = abs(LREE)

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``, in any unit.
    sfreq
        The sampling rate in Hz, above 80. Unless it is a power of two, the signal is resampled to
        the next one, so that the bands are the same at any rate.
    kind
        ``"ree"``, ``"lree"`` or ``"alree"``. The logarithm is the natural one.

    Returns
    -------
    array
        ``(n_channels, 3)``, for alpha, beta and gamma. A flat channel has equal shares.
    """
    if kind not in KINDS:
        raise ValueError(f"Unknown kind {kind!r}. Choose from: {', '.join(KINDS)}.")
    signal = as_signal(x, sfreq)
    levels = wavelet_levels(sfreq)
    shortest = math.ceil((pywt.Wavelet(WAVELET).dec_len - 1) * sfreq / 16)
    if signal.shape[1] < shortest:
        raise ValueError(
            f"The signal has {signal.shape[1]} samples; at {sfreq:g} Hz the alpha level needs "
            f"{shortest}. Use longer trials or windows."
        )
    warn_if_flat(signal, "its three shares are set to 1/3")

    resampled = resample(signal.astype(np.float64), sfreq, 16 * 2 ** levels["alpha"])
    # The paper uses five levels, but those beyond alpha's only split the lower frequencies.
    details = pywt.wavedec(resampled, WAVELET, level=levels["alpha"])
    energy = np.column_stack([np.sum(details[-j] ** 2, axis=1) for j in levels.values()])
    energy += 1e-30  # gives a flat channel equal shares
    ree = energy / energy.sum(axis=1, keepdims=True)
    lree = np.log(ree)
    return {"ree": ree, "lree": lree, "alree": abs(lree)}[kind].astype(np.float32)
