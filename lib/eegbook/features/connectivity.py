"""Undirected relations between electrodes.

Both measures are sums of products over a window. Overlapping windows share most of those
products, so we take them once, as the Gram matrix of each short block, and add blocks up.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import ArrayLike

from eegbook.features.bands import MOON_BANDS, Bands, check_bands, padded_bands
from eegbook.features.framing import as_signal, warn_if_flat, window_samples

SHORTEST_BLOCK = 16  # samples; below this, one product a window is faster


def pcc(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
) -> np.ndarray:
    """Pearson's correlation between every two channels, in each band and window.

    Parameters
    ----------
    x
        One trial, ``(n_channels, n_times)``. It is filtered whole and then cut into windows.
    sfreq
        Sampling rate in Hz.
    bands
        ``(low, high)`` pairs in Hz; None leaves the signal unfiltered.
    window, step
        Seconds, rounded to whole samples. ``window=None`` takes the whole trial.

    Returns
    -------
    ``(n_windows, n_bands, n_channels, n_channels)``, from -1 to 1. The diagonal is 1, and a
    flat channel has 0 elsewhere.
    """
    signal = as_signal(x, sfreq)
    warn_if_flat(signal, "its correlation with the others is set to 0")
    return _matrices(_correlations, signal, sfreq, bands, window, step)


def plv(
    x: ArrayLike,
    sfreq: float,
    bands: Bands = MOON_BANDS,
    window: float | None = 3.0,
    step: float = 0.5,
) -> np.ndarray:
    """The phase-locking value between every two channels, over the samples of each window.

    Arguments and shape are those of :func:`pcc`; values run from 0 to 1.
    """
    signal = as_signal(x, sfreq)
    warn_if_flat(signal, "its phase locking with the others is set to 0")
    return _matrices(_locking, signal, sfreq, bands, window, step)


def _matrices(
    kernel: Callable[..., None],
    signal: np.ndarray,
    sfreq: float,
    bands: Bands,
    window: float | None,
    step: float,
) -> np.ndarray:
    """Window ``w`` is the ``span`` blocks from block ``w * stride``; the kernel fills a band."""
    n_channels, n_times = signal.shape
    size, hop = window_samples(n_times, sfreq, window, step)
    n_windows, length = (n_times - size) // hop + 1, math.gcd(size, hop)
    if length < SHORTEST_BLOCK or hop >= size or n_windows == 1:
        length, span, stride = size, 1, 1
    else:
        span, stride, hop = size // length, hop // length, length
    n_bands = len(check_bands(bands, sfreq))
    values = np.empty((n_windows, n_bands, n_channels, n_channels), np.float32)
    starts = np.arange(0, n_times - length + 1, hop, dtype=np.uint64)
    for band, (padded, pad) in enumerate(padded_bands(signal, sfreq, bands, kernel is _locking)):
        kernel(padded.view(np.float32), starts + np.uint64(pad), length, span, stride, values, band)
    np.einsum("wbcc->wbc", values)[...] = 1
    return values


# Plain loops over contiguous arrays, in float32 throughout, are what Numba can vectorise.
# Offsets are unsigned, which spares it the test for an index counted from the end.
_compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
ZERO, ONE, TINY = np.float32(0), np.float32(1), np.float32(1e-36)


@_compiled
def _correlations(
    x: np.ndarray,
    starts: np.ndarray,
    length: int,
    span: int,
    stride: int,
    out: np.ndarray,
    band: int,
) -> None:
    """Moon et al., Eq. (3).

    A window's sum of products is that within its blocks plus that between their means. Centring
    each block first keeps float32 accurate when the signal drifts.
    """
    n_blocks, n = len(starts), len(x)
    products, means = np.empty((n_blocks, n, n), np.float32), np.empty((n_blocks, n), np.float32)
    average = np.full(length, 1 / length, np.float32)
    centred, mean = np.empty((length, n), np.float32), np.empty(n, np.float32)
    for b, start in enumerate(starts):
        for c in range(n):  # BLAS is twice as fast with time as the first axis
            for t in range(length):
                centred[t, c] = x[c, start + np.uint64(t)]
        np.dot(average, centred, mean)
        for t in range(length):
            for c in range(n):
                centred[t, c] -= mean[c]
        for c in range(n):
            means[b, c] = mean[c]
        np.dot(centred.T, centred, products[b])
    offsets, scale = np.empty((span, n), np.float32), np.empty(n, np.float32)
    scatter, root = np.empty((n, n), np.float32), np.float32(np.sqrt(length))
    for w in range(len(out)):
        first = w * stride
        for c in range(n):
            total = ZERO
            for k in range(span):
                total += means[first + k, c]
            for k in range(span):
                offsets[k, c] = (means[first + k, c] - total / np.float32(span)) * root
        np.dot(offsets.T, offsets, scatter)
        _add(products[first : first + span], scatter)
        for c in range(n):
            scale[c] = ONE / np.sqrt(scatter[c, c]) if scatter[c, c] > 0 else ZERO
        for i in range(n):
            own = scale[i]
            for j in range(n):
                scatter[i, j] *= own * scale[j]
        _put(scatter, out[w, band])


@_compiled
def _locking(
    x: np.ndarray,
    starts: np.ndarray,
    length: int,
    span: int,
    stride: int,
    out: np.ndarray,
    band: int,
) -> None:
    """Moon et al., Eq. (4). ``x`` is the analytic signal, real and imaginary parts in turn.

    With unit phasors a + ib, the real part of the sum is symmetric and the imaginary part is
    antisymmetric. So one real product, S = a (a - b)' + b (a + b)', holds both, at half the work
    of a complex one, and the squared modulus is (S[i, j]^2 + S[j, i]^2) / 2.
    """
    n = len(x)
    products = np.empty((len(starts), n, n), np.float32)
    left, right = np.empty((n, 2, length), np.float32), np.empty((n, 2, length), np.float32)
    for block, start in enumerate(starts + starts):
        for c in range(n):
            for t in range(length):
                a, b = x[c, start + np.uint64(2 * t)], x[c, start + np.uint64(2 * t + 1)]
                shrink = ONE / np.sqrt(a * a + b * b + TINY)
                a, b = a * shrink, b * shrink
                left[c, 0, t], left[c, 1, t], right[c, 0, t], right[c, 1, t] = a, b, a - b, a + b
        np.dot(left.reshape(n, -1), right.reshape(n, -1).T, products[block])
    total, moduli = np.empty((n, n), np.float32), np.empty((n, n), np.float32)
    scale = np.float32(1 / (np.sqrt(2) * span * length))
    for w in range(len(out)):
        total[:] = 0
        _add(products[w * stride : w * stride + span], total)
        for i in range(n):
            for j in range(n):
                moduli[i, j] = total[j, i]
        for i in range(n):
            for j in range(n):
                one, other = total[i, j], moduli[i, j]
                moduli[i, j] = np.sqrt(one * one + other * other) * scale
        _put(moduli, out[w, band])


@_compiled
def _add(blocks: np.ndarray, total: np.ndarray) -> None:
    flat, terms = total.reshape(-1), blocks.reshape(len(blocks), -1)
    for b in range(len(terms)):
        for k in range(len(flat)):
            flat[k] += terms[b, k]


@_compiled
def _put(matrix: np.ndarray, out: np.ndarray) -> None:
    """Rounding may carry a value just past 1."""
    source, target = matrix.reshape(-1), out.reshape(-1)
    for k in range(len(source)):
        target[k] = min(max(source[k], -ONE), ONE)
