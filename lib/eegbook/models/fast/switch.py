"""When a network takes its fast path."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import torch

_PLAIN = ContextVar("plain", default=False)


@contextmanager
def plain_layers() -> Iterator[None]:
    """Within this block, networks call their layers one by one, as written.

    A fast path reads the weights of some layers without calling them. Use this to hook or replace
    such a layer, or to take second derivatives.
    """
    token = _PLAIN.set(True)
    try:
        yield
    finally:
        _PLAIN.reset(token)


def enabled() -> bool:
    """False within :func:`plain_layers`."""
    return not _PLAIN.get()


def applies(x: torch.Tensor) -> bool:
    """Whether a network should take its fast path on the input ``x``."""
    exact = x.dtype in (torch.float32, torch.float64)
    return x.is_cpu and exact and x.numel() > 0 and enabled()
