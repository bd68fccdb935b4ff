"""Plans, and the command that lists and prunes the store."""

import os
import time

import numpy as np
import pandas as pd
import pytest

from eegbook import data, evaluation
from eegbook.cli import main
from eegbook.evaluation import planning
from layouts import noise, write_edf


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path))
    return tmp_path / "v1"


@pytest.fixture
def grid():
    trials = data.load(
        "simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=["F3", "F4", "P3"]
    )
    method = evaluation.method("pcc-cnn1", epochs=1)
    return [
        evaluation.Experiment(trials, method, "liking>5", unit) for unit in ("trial", "subject")
    ]


def test_a_plan_counts_fits_and_shared_features_once_and_stores_nothing(grid, folder):
    plan = planning.make_plan([e.jobs([0])[0] for e in grid], 0, estimate=False)
    n_tested = sum(len(e.folds[0].test) for e in grid)
    assert plan.disk_needed == 18 * 3 * 10 * 3 * 3 * 4 + 100 * n_tested
    whole = evaluation.plan(grid)
    assert (whole.n_fits, whole.n_stored) == (8, 0) and whole.seconds > 0 and not folder.exists()
    grid[0].run([0, 1])
    assert str(evaluation.plan(grid)).startswith("Plan: 6 fits to do, 2 stored;")


def test_only_a_long_run_prints_its_plan(grid, folder, capsys, monkeypatch):
    grid[0].run([0])
    assert not capsys.readouterr().out
    monkeypatch.setattr(planning, "LONG", 100)
    grid[0].run([0, 1])
    assert capsys.readouterr().out.startswith("Plan: 1 fit to do, 1 stored;")


def test_a_dry_run_fits_nothing(folder, capsys):
    command = (
        "evaluate --dataset simulated -o n_subjects 2 --method power-linear --label state --dry-run"
    )
    assert main(command.split()) == 0
    assert "5 fits to do" in capsys.readouterr().out and not folder.exists()


def test_prune_takes_what_was_named_and_no_foreign_file(grid, folder, capsys):
    def left(*arguments):
        assert main(["store", "prune", *arguments]) == 0
        return {path for path in folder.rglob("*") if path.is_file()}

    assert main(["store", "list"]) == 0 and not left()
    grid[0].run([0, 1])
    (features,), (old, new) = folder.glob("features/*"), folder.glob("folds/*")
    mine, writing, abandoned = (
        folder / "features" / name
        for name in ("mine.npy", f".{'a' * 32}.b.npy", f".{'b' * 32}.c.npy")
    )
    for path in (mine, writing, abandoned):
        path.write_bytes(b"x")
    for path in (old, mine, abandoned):
        os.utime(path, (time.time() - 40 * 86400,) * 2)
    assert main(["store", "list"]) == 0
    assert "simulated: pcc-cnn1 on liking>5, by trial" in capsys.readouterr().out
    assert len(left("--all", "--dry-run")) == 6
    assert left() == {features, old, new, mine, writing}
    assert left("--older-than", "30") == {features, new, mine, writing}
    assert left("--kind", "features") == {new, mine, writing}
    assert left("--all") == {mine}
    assert len(grid[0].run([2]))


SITES, Y = ["C3", "C4"], np.arange(20) % 2


def accuracy(trials):
    said = evaluation.evaluate(trials, "power-linear", "y")
    return (said["true"] == said["predicted"]).mean()


def with_effect():
    return noise((20, 2, 384), 1) * (1 + 2 * Y[:, None, None]).astype(np.float32)


def test_a_score_follows_an_array_that_is_edited_in_place(folder):
    trials = data.Trials(x := with_effect(), 128, SITES, {"y": Y})
    assert accuracy(trials) == 1
    x[:] = noise(x.shape, 2)
    assert accuracy(trials) == accuracy(data.Trials(x.copy(), 128, SITES, {"y": Y})) < 1
    assert accuracy(data.Trials(with_effect(), 128, SITES, {"y": Y})) == 1


def test_a_score_follows_a_recording_that_is_exported_again(folder, tmp_path):
    study = write_edf(tmp_path / "study/a.edf", np.hstack(with_effect()), SITES, 128).parent
    rows = {"file": "a.edf", "subject": 1, "onset": 3 * np.arange(20), "duration": 3, "y": Y}
    pd.DataFrame(rows).to_csv(study / "trials.csv", index=False)
    assert accuracy(trials := data.load("files", study)) == 1
    write_edf(study / "a.edf", noise((2, 20 * 384), 2), SITES, 128)
    assert accuracy(trials) == accuracy(data.load("files", study)) < 1


def test_features_without_their_checksum_are_computed_again(folder):
    trials = data.Trials(with_effect(), 128, SITES, {"y": Y})
    evaluation.evaluate(trials, "power-linear", "y", folds=[0])
    (path,) = folder.glob("features/*")
    np.save(path, np.zeros_like(np.load(path)))
    with pytest.warns(UserWarning, match="no checksum"):
        assert accuracy(trials) == 1
