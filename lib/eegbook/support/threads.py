"""Sharing work among PyTorch's own threads.

Between operations those threads spin while they wait, so a pool of our own would compete with them
for the cores. Within them, PyTorch's operations start no further threads.
"""

import ctypes
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

_Task = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


def share_out(work: Callable[[int], Any], n_tasks: int) -> list[Any]:
    """``[work(k) for k in range(n_tasks)]``, on as many threads as PyTorch may use."""
    import torch  # slow to import

    if (n_threads := min(torch.get_num_threads(), n_tasks)) < 2:
        return [work(k) for k in range(n_tasks)]
    if (parallel := _openmp(torch.__file__)) is None:
        with ThreadPoolExecutor(n_threads) as pool:
            return list(pool.map(work, range(n_tasks)))
    results: list[Any] = [None] * n_tasks
    waiting = iter(range(n_tasks))
    errors = []

    def take_turns(_: object) -> None:
        try:
            for k in waiting:
                results[k] = work(k)
        except BaseException as error:  # it cannot pass through C
            errors.append(error)

    parallel(_Task(take_turns), None, torch.get_num_threads(), 0)
    if errors:
        raise errors[0]
    return results


@cache
def _openmp(torch_file: str) -> Any:
    """The entry to a parallel region, if PyTorch came with an OpenMP library that has it."""
    for library in threadpool_info():
        path = Path(library["filepath"]).resolve()
        if library["user_api"] == "openmp" and path.is_relative_to(
            Path(torch_file).resolve().parent
        ):
            return getattr(ctypes.CDLL(str(path)), "GOMP_parallel", None)
    return None
