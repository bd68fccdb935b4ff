"""Cutting trials out of continuous recordings."""

import os
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data import filters
from eegbook.data.electrodes import Names, as_names, channel_indices
from eegbook.data.events import is_join
from eegbook.data.filters import Band
from eegbook.data.formats.limits import MAX_TRIAL_VALUES
from eegbook.data.formats.recordings import Read, Recording
from eegbook.data.signals import Signals
from eegbook.data.trials import Preparation, Step, Trials
from eegbook.support.choices import choice, listing

Interval = tuple[float, float]


@dataclass(frozen=True)
class Cut:
    """Where a trial lies, in seconds (None: to the end), and its row of metadata."""

    recording: Recording
    onset: float
    duration: float | None
    labels: dict[str, Any]
    origin: str = ""  # the line that asked for it, for messages


def checked_interval(interval: Any) -> Interval:
    """``interval`` as a start and a later stop."""
    pair = isinstance(interval, tuple | list) and [isinstance(t, Real) for t in interval]
    if pair != [True, True] or not 0 < interval[1] - interval[0] < np.inf:
        raise ValueError(f"interval must be (start, stop) in seconds, got {interval!r}.")
    return interval[0], interval[1]


def around(recording: Recording, event: float, interval: Any, /, **labels: Any) -> Cut:
    """The trial that spans ``interval``, in seconds from an event."""
    start, stop = checked_interval(interval)
    return Cut(recording, event + start, stop - start, labels)


def cut_trials(
    name: str,
    folder: Path,
    cuts: Sequence[Cut],
    preparation: Preparation,
    peripheral: Names = None,
    incomplete: str = "error",
    baseline: float = 0.0,
    bad: str = "joins",
) -> Trials:
    """Trials that are read on demand, filtered as if the whole recording had been.

    ``baseline`` is the seconds to keep from before each trial. ``incomplete="drop"`` turns the
    error for a trial that runs off its recording into a warning, and ``"drop_last"`` does so only
    for one during which the recording stopped. Trials that cross a join are left out unless
    ``bad`` is ``"keep"``; with ``"drop"``, so are those that reach into a bad span.
    """
    choice("incomplete", incomplete, ("error", "drop", "drop_last"))
    cuts = _complete(cuts if bad == "keep" else _unbroken(cuts, bad), baseline, incomplete)
    if not cuts:
        raise ValueError(f"{folder} yields no trials. Check its events and the options.")
    channels, band, sfreq = preparation.channels, preparation.band, preparation.sfreq
    recordings = list(dict.fromkeys(cut.recording for cut in cuts))
    rate = _shared_rate(recordings) if sfreq is None else filters.checked_rate(sfreq)
    band = filters.checked_band(band, min(rate, *(one.sfreq for one in recordings)))
    wanted = _shared_channels(recordings) if channels is None else as_names(channels)
    extra = as_names(peripheral)
    joins = {one: _joins(one) for one in recordings}

    def signals(names: list[str], band: Band, cuts: list[Cut]) -> Signals:
        rows = {one: rows_of(one, names) for one in recordings}
        readers, lengths = [], []
        for cut in cuts:
            (start, stop), one = _span(cut), cut.recording
            # From the duration, so that equal trials stay equal whatever rate they came from.
            n = max(round((cut.duration or (stop - start) / one.sfreq) * rate), 1)
            if len(names) * max(n, stop - start) > MAX_TRIAL_VALUES:
                raise ValueError(
                    f"{_describe(cut)} has more than {MAX_TRIAL_VALUES:,} values. Cut it into "
                    "shorter trials with onset and duration, or pick fewer channels."
                )
            after = np.searchsorted(joins[one], [start, stop - 1], side="right")
            reach = int(joins[one][after[0] - 1]), int(joins[one][after[1]])
            source = (one.path, one.read, one.sfreq, reach)
            readers.append(partial(_trial, *source, rows[one], start, stop, rate, n, band=band))
            lengths.append(n)
        return Signals(readers, lengths)

    before = [replace(cut, onset=cut.onset - baseline, duration=baseline) for cut in cuts]
    files = {one: Path(os.path.relpath(one.path, folder)).as_posix() for one in recordings}
    metadata = _labels(cuts).assign(
        file=[files[cut.recording] for cut in cuts],
        onset=[_onset(cut) for cut in cuts],
    )
    steps = [Step("band", band)] if band != (None, None) else []
    if (slowest := min(one.sfreq for one in recordings)) != rate:
        steps.append(Step("resample", (slowest, rate)))
    first = recordings[0]
    ch_names = [first.ch_names[row] for row in rows_of(first, wanted)]
    if other := [channel for channel in ch_names if channel not in (*first.eeg, *first.doubtful)]:
        raise ValueError(
            f"{first.path}: {listing(other)} is not EEG. Ask for it with peripheral=; or, if it is "
            f"an electrode, rename it with ch_names={{{other[0]!r}: 'Cz'}}."
        )
    return Trials(
        signals(wanted, band, cuts),
        rate,
        ch_names,
        metadata,
        baselines=signals(wanted, band, before) if baseline else None,
        name=name,
        peripheral=signals(extra, (None, None), cuts) if extra else None,
        peripheral_names=[first.ch_names[row] for row in rows_of(first, extra)] if extra else [],
        steps=tuple(steps),
    )


