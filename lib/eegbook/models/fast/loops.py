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
    results: list[Any] = [None] * len(arrays[0])
    waiting = iter(range(len(results)))

    def work() -> None:
        for index in waiting:
            results[index] = loop(*(array[index] for array in arrays), *rest)

    # This thread works too: it has a core, while PyTorch's idle threads may still spin on the rest.
    with ThreadPoolExecutor(n_threads := torch.get_num_threads()) as pool:
        helpers = [pool.submit(work) for _ in range(min(n_threads, len(results)) - 1)]
        work()
    for helper in helpers:
        helper.result()
    return [torch.from_numpy(np.sum(terms, axis=0)) for terms in zip(*results, strict=True)]
