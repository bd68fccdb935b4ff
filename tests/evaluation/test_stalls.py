"""A fit says how it trained, and one that learned nothing is marked wherever it is shown."""

import io
import re
import warnings
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.dummy import DummyClassifier
from sklearn.metrics import balanced_accuracy_score, r2_score
from torch import nn
from tqdm import tqdm

from eegbook import data, evaluation, page, plots
from eegbook.cli import main
from eegbook.evaluation import log
from eegbook.publish.execute import execute
from eegbook.publish.pages import page_of
from eegbook.runs import store
from eegbook.support.files import INPUT_LOG
from eegbook.training import health, loop

LEARNS = evaluation.method("pcc-cnn1", epochs=6, batch_size=8)
FROZEN = evaluation.method(
    "channel-cnn", maps=2, epochs=2, learning_rate=1e-12, normalise_head=False
)
pytestmark = pytest.mark.filterwarnings("error::eegbook.evaluation.StalledWarning")


@pytest.fixture(scope="module")
def trials():
    names = ["F3", "F4", "P3", "P4"]
    return data.load("simulated", n_subjects=4, n_stimuli=8, duration=4.0, ch_names=names)


@pytest.fixture(autouse=True)
def fresh(monkeypatch, tmp_path):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path / "store"))
    monkeypatch.setattr(log, "FITS", {})


@pytest.fixture
def both(trials):
    runs = [evaluation.Experiment(trials, method, "state") for method in (LEARNS, FROZEN)]
    with pytest.warns(evaluation.StalledWarning) as caught:
        predictions = pd.concat(evaluation.run_all(runs, [0, 1]))
    (warning,) = caught
    assert "channel-cnn stalled in 2 of 2" in str(warning.message)
    assert "raise epochs" in str(warning.message) and "normalise_head=True" in str(warning.message)
    return runs, predictions