def _onset(cut: Cut) -> float:
    """The place of an epoch in its file says nothing of when it was recorded."""
    one = cut.recording
    return float(cut.labels.get("onset", np.nan if one.epochs else one.clock.time(_span(cut)[0])))


def _joins(recording: Recording) -> np.ndarray:
    """The samples at which the signal begins anew, and its end. No filter reaches across one."""
    times = (at + end for at, code, n in recording.bad if is_join(code, n) for end in (0, n))
    breaks = [*recording.clock.gaps, *map(recording.clock.sample, times)]
    starts = np.linspace(0, recording.n_times, max(len(recording.epochs), 1) + 1).round()
    return np.union1d(starts, np.clip(breaks, 0, recording.n_times)).astype(int)


@lru_cache(256)
def _obstacles(recording: Recording, joins: bool) -> tuple[np.ndarray, np.ndarray]:
    """The sorted first samples of the joins or the bad spans, and how far those before reach."""
    sample = recording.clock.sample
    spans = [(sample(t), sample(t + n)) for t, c, n in recording.bad if is_join(c, n) == joins]
    spans += [(gap, gap) for gap in recording.clock.gaps if joins]
    starts, stops = np.reshape(sorted(spans), (-1, 2)).T
    return starts, np.maximum.accumulate(np.append(-np.inf, stops))


def _meets(cut: Cut, joins: bool) -> bool:
    """Whether the trial crosses a join or begins in a gap; or else reaches into a bad span."""
    start, stop = _span(cut)
    starts, reached = _obstacles(cut.recording, joins)
    in_gap = abs(cut.recording.clock.time(start) - cut.onset) * cut.recording.sfreq > 1
    return bool(reached[np.searchsorted(starts, stop)] > start or (joins and in_gap))


def _unbroken(cuts: Sequence[Cut], bad: str) -> list[Cut]:
    kept: list[Cut] = []
    lost: list[Cut] = []
    spoiled = []
    for cut in cuts:
        in_span = _meets(cut, joins=False)
        is_lost = _meets(cut, joins=True) or (in_span and bad == "drop")
        (lost if is_lost else kept).append(cut)
        spoiled += [cut] if in_span and not is_lost else []
    if lost:
        problem = f"{len(lost)} of {len(cuts)} trials cross a gap, a join or a bad span"
        problem += f", and are left out; bad='keep' keeps them. The first is {_describe(lost[0])}."
        if not kept:
            raise ValueError(f"{problem} Or cut trials between the gaps, with a table of onsets.")
        warnings.warn(problem, stacklevel=2)
    if spoiled:
        problem = f"{len(spoiled)} of {len(cuts)} trials reach into a bad span"
        first = _describe(spoiled[0])
        warnings.warn(f"{problem}; bad='drop' leaves them out. The first is {first}.", stacklevel=2)
    return kept


def _labels(cuts: list[Cut]) -> pd.DataFrame:
    """One type a column, though the rows may come from files that were read apart."""
    table = pd.DataFrame([cut.labels for cut in cuts], dtype=object)
    for name in table:
        kind = pd.api.types.infer_dtype(table[name].dropna())
        if kind == "integer" and table[name].isna().any():
            table[name] = table[name].astype("Int64")  # as floats, classes would pass for ratings
        elif kind in ("mixed", "mixed-integer"):
            table[name] = table[name].map(str, na_action="ignore")
    return table.infer_objects()


