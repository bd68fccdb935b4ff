"""Running loops that Numba compiles.

Their arrays have independent rows (windows, steps or signals) as the last axis, a vector's worth at
a time. Threads take such a share each. The shares are the same for any number of threads, and so
are the results.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import torch
from torch import nn

from eegbook.models.fast.vectors import LANES, across, vectors
from eegbook.support.threads import share_out

Array = np.ndarray
compiled = numba.njit(cache=True, nogil=True)
#: Only compiled code calls these. Numba caches them within their callers, and does not notice an
#: edit in another file: delete __pycache__ after one.
helper = numba.jit(nopython=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore


def in_shares(rows: torch.Tensor) -> torch.Tensor:
    """``(rows, ...)`` as ``(shares, ..., LANES)``, filled up with rows of zeros."""
    if missing := -len(rows) % LANES:
        rows = nn.functional.pad(rows, (0, 0) * (rows.ndim - 1) + (0, missing))
    return rows.unflatten(0, (-1, LANES)).movedim(1, -1).contiguous()


def from_shares(shares: torch.Tensor, n_rows: int) -> torch.Tensor:
    """The reverse."""
    return shares.movedim(-1, 1).flatten(0, 1)[:n_rows]


def each_share(
    loop: Callable[..., tuple[Array, ...]], shared_out: Sequence[torch.Tensor], *common: Any
) -> list[torch.Tensor]:
    """Run ``loop`` along the first axis of each of ``shared_out``; add up what it returns."""
    arrays = [one.detach().contiguous().numpy() for one in shared_out]
    rest = [one.detach().contiguous().numpy() if torch.is_tensor(one) else one for one in common]
    results = share_out(lambda k: loop(*(array[k] for array in arrays), *rest), len(arrays[0]))
    return [torch.from_numpy(np.sum(terms, axis=0)) for terms in zip(*results, strict=True)]


@helper
def zeros(like: Array, m: int, n: int) -> Array:
    """``(m, n, LANES)``, on a cache line. Rows have a gap, or they would evict each other."""
    size = m * (n | 1) * LANES
    values = np.zeros(size + 16, like.dtype)
    start = -np.intp(values.ctypes.data) % 64 // values.itemsize
    return values[start : start + size].reshape(m, n | 1, LANES)[:, :n]


@helper
def put_total(out: Array, lanes: Array) -> None:
    """``out[:] = total(lanes)``, which Numba would take seconds longer to compile."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = across(vectors(lanes)[i, j])


@helper
def total(lanes: Array) -> Array:
    """``(m, n, LANES)`` summed over the lanes."""
    sums = np.empty(lanes.shape[:2], lanes.dtype)
    put_total(sums, lanes)
    return sums


@helper
def add_product(out: Array, x: Array, weights: Array) -> None:
    """``out += x @ weights.T``, in vectors. Eight sums at a time stay in registers."""
    whole = len(weights) // 8 * 8
    for m in range(0, whole, 8):
        w, block = weights[m : m + 8], out[:, m : m + 8]
        for i in range(len(x)):
            a, b, c, d = block[i, 0], block[i, 1], block[i, 2], block[i, 3]
            e, f, g, h = block[i, 4], block[i, 5], block[i, 6], block[i, 7]
            for k in range(x.shape[1]):
                v = x[i, k]
                a, b, c, d = a + w[0, k] * v, b + w[1, k] * v, c + w[2, k] * v, d + w[3, k] * v
                e, f, g, h = e + w[4, k] * v, f + w[5, k] * v, g + w[6, k] * v, h + w[7, k] * v
            block[i, 0], block[i, 1], block[i, 2], block[i, 3] = a, b, c, d
            block[i, 4], block[i, 5], block[i, 6], block[i, 7] = e, f, g, h
    for m in range(whole, len(weights)):
        for k in range(x.shape[1]):
            for i in range(len(x)):
                out[i, m] += weights[m, k] * x[i, k]


@helper
def transposed(lanes: Array) -> Array:
    """``(m, n, LANES)`` as ``(n, m)`` vectors."""
    return vectors(lanes).T
