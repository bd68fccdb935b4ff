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


def each_share(
    loop: Callable[..., tuple[np.ndarray, ...]], shared_out: Sequence[torch.Tensor], *common: Any
) -> list[torch.Tensor]:
    """Run ``loop`` along the first axis of each of ``shared_out``; add up what it returns."""
    arrays = [one.detach().contiguous().numpy() for one in shared_out]
    rest = [one.detach().contiguous().numpy() if torch.is_tensor(one) else one for one in common]
    n_threads = min(torch.get_num_threads(), len(arrays[0]))
    with ThreadPoolExecutor(n_threads) as pool:
        results = list((pool.map if n_threads > 1 else map)(lambda *a: loop(*a, *rest), *arrays))
    return [torch.from_numpy(np.sum(terms, axis=0)) for terms in zip(*results, strict=True)]
