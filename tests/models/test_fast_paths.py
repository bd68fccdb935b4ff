"""Each fast form against the plain layers that it stands for."""

import copy
from contextlib import nullcontext
from functools import partial

import pytest
import torch
from torch import nn

from eegbook import data, evaluation, fast, models
from eegbook.fast import graph_network

GNN = partial(models.ConnectivityGNN, n_outputs=3, width=6)
CASES = {  # build, input shape
    "EEGNet": (partial(models.EEGNet, 5, 101, 3), (5, 101)),
    "EEGNet, odd kernel": (partial(models.EEGNet, 1, 64, 3, kernel=7, depth=3), (1, 64)),
    "EEGNet, one tap": (partial(models.EEGNet, 3, 33, 3, kernel=1), (3, 33)),
    "EEGNet, long kernel": (partial(models.EEGNet, 3, 32, 3, kernel=125), (3, 32)),
    "FourCNN": (partial(models.FourCNN, 5, 47, 3), (5, 47)),
    "FourCNN, least": (partial(models.FourCNN, 1, 30, 3), (1, 30)),
    "ShallowConvNet": (partial(models.ShallowConvNet, 5, 67, 3, maps=6), (5, 67)),
    "GNN": (partial(GNN, 5, 135), (5, 135)),
    "GNN, least": (partial(GNN, 2, 64, sampler="det"), (2, 64)),
    "GNN, complete": (partial(GNN, 3, 70, learn_graph=False, normalise_head=True), (3, 70)),
}
FAMILIES = [name for name in CASES if "," not in name]


def prepared(name, batch=5):
    """A network in which no bias is 0 and no scale is 1, and an input that is not centred."""
    build, shape = CASES[name]
    torch.manual_seed(0)
    model = build().double()
    for layer in model.modules():
        if isinstance(layer, nn.BatchNorm1d | nn.BatchNorm2d):
            layer.running_mean.normal_(0, 0.1)
            layer.running_var.uniform_(0.5, 2)
    for parameter in model.parameters():
        if parameter.ndim == 1:
            parameter.data += 0.1 * torch.randn_like(parameter)
    return model, 2 * torch.randn(batch, *shape, dtype=torch.double) + 1


def is_fast(model):
    return any(type(part) in fast.FORMS.values() for part in model.modules())


def step(model, x, plain=False):
    model, x = copy.deepcopy(model), x.clone().requires_grad_()
    torch.manual_seed(1)
    with nullcontext() if plain else fast.forms(model):
        assert is_fast(model) != plain
        y = model(x)
        y.backward(torch.randn(y.shape).to(y))
        state = {f"state {name}": value for name, value in model.state_dict().items()}
    gradients = {name: parameter.grad for name, parameter in model.named_parameters()}
    return {"output": y, "input": x.grad} | gradients | state


def assert_same(model, x):
    torch.testing.assert_close(step(model, x), step(model, x, plain=True), atol=1e-8, rtol=1e-7)


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_outputs_gradients_and_state(name, training):
    model, x = prepared(name)
    assert_same(model.train(training), x)


@pytest.mark.parametrize("chunk", [1, 400])
def test_messages_in_chunks_of_any_size(chunk, monkeypatch):
    monkeypatch.setattr(graph_network, "CHUNK", chunk)
    assert_same(*prepared("GNN"))


@pytest.mark.parametrize("name", FAMILIES)
def test_frozen_and_cumulative_normalisations(name):
    model, x = prepared(name)
    norms = [m for m in model.modules() if isinstance(m, nn.BatchNorm1d | nn.BatchNorm2d)]
    for first in (0, 1):
        for index, norm in enumerate(norms):
            norm.train(index % 2 == first).momentum = None
        assert_same(model, x)


@pytest.mark.parametrize("name", FAMILIES)
def test_flat_signals(name):
    model, x = prepared(name)
    x[0], x[:, 0] = 0, 0
    ours, plain = step(model, x), step(model, x, plain=True)
    del ours["input"], plain["input"]  # rounding picks one of several equal maxima
    torch.testing.assert_close(ours, plain, atol=1e-8, rtol=1e-7)


@pytest.mark.parametrize("name", FAMILIES)
def test_float32_is_accurate_on_signals_with_offsets_and_drift(name):
    model, x = prepared(name, batch=8)
    x = x.cumsum(dim=2) / 5 + 30 + 10 * torch.randn(x.shape[1], 1)
    exact = step(model, x)["output"]
    ours, plain = (step(model.float(), x.float(), plain=p)["output"] - exact for p in (False, True))
    assert ours.norm() < 10 * plain.norm() + 1e-4 * exact.norm()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_step_in_bfloat16_is_close_to_float32(name):
    model, x = prepared(name, batch=16)
    exact = step(model.float().eval(), x.float())["output"]
    with torch.autocast("cpu", torch.bfloat16):
        assert (step(model, x.float())["output"] - exact).norm() < 0.1 * exact.norm()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_nan_spoils_its_own_prediction_and_no_other(name):
    model, x = prepared(name)
    x[2, 0, 20] = torch.nan
    with fast.forms(model):
        assert model.eval()(x).isnan().any(dim=1).nonzero().tolist() == [[2]]


@pytest.mark.parametrize("name", FAMILIES)
def test_another_device_gets_its_gradients(name):
    model, x = prepared(name)
    with fast.forms(model):
        model.to("meta")(x.to("meta")).sum().backward()
    assert all(parameter.grad.is_meta for parameter in model.parameters())


@pytest.mark.parametrize("name", ["eegnet", "four-cnn", "gnn", "gnn-complete"])
def test_methods_train_the_fast_form_and_hand_over_the_plain_one(name):
    trials = data.load("simulated", n_subjects=1, duration=3.0, ch_names=["C3", "C4"])
    seen = []

    def note(module, _inputs):
        if isinstance(module, models.EEGNet | models.FourCNN | models.ConnectivityGNN):
            seen.append(is_fast(module))

    with nn.modules.module.register_module_forward_pre_hook(note):
        fit = evaluation.fit(trials, evaluation.method(name, epochs=1), "state")
    assert seen and all(seen) and not is_fast(fit.model)
