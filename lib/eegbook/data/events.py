"""Find events in annotations, trigger channels and columns of markers."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_JOIN = re.compile(r"(?i:edge)(?![a-z])|(?i:(bad.)?boundary$|new segment)")
_BAD = re.compile(r"(?i:bad)(?![a-z])")


class Event(NamedTuple):
    """An event. Its onset, from the start of the recording, and its duration are in seconds."""

    onset: float
    code: str
    duration: float = 0.0


def bad_codes(codes: Iterable[str]) -> set[str]:
    """Return the codes by which MNE, EEGLAB or BrainVision mark a bad span or a discontinuity.

    If one of the codes is ``good``, then a plain ``bad`` is taken for a class instead.
    """
    codes = set(codes)
    has_good = "good" in map(str.lower, codes)
    marked = {code for code in codes if _BAD.match(code) or _JOIN.match(code)}
    return {code for code in marked if not (has_good and code.lower() == "bad")}


def bad_spans(events: Sequence[Event]) -> list[Event]:
    """Return the events that mark bad spans and discontinuities.

    A discontinuity gets a duration of 0: EEGLAB's value is the length of the part that it removed.
    """
    bad = bad_codes(event.code for event in events)
    return [
        Event(onset, code, 0 if _JOIN.match(code) else duration)
        for onset, code, duration in events
        if code in bad
    ]


def is_join(code: str, duration: float) -> bool:
    """Whether a bad span means that the signal does not run on there, and is not merely noisy."""
    return not duration or code == "BAD_ACQ_SKIP"


def timed(events: Iterable[Event], time: Callable[[float], float], sfreq: float) -> list[Event]:
    """Turn events in samples into events in seconds. One of a single sample has no duration."""
    return [Event(time(at), code, n / sfreq if n > 1 else 0.0) for at, code, n in events]


def code_of(value: Any) -> str:
    """Return a marker's value as text, so that 2.0 and 2 give the same code."""
    text = str(value).strip()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def runs(values: np.ndarray, idle: Sequence[str] = (), breaks: Sequence[int] = ()) -> list[Event]:
    """Return an event, in samples, for each run of equal values, except runs of a code in ``idle``.

    ``values`` has one value for each sample. A new run also starts at each sample in ``breaks``.
    """
    numbers, levels = pd.factorize(values)
    # A missing value has the number -1. Two spellings of a code become one number.
    merged, codes = pd.factorize(np.array([*map(code_of, levels), ""], object))
    numbers = merged[numbers]
    starts = np.union1d(np.flatnonzero(np.diff(numbers, prepend=-1)), np.array(breaks, int))
    lengths = np.diff(starts, append=len(numbers))
    return [
        Event(int(start), codes[numbers[start]], int(length))
        for start, length in zip(starts, lengths, strict=True)
        if codes[numbers[start]] not in ("", *idle)
    ]


def triggers(levels: np.ndarray, biosemi: bool = False) -> list[Event]:
    """Return an event, in samples, wherever a trigger channel rises, as ``mne.find_events`` does.

    A fall back to a code that is still held, as when a button is released, is no event. Nor is a
    level that gives way to another after one sample, as when the lines do not switch together.
    """
    codes = np.nan_to_num(levels).round().astype(np.int64)
    if biosemi:
        # Bits above the 16th hold the amplifier's status, and unconnected inputs stay high.
        codes &= 0xFF if ((codes & 0xFF00) == 0xFF00).all() else 0xFFFF
    if codes.all() and (codes == np.median(codes)).mean() > 0.75:
        idle = int(np.median(codes))
    elif biosemi:
        idle = int(np.bitwise_and.reduce(codes))
    else:
        idle = 0
    steps = [(at, int(code), n) for at, code, n in runs(codes)]
    events: list[Event] = []
    before = steps[0][1]
    for (at, level, n), (_, following, _) in zip(
        steps[1:], [*steps[2:], (0, idle, 0)], strict=False
    ):
        if n == 1 and idle not in (level, following):
            continue
        if level != idle and (level > before or before == idle):
            events.append(Event(at, str(level), n))
        before = level
    return events
