"""A connection to a Dask cluster, whose workers and scheduler may go away."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import Any, NamedTuple


class Cluster(NamedTuple):
    """``submit`` starts a task. ``check`` raises if the scheduler has stopped."""

    submit: Callable[[Callable[[], Any]], Future[Any]]
    check: Callable[[], None]


def workers_died() -> OSError:
    """The error for a task that outlived several workers."""
    return OSError(
        "Several workers in turn died on one task, perhaps for want of memory. Run fewer at once, "
        "or give each more. Finished folds are kept."
    )


@contextmanager
def connected(address: str, timeout: float) -> Iterator[Cluster]:
    """The cluster at ``address``. Leaving the block cancels the tasks that remain."""
    try:
        from distributed import Client, KilledWorker
    except ModuleNotFoundError as error:
        raise ValueError(
            f"The scheduler {address} needs Dask, which is the extra [cluster]. Install it with "
            "pip install 'eegbook[cluster]', or give a number of local processes."
        ) from error

    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "or correct the address."
        ) from error
    had_workers = True

    def check() -> None:
        nonlocal had_workers
        try:
            has_workers = bool(client.nthreads())
        except Exception as error:  # which one depends on how far the client has shut down
            raise CancelledError from error
        if had_workers and not has_workers:
            print("Plan: the cluster has no workers, so the run waits for one.", flush=True)
        had_workers = has_workers

    with client:
        try:
            check()
            yield Cluster(client.get_executor(pure=False).submit, check)
        except KilledWorker as error:
            raise workers_died() from error
        except Exception as error:
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise OSError(
                f"The Dask scheduler at {address} has stopped, or the connection to it broke. "
                "Finished folds are kept: start it again, and run this again."
            ) from error
