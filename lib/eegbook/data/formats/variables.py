"""Recordings saved as bare arrays, by NumPy or MATLAB. What the file does not say is asked for."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data import clocks, electrodes
from eegbook.data.events import Event, runs, timed, triggers
from eegbook.data.formats.arrays import cached_by_file, read_variables
from eegbook.data.formats.recordings import Options, Recording, read_from
from eegbook.support.choices import choice, listing

SUFFIXES = (".npy", ".npz", ".mat")
AXES = ("trial", "channel", "time")
_RATE = re.compile(r"fs|sr|srate|sfreq|fsample|rate|sampl(e|ing)_?(rate|freq(uency)?)", re.I)
_NAMES = re.compile(r"ch(an(nel)?)?s?(_?(names?|labels?))?|electrodes?|labels?", re.I)
_TIME = re.compile(r"t|times?|time_?stamps?", re.I)
_LABELS = re.compile(
    r"y|labels?|class(es)?|targets?|trialinfo|subjects?|sessions?|stimulus|events?|markers?", re.I
)


def open_variables(path: Path, options: Options) -> Recording:
    """One signal, or with a third axis epochs. FieldTrip's field ``trial`` has a known order."""
    found = _variables(path)
    key = _signal_key(path, found, options.take("variable"))
    shape = np.shape(found[key])
    listed = (_words(value) for value in _called(found, _NAMES).values())
    names = next((one for one in listed if len(set(one)) == len(one) and len(one) in shape), [])
    vectors = {
        re.sub("^(subject|session)s$", r"\1", name.rpartition(".")[2]): _classes(value)
        for name, value in _called(found, _LABELS).items()
        if np.ndim(value) == 1 and len(value) in shape and not (names and _words(value) == names)
    }
    n_labels = len(next(iter(vectors.values()), [])) if len(shape) == 3 else 0
    order = options.take("axes") or (AXES if key.endswith(".trial") and len(shape) == 3 else None)
    axes = _axes(path, shape, order, len(names) or options.n_named, n_labels)
    x, n_trials = _joined(path, key, axes)
    n_times = x.shape[1] // n_trials
    numbers = {name: np.asarray(value) for name, value in found.items() if _is_number(value)}
    rates = {float(v.item()) for v in _called(numbers, _RATE).values() if v.size == 1}
    stamps = (v for v in _called(numbers, _TIME).values() if v.size in (n_times, x.shape[1]))
    times = next(stamps, np.full(n_times, np.nan)).astype(float).reshape(-1, n_times)
    clock = clocks.measure(times[0])
    stated = rates.pop() if len(rates) == 1 else None
    sfreq = clocks.settled_rate(path, options.take("rate"), stated, clock)
    clock = clocks.believed(clock, sfreq)
    names = names if len(names) == len(x) else electrodes.numbered_channels(len(x))
    names = electrodes.standard_names(names)
    eeg, doubtful = electrodes.eeg_among(names)
    read = read_from(_joined, path, key, axes)
    recording = Recording(path, sfreq, names, eeg, x.shape[1], read, doubtful=doubtful)
    if len(shape) == 3:
        labels = {name: values for name, values in vectors.items() if len(values) == n_trials}
        rows = pd.DataFrame(labels, range(n_trials)).to_dict("index")
        tmin = clock.origin if clock else 0.0
        if np.ptp(times[:, 0]) > abs(times[0, -1] - times[0, 0]) / n_times / 2:
            tmin = np.nan  # each epoch has times of its own
        return replace(recording, epochs=list(rows.values()), tmin=tmin)
    recording = replace(recording, stamps=clock)
    found_in: dict[str, list[Event]] = {
        name: triggers(row)
        for name, row in zip(names, x, strict=True)
        if electrodes.is_marker(name)
    }
    for name, values in vectors.items():
        if len(values) == x.shape[1]:
            is_marker = electrodes.is_marker(name) or np.mean(values == 0) > 0.9
            found_in[name] = runs(values, ["0"] if is_marker else [])
    markers = {k: partial(timed, v, recording.clock.time, sfreq) for k, v in found_in.items()}
    return replace(recording, markers=markers)


