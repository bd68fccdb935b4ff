"""A training step of the graph network at the paper's size, in its fast and its plain form.

The plain form concatenates every pair of electrodes, as the equations do.

Each case runs in a process of its own, so that peak memory is its own. Needs Linux or macOS.
"""

import multiprocessing
import resource
import sys
import time
from contextlib import nullcontext

import torch

from eegbook import fast, models


def measure(n_channels: int, joined: bool, n_steps: int) -> tuple[float, float]:
    """The fastest step in seconds, and the process's peak memory in GB."""
    torch.manual_seed(0)
    model = models.ConnectivityGNN(n_channels, 384, 40)
    optimizer = torch.optim.Adam(model.parameters(), 1e-4, fused=True)
    x, y, times = torch.randn(32, n_channels, 384), torch.randint(40, (32,)), []
    for _ in range(n_steps):
        start = time.perf_counter()
        optimizer.zero_grad()
        with nullcontext() if joined else fast.forms(model):
            logits = model(x)
        torch.nn.functional.cross_entropy(logits, y).backward()
        optimizer.step()
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min(times), peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def main() -> None:
    torch.manual_seed(0)
    small, x = (
        models.ConnectivityGNN(8, 384, 40, width=32, sampler="det").double(),
        torch.randn(4, 8, 384),
    )
    plain = small(x.double())
    with fast.forms(small):
        torch.testing.assert_close(small(x.double()), plain)
    times = []
    for case in ((32, False, 3), (32, True, 3), (62, False, 2)):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            seconds, peak = pool.apply(measure, case)
        times.append(seconds)
        name = "plain form" if case[1] else "fast form"
        print(
            f"{name:>12}, {case[0]} electrodes: {seconds:.2f} s a step, {peak:.2f} GB", flush=True
        )
    print(f"{times[1] / times[0]:.1f} times as fast, on {torch.get_num_threads()} threads.")


if __name__ == "__main__":
    main()
