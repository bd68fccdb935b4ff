"""Where work runs: here, in local processes, or on a Dask cluster.

A task is a function without arguments. Wherever it runs, it gets this process's number of threads,
because a network's rounding depends on that, and its warnings are raised here.
"""

import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

import loky
import torch
from threadpoolctl import threadpool_limits

from eegbook.runs import store
from eegbook.runs.cluster import connected, workers_died
from eegbook.support.processes import end_with

#: None, a number of local processes, or the address of a Dask scheduler.
Scheduler = str | int | None
SCHEDULER = "EEGBOOK_SCHEDULER"
Task = Callable[[], Any]
SCHEDULER = "EEGBOOK_SCHEDULER"
ATTEMPTS = 3
IDLE_SECONDS = 30
CONNECT_SECONDS = 15
CHECK_SECONDS = 10
#: PyTorch has one random generator a process, so a worker with several threads fits one at a time.
_ONE_AT_A_TIME = threading.Lock()


def checked(scheduler: Scheduler) -> Scheduler:
    """``scheduler``, with None for every way of saying "in this process".

    A build hands its ``--scheduler`` to the chapters in a variable, which stands in for None.
    """
    if scheduler is None:
        scheduler = os.environ.get(SCHEDULER)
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
    ready = dict(enumerate(map(_packed, tasks)))  # preparing one may itself need the workers
    if not ready:
        return
    if isinstance(scheduler, str):
        with connected(scheduler, CONNECT_SECONDS) as cluster:
            yield from _results(ready, cluster.submit, cluster.check)
    else:
        yield from _in_processes(ready, scheduler)


def in_order(tasks: Iterable[Task], scheduler: Scheduler) -> Generator[Any, None, None]:
    """The results of many short tasks, with few in memory at once. Here, threads run them."""
    if isinstance(scheduler, str):
        with connected(scheduler, CONNECT_SECONDS) as cluster:
            for future in _ahead((cluster.submit(_packed(task)) for task in tasks), 32):
                yield _unpacked(*_ended([future], cluster.check))
        return
    n_threads = scheduler or torch.get_num_threads()
    with _threads(1), ThreadPoolExecutor(n_threads) as pool:
        for future in _ahead(map(pool.submit, tasks), 2 * n_threads):
            yield future.result()


def _in_processes(ready: dict[int, Task], n_processes: int) -> Iterator[tuple[int, Any]]:
    """If a process dies, loky stops them all, and the unfinished tasks start again."""
    # Waiting threads must sleep, not spin, for there may be more of them than there are cores.
    variables = {"OMP_WAIT_POLICY": os.environ.get("OMP_WAIT_POLICY", "PASSIVE")}
    deaths = 0
    while ready:
        pool = loky.get_reusable_executor(
            n_processes,
            timeout=IDLE_SECONDS,
            initializer=_follow,
            initargs=(os.getpid(),),
            env=variables,
        )
        try:
            pool.submit(int)  # loky watches a process that it starts anew only from the next call
            for number, result in _results(ready, pool.submit, lambda: None):
                del ready[number]
                deaths = 0
                yield number, result
        except loky.BrokenProcessPool as error:
            deaths += 1
            if deaths == ATTEMPTS:
                raise workers_died() from error
        finally:
            if ready:
                pool.shutdown(kill_workers=True)


def _results(
    tasks: dict[int, Task], submit: Callable[[Task], Future[Any]], check: Callable[[], None]
) -> Iterator[tuple[int, Any]]:
    numbers = {submit(task): number for number, task in tasks.items()}
    while numbers:
        ended = _ended(numbers, check)
        for future in [one for one in ended if _succeeded(one)] or ended:
            yield numbers.pop(future), _unpacked(future)


def _ended(futures: Collection[Future[Any]], check: Callable[[], None]) -> set[Future[Any]]:
    """Those that have ended, once there are any. ``check`` raises if none ever will."""
    while not (ended := wait(futures, CHECK_SECONDS, FIRST_COMPLETED).done):
        check()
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
    return partial(_on_worker, task, torch.get_num_threads(), store.key(()))


def _on_worker(task: Task, n_threads: int, code: str | None) -> tuple[Any, list[Warning | str]]:
    if code != store.key(()):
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


def _follow(parent: int) -> None:
    """Make this worker end with the process that started it, and leave Ctrl-C to that one."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)