def _classes(vector: Any) -> np.ndarray:
    """MATLAB keeps whole numbers as floats, which would pass for ratings."""
    values = np.asarray(vector)
    return values.astype(int) if _is_number(values) and (values % 1 == 0).all() else values


@cached_by_file(2)
def _variables(path: Path) -> dict[str, Any]:
    return dict(_flattened(read_variables(path)))


def _flattened(content: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A struct's fields get dotted names, and a cell of equal matrices becomes one array."""
    for name, value in content.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            shapes = {v.shape if isinstance(v, np.ndarray) else None for v in value}
            if (
                all(isinstance(v, str | int | float) for v in value)
                or len(shapes - {None}) == len(shapes) == 1
            ):
                yield prefix + name, np.asarray(value)
        elif not name.startswith("__"):
            column = np.ndim(value) == 2 and 1 in np.shape(value) and _LABELS.fullmatch(name)
            yield prefix + name, np.ravel(value) if column else value


def _called(found: dict[str, Any], pattern: re.Pattern[str]) -> dict[str, Any]:
    return {key: v for key, v in found.items() if pattern.fullmatch(key.rpartition(".")[2])}


def _is_number(value: Any) -> bool:
    return np.asarray(value).dtype.kind in "iuf"


def _words(value: Any) -> list[str]:
    array = np.asarray(value)
    return [w.strip() for w in array.astype(str).ravel()] if array.dtype.kind in "US" else []


def _signal_key(path: Path, found: dict[str, Any], wanted: str | None) -> str:
    shapes = {key: np.shape(v) for key, v in found.items() if _is_number(v) and 0 < np.ndim(v) < 4}
    if wanted is not None:
        return choice("variable", wanted, shapes, f"{path}: ")
    shapes = {key: shape for key, shape in shapes.items() if key not in _called(found, _TIME)}
    largest = max(map(np.prod, shapes.values()), default=0)
    large = [key for key, shape in shapes.items() if np.prod(shape) > largest / 10]
    large = [key for key in large if len(shapes[key]) > 1] or large
    if len(large) != 1:
        offer = listing((f"{key} {shape}" for key, shape in shapes.items()), 20) or "none"
        raise ValueError(
            f"{path} does not hold just one large array of numbers. Name the EEG with variable=, "
            f"or read the file yourself and make Trials of it. Its arrays are: {offer}."
        )
    return large[0]


def _axes(
    path: Path, shape: tuple[int, ...], given: Any, n_channels: int, n_trials: int
) -> tuple[str, ...]:
    """As given; else the one order that fits the names and labels, and has time the longer."""
    needed = AXES[-len(shape) :]
    if given is not None:
        axes = tuple(word.removesuffix("s") for word in electrodes.as_names(given))
        if sorted(axes) != sorted(needed):
            raise ValueError(
                f"{path} has the shape {shape}, so axes must put {', '.join(needed)} in its order; "
                f"got {given!r}."
            )
        return axes
    if len(shape) == 1:
        return needed
    orders = [needed, needed[::-1]]
    if len(shape) == 3:  # NumPy's habit, Keras's, and EEGLAB's
        orders += [("trial", "time", "channel"), ("channel", "time", "trial")]
    fitting = []
    for order in orders:
        size = dict(zip(order, shape, strict=True))
        named = size["channel"] == n_channels if n_channels in shape else None
        if named is False or (n_trials and size["trial"] != n_trials):
            continue
        if named or size["time"] >= (2 if len(shape) == 2 else 1) * size["channel"]:
            fitting.append(order)
    if len(fitting) == 1 or (len(shape) == 3 and path.suffix.lower() != ".mat" and AXES in fitting):
        return fitting[0]
    raise ValueError(
        f"{path} has the shape {shape}, and nothing tells which axis is which. Give their order, "
        f"as in axes={list(needed)}."
    )


@cached_by_file(4)
def _joined(path: Path, key: str, axes: tuple[str, ...]) -> tuple[np.ndarray, int]:
    """``(channels, times)``, with the trials end to end; and their number."""
    x = np.asarray(_variables(path)[key], np.float32)
    x = x.transpose([axes.index(axis) for axis in AXES[-x.ndim :]])
    x = x.reshape((1,) * (3 - x.ndim) + x.shape)
    return x.transpose(1, 0, 2).reshape(x.shape[1], -1), len(x)
