"""Where a user's trials lie: the whole file, its epochs, or round its events."""

import warnings
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eegbook.data.electrodes import as_names
from eegbook.data.events import Event, bad_codes, code_of
from eegbook.data.formats.cutting import Cut, around, checked_interval
from eegbook.data.formats.recordings import Options, Recording
from eegbook.data.spellings import spelling_key
from eegbook.support.choices import choice, listing

_AT_EVENTS = ("interval", "events", "marker")


@dataclass(frozen=True)
class Cutter:
    """Applies the options ``interval``, ``events`` and ``marker``."""

    options: Options

    def __post_init__(self) -> None:
        choice("bad", self.options.given.get("bad", "drop"), ("drop", "keep"))
        if "interval" in self.options.given:
            checked_interval(self.options.given["interval"])

    @property
    def duration(self) -> float | None:
        """Of every trial, if an interval sets it."""
        interval = self.options.given.get("interval")
        return interval[1] - interval[0] if interval else None

    def timed(
        self, recording: Recording, onset: float, duration: float | None, labels: dict[str, Any]
    ) -> Cut:
        """A trial whose onset is known. An interval takes the place of its duration."""
        if recording.epochs:
            raise ValueError(f"{recording.path} is cut into epochs already. Give it no onset.")
        if (interval := self.options.take("interval")) is not None:
            return around(recording, onset, interval, **labels)
        return Cut(recording, onset, duration, labels)

    def cuts(self, recording: Recording, labels: dict[str, Any]) -> list[Cut]:
        """The trials that the file itself marks, each with these labels too."""
        if recording.epochs:
            return self._epochs(recording, labels)
        if not self.at_events:
            lasting = {name: one[0].code for name, one in recording.states.items() if len(one) == 1}
            return [Cut(recording, 0.0, None, {"subject": 1} | lasting | labels)]
        cuts = []
        for at, code, duration in self.chosen(self._events(recording), recording.path):
            if not (duration or self.duration):
                raise ValueError(
                    f"{recording.path}: the event {code!r} has no duration. Cut a trial round each "
                    "with interval=(start, stop)."
                )
            row = {"subject": 1} | _states_at(recording, at) | {"event": code} | labels
            cuts.append(self.timed(recording, at, duration, row))
        return cuts

    def usable(self, events: Sequence[Event]) -> list[Event]:
        """All but the marks of bad spans and joins, unless those are asked for by name."""
        bad = bad_codes(event.code for event in events)
        return [event for event in events if event.code not in bad or self.wants(event.code)]

    def wants(self, code: str) -> bool:
        """Whether the option ``events`` names this code."""
        return self._key(code) in self._names

    def chosen(self, events: Sequence[Event], where: object) -> list[Event]:
        """Those of the wanted types, renamed if the option is a mapping."""
        self.options.take("events")
        if not (names := self._names):
            return list(events)
        present = {self._key(code): code for code in dict.fromkeys(one.code for one in events)}
        if missing := [code for code in names if code not in present]:
            has = listing(map(code_of, present.values()), 20)
            problem = f"{where} has no event {listing(missing)}. It has: {has}."
            if len(missing) == len(names):
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)
        return [Event(at, names[self._key(c)], n) for at, c, n in events if self.wants(c)]

    @property
    def at_events(self) -> bool:
        """Whether the options ask for trials at events."""
        return any(name in self.options.given for name in _AT_EVENTS)

    def _key(self, code: Any) -> str:
        is_exact = "event" in as_names(self.options.given.get("classes"))
        return code_of(code) if is_exact else spelling_key(code_of(code))

    @cached_property
    def _names(self) -> dict[str, str]:
        """The class of each wanted code; empty if all are wanted."""
        wanted = self.options.given.get("events", True)
        if wanted is True:
            return {}
        if not isinstance(wanted, Mapping):
            codes = wanted if isinstance(wanted, list | tuple | set | range) else [wanted]
            wanted = {code: code for code in codes}
        if not wanted:
            raise ValueError("events is empty. Name at least one, or leave it out for all.")
        return {self._key(code): code_of(name) for code, name in wanted.items()}

    def _events(self, recording: Recording) -> Sequence[Event]:
        sources = recording.markers
        if (marker := self.options.take("marker")) is not None:
            marker = choice("marker", str(marker), sources, f"{recording.path}: ")
            sources = {marker: sources[marker]}
        found = {name: events for name, find in sources.items() if (events := self.usable(find()))}
        found = {k: v for k, v in found.items() if any(self.wants(e.code) for e in v)} or found
        if not found:
            raise ValueError(
                f"{recording.path} has no markers to cut trials at. Write a table with onsets."
            )
        if len(found) > 1:
            offer = (f"{k!r} ({listing(sorted({e.code for e in v}), 4)})" for k, v in found.items())
            raise ValueError(
                f"{recording.path} has events in {listing(offer, 20)}. Choose one with marker=."
            )
        return next(iter(found.values()))

    def _epochs(self, recording: Recording, labels: dict[str, Any]) -> list[Cut]:
        rows = recording.epochs
        tmin = np.nan_to_num(recording.tmin)
        length = recording.n_times / len(rows) / recording.sfreq
        slack = 0.5 / recording.sfreq
        interval = self.options.take("interval")
        if interval and np.isnan(recording.tmin):
            raise ValueError(f"{recording.path}: the epochs' times differ. Leave interval= out.")
        start, stop = interval or (tmin, tmin + length)
        if start < tmin - slack or stop > tmin + length + slack:
            raise ValueError(
                f"{recording.path} has epochs from {tmin:g} to {tmin + length:g} s. Give an "
                "interval within that."
            )
        events = []
        for number, epoch in enumerate(rows):  # as in MNE, "left" also picks "auditory/left"
            code = code_of(epoch.get("event", ""))
            events.append(Event(number, next(filter(self.wants, [code, *code.split("/")]), code)))
        cuts = []
        for k, code, _ in self.chosen(events, recording.path):
            row: dict[str, Any] = {"subject": 1, **rows[int(k)]}
            row |= {"event": code} if self._names else {}
            if "onset" in row:
                row["onset"] += start - tmin
            cut = around(recording, k * length - tmin, (start, stop))
            cuts.append(replace(cut, labels=row | labels))
        return cuts


def _states_at(recording: Recording, onset: float) -> dict[str, str]:
    return {
        name: states[bisect(states, onset, key=lambda state: state.onset) - 1].code
        for name, states in recording.states.items()
    }
