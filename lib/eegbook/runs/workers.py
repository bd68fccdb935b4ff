"""Where work runs: here, in local processes, or on a Dask cluster.

A task is a function without arguments. Wherever it runs, it gets this process's number of threads,
because a network's rounding depends on that, and its warnings are raised here.
"""

import os
import queue
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any

import torch
from joblib.externals import loky
from threadpoolctl import threadpool_limits

from eegbook.runs import store
from eegbook.runs.cluster import Pool, connected, workers_died
from eegbook.support.processes import end_with

#: None, a number of local processes, or the address of a Dask scheduler.
Scheduler = str | int | None
Task = Callable[[], Any]
_CODE = ("data", "features", "models", "training", "methods", "runs")
ATTEMPTS, IDLE_SECONDS, CONNECT_SECONDS, CHECK_SECONDS = 3, 30, 15, 10
#: PyTorch has one random generator a process, so a worker with several threads fits one at a time.
_ONE_AT_A_TIME = threading.Lock()
_IDLE: queue.SimpleQueue[Any] = queue.SimpleQueue()


def checked(scheduler: Scheduler) -> Scheduler:
    """``scheduler``, with None for every way of saying "in this process"."""
    if isinstance(scheduler, str) and scheduler.strip().isdigit():
        scheduler = int(scheduler)
    if scheduler is None or scheduler in ("", 1):
        return None
    if (isinstance(scheduler, str) and ":" in scheduler) or (
        isinstance(scheduler, int) and scheduler > 1
    ):
        return scheduler
    raise ValueError(
        "scheduler must be a number of local processes, or a Dask address such as "
        f"tcp://127.0.0.1:8786; got {scheduler!r}."
    )


def as_finished(
    tasks: Iterable[Task], scheduler: Scheduler
) -> Generator[tuple[int, Any], None, None]:
    """Each task's number and result, as soon as it ends. An error follows all results so far."""
    if scheduler is None:
        yield from enumerate(task() for task in tasks)
        return
    ready = [_packed(task) for task in tasks]  # preparing one may itself need the workers
    if not ready:
        return
    with _opened(scheduler) as pool:
        numbers = {pool.submit(task): number for number, task in enumerate(ready)}
        while numbers:
            ended = _ended(numbers, pool)
            for future in [one for one in ended if _succeeded(one)] or ended:
                yield numbers.pop(future), _unpacked(future)


def in_order(tasks: Iterable[Task], scheduler: Scheduler) -> Generator[Any, None, None]:
    """The results of many short tasks, with few in memory at once. Here, threads run them."""
    if isinstance(scheduler, str):
        with _opened(scheduler) as cluster:
            for future in _ahead((cluster.submit(_packed(task)) for task in tasks), 32):
                yield _unpacked(*_ended([future], cluster))
        return
    n_threads = scheduler or torch.get_num_threads()
    with _threads(1), ThreadPoolExecutor(n_threads) as pool:
        for future in _ahead(map(pool.submit, tasks), 2 * n_threads):
            yield future.result()


def _opened(scheduler: str | int) -> AbstractContextManager[Pool]:
    if isinstance(scheduler, str):
        return connected(scheduler, CONNECT_SECONDS)
    return _processes(scheduler)


def _ended(futures: Collection[Future[Any]], pool: Pool) -> set[Future[Any]]:
    """Those that have ended, once there are any."""
    while not (ended := wait(futures, CHECK_SECONDS, FIRST_COMPLETED).done):
        pool.check()
    return ended


def _succeeded(future: Future[Any]) -> bool:
    return not future.cancelled() and future.exception() is None


def _ahead(futures: Iterator[Future[Any]], n: int) -> Iterator[Future[Any]]:
    started: deque[Future[Any]] = deque()
    for future in futures:
        started.append(future)
        if len(started) > n:
            yield started.popleft()
    yield from started


@contextmanager
def _threads(n: int) -> Iterator[None]:
    before = torch.get_num_threads()
    try:
        with threadpool_limits(n):
            torch.set_num_threads(n)
            yield
    finally:
        torch.set_num_threads(before)


def _packed(task: Task) -> Task:
    return partial(_on_worker, task, torch.get_num_threads(), store.key(_CODE))


def _on_worker(task: Task, n_threads: int, code: str | None) -> tuple[Any, list[Warning | str]]:
    if code != store.key(_CODE):
        raise ValueError(
            "A worker has another version of eegbook or of a numerical library. Install the same "
            "versions everywhere, and restart the workers."
        )
    with _ONE_AT_A_TIME, _threads(n_threads), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        return task(), [one.message for one in caught]


def _unpacked(future: Future[Any]) -> Any:
    result, messages = future.result()
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return result


def _pool() -> Any:
    with suppress(queue.Empty):
        return _IDLE.get_nowait()
    # Waiting threads must sleep, not spin, for there may be more than there are cores.
    variables = {"OMP_WAIT_POLICY": os.environ.get("OMP_WAIT_POLICY", "PASSIVE")}
    options = {"initializer": _follow, "initargs": (os.getpid(),)}
    return loky.ProcessPoolExecutor(1, timeout=IDLE_SECONDS, env=variables, **options)


def _follow(parent: int) -> None:
    """Make this worker end with the process that started it, and leave Ctrl-C to that one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)


@contextmanager
def _processes(n: int) -> Iterator[Pool]:
    """Each process has a pool of its own, since a pool that loses one process loses them all."""
    busy, stopping = set(), threading.Event()

    def run(task: Task) -> Any:
        for _ in range(ATTEMPTS):
            pool = _pool()
            busy.add(pool)
            try:
                if stopping.is_set():  # checked once the pool is where the clean-up will find it
                    return None
                # If this has to replace an idle process, loky watches that only from the next call.
                pool.submit(int)
                result = pool.submit(task).result()
            except loky.process_executor.TerminatedWorkerError:
                continue
            finally:
                busy.discard(pool)
            _IDLE.put(pool)
            return result
        raise workers_died()

    with ThreadPoolExecutor(n) as threads:
        try:
            yield Pool(lambda task: threads.submit(run, task))
        finally:
            stopping.set()
            for pool in list(busy):
                pool.shutdown(wait=False, kill_workers=True)
