"""An experiment on a page: a call that runs, unless the book remembers that very call."""

import inspect
import json
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec

import pandas as pd

from eegbook.page.keys import NotPlain, describe_call
from eegbook.support import files, records
from eegbook.support.choices import counted

P = ParamSpec("P")
#: The account and the tables of each call that this process has answered.
_CALLS: dict[str, tuple[dict[str, Any], dict[str, pd.DataFrame]]] = {}
_ANSWERED: list[dict[str, Any]] = []  # the same accounts, in the order of the calls


def experiment(function: Callable[P, pd.DataFrame]) -> Callable[P, pd.DataFrame]:
    """Mark a function of a notebook as an experiment, whose calls the book may remember.

    A call runs as written, unless ``book/recorded`` holds one with the same arguments, the same
    code, and the same values of whatever else it reads in the notebook. Then that call's table
    comes back, and no data are opened. If the notebook sets ``recompute``, every call runs.

    Parameters
    ----------
    function
        It loads its own data, and returns a table. For a call to be remembered, its arguments and
        the settings that it reads must be numbers, text, lists or dicts.

    Returns
    -------
    function
        It takes the same arguments. Its table names its data to :func:`figure` and :func:`table`.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> pd.DataFrame:
        arguments = inspect.signature(function).bind(*args, **kwargs)
        arguments.apply_defaults()
        order = json.loads(os.environ.get(records.RECORD_CALLS) or "{}")
        try:
            key, given, settings = describe_call(function, arguments.arguments)
        except NotPlain:
            if order or os.environ.get(records.BOOK):
                raise
            key, given, settings = uuid.uuid4().hex, {}, {}
        name = f"{function.__name__}-{key}"
        found = _find(name)
        recompute = getattr(function, "__globals__", {}).get("recompute")
        if found and not recompute and not order.get("again"):
            account, tables = records.read_call(found)
            for dataset in account["datasets"]:
                files.note_data(dataset)
            is_quick = account["seconds"] < float(os.environ.get(records.RECHECK) or 0)
            if is_quick and "curves" not in tables:  # a network follows its machine's rounding
                _compare(found, tables["result"], function(*args, **kwargs))
            if order.get("folder") and not Path(order["folder"], name).exists():
                shutil.copytree(found, Path(order["folder"], name))  # another chapter made it
        elif os.environ.get(records.BOOK) and not recompute:
            raise FileNotFoundError(
                f"The book holds no record of this call of {function.__name__}, whose code or "
                "settings have changed. Make one with `eegbook build --profile open --record "
                f"missing --only {os.environ[records.BOOK]}`."
            )
        else:
            account, tables = _run(lambda: function(*args, **kwargs))
            # A path says nothing about the run, and something about its owner.
            account["arguments"] = {k: v for k, v in given.items() if k != "root"}
            account["settings"] = {k: v for k, v in settings.items() if k != "root"}
            account["function"] = function.__name__
            if order.get("folder"):
                records.write_call(Path(order["folder"], name), order["facts"] | account, tables)
        files.note_call(name, account["seconds"] if "commit" in account else None)
        _CALLS[name] = account, tables
        _ANSWERED.append(account)
        return _named(tables["result"], [name])

    return call


def join(results: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Stack the tables of several calls, and keep the account of how they were made.

    Parameters
    ----------
    results
        Tables that an :func:`experiment` returned. They may have gained columns or lost rows.

    Returns
    -------
    DataFrame
        One table, which a caption, :func:`fits` and :func:`curves` take as they take one call's.
    """
    tables = list(results)
    names = list(dict.fromkeys(name for table in tables for name in _calls_of(table)))
    return _named(pd.concat(tables, ignore_index=True), names)


def fits(result: pd.DataFrame) -> pd.DataFrame:
    """Report how long each fit of an experiment trained, and whether it learned.

    Parameters
    ----------
    result
        The table that an :func:`experiment` or :func:`join` returned.

    Returns
    -------
    DataFrame
        The rows that ``evaluation.fits`` gives, whether the calls ran or were remembered.
    """
    return _stacked(_calls_of(result), "fits")


