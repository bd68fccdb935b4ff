"""What each column of a text recording holds: by the file's maker, its name, or its values."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data import electrodes
from eegbook.data.formats.text.delimited import Layout, is_number
from eegbook.data.units import microvolts_in

#: BrainFlow writes no names. On OpenBCI's boards, so many columns have so many EEG channels.
BRAINFLOW_CHANNELS = {24: 8, 32: 16, 15: 4}
#: Where one of these changes, another recording or trial begins.
KEYS = re.compile(r"(subject|participant|session|run|trial|epoch)([ _]?(id|no|number))?", re.I)

_CLOCK = re.compile(
    r"(unix|lsl|device)?[ _]?(time|t$|t[ _(]|date|sec(ond)?s?$|ms$|millis|micros|elapsed)", re.I
)
_COUNTER = re.compile(r"$|unnamed|(sample|package)?[ _]?(index|counter|num)|sample$", re.I)
_LABEL = re.compile(r"class|label|target|condition|task|y$|(eye[ _]?)?(state|detection)", re.I)
_UNIT = re.compile(r"[ _]*[ _(\[]([nuµμm]?V)[)\]]?$")
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|sampling|srate|sfreq|\bfs|^time(?=:))\s*(?:\(hz\))?"
    r"\s*[=:,;\t]\s*(?:eeg_)?([1-9]\d*(?:\.\d+)?)(?:\s*hz|(?![\w.:/-]| ?[km]))",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass
class Roles:
    """Columns by their position, each with its name."""

    signals: dict[int, str] = field(default_factory=dict)
    markers: dict[int, str] = field(default_factory=dict)  # 0 is no event
    labels: dict[int, str] = field(default_factory=dict)  # 0 is a class
    clocks: dict[int, str] = field(default_factory=dict)
    factors: dict[int, float] = field(default_factory=dict)  # to microvolts
    counter: int | None = None  # of packets, which shows lost ones
    rate: float | None = None


def roles_of(path: Path, layout: Layout, cells: pd.DataFrame, n_named: int) -> Roles:
    """``n_named`` is the number of electrodes that the user has named."""
    if re.match("%(OpenBCI|OBCI)", layout.notes):
        return _openbci(path, layout)
    if not layout.names and _is_brainflow(cells):
        return _brainflow(path, cells, n_named)
    return _plain(layout, cells)


def _openbci(path: Path, layout: Layout) -> Roles:
    rate = _RATE.search(layout.notes)
    stated = re.search(r"Number of channels\s*=\s*(\d+)", layout.notes)
    # Early versions state no count: an index, the EEG, three accelerations and perhaps a time.
    count = int(stated[1]) if stated else {2: 4, 3: 8, 5: 16}.get(layout.width // 4, 0)
    if not rate or not 0 < count < layout.width:
        raise ValueError(
            f"{path} does not state its rate and channels, or they do not fit its columns. "
            "Add lines such as '%Sample Rate = 250 Hz' and '%Number of channels = 8'."
        )
    markers = {at: name for at, name in enumerate(layout.names) if electrodes.is_marker(name)}
    signals = dict(enumerate(electrodes.numbered_channels(count), 1))
    clocks = {at: name for at, name in enumerate(layout.names) if name.startswith("Timestamp")}
    return Roles(signals, markers, clocks=clocks, counter=0, rate=float(rate[1]))


def _counts_packets(column: pd.Series) -> bool:
    return bool(column.nunique() > 1 and column.diff().isin([0, 1, 2]).mean() > 0.8)


def _is_brainflow(cells: pd.DataFrame) -> bool:
    """Unix time and a marker come last. If that time has been wiped, a counter must come first."""
    if cells.shape[1] < 4 or not all(map(pd.api.types.is_numeric_dtype, cells.dtypes)):
        return False
    first, time, marker = (cells.iloc[:-1, at] for at in (0, -2, -1))
    wiped = time.nunique() == 1 and _counts_packets(first) and first.max() < 256
    return bool((marker == 0).mean() > 0.5 and (wiped or time.between(1e9, 2.5e9).all()))


def _brainflow(path: Path, cells: pd.DataFrame, n_named: int) -> Roles:
    width, counted = cells.shape[1], _counts_packets(cells[0])
    count = BRAINFLOW_CHANNELS.get(width, n_named) if counted else n_named
    if not 0 < count <= width - 2 - counted:
        raise ValueError(
            f"{path} looks like BrainFlow's, but does not say which of its {width} columns are "
            f"EEG. If they {'follow the counter' if counted else 'come first'}, name their "
            "electrodes with ch_names=; if not, add a line that names every column."
        )
    signals = dict(enumerate(electrodes.numbered_channels(count), int(counted)))
    clocks = {width - 2: "time"}
    return Roles(signals, {width - 1: "marker"}, clocks=clocks, counter=0 if counted else None)


def _plain(layout: Layout, cells: pd.DataFrame) -> Roles:
    rate = _RATE.search("\n".join([layout.notes, *layout.names]))
    roles = Roles(rate=float(rate[1]) if rate else None)
    for at, column in cells.items():
        name = layout.names[at] if at < len(layout.names) else ""
        if unit := _UNIT.search(name):
            name, roles.factors[at] = name[: unit.start()], microvolts_in(unit[1])
        name = re.sub(r"(?i)^raw[_ ](?=.*[\dz]$)", "", name)  # Mind Monitor's
        if (filled := column.dropna()).empty:
            continue
        is_late = at >= max(len(layout.names), layout.width)
        kind = "markers" if is_late else _by_name(name) or _by_values(name, filled)
        if kind == "signals" and layout.names and _COUNTER.match(name):
            continue
        if kind != "counter":
            getattr(roles, kind)[at] = name or f"column {at + 1}"
    names = list(roles.signals.values())
    names = names if layout.names else electrodes.numbered_channels(len(names))
    roles.signals = {
        at: name if names.count(name) == 1 else f"{name} ({at + 1})"
        for at, name in zip(roles.signals, names, strict=True)
    }
    return roles


def _by_name(name: str) -> str | None:
    if not electrodes.unplaced([name]) or (electrodes.is_numbered(name) and not name.isdecimal()):
        return "signals"
    if electrodes.is_marker(name):
        return "markers"
    if _CLOCK.match(name):
        return "clocks"
    return "labels" if _LABEL.match(name) or KEYS.fullmatch(name) else None


def _by_values(name: str, values: pd.Series) -> str:
    head = values.iloc[:50].astype(str)
    if head.map(is_number).mean() < 0.5:
        return "clocks" if head.str.contains(r"\d:\d\d").mean() > 0.5 else "labels"
    if not pd.api.types.is_numeric_dtype(values) or (name and not electrodes.is_eeg(name)):
        return "signals"
    steps, whole = np.diff(values), bool((values % 1 == 0).all())
    if len(steps) > 8 and whole and (steps == 1).mean() > 0.9:
        return "counter"
    if len(steps) > 30 and (steps >= 0).all() and (steps > 0).mean() > 0.03 + 16 / len(steps):
        return "clocks"
    if whole and 1 < values.nunique() < 256 and (steps != 0).mean() < 0.1:
        return "markers" if (values == 0).mean() > 0.9 else "labels"
    return "signals"
