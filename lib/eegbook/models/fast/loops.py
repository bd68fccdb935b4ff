"""Running loops that Numba compiles.

Their arrays have independent rows (windows, steps or signals) as the last axis, along which a loop
becomes vector instructions. Rows are cut into shares that fit the cache, and threads take a share
each. The shares are the same for any number of threads, and so are the results.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np
import torch

ROWS = 64
ZERO = np.float32(0)
compiled = numba.njit(cache=True, nogil=True, fastmath={"contract", "nsz"})


def shares(x: torch.Tensor) -> list[np.ndarray]:
    """``x`` cut along its last axis."""
    return [part.contiguous().numpy() for part in x.detach().split(ROWS, dim=-1)]


def joined(parts: Sequence[np.ndarray]) -> torch.Tensor:
    """The reverse of :func:`shares`."""
    return torch.cat([torch.from_numpy(part) for part in parts], dim=-1)


def each_share(loop: Callable[..., Any], *arguments: list[np.ndarray] | torch.Tensor) -> list[Any]:
    """Run ``loop`` once for each share. A list gives each run an item; a tensor goes to all."""
    n = len(arguments[0])
    lists = [a if isinstance(a, list) else [a.detach().contiguous().numpy()] * n for a in arguments]
    n_threads = min(torch.get_num_threads(), n)
    with ThreadPoolExecutor(n_threads) as pool:
        return list((pool.map if n_threads > 1 else map)(loop, *lists))
