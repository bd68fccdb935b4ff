"""Local processes, and a real Dask scheduler with two worker processes on loopback."""

import os
import socket

import pandas as pd
import pytest
from distributed import LocalCluster
from sklearn.linear_model import LogisticRegression

from eegbook import data, evaluation
from eegbook.cli import main
from eegbook.runs import workers

NAMES = ["F3", "F4", "P3", "P4"]


@pytest.fixture(scope="module")
def trials():
    return data.load("simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=NAMES)


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=2, processes=True, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture(params=["processes", "cluster"])
def scheduler(request):
    return 2 if request.param == "processes" else request.getfixturevalue("address")


def test_the_table_equals_the_serial_one(trials, scheduler, tmp_path, monkeypatch):
    methods = [evaluation.method(name, epochs=2) for name in ("plv-cnn1", "eegnet")]
    tables = []
    for place in (None, scheduler):
        monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path / str(len(tables))))
        settings = {"scheduler": place, "device": "cpu", "n_folds": 3}
        runs = [evaluation.Experiment(trials, m, "liking>5", **settings) for m in methods]
        tables.append(pd.concat(evaluation.run_all(runs)))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert len(list(tmp_path.glob("1/v1/folds/*"))) == 6


def test_a_lost_worker_costs_only_its_fold(trials, scheduler, tmp_path):
    here = os.getpid()

    def fragile(problem):
        if os.getpid() != here:
            with open(tmp_path / "fits", "a") as log:
                log.write(f"{problem.seed}\n")
            if problem.seed == 1 and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os._exit(1)
        return LogisticRegression()

    method = evaluation.method(fragile, features="power")
    table = evaluation.evaluate(trials, method, "liking>5", scheduler=scheduler)
    pd.testing.assert_frame_equal(table, evaluation.evaluate(trials, method, "liking>5"))
    assert sorted((tmp_path / "fits").read_text().split()) == ["0", "1", "1", "2", "3", "4"]


def test_warnings_and_errors_come_back(trials, scheduler):
    flat = [x * [[1], [0], [1], [1]] for x in trials.signals]
    dead = data.Trials(flat, trials.sfreq, NAMES, trials.metadata, name=str(scheduler))
    diverging = evaluation.method("pcc-cnn1", learning_rate=1e30, step=0.25 + (scheduler == 2))
    with pytest.warns(UserWarning, match="is flat"), pytest.raises(ValueError, match="Lower learn"):
        evaluation.evaluate(dead, diverging, "liking>5", scheduler=scheduler, folds=[0])


def test_the_command_takes_a_scheduler(address, tmp_path, monkeypatch):
    command = "evaluate --dataset simulated -o n_subjects 2 -o duration 4 --label liking>5"
    command += " --method plv-linear"
    for name, extra in (("serial", []), ("cluster", ["--scheduler", address])):
        monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path / name))
        assert main([*command.split(), *extra, "--output", str(tmp_path / f"{name}.csv")]) == 0
    assert (tmp_path / "serial.csv").read_bytes() == (tmp_path / "cluster.csv").read_bytes()


def test_a_wrong_scheduler_is_named(trials, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        silent = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(OSError, match=f"No Dask scheduler answers at {silent}"):
            evaluation.evaluate(trials, "plv-linear", "state", scheduler=silent)
    for wrong in (0, -1, "cluster"):
        with pytest.raises(ValueError, match="number of local processes"):
            evaluation.evaluate(trials, "plv-linear", "state", scheduler=wrong)
