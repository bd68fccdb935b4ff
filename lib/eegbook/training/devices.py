"""Where a network runs, and making it run the same way twice."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch

CPU = torch.device("cpu")


def choose_device(name: str = "auto", here: bool = True) -> torch.device:
    """``auto`` takes ``$EEGBOOK_DEVICE``, else the first of CUDA, Apple's MPS and CPU that works.

    A device that is named must work on this machine, unless ``here`` is false.
    """
    where = ""
    if name == "auto":
        name = os.environ.get("EEGBOOK_DEVICE") or "auto"
        where = " in $EEGBOOK_DEVICE"
    if name == "auto":
        return _best()
    if not re.fullmatch(r"(cpu|cuda|mps)(:(0|[1-9]\d?))?", name):
        raise ValueError(f"No device {name!r}{where}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    device = torch.device(name)
    if here and device.type != "cpu" and (fault := _fault(device)):
        raise ValueError(f"The device {name!r}{where} does not work here ({fault}). Choose cpu.")
    return device


@cache
def _best() -> torch.device:
    """A GPU may count as available although this build of PyTorch has no code for it."""
    for kind, backend in (("cuda", torch.cuda), ("mps", torch.backends.mps)):
        if not backend.is_available():
            continue
        if not (fault := _fault(torch.device(kind))):
            return torch.device(kind)
        warnings.warn(
            f"The device {kind!r} does not work here ({fault}), so the CPU is used. Install a "
            "build of PyTorch that suits it, or set EEGBOOK_DEVICE=cpu.",
            stacklevel=3,
        )
    return CPU


def _fault(device: torch.device) -> str:
    """Why a small convolution and product fail on the device; empty if they do not."""
    try:
        x = torch.ones(2, 2, 2, device=device)
        torch.nn.functional.conv1d(x @ x, x).sum().item()
    except (RuntimeError, AssertionError) as error:  # a build without CUDA asserts
        return str(error).strip().partition("\n")[0][:200] or type(error).__name__
    return ""


@contextmanager
def seeded(seed: int, device: torch.device = CPU) -> Iterator[None]:
    """Make PyTorch repeatable inside the block, and leave the caller's random state alone.

    Only the CPU's generator and that of ``device`` are touched, for another GPU may be broken.
    """
    gpus = [] if device.type == "cpu" else [device]
    with torch.random.fork_rng(gpus, device_type=device.type), _repeatable_cudnn():
        torch.default_generator.manual_seed(int(seed))
        if device.type == "cuda":
            with torch.cuda.device(device):
                torch.cuda.manual_seed(seed)
        elif device.type == "mps":
            torch.mps.manual_seed(seed)
        yield


@contextmanager
def _repeatable_cudnn() -> Iterator[None]:
    """``cudnn.flags`` would also reset the user's choice of precision."""
    cudnn = torch.backends.cudnn
    before = cudnn.benchmark, cudnn.deterministic
    cudnn.benchmark = False
    cudnn.deterministic = True
    try:
        yield
    finally:
        cudnn.benchmark, cudnn.deterministic = before
