"""Every network on a real CUDA card, against the CPU. Without a card these tests are skipped."""

import numpy as np
import pandas as pd
import pytest
import torch

from eegbook import data, evaluation, methods

pytestmark = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA card")

NETWORKS = [name for name, make in methods.FACTORIES.items() if make().recipe]
#: A drawn graph differs between devices, so the learned one takes its deterministic sampler.
OPTIONS = {"gnn": {"width": 16, "sampler": "det"}, "gnn-complete": {"width": 16}}


@pytest.fixture(scope="module")
def trials():
    return data.load("simulated", n_subjects=5, n_stimuli=8, duration=5, state=1.0)


@pytest.fixture(autouse=True)
def _nothing_is_stored(monkeypatch):
    monkeypatch.setattr("eegbook.runs.store.path_of", lambda *_: None)


def fitted(trials, name, device, **options):
    method = evaluation.method(name, epochs=2, batch_size=16, **OPTIONS.get(name, {}) | options)
    return evaluation.Experiment(trials, method, "state", "subject", device=device).fit()


@pytest.mark.parametrize("name", NETWORKS)
def test_a_seed_repeats_on_the_card_and_its_weights_answer_alike_on_the_cpu(trials, name, tmp_path):
    fit = fitted(trials, name, "cuda")
    again = fitted(trials, name, "cuda")
    pd.testing.assert_frame_equal(fit.predictions, again.predictions, check_exact=True)

    fit.save(tmp_path / "fit")
    tested = trials.select(fit.predictions["trial"].unique())
    on_cpu = evaluation.load_fit(tmp_path / "fit").predict(tested).filter(regex="^p_")
    off = (on_cpu - fit.predictions[on_cpu.columns]).abs().to_numpy()
    assert np.quantile(off, 0.9) < 0.01  # the card's convolutions round to ten bits


def test_the_same_start_gives_the_same_losses_on_both(trials):
    on_card, on_cpu = (fitted(trials, "plv-cnn1", device).history for device in ("cuda", "cpu"))
    np.testing.assert_allclose(on_card["training_loss"], on_cpu["training_loss"], rtol=0.05)


def test_half_precision_learns(trials):
    losses = fitted(trials, "plv-cnn1", "cuda", precision="bfloat16").history["training_loss"]
    assert losses.iloc[-1] < losses.iloc[0]
