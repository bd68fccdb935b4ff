"""Choosing and seeding a device. Every GPU here is a fake."""

from contextlib import nullcontext

import pytest
import torch
from torch.overrides import TorchFunctionMode

from eegbook import data, evaluation
from eegbook.evaluation import learning
from eegbook.evaluation.fold import fit_fold
from eegbook.models.shared_encoder import STEPS, SharedEncoder, pooling_matrix
from eegbook.training import devices
from eegbook.training.devices import choose_device, seeded

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device\nAdvice."


@pytest.fixture
def gpus(monkeypatch):
    """The GPUs that count as available, each with the error that using it gives, or None."""
    present, ones = {}, torch.ones

    def on_device(*shape, device=None, **options):
        if device and device.type != "cpu" and (error := present.get(device.type, "not there")):
            raise RuntimeError(error)
        return ones(*shape, **options)

    monkeypatch.setattr(torch, "ones", on_device)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: "cuda" in present)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: "mps" in present)
    monkeypatch.delenv("EEGBOOK_DEVICE")
    devices._best.cache_clear()
    yield present
    devices._best.cache_clear()


@pytest.fixture(scope="module")
def trials():
    return data.load("simulated", n_subjects=2, n_stimuli=6, duration=4.0, ch_names=["F3", "P4"])


@pytest.mark.parametrize(
    ("present", "expected"), [(["cuda", "mps"], "cuda"), (["mps"], "mps"), ([], "cpu")]
)
def test_auto_takes_the_best_device(gpus, present, expected):
    gpus |= dict.fromkeys(present)
    assert choose_device().type == expected


def test_auto_leaves_a_gpu_that_fails_and_says_so_once(gpus):
    gpus["cuda"] = NO_KERNEL
    with pytest.warns(UserWarning, match=r"no kernel image.*device\), so the CPU") as notices:
        assert choose_device().type == choose_device().type == "cpu"
    assert len(notices) == 1
    with pytest.raises(ValueError, match="'cuda' does not work here.*no kernel image.*Choose cpu"):
        choose_device("cuda")


def test_the_variable_decides_for_auto_only(gpus, monkeypatch):
    gpus["cuda"] = None
    monkeypatch.setenv("EEGBOOK_DEVICE", "cpu")
    assert (str(choose_device()), str(choose_device("cuda:1"))) == ("cpu", "cuda:1")
    for wrong in ("gpu", "cuda:x", "mps"):
        monkeypatch.setenv("EEGBOOK_DEVICE", wrong)
        with pytest.raises(ValueError, match=rf"'{wrong}' in \$EEGBOOK_DEVICE.*cpu"):
            choose_device()


def test_only_a_clusters_workers_need_its_device(gpus, trials):
    settings = trials, "power-linear", "state"
    with pytest.raises(ValueError, match="'cuda' does not work here"):
        evaluation.Experiment(*settings, device="cuda", scheduler=2)
    experiment = evaluation.Experiment(*settings, device="cuda", scheduler="tcp://127.0.0.1:1")
    (job,) = experiment.jobs([0])
    assert job.settings.device.type == "cuda"
    examples = evaluation.Experiment(*settings, device="cpu").examples
    with pytest.raises(ValueError, match="'cuda' does not work here"):
        fit_fold(job.method, examples, job.fold, job.settings)  # as a worker without one would


def test_a_card_whose_driver_is_too_old_is_never_touched(gpus, trials, monkeypatch):
    def too_old(*_):
        raise RuntimeError("The NVIDIA driver on your system is too old")

    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    for name in ("get_rng_state", "set_rng_state", "manual_seed", "manual_seed_all"):
        monkeypatch.setattr(torch.cuda, name, too_old)
    for method in ("power-linear", evaluation.method("eegnet", epochs=1)):
        assert len(evaluation.Experiment(trials, method, "state").fit().predictions)


@pytest.mark.parametrize("kind", ["cuda", "mps"])
def test_a_gpus_generator_is_seeded_and_then_goes_on_where_it_was(kind, monkeypatch):
    gpu, device = torch.Generator().manual_seed(99), torch.device(kind)
    module = getattr(torch, kind)
    monkeypatch.setattr(module, "get_rng_state", lambda _: gpu.get_state())
    monkeypatch.setattr(module, "set_rng_state", lambda state, _: gpu.set_state(state))
    monkeypatch.setattr(module, "manual_seed", gpu.manual_seed)
    monkeypatch.setattr(torch.cuda, "device", nullcontext)
    before, draws = gpu.get_state(), []
    with seeded(3, device):
        for _ in range(4):
            draws.append(torch.rand(1, generator=gpu))
            with seeded(3, device):  # as when the test set is watched after an epoch
                torch.rand(5, generator=gpu)
            with seeded(3):
                pass
    assert torch.equal(torch.cat(draws), torch.rand(4, generator=torch.Generator().manual_seed(3)))
    assert torch.equal(gpu.get_state(), before)


def test_the_cpu_draws_what_pytorchs_own_seeding_gives():
    with seeded(7):
        ours = torch.rand(5)
    with torch.random.fork_rng([]):
        torch.manual_seed(7)
        assert torch.equal(ours, torch.rand(5))


def test_training_watching_and_inspecting_all_name_their_device(trials, monkeypatch):
    named = []
    monkeypatch.setattr(
        learning, "seeded", lambda *given: named.append(given[1:]) or seeded(*given)
    )
    method = evaluation.method("gnn", epochs=1, width=2)
    evaluation.Experiment(trials, method, "state", every_epoch=True).inspected(0)
    assert len(named) >= 4 and set(named) == {(torch.device("cpu"),)}


class LikeMps(TorchFunctionMode):
    """Off the CPU, refuses the pooling that Apple's MPS refuses."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        if "adaptive_avg_pool" in function.__name__ and not args[0].is_cpu:
            assert args[0].shape[-1] % STEPS == 0, "input sizes must be divisible by output sizes"
        return function(*args, **kwargs or {})


@pytest.mark.parametrize("length", [5, 14, 32, 59, 67])
def test_the_shared_encoder_pools_any_length_off_the_cpu(length):
    with LikeMps():
        code = SharedEncoder().to("meta")(torch.empty(2, 3, 2 * length, device="meta"))
    assert code.shape == (2, 3 * SharedEncoder.n_per_channel)
    encoder, x = SharedEncoder(), torch.randn(2, 3, 2 * length)
    by_matrix = encoder.filters(x[:, None]) @ pooling_matrix(length)
    torch.testing.assert_close(by_matrix.flatten(1), encoder(x))


def test_a_fit_leaves_the_precision_of_convolutions_alone():
    convolutions = torch.backends.cudnn.conv
    before, convolutions.fp32_precision = convolutions.fp32_precision, "ieee"
    try:
        with seeded(0):
            assert convolutions.fp32_precision == "ieee"
    finally:
        convolutions.fp32_precision = before
