"""A fast path must not pass over what a user does to a network's layers."""

import copy

import pytest
import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from eegbook import models
from eegbook.data import DEAP_CHANNELS
from eegbook.models import fast

NETWORKS = {
    "EEGNet": (lambda: models.EEGNet(4, 128, 2), "separable.1"),
    "FourCNN": (lambda: models.FourCNN(4, 128, 2), "convolutions.2"),
    "Autoencoder": (lambda: models.Autoencoder(4, 128), "convolutions.2"),
    "GRU": (lambda: models.GRUNet(4, 128, 2), "convolutions.2"),
    "released GRU": (lambda: models.GRUNet(4, 128, 2, variant="released"), "convolutions.2"),
    "TOO": (lambda: models.TOO(4, 32), "stages.0.norm"),
    "WindowConvNet": (lambda: models.WindowConvNet(4, 32), "stages.0.norm"),
    "STGCN": (lambda: models.STGCN(DEAP_CHANNELS[:4], 128, 2, width=4), "blocks.0.temporal.1"),
    "GNN": (lambda: models.ConnectivityGNN(4, 128, 2, width=4, sampler="det"), "inception.0.norm"),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_hooks_fire_and_replaced_layers_run(name):
    torch.manual_seed(0)
    build, layer = NETWORKS[name]
    model, x, seen = build().eval(), torch.randn(3, 4, 128), []
    assert fast.applies(x, model) and fast.applies(x, copy.deepcopy(model))
    before = model(x)
    with model.get_submodule(layer).register_forward_hook(lambda *_: seen.append(1)):
        torch.testing.assert_close(model(x), before, atol=1e-4, rtol=1e-3)
    assert seen == [1] and fast.applies(x, model)

    model.set_submodule(layer, nn.Sigmoid())
    with models.plain_layers():
        expected = model(x)
    torch.testing.assert_close(model(x), expected)
    assert not torch.allclose(expected, before)


@pytest.mark.parametrize("name", NETWORKS)
def test_pytorchs_counter_sees_the_layers_as_written(name):
    model = NETWORKS[name][0]().eval()
    with FlopCounterMode(display=False) as counter:
        model(torch.zeros(1, 4, 128))
    assert counter.get_total_flops() == models.count_flops(model, (4, 128))["without_bias"].sum()
