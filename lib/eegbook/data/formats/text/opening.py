"""A text file as a recording, with its rate and its events."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data import clocks, electrodes
from eegbook.data.events import Event, code_of, runs, timed, triggers
from eegbook.data.formats.arrays import cached_by_file
from eegbook.data.formats.limits import check_size
from eegbook.data.formats.recordings import Options, Recording, read_from
from eegbook.data.formats.tables import column_name
from eegbook.data.formats.text import delimited
from eegbook.data.formats.text.columns import KEYS, Roles, roles_of
from eegbook.support.choices import listing

_PERSON = r"(subject|participant)([ _]?id)?"


@dataclass(frozen=True)
class _Content:
    """All but the samples. Times count samples, since the rate is not yet known."""

    roles: Roles
    clock: clocks.Clock | None
    places: np.ndarray  # each sample's number, counting those that were lost
    joins: list[int]
    events: dict[str, list[Event]]


def is_recording(path: Path, encoding: str | None = None) -> bool:
    """Whether a text file begins as a recording does, and not as a table of trials."""
    if not path.name.lower().endswith(delimited.SUFFIXES):
        return False
    if (layout := delimited.layout_of(path, encoding)) is None:
        return False
    for line in [*layout.notes.lower().splitlines(), ",".join(layout.names).lower()]:
        cells = {cell.strip(' "') for cell in re.split(r"[,;|\t]", line)}
        if any(re.fullmatch(r"file[ _]?(name)?", cell) for cell in cells) and (
            any(re.fullmatch(_PERSON, cell) for cell in cells) or line[:1] not in "%#"
        ):
            return False
    if any(not electrodes.unplaced([n]) or electrodes.is_numbered(n) for n in layout.names):
        return True
    return not any(re.fullmatch(f"{_PERSON}|onset.*", name, re.I) for name in layout.names)


def open_text(path: Path, options: Options) -> Recording:
    """Columns of markers and labels become events."""
    check_size(path, "text recording")
    layout = delimited.layout_of(path, options.take("encoding"), options.take("decimal"))
    if layout is None:
        raise ValueError(
            f"{path} holds no rows of numbers. A recording in text has a column a channel."
        )
    x, content = _parse(path, layout, options.n_named)
    roles = content.roles
    sfreq = clocks.settled_rate(path, options.take("rate"), roles.rate, content.clock)
    clock = clocks.believed(content.clock, sfreq) or clocks.Clock.of(content.places / sfreq, sfreq)
    names = electrodes.standard_names(list(roles.signals.values()))
    eeg, doubtful = electrodes.eeg_among(names)
    events = {name: timed(found, clock.time, sfreq) for name, found in content.events.items()}
    states = {
        re.sub(f"^{_PERSON}$", "subject", column_name(name)): events[name]
        for name in roles.labels.values()
        if sum(event.duration for event in content.events[name]) == x.shape[1]
    }
    # A column that only numbers the epochs gives the trials if no other does.
    keys = [name for name in events if KEYS.fullmatch(name)]
    sources = [name for name in events if name not in keys] or keys[:1]
    return Recording(
        *(path, sfreq, names, eeg, x.shape[1], read_from(_parse, path, layout, options.n_named)),
        markers={name: partial(list, events[name]) for name in sources},
        bad=[Event(clock.time(at), "join") for at in content.joins],
        doubtful=doubtful,
        states=states,
        stamps=clock,
    )


@cached_by_file(4)
def _parse(path: Path, layout: delimited.Layout, n_named: int) -> tuple[np.ndarray, _Content]:
    cells = delimited.read_cells(path, layout)
    roles = roles_of(path, layout, cells, n_named)
    if not roles.signals:
        raise ValueError(
            f"{path} has no column of samples among {listing(layout.names)}. A recording has a "
            "column a channel, and a trial table has the columns file and subject."
        )
    _check_last_line(path, cells, roles)
    numbers = partial(delimited.numbers_in, path, decimal=layout.decimal)
    columns = [numbers(cells[at], n) * roles.factors.get(at, 1) for at, n in roles.signals.items()]
    x = np.array(columns, np.float32)
    aside = _rows_without_eeg(x, cells, roles)
    samples, places = cells[~aside], np.cumsum(~aside)[aside].tolist()
    if len(samples) < 2:
        raise ValueError(
            f"{path} holds a single sample. Record or copy it again; or, if it is a trial table, "
            "name its columns file and subject."
        )
    if len(electrodes.eeg_among(list(roles.signals.values()))[0]) > max(len(samples), 32):
        raise delimited.lying_sideways(path)
    breaks = _changes(samples, roles, KEYS.pattern)
    events = {}
    for at, name in (roles.markers | roles.labels).items():
        idle = _idle(samples[at]) if at in roles.markers else []
        found = runs(samples[at].to_numpy(), idle, breaks)
        is_held = found and np.median([event.duration for event in found]) > 1
        if (
            is_held
            and re.match("(?i)trig|sti(\\b|\\d|_)|status", name)
            and samples[at].dtype.kind in "if"
        ):
            found = triggers(samples[at].to_numpy())
        own_rows = zip(places, cells.loc[aside, at], strict=True)
        found += [Event(row, code_of(code)) for row, code in own_rows if pd.notna(code) and code]
        events[name] = sorted(found)
    lost = np.zeros(len(samples), int)
    if roles.counter is not None:
        counts = numbers(samples[roles.counter], "the counter")
        steps = np.diff(counts) % 256 if np.nanmax(counts) in (254, 255) else np.diff(counts)
        lost[1:] = np.nan_to_num(steps / max(np.nanmedian(steps), 1) - 1).clip(0, 255).round()
    numbered = np.arange(len(samples)) + lost.cumsum()
    clock = None
    for at, name in roles.clocks.items():
        clock = clock or clocks.of_column(
            _stamps(path, samples[at], name, layout), name, breaks, numbered
        )
    # Numbered trials are parts of one signal if the clock runs on.
    joins = _changes(samples, roles, _PERSON) if clock else breaks
    return x[:, ~aside], _Content(roles, clock, numbered, joins, events)


def _changes(samples: pd.DataFrame, roles: Roles, pattern: str) -> list[int]:
    """The samples at which a column with such a name takes a new value."""
    columns = [
        samples[at] for at, name in roles.labels.items() if re.fullmatch(pattern, name, re.I)
    ]
    return sorted({int(run.onset) for one in columns for run in runs(one.to_numpy())[1:]})


def _idle(markers: pd.Series) -> list[str]:
    """The codes that mean no event: 0, and a word for nothing if most rows have it."""
    usual = code_of(markers.mode(dropna=False).iloc[0])
    return ["0", usual] if usual.lower() in ("-1", "-", "none", "false") else ["0"]


def _stamps(path: Path, column: pd.Series, name: str, layout: delimited.Layout) -> pd.Series:
    """Numbers, or text with a time of day. A cell unlike the rest shows a row that is no sample."""
    if not pd.api.types.is_numeric_dtype(column):
        text = column.dropna().astype(str).str.strip()
        if text.iloc[:50].map(delimited.is_number).mean() <= 0.5:
            timed = text.str.contains(r"\d:\d\d")
            if 0.5 < timed.mean() < 1:
                raise ValueError(
                    f"{path}, line {timed.idxmin()}: {name} is {text[timed.idxmin()]!r}, not a "
                    "time. Correct or delete that line."
                )
            return column
    return pd.Series(delimited.numbers_in(path, column, name, layout.decimal))


def _rows_without_eeg(x: np.ndarray, cells: pd.DataFrame, roles: Roles) -> np.ndarray:
    """Some programs give each event, or each other sensor's sample, a row of its own."""
    names = list(roles.signals.values())
    eeg = np.isin(names, electrodes.eeg_among(names)[0])
    markers = cells[list(roles.markers)]
    marked = (markers.notna() & ~markers.isin([0, "0"])).any(axis=1).to_numpy()
    return np.isnan(x[eeg]).all(axis=0) & (marked | np.isfinite(x[~eeg]).any(axis=0)) & eeg.any()


def _check_last_line(path: Path, cells: pd.DataFrame, roles: Roles) -> None:
    """Its last number may have lost digits, and nothing else would show that."""
    sampled = cells[cells[next(iter(roles.signals))].notna()]
    if len(sampled) > 1 and sampled.index[-1] == cells.index[-1]:
        lacking = sampled.iloc[-1].isna() & sampled.iloc[:-1].notna().all()
        if lacking.any():
            raise ValueError(
                f"{path}: line {cells.index[-1]} is incomplete, so the file is cut short. Delete "
                "that line, or copy the file again."
            )