@pytest.mark.parametrize("label", ["state", "liking"])
def test_the_last_score_is_the_last_epochs_on_the_training_windows(trials, label):
    def fitted(**options):
        method = replace(LEARNS, recipe=replace(LEARNS.recipe, keep_by="loss", **options))
        experiment = evaluation.Experiment(trials, method, label, device="cpu", folds=[fold])
        return experiment, experiment.fit()

    fold = evaluation.split(evaluation.windows(trials), validation=0.3)[0]
    _, early = fitted()
    fold = evaluation.Fold(fold.train, fold.test)  # without validation, the last epoch is kept
    experiment, last = fitted()
    x, y = experiment.examples.batch(fold.train)
    outputs = last.model(torch.from_numpy(x)).detach().numpy()
    if label == "state":
        expected, constant = balanced_accuracy_score(y, outputs.argmax(axis=1)), 0.5
    else:
        expected, constant = r2_score(y, outputs[:, 0]), 0
    assert early.report["kept_epoch"] < last.report["kept_epoch"] == 6
    assert (
        early.report["training_score"] < last.report["training_score"] == last.report["last_score"]
    )
    for report in (early.report, last.report):
        assert report["last_score"] == pytest.approx(expected, abs=1e-4)
        assert report["constant_score"] == constant and not report["stalled"]
        assert report["updates"] == 6 * -(-len(fold.train) // 8)


@pytest.mark.parametrize(("n", "n_classes"), [(200, 2), (300, 4), (1000, 20)])
def test_guessing_is_called_stalled_and_a_modest_lead_is_not(n, n_classes):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(200):
        y, guesses = rng.integers(n_classes, size=n), rng.random((n, n_classes))
        informed = np.where(rng.random((n, 1)) < 0.4, np.eye(n_classes)[y], guesses)
        verdicts.append([health.score_of(outputs, y).stalled for outputs in (guesses, informed)])
    guessing, leading = np.mean(verdicts, axis=0)
    assert guessing > 0.95 and leading == 0


def test_reports_and_curves_survive_the_store_and_warn_again(both, epochs):
    runs, _ = both
    tables = evaluation.fits(runs, [0, 1]), evaluation.learning_curves(runs, [0, 1])
    assert tables[0]["stalled"].tolist() == [False, False, True, True] and len(tables[1]) == 16
    named = tables[0].iloc[tables[1]["fit"]].reset_index()
    pd.testing.assert_frame_equal(named[["fold", "stalled"]], tables[1][["fold", "stalled"]])
    log.FITS.clear()
    with pytest.warns(evaluation.StalledWarning):
        pd.testing.assert_frame_equal(evaluation.fits(runs, [0, 1]), tables[0], check_exact=True)
    pd.testing.assert_frame_equal(evaluation.learning_curves(), tables[1], check_exact=True)
    assert not epochs


def test_a_changed_report_is_damage(both):
    path = next(store.store_dir().glob("folds/*"))
    table = pd.read_parquet(path)
    table.attrs["fit"] = table.attrs["fit"].replace('"updates": ', '"updates": 1')
    table.to_parquet(path)
    with pytest.raises(ValueError, match="checksum"):
        store.read_table(path)


def test_an_own_estimator_is_reported_without_fitting_it_again(trials):
    calls = []
    method = evaluation.method(lambda: calls.append(1) or DummyClassifier())
    experiment = evaluation.Experiment(trials, method, "state", n_folds=2)
    with pytest.warns(evaluation.StalledWarning, match="regularisation"):
        experiment.run()
    assert evaluation.fits(experiment)["updates"].tolist() == [0, 0] and len(calls) == 2


def test_a_forest_does_not_hide_an_untrained_autoencoder(trials):
    with pytest.warns(evaluation.StalledWarning, match="AdaDelta"):
        literal = evaluation.method("autoencoder-forest", epochs=1, optimizer="adadelta")
        evaluation.evaluate(trials, literal, "state")


def test_tables_figures_and_captions_mark_it(both, trials, monkeypatch):
    runs, predictions = both
    for table in (
        evaluation.score(predictions),
        evaluation.score(evaluation.vote(predictions)),
        evaluation.compare(predictions),
    ):
        assert table.groupby("method")["stalled"].max().to_dict() == {
            "channel-cnn": 1,
            "pcc-cnn1": 0,
        }
    assert evaluation.score(predictions.drop(columns="stalled"))["stalled"].isna().all()

    scores, (_, axes) = (
        evaluation.score(predictions).query("metric == 'accuracy'"),
        plt.subplots(2),
    )
    plots.scores(axes[0], scores, "accuracy", "method")
    plots.learning_curves(axes[1], evaluation.learning_curves(runs, [0, 1]), "method")
    rings = [
        [xy for line in ax.lines if "stalled" in line.get_label() for xy in line.get_xydata()]
        for ax in axes
    ]
    assert list(map(len, rings)) == [1, 2] and rings[0][0].tolist() == [
        scores["value"].iloc[1],
        1,
    ]
    plt.close("all")

    shown = []
    monkeypatch.setattr(page, "display", lambda html: shown.append(html.data))
    page.table(scores[["value"]], "Scores.", [trials, scores])
    page.table(scores[:1], "Scores.", trials)
    assert "method: channel-cnn. " in shown[0] and "Stalled" not in shown[1]


def test_the_command_prints_the_training_score_and_the_warning(capsys):
    command = "evaluate --dataset simulated -o n_subjects 2 -o duration 2 --label state --folds 0"
    with warnings.catch_warnings():
        warnings.simplefilter("always", evaluation.StalledWarning)
        frozen = " --method channel-cnn -s maps 1 -s epochs 1 -s learning_rate 1e-12"
        frozen += " -s normalise_head false"
        assert main((command + frozen).split()) == 0
    out, error = capsys.readouterr()
    assert "Training score (balanced_accuracy): 0.500, after 4 updates" in out
    assert "Stalled: 1 of 1" in out and "baseline  stalled" in out
    assert error.startswith("Warning: channel-cnn stalled")


def test_a_terminal_shows_the_loss_as_it_trains(trials, monkeypatch):
    terminal = io.StringIO()
    monkeypatch.setattr(loop, "tqdm", partial(tqdm, file=terminal, mininterval=0))
    terminal.isatty = lambda: True
    evaluation.evaluate(trials, LEARNS, "state", folds=[1])
    assert re.search(r"pcc-cnn1, fold 1: 100%.*epoch=6, loss=", terminal.getvalue())


def test_a_page_has_no_progress_bar_and_folds_the_warning(tmp_path):
    code = """
from eegbook import data, evaluation
trials = data.load("simulated", n_subjects=2, duration=2.0, ch_names=["C3", "C4"])
frozen = {"learning_rate": 1e-12, "normalise_head": False}
method = evaluation.method("channel-cnn", maps=1, epochs=2, **frozen)
table = evaluation.evaluate(trials, method, "state", folds=[0, 1])
"""
    output = tmp_path / "out.ipynb"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "3", "language": "python"}
    execute(notebook, "in", output, {}, {INPUT_LOG: ""}, False)
    notebook = nbformat.read(output, 4)
    assert [one.get("name") for one in notebook.cells[0].outputs] == ["stderr"]

    versions = dict.fromkeys(["eegbook", "python", "torch", "mne", "numpy"], "1")
    facts = {"profile": "p", "data": [], "seeds": [], "seconds": 1, "versions": versions}
    notebook.metadata["eegbook"] = facts
    nbformat.write(notebook, output)
    text = page_of(tmp_path, output, {}).decode()
    assert "<li>channel-cnn stalled in 2 of 2" in text and "stderr" not in text


def test_the_weights_that_are_tested_are_the_ones_judged():
    """The validation labels are the opposite of the training ones, so the first epoch is kept."""
    y = np.arange(80) % 2
    x = 10 * np.random.default_rng(0).standard_normal((80, 1, 128))
    x[:, 0, 0] += 60 * np.where(np.arange(80) < 60, y, 1 - y)
    trials = data.Trials(x, 128, ["Cz"], {"y": y})

    def build(problem):
        network = nn.Sequential(nn.Flatten(), nn.Linear(128, 2))
        nn.init.zeros_(network[1].weight)
        network[1].bias.data = torch.tensor([1.0, -1.0])
        return network

    method = evaluation.method(build, window=None, epochs=60, learning_rate=0.01)
    fold = evaluation.Fold(np.arange(60), np.arange(70, 80), np.arange(60, 70))
    with pytest.warns(evaluation.StalledWarning, match="Later epochs did fit"):
        (fit,) = evaluation.fits(
            evaluation.Experiment(trials, method, "y", folds=[fold])
        ).itertuples()
    assert fit.kept_epoch < 5 and fit.training_score < 0.6 and fit.last_score == 1
