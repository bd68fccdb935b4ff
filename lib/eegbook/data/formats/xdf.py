"""XDF, in which LabRecorder saves several streams, each with a clock of its own."""

import logging
import logging.handlers
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from eegbook.data import clocks, electrodes
from eegbook.data.events import Event, code_of, timed, triggers
from eegbook.data.formats.arrays import cached_by_file, reading
from eegbook.data.formats.limits import check_size
from eegbook.data.formats.recordings import Options, Recording, read_from
from eegbook.data.units import microvolts_in
from eegbook.support.choices import choice, listing

SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")
Stream = dict[str, Any]


def open_xdf(path: Path, options: Options) -> Recording:
    """The EEG stream, with the markers of every irregular one."""
    check_size(path, "array file")
    streams = _streams(path)
    name = _eeg_stream(path, streams, options.take("stream"))
    x, names, typed = _signals(path, name)
    info = streams[name]["info"]
    clock = clocks.measure(streams[name]["time_stamps"], 1.0)
    given = options.take("rate")
    stated = None if given else float(_text(info, "nominal_srate"))  # that is only an intention
    sfreq = clocks.settled_rate(path, given, stated, clock)
    clock = clock or clocks.Clock(sfreq, origin=streams[name]["time_stamps"][0])
    markers: dict[str, Any] = {}
    for other, stream in streams.items():
        if other != name and (_type(stream) == "markers" or not _is_regular(stream)):
            labels = _labels(stream)[0]
            for column, label in enumerate(labels):
                source = (
                    other
                    if len(labels) == 1
                    else label
                    if label not in markers
                    else f"{other} {label}"
                )
                markers[source] = partial(_markers, path, other, column, clock, x.shape[1])
    for row, channel in enumerate(names):
        if electrodes.is_marker(channel):
            markers[channel] = partial(_triggers, path, name, row, clock)
    eeg, doubtful = electrodes.eeg_among(typed)
    read = read_from(_signals, path, name)
    return Recording(path, sfreq, names, eeg, x.shape[1], read, markers, (), doubtful, stamps=clock)


def _text(element: Any, *tags: str) -> Any:
    """pyxdf wraps each element in a list, and leaves out or nulls those that are empty."""
    for tag in tags:
        element = (element.get(tag) or [None])[0] if isinstance(element, dict) else None
    return element or ""


def _type(stream: Stream) -> str:
    return str(_text(stream["info"], "type")).lower()


def _is_regular(stream: Stream) -> bool:
    numeric = _text(stream["info"], "channel_format") != "string"
    return numeric and float(_text(stream["info"], "nominal_srate")) > 0


@cached_by_file(2)
def _streams(path: Path) -> dict[str, Stream]:
    """Those with samples, by name, and with their own stamps: pyxdf would smooth over a gap."""
    import pyxdf

    log, heard = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(10**6)
    log.addHandler(heard)
    try:
        with reading(path, "XDF"):
            streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    finally:
        log.removeHandler(heard)
    if faults := [one.getMessage() for one in heard.buffer if one.levelno >= logging.ERROR]:
        warnings.warn(f"{path} is cut short or damaged; pyxdf says: {faults[0]}", stacklevel=2)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    names = [_text(stream["info"], "name") for stream in streams]
    return {
        name if names.count(name) == 1 else f"{name} {stream['info']['stream_id']}": stream
        for name, stream in zip(names, streams, strict=True)
    }


def _eeg_stream(path: Path, streams: dict[str, Stream], wanted: str | None) -> str:
    offer = [name for name, one in streams.items() if _is_regular(one) or _type(one) == "eeg"]
    if wanted is not None:
        return choice("stream", wanted, offer, f"{path}: ")
    typed = [name for name in offer if _type(streams[name]) == "eeg"]
    if len(typed) == 1:
        return typed[0]
    raise ValueError(
        f"{path} has {len(typed)} XDF streams of the type EEG. Name one with stream=; those with a "
        f"rate are: {listing(offer, 20) or 'none'}."
    )


def _labels(stream: Stream) -> tuple[list[str], list[Any]]:
    """Each channel's name, and its description."""
    count = len(stream["time_series"][0])
    channels = (_text(stream["info"], "desc", "channels") or {}).get("channel", [])
    labels = [_text(channel, "label") for channel in channels]
    if len(set(labels) - {""}) != count:
        labels = electrodes.numbered_channels(count)
    return labels, channels if len(channels) == count else [{}] * count


@cached_by_file(2)
def _signals(path: Path, name: str) -> tuple[np.ndarray, list[str], list[str]]:
    """Microvolts, the names of all channels, and those whose type allows that they are EEG."""
    stream = _streams(path)[name]
    x = np.asarray(stream["time_series"], np.float32).T
    labels, channels = _labels(stream)
    names = electrodes.standard_names(labels)
    factors = np.array([microvolts_in(_text(one, "unit")) for one in channels], np.float32)
    typed = [_text(channel, "type").lower() in ("", "eeg") for channel in channels]
    return x * factors[:, None], names, np.compress(typed, names).tolist()


def _triggers(path: Path, name: str, row: int, clock: clocks.Clock) -> list[Event]:
    return timed(triggers(_signals(path, name)[0][row]), clock.time, clock.rate)


def _markers(path: Path, name: str, column: int, clock: clocks.Clock, n_times: int) -> list[Event]:
    stream = _streams(path)[name]
    times = stream["time_stamps"] - clock.origin
    values = [sample[column] for sample in stream["time_series"]]
    # A stream with a rate repeats its level, which may be 0 for nothing.
    codes = triggers(np.array(values)) if _is_regular(stream) else enumerate(map(code_of, values))
    events = [Event(float(times[int(at)]), code) for at, code, *_ in codes]
    inside = [event for event in events if 0 <= clock.sample(event.onset) < n_times]
    if n := len(events) - len(inside):
        problem = f"{path}: {n} markers of {name} came while no EEG was recorded, and are left out."
        warnings.warn(problem, stacklevel=2)
    return inside
