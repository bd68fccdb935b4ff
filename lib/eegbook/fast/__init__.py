"""The same networks sooner, in PyTorch alone. A first reading can skip this folder.

Each class here derives from a plain one in ``models``, and changes only how it computes. It has
the same ``state_dict``, and the same outputs and gradients up to rounding. But it reads some
layers' weights without calling those layers, so it would miss a hook, and may have no second
derivative. So a method with ``fast=True`` uses these forms only while it trains and predicts, and
the network that a user gets is always the plain one.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from torch import nn

from eegbook.fast.eegnet import FastEEGNet
from eegbook.fast.four_cnn import FastFourCNN
from eegbook.fast.graph_network import FastMembership, FastMessageLayer
from eegbook.fast.shallow import FastShallowConvNet

FORMS: dict[type | None, type] = {
    form.__base__: form
    for form in (FastEEGNet, FastFourCNN, FastMembership, FastMessageLayer, FastShallowConvNet)
}


@contextmanager
def forms(network: nn.Module) -> Iterator[None]:
    """Inside the block, each part of the network that has a fast form computes in that form."""
    plain = {part: type(part) for part in network.modules() if type(part) in FORMS}
    for part, kind in plain.items():
        part.__class__ = FORMS[kind]
    try:
        yield
    finally:
        for part, kind in plain.items():
            part.__class__ = kind
