"""What every network in the package promises."""

import copy
import inspect
import runpy
import shutil
from functools import partial

import pytest
import torch
from torch import nn
from torch.utils.flop_counter import FlopCounterMode

from eegbook import models
from eegbook.data import DEAP_CHANNELS

NAMES = DEAP_CHANNELS[:6]
RAW, BANDS, IMAGES = (6, 128), (5, 6), (10, 8, 8)
CASES = {  # build, input shape, output shape
    **{n: (partial(getattr(models, n), 10, 8, 3), IMAGES, (3,)) for n in ("CNN1", "CNN2", "CNN3")},
    "TOO": (partial(models.TOO, 6, 24, 3), RAW, (3, 3)),
    "WindowConvNet": (partial(models.WindowConvNet, 6, 32, 3), RAW, (3,)),
    **{
        f"ConnectivityGNN {s}": (
            partial(models.ConnectivityGNN, *RAW, 3, width=8, sampler=s),
            RAW,
            (3,),
        )
        for s in ("sto", "det", "con")
    },
    **{
        f"ConnectivityGNN {label}": (
            partial(models.ConnectivityGNN, *RAW, 3, width=8, **options),
            RAW,
            (3,),
        )
        for label, options in {
            "complete": {"learn_graph": False, "edge_weight": 0.25},
            "dense path": {"learn_graph": False, "dense_path": True},
            "normalised": {"normalise_head": True},
        }.items()
    },
    "PerChannelCNN normalised": (
        partial(models.PerChannelCNN, *RAW, 3, normalise_head=True),
        RAW,
        (3,),
    ),
    "STGCN electrodes": (partial(models.STGCN, NAMES, 128, 3, keep_electrodes=True), RAW, (3,)),
    "RACNN normalised": (partial(models.RACNN, NAMES, 128, 3, normalise_head=True), RAW, (3,)),
    **{n: (partial(getattr(models, n), NAMES, 128, 3), RAW, (3,)) for n in ("RACNN", "STGCN")},
    **{
        n: (partial(getattr(models, n), NAMES, 5, 3), BANDS, (3,))
        for n in ("ChebNet", "DGCNN", "IAG")
    },
    **{
        n: (partial(getattr(models, n), *RAW, 3), RAW, (3,))
        for n in ("PerChannelCNN", "EEGNet", "FourCNN", "GRUNet", "SmallCNN")
    },
    **{
        n: (partial(getattr(models, n), *RAW, 3), RAW, (3,)) for n in ("PowerNet", "ShallowConvNet")
    },
    "GRUNet released": (partial(models.GRUNet, *RAW, 3, variant="released"), RAW, (3,)),
    "Autoencoder": (partial(models.Autoencoder, *RAW), RAW, RAW),
    "SharedEncoder": (models.SharedEncoder, RAW, (6 * 128,)),
    "EncoderClassifier": (
        lambda: models.EncoderClassifier(models.SharedEncoder(), 6, 128, 3),
        RAW,
        (3,),
    ),
}


def test_no_network_is_left_out():
    public = (getattr(models, name) for name in models.__all__)
    networks = {
        one.__name__ for one in public if isinstance(one, type) and issubclass(one, nn.Module)
    }
    assert networks == {name.split()[0] for name in CASES}


@pytest.mark.parametrize("name", CASES)
def test_contract(name, tmp_path):
    build, shape, expected = CASES[name]
    x = torch.randn(4, *shape, generator=torch.Generator().manual_seed(0))

    def made(seed):
        torch.manual_seed(seed)
        return build()

    def output(model):
        torch.manual_seed(9)
        return model.eval()(x)

    model = made(0)
    assert torch.equal(output(model), output(made(0)))
    y = model.train()(x)
    assert y.shape == (4, *expected)
    # In training, batch normalisation cancels the gradient of a bias before it.
    (output(model) * torch.randn(y.shape)).sum().backward()
    for key, parameter in model.named_parameters():
        assert parameter.grad.isfinite().all() and parameter.grad.any(), key

    torch.save(model.state_dict(), tmp_path / "weights.pt")
    other = made(1)
    assert not torch.equal(output(other), output(model))
    other.load_state_dict(torch.load(tmp_path / "weights.pt", weights_only=True))
    assert torch.equal(output(other), output(model))


@pytest.mark.filterwarnings("ignore:`torch.jit.script` is deprecated")
@pytest.mark.parametrize("name", CASES)
def test_it_can_be_scripted_and_differentiated_twice(name):
    build, shape, _ = CASES[name]
    model, x = build().eval(), torch.randn(3, *shape, requires_grad=True)
    outputs = []
    for form in (torch.jit.script(model), model):
        torch.manual_seed(0)
        outputs.append(form(x))
    torch.testing.assert_close(*outputs)
    (gradient,) = torch.autograd.grad(outputs[1].square().sum(), x, create_graph=True)
    (second,) = torch.autograd.grad(gradient.square().sum(), x)
    assert second.isfinite().all() and second.any()


@pytest.mark.parametrize("name", models.__all__)
def test_its_file_can_be_copied_out(name, tmp_path):
    copied = shutil.copy(inspect.getfile(getattr(models, name)), tmp_path)
    with open(copied, encoding="utf-8") as stream:
        assert "eegbook" not in stream.read()
    assert name in runpy.run_path(copied)


@pytest.mark.parametrize("name", CASES)
def test_a_step_in_bfloat16_is_close_to_float32(name):
    build, shape, _ = CASES[name]

    def step(low):
        torch.manual_seed(0)
        model, x = build(), torch.randn(16, *shape)
        with torch.autocast("cpu", torch.bfloat16, enabled=low):
            y = model(x)
        (y.float() - torch.randn(y.shape)).square().mean().backward()
        return y.detach().float(), torch.cat([p.grad.flatten() for p in model.parameters()])

    (y, gradient), (exact_y, exact_gradient) = step(True), step(False)
    assert (y - exact_y).norm() < 0.1 * exact_y.norm()
    assert torch.cosine_similarity(gradient, exact_gradient, dim=0) > 0.95


@pytest.mark.parametrize(
    "name", [name for name in CASES if name != "IAG"]
)  # PyTorch skips its LSTM
def test_flops_agree_with_pytorch(name):
    build, shape, _ = CASES[name]
    model = build().eval()
    with FlopCounterMode(display=False) as counter:
        copy.deepcopy(model)(torch.zeros(1, *shape))
    assert models.count_flops(model, shape)["without_bias"].sum() == counter.get_total_flops() > 0


def test_flops_of_a_strided_layer_worked_by_hand():
    (row,) = models.count_flops(nn.Conv2d(3, 4, (2, 5), (1, 5)), (3, 2, 50)).to_dict("records")
    assert row["as_printed"] == 2 * 2 * 50 * (3 * 2 * 5 + 1) * 4
    assert row["by_output"] == 2 * 1 * 10 * (3 * 2 * 5 + 1) * 4


def test_flops_see_inside_an_lstm():
    total = models.count_flops(nn.LSTM(3, 5, batch_first=True), (7, 3))["without_bias"].sum()
    assert total == 2 * 7 * 4 * 5 * (3 + 5)
