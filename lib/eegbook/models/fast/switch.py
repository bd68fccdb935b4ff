"""When a network takes its fast path."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import torch
from torch import nn
from torch.utils._python_dispatch import is_in_torch_dispatch_mode

_PLAIN = ContextVar("plain", default=False)
_HOOKS = "_forward_hooks", "_forward_pre_hooks", "_backward_hooks", "_backward_pre_hooks"


@contextmanager
def plain_layers() -> Iterator[None]:
    """Within this block, networks call their layers one by one, as written.

    Second derivatives need this. A network whose layers are hooked or replaced does so by itself.
    """
    token = _PLAIN.set(True)
    try:
        yield
    finally:
        _PLAIN.reset(token)


def enabled() -> bool:
    """False within :func:`plain_layers`."""
    return not _PLAIN.get()


def layout(network: nn.Module) -> dict[str, tuple[type, str]]:
    """The kind and settings of each layer before the head. A network notes this when it is made."""
    layers = ((name, layer) for name, layer in network.named_modules() if name)
    return {name: (type(one), one.extra_repr()) for name, one in layers if "head" not in name}


def applies(x: torch.Tensor, network: nn.Module) -> bool:
    """Whether ``network`` should take its fast path on the input ``x``.

    A fast path reads layers without calling them, so it would miss a hook or a new kind of layer.
    """
    exact = x.dtype in (torch.float32, torch.float64)
    if not (x.is_cpu and exact and x.numel() > 0 and enabled()):
        return False
    if is_in_torch_dispatch_mode() or torch.jit.is_tracing() or torch.compiler.is_compiling():
        return False  # a counter of operations, or an exporter, wants the layers as written
    layers = (one for name, one in network.named_modules() if name and "head" not in name)
    hooked = any(vars(layer)[kind] for layer in layers for kind in _HOOKS)
    return not hooked and layout(network) == getattr(network, "as_made", None)
