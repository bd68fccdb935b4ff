"""Windows a second through every network, and through each fast form beside its rival.

A step is the forward and backward pass, Adam's update and any constraint, on 32 windows of 32
channels x 256 samples, or on their features. ``OMP_NUM_THREADS`` sets the threads for all.
Outputs, gradients and running statistics are compared first, and a difference stops the run.
"""

import argparse
import copy
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from unittest.mock import MagicMock

import numpy as np
import torch
from torch import nn
from torch.nn.utils import parametrize

from eegbook import data, fast, features, models

BATCH, N_CHANNELS, N_TIMES, SFREQ, N_CLASSES = 32, 32, 256, 128, 4
NAMES, SHAPE = data.DEAP_CHANNELS, (N_CHANNELS, N_TIMES, N_CLASSES)
#: On one thread, the processor's own clock leaves out what other programs do meanwhile.
clock = time.process_time if torch.get_num_threads() == 1 else time.perf_counter
Build = Callable[[], nn.Module]


class Fast(nn.Module):
    """``network`` in its fast form."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = copy.deepcopy(network)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        with fast.forms(self.network):
            return self.network(x)

    def constrain(self) -> None:
        getattr(self.network, "constrain", lambda: None)()


def braindecodes(network: models.EEGNet) -> nn.Module:
    """Its EEGNet with our weights, our normalisation constants and our padding."""
    # Braindecode imports torchaudio for other models. It cannot load beside PyTorch's CPU build.
    for module in ("torchaudio", "torchaudio.functional", "torchaudio.transforms"):
        sys.modules[module] = MagicMock()
    from braindecode.models import EEGNet

    theirs = EEGNet(
        n_chans=N_CHANNELS,
        n_outputs=N_CLASSES,
        n_times=N_TIMES,
        drop_prob=0.5,
        batch_norm_momentum=0.1,
        batch_norm_eps=1e-5,
    )
    # It pads even kernels by one sample more, which would shift and lengthen every map.
    for name, padding in (
        ("conv_temporal", network.temporal[0]),
        ("conv_separable_depth", network.separable[4]),
    ):
        theirs.get_submodule(name).padding = (0, 0)
        setattr(theirs, name, nn.Sequential(padding, theirs.get_submodule(name)))
    # It limits the norm inside the forward pass, which changes the gradient. Spare it that.
    if parametrize.is_parametrized(theirs.conv_spatial):
        parametrize.remove_parametrizations(theirs.conv_spatial, "weight")
    pairs = zip(theirs.state_dict().values(), network.state_dict().values(), strict=True)
    for target, source in pairs:
        target.copy_(source.view(target.shape))
    return theirs


def cases() -> Iterator[tuple[str, Build, torch.Tensor, Callable[..., nn.Module] | None]]:
    """Name, network, input, and what makes its rival. Only a fast form has a rival."""
    seconds = N_TIMES / SFREQ
    trial = data.load("simulated", n_subjects=1, n_stimuli=1, duration=BATCH * seconds).signals[0]
    raw = trial.reshape(N_CHANNELS, BATCH, N_TIMES).swapaxes(0, 1)
    power = np.log(features.band_power(trial, SFREQ, window=seconds, step=seconds))
    matrices = features.pcc(trial, SFREQ, window=seconds, step=seconds)
    raw, power, matrices = (
        torch.tensor((x - x.mean()) / x.std()).float().contiguous()
        for x in (raw, power[:, :5], matrices)
    )
    yield "EEGNet", partial(models.EEGNet, *SHAPE), raw, copy.deepcopy
    yield "EEGNet, Braindecode", partial(models.EEGNet, *SHAPE), raw, braindecodes
    yield "FourCNN", partial(models.FourCNN, *SHAPE), raw, copy.deepcopy
    yield "ShallowConvNet", partial(models.ShallowConvNet, *SHAPE), raw, copy.deepcopy
    for width in (32, 256):
        build = partial(models.ConnectivityGNN, *SHAPE, width=width)
        yield f"ConnectivityGNN {width}", build, raw, copy.deepcopy
    yield "Autoencoder", partial(models.Autoencoder, *SHAPE[:2]), raw, None
    for variant in ("paper", "released"):
        yield f"GRUNet, {variant}", partial(models.GRUNet, *SHAPE, variant=variant), raw, None
    for network in (models.TOO, models.WindowConvNet):
        build = partial(network, N_CHANNELS, SFREQ, N_CLASSES, window=seconds)
        yield network.__name__, build, raw, None
    yield "STGCN", partial(models.STGCN, NAMES, *SHAPE[1:]), raw, None
    for network in (models.CNN1, models.CNN2, models.CNN3):
        yield network.__name__, partial(network, 10, N_CHANNELS, N_CLASSES), matrices, None
    yield "PerChannelCNN", partial(models.PerChannelCNN, *SHAPE), raw, None
    yield "SmallCNN", partial(models.SmallCNN, *SHAPE), raw, None
    yield "PowerNet", partial(models.PowerNet, *SHAPE), raw, None
    yield "RACNN", partial(models.RACNN, NAMES, *SHAPE[1:]), raw, None
    for network in (models.ChebNet, models.DGCNN, models.IAG):
        yield network.__name__, partial(network, NAMES, 5, N_CLASSES), power, None
    yield "SharedEncoder", models.SharedEncoder, raw, None
    build = partial(models.EncoderClassifier, models.SharedEncoder(), N_CHANNELS, SFREQ, N_CLASSES)
    yield "EncoderClassifier", build, raw, None


def results(network: nn.Module, x: torch.Tensor) -> dict[str, list[torch.Tensor]]:
    torch.manual_seed(0)  # for dropout and sampled graphs
    y = network.train()(x)
    gradients = torch.autograd.grad(y, list(network.parameters()), torch.randn_like(y.contiguous()))
    with torch.no_grad():
        later = network.eval()(x)
    statistics = [buffer for name, buffer in network.named_buffers() if "running" in name]
    return {"outputs": [y.detach(), later], "gradients": [*gradients], "statistics": statistics}


def check(name: str, ours: nn.Module, rival: nn.Module, x: torch.Tensor) -> None:
    """In float32, rounding flips a few ReLUs and maxima; so the strict test is in float64."""
    for batch, shares in ((x[:4].double(), (1e-8, 1e-8, 1e-8)), (x, (1e-3, 5e-2, 1e-3))):
        mine, theirs = (results(copy.deepcopy(n).to(batch.dtype), batch) for n in (ours, rival))
        for kind, share in zip(mine, shares, strict=True):
            # A weight that a later normalisation cancels has a gradient of rounding errors alone.
            floor = 1e-2 * max(one.norm() for one in theirs[kind])
            for a, b in zip(mine[kind], theirs[kind], strict=True):
                if not (gap := (a.flatten() - b.flatten()).norm() / (b.norm() + floor)) < share:
                    raise SystemExit(f"{name}: in {batch.dtype}, the {kind} differ by {gap:.1e}.")


def training_step(network: nn.Module, x: torch.Tensor) -> Callable[[], None]:
    optimizer = torch.optim.Adam(network.train().parameters(), 1e-4, fused=True)
    with torch.no_grad():
        target = torch.randn(network(x).shape)

    def step() -> None:
        optimizer.zero_grad()
        nn.functional.mse_loss(network(x), target).backward()
        optimizer.step()
        getattr(network, "constrain", lambda: None)()

    return step


def prediction(network: nn.Module, x: torch.Tensor) -> Callable[[], None]:
    return torch.no_grad()(partial(network.eval(), x))


def race(runs: list[Callable[[], None]], seconds: float) -> str:
    """Each one's best rate, and their ratio. They take turns, each a few times in a row."""
    best, end, n_rounds = [np.inf] * len(runs), time.perf_counter() + seconds, 0
    while (n_rounds := n_rounds + 1) <= 3 or time.perf_counter() < end:
        for index, run in enumerate(runs):
            turn_end = time.perf_counter() + 0.3
            while time.perf_counter() < turn_end:
                start = clock()
                run()
                best[index] = min(best[index], clock() - start)
    ratio = f"{best[1] / best[0]:>7.1f}x" if len(runs) > 1 else ""
    return ("".join(f"{BATCH / one:>9.1f}" for one in best) + ratio).ljust(26)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="parts of rows' names")
    parser.add_argument("--seconds", type=float, default=4, help="the least time for a race")
    options = parser.parse_args()
    public = (getattr(models, name) for name in models.__all__)
    missing = {n.__name__ for n in public if isinstance(n, type) and issubclass(n, nn.Module)}
    print(f"Windows a second on {torch.get_num_threads()} threads")
    print(f"{'':<30}" + "".join(f"{a:>9}{'rival':>9}{'ratio':>8}" for a in ("training", "predict")))
    for name, build, x, make_rival in cases():
        missing.discard(name.replace(",", "").split()[0])
        if not any(part in name for part in options.only):
            continue
        torch.manual_seed(0)
        networks = [build()]
        if make_rival:
            networks = [Fast(networks[0]), make_rival(networks[0])]
            check(name, *networks, x)
        training = race([training_step(network, x) for network in networks], options.seconds)
        predicting = race([prediction(network, x) for network in networks], options.seconds / 4)
        print(f"{name:<30}{training}{predicting}".rstrip(), flush=True)
    if missing:
        raise SystemExit(f"Add {', '.join(sorted(missing))} to this benchmark.")


if __name__ == "__main__":
    main()
