"""Killed runs, damaged entries, full disks and shared stores."""

import contextlib
import errno
import gc
import os
import shutil
import subprocess
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import torch

import eegbook
from eegbook import data, evaluation
from eegbook.runs import checkpoints, store

SETUP = """
from eegbook import data, evaluation
names = ["F3", "F4", "P3", "P4"]
trials = data.load("simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=names)
method = evaluation.method("pcc-cnn1", epochs=4, batch_size=8)
experiment = evaluation.Experiment(trials, method, "liking>5", n_folds=3, device="cpu")
"""
#: Ends the process, with no clean-up, as the store puts its sixth checkpoint in place.
KILL = """
import os, pathlib
from eegbook.runs import checkpoints
checkpoints.OVERHEAD, saves, rename = float("inf"), [], pathlib.Path.replace
def replace(scratch, path):
    saves.append(path.suffix)
    if saves.count(".safetensors") == 6:
        os.truncate(scratch, 1000)
        os._exit(9)
    return rename(scratch, path)
pathlib.Path.replace = replace
"""


def new_experiment():
    exec(SETUP, names := {})
    return names["experiment"]


def python(code, **variables):
    environment = os.environ | {"OMP_NUM_THREADS": str(torch.get_num_threads())}
    return subprocess.Popen([sys.executable, "-c", code], env=environment | variables)


@pytest.fixture(scope="module")
def expected():
    return new_experiment().run()


@pytest.fixture
def folder(expected, monkeypatch, tmp_path):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path / "store"))
    monkeypatch.setattr(checkpoints, "OVERHEAD", float("inf"))
    return tmp_path / "store" / "v1"


def same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_killed_while_writing_goes_on_from_its_last_epoch(expected, folder, epochs):
    assert python(SETUP + KILL + "experiment.run()").wait() == 9
    assert len(list(folder.glob("folds/*"))) == 1 and list(folder.glob("checkpoints/.*"))
    same(new_experiment().run(), expected)
    assert epochs == [3, 4, 1, 2, 3, 4]
    assert not list(folder.glob("checkpoints/[!.]*"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("eegnet", {}),  # dropout and constraints
        ("gnn", {"width": 4, "validation": 0.2, "patience": 2}),  # noise in the forward pass
        ("channel-cnn", {"maps": 2}),  # SGD with schedules
        ("autoencoder-knn", {"optimizer": "adadelta"}),  # with an estimator afterwards
        ("too", {"width": 2, "momentum": 0.9}),
        ("four-cnn", {"warmup_epochs": 0.5, "cosine_decay": True, "noise": 0.1, "time_shift": 0.1}),
        ("pcc-cnn1", {"precision": "bfloat16"}),
    ],
)
def test_an_interrupted_fit_ends_as_an_unbroken_one(name, options, folder, epochs):
    method = evaluation.method(name, epochs=3, **options)
    trials = new_experiment().trials
    experiment = evaluation.Experiment(trials, method, "liking>5", device="cpu", every_epoch=True)
    unbroken = experiment.run([0])
    shutil.rmtree(folder / "folds")
    epochs.stop = 3
    with pytest.raises(KeyboardInterrupt):
        experiment.run([0])
    epochs.clear()
    same(experiment.run([0]), unbroken)
    assert epochs == [3]


def test_the_last_epoch_of_a_kept_network_is_saved_once_without_its_optimiser(folder, monkeypatch):
    saved, rename = [], Path.replace

    def noting(scratch, path):
        if path.suffix == ".safetensors":
            tensors, facts = checkpoints.read(scratch)
            saved.append((len(facts["history"]), any("optimizer" in name for name in tensors)))
        return rename(scratch, path)

    monkeypatch.setattr(Path, "replace", noting)
    new_experiment().fit(0)
    assert saved == [(1, True), (2, True), (3, True), (4, False)]


@pytest.mark.parametrize("kind", ["features", "folds", "checkpoints"])
@pytest.mark.parametrize("harm", ["emptied", "cut short", "one bit"])
def test_a_damaged_entry_is_recomputed_with_a_warning(kind, harm, expected, folder, epochs):
    experiment = new_experiment()
    experiment.run([0])
    epochs.stop = 3
    with pytest.raises(KeyboardInterrupt):
        experiment.run([1])
    (path,) = (folder / kind).iterdir()
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    if kind == "folds":  # change a probability, in a file that Parquet itself finds sound
        table = pd.read_parquet(path)
        table.loc[3, "p_1"] = np.nextafter(table["p_1"][3], 1)
        content = table.to_parquet()
    if kind == "features":
        gc.collect()  # Windows cannot shorten a file that the interrupted fit still maps
    path.write_bytes({"emptied": b"", "cut short": content[:-20], "one bit": content}[harm])
    with pytest.warns(UserWarning, match=f"{path.name} is damaged"):
        same(experiment.run([0, 1]), expected[expected["fold"] < 2])


