"""Local processes, and a real Dask scheduler with two worker processes on loopback."""

import os
import socket
import sys
import threading
import time
from concurrent.futures import Future
from functools import partial

import dask
import pandas as pd
import psutil
import pytest
from distributed import LocalCluster
from sklearn.linear_model import LogisticRegression

from eegbook import data, evaluation
from eegbook.cli import main
from eegbook.evaluation import jobs
from eegbook.runs import workers
from eegbook.runs.cluster import connected

NAMES = ["F3", "F4", "P3", "P4"]


@pytest.fixture(scope="module")
def trials():
    return data.load("simulated", n_subjects=3, n_stimuli=6, duration=4.0, ch_names=NAMES)


def on_loopback(**options):
    options |= {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(protocol="tcp://", **options)


@pytest.fixture(scope="module")
def address():
    with on_loopback(n_workers=2, threads_per_worker=2, processes=True) as cluster:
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


def test_a_run_goes_on_after_it_loses_a_worker(trials, scheduler, tmp_path):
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
    fits = (tmp_path / "fits").read_text().split()
    assert fits.count("1") == 2 and set(fits) == set("01234")


def test_a_death_is_noticed_in_a_process_that_replaced_an_idle_one(monkeypatch):
    monkeypatch.setattr(workers, "IDLE_SECONDS", 1)
    ((_, first),) = workers.as_finished([os.getpid], 2)
    while psutil.pid_exists(first):
        time.sleep(0.05)
    with pytest.raises(OSError, match="died"):
        list(workers.as_finished([partial(os._exit, 1)], 2))


def test_a_cluster_without_dask_names_the_extra(trials, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"eegbook\[cluster\]"):
        evaluation.evaluate(trials, "plv-linear", "state", scheduler="tcp://127.0.0.1:1", seed=9)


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


@pytest.fixture
def doomed():
    """A cluster in this process, whose scheduler the test stops."""
    cluster = on_loopback(n_workers=1, threads_per_worker=1, processes=False)
    yield cluster
    with dask.config.set({"distributed.comm.timeouts.connect": "100ms"}):
        cluster.close()


def test_a_lost_scheduler_is_named_and_finished_folds_are_kept(
    doomed, trials, tmp_path, monkeypatch
):
    monkeypatch.setenv("EEGBOOK_STORE", str(tmp_path))
    settings, fits, gone = (trials, "power-linear", "liking>5"), [], threading.Event()
    fit, write = jobs.fit_fold, jobs.Job.write

    def fit_one_then_wait(*arguments):
        if fits:
            gone.wait()
            return None
        fits.append(1)
        return fit(*arguments)

    def write_then_stop(*arguments):
        doomed.sync(doomed.scheduler.close)
        gone.set()
        return write(*arguments)

    monkeypatch.setattr(jobs, "fit_fold", fit_one_then_wait)
    monkeypatch.setattr(jobs.Job, "write", write_then_stop)
    address = doomed.scheduler_address
    with pytest.raises(OSError, match=f"{address} has stopped.*folds are kept"):
        evaluation.evaluate(*settings, scheduler=address)
    plan = evaluation.plan([evaluation.Experiment(*settings)])
    assert (plan.n_stored, plan.n_fits) == (1, 4)


def test_results_that_arrived_come_before_an_error():
    futures = [Future() for _ in range(20)]
    answers = iter(futures)
    for future in futures[:10]:
        future.set_exception(MemoryError())
    for future in futures[10:]:
        future.set_result(("table", []))
    kept = {}
    with pytest.raises(MemoryError):
        kept.update(workers._results(dict.fromkeys(range(20)), lambda _: next(answers), print))
    assert kept == dict.fromkeys(range(10, 20), "table")


def test_a_wait_notices_that_workers_and_then_the_scheduler_are_gone(doomed, capsys, monkeypatch):
    monkeypatch.setattr(workers, "CHECK_SECONDS", 0.01)
    address = doomed.scheduler_address
    with pytest.raises(OSError, match="has stopped"), connected(address, 2) as pool:
        assert not capsys.readouterr().out
        doomed.sync(doomed.workers[0].close)
        while doomed.scheduler.workers:
            time.sleep(0.01)
        for _ in range(2):
            pool.check()
        said = capsys.readouterr().out
        doomed.sync(doomed.scheduler.close)
        workers._ended(
            [Future()], pool.check
        )  # Dask never ends a future whose result it was fetching
    assert said.count("no workers") == 1
