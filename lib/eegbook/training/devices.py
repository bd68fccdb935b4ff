"""Where a network runs, and making it run the same way twice."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


def choose_device(name: str = "auto") -> torch.device:
    """``auto`` takes CUDA, then Apple's MPS, then the CPU."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    usable = [kind for kind, there in present.items() if there] + ["cpu"]
    if name != "auto" and name.split(":")[0] not in usable:
        raise ValueError(f"No device {name!r} here. Choose from: auto, {', '.join(usable)}.")
    return torch.device(usable[0] if name == "auto" else name)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make PyTorch repeatable inside the block, and leave the caller's random state alone."""
    cudnn = torch.backends.cudnn.flags(enabled=True, benchmark=False, deterministic=True)
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())), cudnn:
        torch.manual_seed(seed)
        yield