def test_local_workers_end_with_a_killed_run(folder, tmp_path):
    script = f"""
import os, pathlib, time
from eegbook.runs import workers
def task():
    pathlib.Path({str(tmp_path)!r}, f"{{os.getpid()}}.pid").touch()
    time.sleep(600)
list(workers.as_finished([task], 2))
"""
    run = python(script)
    while not (started := list(tmp_path.glob("*.pid"))):
        assert run.poll() is None
        time.sleep(0.1)
    worker = psutil.Process(int(started[0].stem))
    run.kill()
    run.wait()
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.1)
        worker.kill()
        pytest.fail("The worker outlived its run.")


def test_a_failure_to_read_is_not_taken_for_damage(tmp_path):
    def busy(_path):
        raise OSError(errno.EMFILE, "Too many open files")

    with pytest.raises(OSError, match="Too many"):
        store.read(tmp_path, busy)


def test_two_runs_share_a_store(expected, folder, epochs):
    runs = [python(SETUP + "experiment.run()") for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    same(new_experiment().run(), expected)
    assert not epochs and len(files(folder)) == 4


@pytest.mark.parametrize("suffix", [".npy", ".safetensors", ".parquet"])
def test_a_full_disk_is_named_and_spoils_nothing(suffix, expected, folder, monkeypatch):
    experiment, opened = new_experiment(), Path.open
    evaluation.evaluate(experiment.trials, "power-linear", "liking>5", folds=[0])
    before = files(folder)

    def full(path, mode="r", *rest, **options):
        if mode == "wb" and path.suffix == suffix:
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY))
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *rest, **options)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"disk is full.*store prune"):
        patch.setattr(Path, "open", full)
        experiment.run()
    assert before.items() <= files(folder).items() and not list(folder.rglob(".*"))
    same(experiment.run(), expected)


def test_a_disk_that_is_too_small_is_refused_before_any_work(folder, epochs, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(30_000))
    with pytest.raises(OSError, match=r"needs 40\.0 kB.*30\.0 kB free\. Nothing was started"):
        new_experiment().run()
    assert not epochs and not files(folder)


def test_edited_feature_code_is_never_answered_from_the_store(expected, folder, tmp_path):
    new_experiment().run([0])
    shutil.copytree(Path(eegbook.__file__).parent, tmp_path / "eegbook")
    source = tmp_path / "eegbook" / "features" / "connectivity.py"
    source.write_text(source.read_text("utf-8") + "\npcc = plv\n", "utf-8")
    script = SETUP + f"experiment.run([0]).to_parquet({str(tmp_path / 'edited')!r})"
    assert python(script, PYTHONPATH=str(tmp_path), PYTHONSAFEPATH="1").wait() == 0
    edited = pd.read_parquet(tmp_path / "edited")
    assert not np.allclose(edited["p_1"], expected["p_1"][: len(edited)])
    assert len(list(folder.glob("features/*"))) == len(list(folder.glob("folds/*"))) == 2


def test_a_changed_file_or_recipe_does_not_meet_an_old_checkpoint(folder, epochs):
    experiment = new_experiment()
    epochs.stop = 3
    with pytest.raises(KeyboardInterrupt):
        experiment.run([0])
    signals = [x[::-1] for x in experiment.trials.signals]
    other = data.Trials(
        signals, 128, experiment.trials.ch_names, experiment.trials.metadata, name="simulated"
    )
    slower = evaluation.method("pcc-cnn1", epochs=4, batch_size=8, learning_rate=1e-4)
    for trials, method in ((other, experiment.method), (experiment.trials, slower)):
        epochs.clear()
        evaluation.evaluate(trials, method, "liking>5", n_folds=3, folds=[0], device="cpu")
        assert epochs == [1, 2, 3, 4]
    assert len(list(store.store_dir().glob("checkpoints/*"))) == 1
