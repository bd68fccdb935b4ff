"""Schedules, losses, augmentations, and choosing among settings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import log_loss
from sklearn.utils.class_weight import compute_sample_weight

from eegbook import data, evaluation
from eegbook.cli import main
from eegbook.evaluation import Experiment, Recipe
from eegbook.runs import checkpoints, store
from eegbook.training import augmentations
from eegbook.training.examples import IGNORED
from eegbook.training.recipe import Loss

RATES = {"learning_rate": [1e-12, 3e-3, 1e30]}


@pytest.fixture(scope="module")
def trials():
    size = {"n_subjects": 6, "n_stimuli": 8, "duration": 4.0}
    return data.load("simulated", **size, state=2.0, ch_names=["F3", "F4", "P3", "P4"])


@pytest.fixture(autouse=True)
def _empty_store(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path))


def test_each_step_has_the_rate_of_pytorchs_own_schedulers(trials, monkeypatch):
    rates, step = [], torch.optim.SGD.step
    monkeypatch.setattr(
        torch.optim.SGD, "step", lambda self: rates.append(self.param_groups[0]["lr"]) or step(self)
    )
    options = {"epochs": 4, "warmup_epochs": 1, "cosine_decay": True, "rate_decay": 0}
    Experiment(trials, evaluation.method("channel-cnn", maps=1, **options), "state").fit()
    ours, n = list(rates), len(rates) // 4
    optimizer, schedulers = torch.optim.Adam([torch.zeros(1)], 0.005), torch.optim.lr_scheduler
    cosine, expected = schedulers.CosineAnnealingLR(optimizer, 3 * n), []
    for _ in range(3 * n):
        expected.append(cosine.get_last_lr()[0])
        optimizer.step(), cosine.step()
    assert n > 5 and ours == pytest.approx([*(0.005 * np.arange(1, n + 1) / n), *expected])


def test_losses_match_scikit_learn():
    rng = np.random.default_rng(0)
    y, z = rng.choice(3, 60, p=[0.7, 0.2, 0.1]), torch.randn(60, 3)
    for weights in (None, "balanced"):
        each = compute_sample_weight(weights, y)
        softmax, sigmoid = (
            Loss.of(Recipe(loss=kind, class_weights=weights), y, 3)(z, torch.from_numpy(y)).item()
            for kind in ("softmax", "sigmoid")
        )
        assert softmax == pytest.approx(
            log_loss(y, z.double().softmax(1), sample_weight=each), 1e-5
        )
        apart = [log_loss(y == k, z[:, k].sigmoid(), sample_weight=each) for k in range(3)]
        assert sigmoid == pytest.approx(np.mean(apart), 1e-5)


def test_the_sigmoid_loss_skips_padded_cells():
    z, y = torch.randn(1, 3, 4), torch.tensor([[2, 0, IGNORED, IGNORED]])
    assert Loss(True)(z, y) == Loss(True)(z[0, :, :2].T, y[0, :2])


@pytest.mark.parametrize("loss", [Loss(), Loss(True), Loss(True, torch.tensor([1.0, 5, 2]))])
def test_no_constant_beats_the_constant_loss(loss):
    y, z = np.array([0] * 7 + [1] * 2 + [2]), torch.zeros(3, requires_grad=True)
    optimizer = torch.optim.Adam([z], 0.1)
    for _ in range(200):
        optimizer.zero_grad()
        (value := loss(z.expand(10, 3), torch.from_numpy(y))).backward()
        optimizer.step()
    assert loss.of_constant(y, 3) == pytest.approx(value.item(), abs=1e-4)


def test_class_weights_move_a_blind_network_from_the_prior_to_even_odds(trials):
    def blind(_problem):
        return torch.nn.Sequential(
            torch.nn.Threshold(1e9, 0), torch.nn.Flatten(), torch.nn.Linear(2048, 2)
        )

    rare = trials.with_labels(y=np.arange(48) % 4 == 0)
    options = {"epochs": 80, "learning_rate": 0.05, "validation": 0}
    for weights, expected in ((None, 0.25), ("balanced", 0.5), ([1, 9], 0.75)):
        method = evaluation.method(blind, class_weights=weights, **options)
        table = evaluation.evaluate(rare, method, "y", n_folds=4, folds=[0])
        assert table["p_True"].mean() == pytest.approx(expected, abs=0.02)


@given(most=st.integers(1, 7), padding=st.integers(0, 5), seed=st.integers(0, 99))
def test_a_shift_is_a_slice_of_the_mirrored_window(most, padding, seed):
    torch.manual_seed(seed)
    x = torch.nn.functional.pad(torch.randn(6, 2, 8), (0, padding), value=torch.nan)
    for before, after in zip(x, augmentations.shift_in_time(x, most), strict=True):
        mirrored = np.pad(before[:, :8], [(0, 0), (most, most)], "reflect")
        assert any(
            np.array_equal(after[:, :8], mirrored[:, k : k + 8]) for k in range(2 * most + 1)
        )
        assert after[:, 8:].isnan().all()


def test_shifts_noise_and_dropout_have_their_stated_size():
    torch.manual_seed(0)
    ramp = torch.arange(20.0).expand(400, 1, 20)
    assert set((augmentations.shift_in_time(ramp, 2) - ramp)[:, 0, 10].tolist()) == {
        -2,
        -1,
        0,
        1,
        2,
    }
    x = 500 + torch.randn(400, 2, 200) * torch.tensor([[1.0], [30]])
    added = (augmentations.add_noise(x, 0.2) - x).std(dim=(0, 2))
    assert added.tolist() == pytest.approx([0.2, 6], rel=0.02)
    dropped = augmentations.drop_channels(x, 0.3)
    flat = (dropped == dropped[..., :1]).all(dim=-1)
    assert flat.float().mean() == pytest.approx(0.3, abs=0.05) and (dropped == x)[~flat].all()
    torch.testing.assert_close(dropped.mean(dim=-1), x.mean(dim=-1))


@pytest.mark.parametrize("option", [{"time_shift": 0.1}, {"noise": 0.5}, {"channel_dropout": 0.5}])
@pytest.mark.parametrize("name", ["eegnet", "too"])
def test_augmentation_changes_training_and_nothing_else(trials, name, option):
    def fit(**more):
        method = evaluation.method(name, epochs=1, window=2.0, **more)
        return Experiment(trials, method, "state", device="cpu").fit()

    plain, changed = fit(), fit(**option)
    assert plain.history["training_loss"][0] != changed.history["training_loss"][0]
    first = changed.predictions.iloc[0]
    x = torch.from_numpy(trials.signals[first["trial"]][None, :, :256])
    assert changed.model(x).softmax(1).flatten()[1].item() == pytest.approx(first["p_1"], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "label", "message"),
    [
        ("eegnet", {"warmup_epochs": 100}, "state", "below 100"),
        ("eegnet", {"channel_dropout": 1}, "state", "below 1"),
        ("eegnet", {"noise": "much"}, "state", "noise must"),
        ("eegnet", {"time_shift": 20}, "state", "shorter than a window"),
        ("eegnet", {"class_weights": "equal"}, "state", "'balanced'"),
        ("eegnet", {"class_weights": [1, 2, 3]}, "state", "3 numbers for 2 classes"),
        ("eegnet", {"loss": "sigmoid"}, "liking", "no classes"),
        ("pcc-cnn1", {"noise": 0.1}, "state", "reads features"),
        ("eegnet", {"choose": {"dropout": [0.1]}}, "state", "at least two"),
        ("eegnet", {"choose": {"dropout": 0.1}}, "state", "at least two"),
        ("eegnet", {"choose": {"dropuot": [0.1, 0.2]}}, "state", "no option 'dropuot'"),
        ("eegnet", {"choose": {"window": [1, 2]}}, "state", "must share"),
        ("eegnet", {"choose": RATES, "validation": 0}, "state", "this fold has none"),
    ],
)
def test_an_option_that_cannot_work_is_refused(trials, name, options, label, message):
    with pytest.raises(ValueError, match=message):
        evaluation.evaluate(trials, evaluation.method(name, **options), label, folds=[0])


def test_each_fold_keeps_the_setting_that_validation_prefers(trials):
    def experiment(trials=trials, **options):
        method = evaluation.method("dgcnn", epochs=5, validation=0.2, **options)
        return Experiment(trials, method, "state", "subject", device="cpu")

    with pytest.warns(UserWarning, match=r"learning_rate=1e\+30 is out"):
        chosen = (choosing := experiment(choose=RATES)).run([0, 1])
    direct = experiment(learning_rate=3e-3).run([0, 1])
    pd.testing.assert_frame_equal(chosen.drop(columns="settings"), direct.drop(columns="settings"))
    fits = evaluation.fits(choosing, [0, 1])
    assert set(fits["chosen"]) == {"learning_rate=0.003"}
    assert not list(store.store_dir().glob("checkpoints/*"))

    tested = set(choosing.windows["trial"][choosing.folds[0].test])
    signals = [1000 * x[::-1] if k in tested else x for k, x in enumerate(trials.signals)]
    with pytest.warns(UserWarning, match="is out"):
        other = experiment(replace(trials, signals=signals), choose=RATES).fit()
    assert other.report["tried"] == fits["tried"][0]


def test_a_choice_is_resumed_where_it_stopped(trials, epochs, monkeypatch):
    monkeypatch.setattr(checkpoints, "OVERHEAD", float("inf"))
    method = evaluation.method("dgcnn", choose={"epochs": [2, 4]})
    experiment, epochs.stop = Experiment(trials, method, "state"), 4
    with pytest.raises(KeyboardInterrupt):
        experiment.run([0])
    experiment.run([0])
    assert epochs == [1, 2, 1, 2, 3, 4] and len(experiment.folds[0].validation)


def test_an_estimator_chooses_too_from_the_command_line(capsys):
    command = (
        "evaluate --dataset simulated -o state 2 -o duration 3 --method stats-svm --label state"
    )
    assert main([*command.split(), "--folds", "0", "-s", "choose", "{sigma: [0.01, 20]}"]) == 0
    assert (
        "Fold 0 chose sigma=20 on validation data (sigma=0.01: 0.500; " in capsys.readouterr().out
    )
