import copy
from functools import cache

import numpy as np
import pytest
import scipy.stats
import torch
from hypothesis import given
from hypothesis import strategies as st
from mne.decoding import CSP

from eegbook import models
from eegbook.models.fbcsp import mutual_information
from eegbook.models.too import time_kernels


@cache
def network(sfreq, n_classes=2):
    torch.manual_seed(0)
    model = models.TOO(3, sfreq, n_classes)
    for _ in range(20):  # so that the normalisation is not the identity
        model(3 * torch.randn(2, 3, 5 * round(sfreq)) + 1)
    return model.eval().requires_grad_(False)


def test_the_stack_at_250_hz_and_the_papers_example():
    assert time_kernels(1000, 125) == [(26, 1), (1, 1), (10, 5), (9, 5), (8, 5), (7, 1)]
    assert models.TOO(8, 250)(torch.randn(2, 8, round(6.12 * 250))).shape == (2, 5)


@given(st.integers(2, 700), st.floats(2, 12))
def test_any_rate_gets_the_asked_field_and_stride(hop, steps):
    field, stride = 1, 1
    for kernel, step in time_kernels(int(hop * steps), hop):
        assert kernel >= step
        field, stride = field + (kernel - 1) * stride, stride * step
    assert (field, stride) == (int(hop * steps), hop)


@given(
    sfreq=st.sampled_from([100, 125, 128, 160, 250]),
    n_classes=st.sampled_from([2, 3]),
    seconds=st.floats(4, 15),
    sizes=st.lists(st.integers(0, 700), max_size=30),
)
def test_one_pass_sliding_windows_and_streaming_agree(sfreq, n_classes, seconds, sizes):
    model = network(sfreq, n_classes)
    x = 3 * torch.randn(3, round(seconds * sfreq), generator=torch.Generator().manual_seed(0))
    cells = model(x[None])[0]

    dense = models.WindowConvNet(3, sfreq, n_classes).eval()
    dense.load_state_dict(model.state_dict() | {"head.weight": model.head.weight.flatten(1)})
    sliding = dense(x.unfold(1, model.size, model.hop).transpose(0, 1)).movedim(0, -1)
    stream = models.Stream(model)
    streamed = torch.cat(
        [stream.push(c) for c in np.split(x.numpy(), np.cumsum(sizes, dtype=int), 1)], -1
    )
    for other in (sliding, streamed):
        torch.testing.assert_close(other, cells, atol=1e-5, rtol=0)


def test_a_stream_keeps_little_and_computes_nothing_twice():
    model, steps = copy.deepcopy(network(100)), []
    for stage in model.stages:
        stage.register_forward_hook(lambda _, __, y: steps.append(y.shape[-1]))
    x = torch.randn(3, 6000)
    model(x[None])
    once, stream, held = sum(steps), models.Stream(model), []
    steps.clear()
    for chunk in x.split(25, dim=1):
        stream.push(chunk)
        held.append(stream.n_buffered)
    assert sum(steps) == once
    assert max(held) == max(held[:20])
    with pytest.raises(ValueError, match="finite"):
        stream.push(torch.full((3, 4), torch.nan))


def test_a_short_trial_is_refused():
    with pytest.raises(ValueError, match=r"lasts 3.9 s, but TOO needs at least 4.0 s"):
        network(100)(torch.zeros(1, 3, 390))


def test_padding_changes_neither_cells_nor_gradients_nor_running_statistics():
    x = torch.randn(2, 3, 900, generator=torch.Generator().manual_seed(0))
    results = []
    for total, filler in ((700, 0.0), (900, 1e4), (800, torch.nan)):
        model = copy.deepcopy(network(100)).train().requires_grad_()
        padded = x[..., :total].clone()
        padded[0, :, 700:], padded[1, :, 500:] = filler, filler
        cells = model(padded, [700, 500])
        real = torch.cat([cells[0, :7], cells[1, :3]])
        real.square().mean().backward()
        results.append([real, *model.buffers(), *(p.grad for p in model.parameters())])
    for other in results[1:]:
        torch.testing.assert_close(other, results[0], atol=1e-4, rtol=1e-3)


def test_without_padding_the_masked_normalisation_is_the_ordinary_one():
    x, model = torch.randn(3, 3, 600), copy.deepcopy(network(100)).train()
    torch.testing.assert_close(model(x, [600] * 3), model(x), atol=1e-4, rtol=0)


def test_parzen_posteriors_match_scipy():
    rng = np.random.default_rng(0)
    y = (np.arange(90) < 30).astype(int)
    x, new = rng.normal(size=(90, 2)) * (1 + y[:, None]), rng.normal(size=(10, 2))
    joint = [
        np.mean(y == c)
        * np.prod(
            [scipy.stats.gaussian_kde(x[y == c, j], "silverman")(new[:, j]) for j in (0, 1)], 0
        )
        for c in (0, 1)
    ]
    ours = models.ParzenBayes().fit(x, y).predict_proba(new)
    np.testing.assert_allclose(ours.T, joint / np.sum(joint, axis=0), atol=1e-5)


def test_mutual_information_is_a_bit_for_a_perfect_feature_and_none_for_noise():
    y, noise = np.arange(1000) % 2, np.random.default_rng(0).normal(size=(1000, 2))
    np.testing.assert_allclose(
        mutual_information(noise + [[50, 0]] * y[:, None], y), [1, 0], atol=0.02
    )


def test_fbcsp_finds_mnes_filters_and_the_informative_band():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    sources = rng.normal(size=(80, 3, 4, 200))
    sources[y == 1, 2, 0] *= 2
    x = rng.normal(size=(4, 4)) @ sources
    covariances = (x @ x.swapaxes(2, 3)).reshape(80, -1)
    ours = models.FBCSP(3, n_pairs=1, n_best=1).fit(covariances, y)
    assert ours.selected_.tolist() == [4, 5]
    theirs = CSP(1).fit(x[:, 2], y).filters_[0]
    assert abs(np.corrcoef(ours.filters_[2, :, 0], theirs)[0, 1]) > 0.999
    x -= x.mean(axis=2, keepdims=True)  # an average reference makes every covariance singular
    singular = (x @ x.swapaxes(2, 3)).reshape(80, -1)
    assert np.isfinite(models.FBCSP(3).fit_transform(singular, y)).all()
