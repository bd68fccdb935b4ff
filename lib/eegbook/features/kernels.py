"""Fast implementations of the formulas in ``connectivity.py`` and ``information.py``.

Read those two files to learn what the features are. This one is about speed alone.

PCC and PLV are sums of products over a window, and overlapping windows share most of those
products. We therefore cut the signal into short blocks, compute the matrix of products of each
block once, and add up the blocks of each window.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numba
import numpy as np
from scipy.special import xlogy

from eegbook.features.bands import Bands, check_bands, padded_bands

#: With blocks of fewer samples than this, one product for each window is faster.
MIN_BLOCK_SIZE = 16
#: For a signal with fewer values than this, threads cost more time than they save.
MIN_VALUES_FOR_THREADS = 2**15

# Numba vectorises plain loops over contiguous arrays, provided that every number is a float32.
# Sample indices are unsigned, so that it need not test for an index counted from the end.
_compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
ZERO = np.float32(0)
ONE = np.float32(1)
TINY = np.float32(1e-36)


def correlation(signal: np.ndarray, sfreq: float, bands: Bands, size: int, hop: int) -> np.ndarray:
    """Return the PCC, ``(n_windows, n_bands, n_channels, n_channels)``, of a checked signal."""
    return _fill_bands(_correlate_blocks, signal, sfreq, bands, size, hop, analytic=False)


def phase_locking(
    signal: np.ndarray, sfreq: float, bands: Bands, size: int, hop: int
) -> np.ndarray:
    """Return the PLV, ``(n_windows, n_bands, n_channels, n_channels)``, of a checked signal."""
    return _fill_bands(_phase_lock_blocks, signal, sfreq, bands, size, hop, analytic=True)


def binned_transfer_entropy(levels: np.ndarray, n_bins: int) -> np.ndarray:
    """Return bits, ``(n_windows, source, target)``, from bins ``(n_windows, n_channels, size)``."""
    size = levels.shape[-1]
    counts = np.arange(size)
    n_log_n = xlogy(counts, counts) / np.log(2)
    count_type = np.uint16 if size < 2**16 else np.uint32  # narrow integers add faster
    return _count_transitions(levels, n_bins, n_log_n, np.dtype(count_type))


def _fill_bands(
    kernel: Callable[..., None],
    signal: np.ndarray,
    sfreq: float,
    bands: Bands,
    size: int,
    hop: int,
    analytic: bool,
) -> np.ndarray:
    """Filter the signal to each band, and let ``kernel`` compute that band's matrices.

    Window ``w`` consists of ``span`` consecutive blocks, of which the first is ``w * stride``.
    """
    n_channels, n_times = signal.shape
    n_windows = (n_times - size) // hop + 1
    block_size = math.gcd(size, hop)
    if block_size >= MIN_BLOCK_SIZE and hop < size and n_windows > 1:
        block_hop = block_size
    else:  # each window is a single block
        block_size = size
        block_hop = hop
    span = size // block_size
    stride = hop // block_hop
    starts = np.arange(0, n_times - block_size + 1, block_hop, dtype=np.uint64)

    edges = check_bands(bands, sfreq)
    values = np.empty((n_windows, len(edges), n_channels, n_channels), np.float32)

    def fill(indices: range) -> None:
        chosen = None if bands is None else [edges[band] for band in indices]
        filtered = padded_bands(signal, sfreq, chosen, analytic)
        for band, (padded, pad) in zip(indices, filtered, strict=True):
            padded_starts = starts + np.uint64(pad)
            kernel(padded.view(np.float32), padded_starts, block_size, span, stride, values, band)

    if len(edges) > 1 and signal.size >= MIN_VALUES_FOR_THREADS:
        _run_in_threads(fill, range(len(edges)))
    else:
        fill(range(len(edges)))
    return values


def _run_in_threads(fill: Callable[[range], None], indices: range) -> None:
    """Divide the bands among as many threads as PyTorch may use.

    Each thread filters its own bands. That is faster than running each FFT in parallel, which
    would leave all the products to one thread, and the filtered signal in another core's cache.
    """
    import torch  # slow to import

    n_threads = torch.get_num_threads()
    n_workers = min(n_threads, len(indices))
    if n_workers == 1:
        fill(indices)
        return

    def fill_on_one_thread(worker: int) -> None:
        # Otherwise each worker's FFT would start more threads, which compete for the cores.
        if torch.get_num_threads() > 1:
            torch.set_num_threads(1)
        fill(indices[worker::n_workers])

    pool = _thread_pool(n_threads, os.getpid())
    try:
        list(pool.map(fill_on_one_thread, range(n_workers)))
    finally:
        # A worker's setting also becomes the default of threads that start later, so restore that.
        torch.set_num_threads(n_threads)


@cache
def _thread_pool(n_threads: int, process_id: int) -> ThreadPoolExecutor:
    """Return a pool that is kept between calls, since new threads must allocate new memory.

    ``process_id`` gives a forked process its own pool, as it inherits none of the threads.
    """
    return ThreadPoolExecutor(n_threads)


@_compiled
def _correlate_blocks(
    x: np.ndarray,
    starts: np.ndarray,
    block_size: int,
    span: int,
    stride: int,
    out: np.ndarray,
    band: int,
) -> None:
    """Write the PCC of each window into ``out[:, band]``.

    A window's scatter matrix is the scatter within its blocks plus the scatter between their
    means. Centring each block first keeps float32 accurate when the signal drifts.
    """
    n = len(x)
    products = np.empty((len(starts), n, n), np.float32)
    means = np.empty((len(starts), n), np.float32)
    centred = np.empty((block_size, n), np.float32)  # BLAS is twice as fast with time first
    for block, start in enumerate(starts):
        for c in range(n):
            total = ZERO
            for t in range(block_size):
                total += x[c, start + np.uint64(t)]
            mean = total / np.float32(block_size)
            means[block, c] = mean
            for t in range(block_size):
                centred[t, c] = x[c, start + np.uint64(t)] - mean
        np.dot(centred.T, centred, products[block])

    sum_of_means = np.empty(n, np.float32)
    offsets = np.empty((span, n), np.float32)
    scatter = np.empty((n, n), np.float32)
    inverse_norms = np.empty((1, n), np.float32)
    scales = np.empty((n, n), np.float32)
    weight = np.float32(np.sqrt(block_size))
    for w in range(len(out)):
        first = w * stride
        sum_of_means[:] = 0
        _add_blocks(means[first : first + span], sum_of_means)
        for k in range(span):
            for c in range(n):
                offsets[k, c] = (means[first + k, c] - sum_of_means[c] / np.float32(span)) * weight
        np.dot(offsets.T, offsets, scatter)  # between the blocks
        _add_blocks(products[first : first + span], scatter)  # within the blocks

        for c in range(n):
            inverse_norms[0, c] = ONE / np.sqrt(scatter[c, c]) if scatter[c, c] > 0 else ZERO
        np.dot(inverse_norms.T, inverse_norms, scales)
        flat_scatter = scatter.reshape(-1)
        flat_scales = scales.reshape(-1)
        flat_out = out[w, band].reshape(-1)
        for k in range(n * n):
            flat_out[k] = min(max(flat_scatter[k] * flat_scales[k], -ONE), ONE)


@_compiled
def _phase_lock_blocks(
    x: np.ndarray,
    starts: np.ndarray,
    block_size: int,
    span: int,
    stride: int,
    out: np.ndarray,
    band: int,
) -> None:
    """Write the PLV of each window into ``out[:, band]``.

    ``x`` is the analytic signal, with real and imaginary parts alternating. For unit phasors
    a + ib, the real part of the sum of products is symmetric and the imaginary part is
    antisymmetric. One real product, S = a (a - b)' + b (a + b)', therefore holds both at half the
    cost of a complex product, and the squared modulus is (S[i, j]^2 + S[j, i]^2) / 2.
    """
    n = len(x)
    products = np.empty((len(starts), n, n), np.float32)
    left = np.empty((n, 2, block_size), np.float32)
    right = np.empty((n, 2, block_size), np.float32)
    for block, start in enumerate(starts + starts):  # a sample takes two places in x
        for c in range(n):
            for t in range(block_size):
                real = x[c, start + np.uint64(2 * t)]
                imaginary = x[c, start + np.uint64(2 * t + 1)]
                inverse_modulus = ONE / np.sqrt(real * real + imaginary * imaginary + TINY)
                a = real * inverse_modulus
                b = imaginary * inverse_modulus
                left[c, 0, t] = a
                left[c, 1, t] = b
                right[c, 0, t] = a - b
                right[c, 1, t] = a + b
        np.dot(left.reshape(n, -1), right.reshape(n, -1).T, products[block])

    total = np.empty((n, n), np.float32)
    moduli = np.empty((n, n), np.float32)
    scale = np.float32(1 / (np.sqrt(2) * span * block_size))
    for w in range(len(out)):
        first = w * stride
        total[:] = 0
        _add_blocks(products[first : first + span], total)
        # Transposing in a loop of its own lets the next loop read both arrays in order.
        for i in range(n):
            for j in range(n):
                moduli[i, j] = total[j, i]
        for i in range(n):
            for j in range(n):
                s_ij = total[i, j]
                s_ji = moduli[i, j]
                moduli[i, j] = np.sqrt(s_ij * s_ij + s_ji * s_ji) * scale
        _copy_clipped(moduli, out[w, band])


@_compiled
def _add_blocks(blocks: np.ndarray, total: np.ndarray) -> None:
    """Add ``blocks.sum(axis=0)`` to ``total``."""
    flat_total = total.reshape(-1)
    flat_blocks = blocks.reshape(len(blocks), -1)
    for block in range(len(flat_blocks)):
        for k in range(len(flat_total)):
            flat_total[k] += flat_blocks[block, k]


@_compiled
def _copy_clipped(matrix: np.ndarray, out: np.ndarray) -> None:
    """Copy ``matrix`` into ``out``, clipping values that rounding has carried just past 1."""
    flat_matrix = matrix.reshape(-1)
    flat_out = out.reshape(-1)
    for k in range(len(flat_matrix)):
        flat_out[k] = min(max(flat_matrix[k], -ONE), ONE)


@numba.njit(cache=True, nogil=True)
def _count_transitions(
    levels: np.ndarray, n_bins: int, n_log_n: np.ndarray, count_type: np.dtype
) -> np.ndarray:
    """Return H(next | now) - H(next | now, source), looking up each n log n in a table.

    At each sample, the levels of all sources form one one-hot row. Adding that row to the cell of
    the target's transition (now, next) counts for every source at once, in a few vector
    instructions.
    """
    n_windows, n, size = levels.shape
    width = n_bins * n  # the axes [level, source], flattened
    result = np.zeros((n_windows, n, n))
    one_hot = np.zeros((size, width), count_type)
    counts = np.zeros((n_bins * n_bins, width), count_type)
    visited = np.zeros(n_bins * n_bins, np.bool_)
    totals = np.zeros(width, count_type)
    terms = np.zeros(width)
    for w in range(n_windows):
        one_hot[:] = 0
        for source in range(n):
            for t in range(size):
                one_hot[t, levels[w, source, t] * n + source] = 1

        for target in range(n):
            target_levels = levels[w, target]
            counts[:] = 0
            visited[:] = False
            for t in range(size - 1):
                transition = np.uint32(target_levels[t] * n_bins + target_levels[t + 1])
                visited[transition] = True
                for k in range(width):
                    counts[transition, k] += one_hot[t, k]

            terms[:] = 0
            for now in range(n_bins):
                totals[:] = 0
                for cell in range(now * n_bins, (now + 1) * n_bins):
                    if visited[cell]:
                        for k in range(width):
                            terms[k] -= n_log_n[counts[cell, k]]
                            totals[k] += counts[cell, k]
                for k in range(width):
                    terms[k] += n_log_n[totals[k]]
            # This is H(next | now, source). With the target as the source, it is H(next | now).
            entropy = terms.reshape(n_bins, n).sum(axis=0) / (size - 1)
            result[w, :, target] = entropy[target] - entropy
    return result