def curves(result: pd.DataFrame) -> pd.DataFrame:
    """Report the losses of an experiment's networks, epoch by epoch.

    Parameters
    ----------
    result
        The table that an :func:`experiment` or :func:`join` returned.

    Returns
    -------
    DataFrame
        A row for each epoch, with the columns of its row in :func:`fits`.
    """
    names = _calls_of(result)
    epochs = _stacked(names, "curves")
    if epochs.empty:
        return epochs
    return _named(epochs.merge(fits(result).drop(columns="updates"), on="fit"), names)


def _calls_of(result: pd.DataFrame) -> list[str]:
    names = result.attrs.get("calls", [])
    if not names or not set(names) <= set(_CALLS):
        raise ValueError(
            "Give the table as an experiment returned it, before scoring. Stack several with "
            "page.join."
        )
    return names


def _stacked(names: list[str], kind: str) -> pd.DataFrame:
    """The ``fits`` or ``curves`` of these calls. Each call numbers its own fits from 0."""
    parts = []
    n_earlier = 0
    for name in names:
        tables = _CALLS[name][1]
        if kind in tables:
            parts.append(tables[kind].assign(fit=tables[kind]["fit"] + n_earlier))
        n_earlier += len(tables.get("fits", []))
    return _named(pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(), names)


def _named(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    table = table.copy()
    table.attrs = records.describe([_CALLS[name][0] for name in names]) | {"calls": names}
    return table


def _find(name: str) -> Path | None:
    try:
        folder = records.tables_root() / "book" / "recorded"
    except FileNotFoundError:
        return None
    return next(iter(sorted(folder.glob(f"*/*/{name}"))), None)


def _run(work: Callable[[], pd.DataFrame]) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """Do the work, and return what it opened and fitted along with its table."""
    import torch  # slow to import, and a remembered call does not need it

    from eegbook.evaluation import log
    from eegbook.training.devices import choose_device

    earlier = dict(log.FITS)
    log.FITS.clear()
    n_opened = len(files.OPENED)
    n_answered = len(_ANSWERED)
    start = time.perf_counter()
    try:
        result = work()
        own_fits = log.fits().rename_axis("fit").reset_index()
        own_curves = log.curves()
    finally:
        log.FITS.update({name: row for name, row in earlier.items() if name not in log.FITS})
    if not isinstance(result, pd.DataFrame):
        raise TypeError(f"An experiment must return a DataFrame, not a {type(result).__name__}.")
    tables = {"result": result}
    if len(own_fits):
        tables["fits"] = own_fits
    if len(own_curves):
        repeated = own_fits.columns.drop(["fit", "updates"], errors="ignore")
        tables["curves"] = own_curves.drop(columns=repeated, errors="ignore")
    opened = dict.fromkeys(files.OPENED[n_opened:])
    phrases = [
        f"{'simulated EEG' if name == 'simulated' else f'{name} (real EEG)'}, "
        + counted(n_people, "person", "people")
        for name, n_people in opened
        if n_people
    ]
    phrases += [inner["data"] for inner in _ANSWERED[n_answered:]]  # it may call other experiments
    # Fits that came from the store took their time earlier.
    seconds = max(time.perf_counter() - start, sum(own_fits.get("seconds", [])))
    device = choose_device()
    account = {
        "datasets": list(dict.fromkeys(name for name, _ in opened)),
        "data": "; ".join(dict.fromkeys(phrases)) or "made by the code on this page",
        "seconds": round(seconds),
        "threads": torch.get_num_threads(),
        "device": torch.cuda.get_device_name(device) if device.type == "cuda" else device.type,
    }
    return account, tables


def _compare(folder: Path, recorded: pd.DataFrame, fresh: pd.DataFrame) -> None:
    about = f"The record {folder.name} and the same call now"
    pd.testing.assert_frame_equal(recorded, fresh, rtol=1e-3, atol=1e-4, obj=about)
    print(f"{folder.name} was computed again, and agrees with its record.")
