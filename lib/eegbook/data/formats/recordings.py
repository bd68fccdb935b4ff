"""What every kind of file is opened as, and the options for opening one."""

import atexit
import shutil
import tempfile
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from eegbook.data.clocks import Clock
from eegbook.data.electrodes import as_names
from eegbook.data.events import Event
from eegbook.data.filters import MAX_SFREQ
from eegbook.data.formats.arrays import cached_by_file

#: ``read(rows, start, stop)`` gives those channels and samples.
Read = Callable[[list[int], int, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Recording:
    """One file's channels, of which those named in ``eeg`` are EEG in microvolts.

    A file of epochs has them end to end, with a row of labels for each in ``epochs``.
    """

    path: Path
    sfreq: float
    ch_names: list[str]
    eeg: list[str]
    n_times: int
    read: Read
    #: Each source of events by name. Finding them may read the whole file.
    markers: Mapping[str, Callable[[], Sequence[Event]]] = field(default_factory=dict)
    bad: Sequence[Event] = ()  # spans to avoid; one of no duration is a join or a gap
    doubtful: Sequence[str] = ()  # channels that are neither known electrodes nor known sensors
    #: Labels that every sample has, each as its stretches.
    states: Mapping[str, Sequence[Event]] = field(default_factory=dict)
    epochs: Sequence[dict[str, Any]] = ()
    tmin: float = 0.0  # where an epoch starts, in seconds from its event
    stamps: Clock | None = None  # None if the samples simply follow each other at sfreq

    @cached_property
    def clock(self) -> Clock:
        """What turns the onsets of its trials and events into samples."""
        return self.stamps or Clock(self.sfreq)

    @property
    def events(self) -> Sequence[Event]:
        """For a data set of known layout: the first source's, without the marks of bad spans."""
        events = next(filter(None, (find() for find in self.markers.values())), [])
        bad = {span.code for span in self.bad}
        return [event for event in events if event.code not in bad]


class Options:
    """A user's options for opening files. It knows which of them no reader has asked for."""

    def __init__(self, **given: Any) -> None:
        self.given = {name: value for name, value in given.items() if value is not None}
        self.unused = set(self.given)
        rate = self.given.get("rate", 1)
        if not (isinstance(rate, Real) and 1 <= float(rate) <= MAX_SFREQ):
            raise ValueError(f"rate must be from 1 to {MAX_SFREQ:g} Hz, got {rate!r}.")
        if not isinstance(self.given.get("reader", {}), Mapping):
            raise ValueError(
                "reader must map options of MNE's reader to values, as {'eog': ['X']}."
            )

    def take(self, name: str) -> Any:
        """The option's value, or None."""
        self.unused.discard(name)
        return self.given.get(name)

    @property
    def n_named(self) -> int:
        """The number of electrodes that ``ch_names`` lists."""
        names = self.given.get("ch_names")
        return 0 if isinstance(names, Mapping) else len(as_names(names))


def read_from(parse: Callable[..., Any], path: Path, *arguments: Any) -> Read:
    """For formats that are only parsed whole: slice the samples, which ``parse`` returns first.

    They are kept in a temporary file, so that a file is parsed once in whatever order it is read.
    """
    return partial(_slice, path, parse, arguments)


def _slice(path: Path, parse: Any, arguments: Any, rows: list[int], start: int, stop: int) -> Any:
    return np.array(np.load(_unpacked(path, parse, arguments), mmap_mode="r")[rows, start:stop])


@cached_by_file(None)
def _unpacked(path: Path, parse: Callable[..., Any], arguments: tuple[Any, ...]) -> Path:
    file = Path(_scratch(), f"{uuid.uuid4().hex}.npy")
    np.save(file, np.ascontiguousarray(parse(path, *arguments)[0]))
    return file


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="eegbook-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