def _span(cut: Cut) -> tuple[int, int]:
    one = cut.recording
    start = one.clock.sample(cut.onset)
    return start, one.n_times if cut.duration is None else start + round(cut.duration * one.sfreq)


def _describe(cut: Cut) -> str:
    end = "the end" if cut.duration is None else f"{cut.onset + cut.duration:g} s"
    return f"{cut.origin}{cut.recording.path}: the trial from {cut.onset:g} s to {end}"


def _complete(cuts: Sequence[Cut], baseline: float, incomplete: str) -> list[Cut]:
    kept, faults, fatal = [], [], []
    for cut in cuts:
        (start, stop), one = _span(cut), cut.recording
        if round(baseline * one.sfreq) <= start < stop <= one.n_times:
            kept.append(cut)
            continue
        fault = "starts before the recording"
        if start >= round(baseline * one.sfreq):
            past = max(start + 1, stop) > one.n_times
            fault = "runs past the end of the recording" if past else "holds no sample"
        faults.append(f"{_describe(cut)} {fault}, which lasts {one.clock.time(one.n_times):g} s.")
        is_last = 0 <= start < one.n_times < stop
        if incomplete == "error" or (incomplete == "drop_last" and not is_last):
            fatal.append(faults[-1])
    if fatal:
        raise ValueError(
            f"{fatal[0]} Check that times are in seconds and the file is whole, shorten the "
            f"trial, or leave out such trials ({len(faults)} here) with incomplete='drop'."
        )
    if faults:
        warnings.warn(f"Left out {len(faults)} of {len(cuts)} trials. {faults[0]}", stacklevel=2)
    return kept


def _shared_rate(recordings: list[Recording]) -> float:
    names = defaultdict(list)
    for one in recordings:
        names[one.sfreq].append(one.path.name)
    if len(names) > 1:
        rates = "; ".join(f"{rate:g} Hz in {listing(files)}" for rate, files in names.items())
        raise ValueError(f"Sampling rates differ: {rates}. Give sfreq= to resample them to one.")
    return recordings[0].sfreq


def _shared_channels(recordings: list[Recording]) -> list[str]:
    shared = recordings[0].eeg
    for one in recordings:
        shared = [name for name in shared if name in one.eeg]
        if not shared:
            raise ValueError(
                f"{one.path} has no EEG channel, or none that the recordings before it have; it "
                f"holds {listing(one.ch_names)}. Leave it out, or rename its channels."
            )
    partial_names = {name: None for one in recordings for name in one.eeg if name not in shared}
    if partial_names:
        lacking = [one.path.name for one in recordings if set(partial_names) - set(one.eeg)]
        warnings.warn(
            f"Left out {', '.join(partial_names)}: not all of them are in {listing(lacking)}. "
            "Name the channels to keep with channels=.",
            stacklevel=2,
        )
    return shared


def rows_of(recording: Recording, names: list[str]) -> list[int]:
    """Where these channels stand in the recording."""
    try:
        return channel_indices(recording.ch_names, names)
    except ValueError as error:
        raise ValueError(f"{recording.path}: {error}") from None


def _trial(
    path: Path,
    read: Read,
    old: float,
    reach: tuple[int, int],
    rows: list[int],
    start: int,
    stop: int,
    new: float,
    n_times: int,
    *,
    band: Band,
) -> np.ndarray:
    # Samples beyond the filter's reach cannot change the trial, so they need not be read.
    margin = filters.settling(band, old)
    first = max(start - margin, reach[0])
    x = read(rows, first, min(stop + margin, reach[1]))
    start, stop = start - first, stop - first
    gaps = np.flatnonzero(~np.isfinite(x).all(axis=0))
    if (inside := gaps[(gaps >= start) & (gaps < stop)]).size:
        raise ValueError(
            f"{path} has missing samples at {(first + inside[0]) / old:g} s, inside a trial. "
            "Repair them, or leave that trial or channel out."
        )
    left = gaps[gaps < start].max(initial=-1) + 1
    right = gaps[gaps >= stop].min(initial=x.shape[1])
    x = filters.band_pass(x[:, left:right], old, band)
    return filters.resample(x[:, start - left : stop - left], old, new, n_times)
