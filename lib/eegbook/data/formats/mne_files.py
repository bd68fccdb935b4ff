"""Recordings and epochs in the formats that MNE reads."""

import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegbook.data import exchange, filters
from eegbook.data.clocks import Clock
from eegbook.data.electrodes import is_eeg, is_marker
from eegbook.data.events import Event, bad_spans, code_of, timed, triggers
from eegbook.data.formats.arrays import cached_by_file, check_matlab, reading
from eegbook.data.formats.limits import check_size
from eegbook.data.formats.recordings import Read, Recording, read_from
from eegbook.data.units import microvolts_in
from eegbook.support.files import note_input

_BY_RECORD = (".edf", ".bdf", ".gdf")  # each channel may have a rate of its own
#: Warnings that bear on no sample, or whose matter is checked here.
_HARMLESS = re.compile(
    "naming conventions|does not match the file size|Could not inspect .set|'boundary' events|"
    "Channels contain different|Channel names are not unique|Invalid (patient|measurement date)|"
    "outside the data range|No fiducial|Not setting position|has multiple events"
)


def open_raw(path: Path, **options: Any) -> Recording:
    """Any file that MNE reads. Of a continuous one, only the header is read now."""
    check_size(path, "recording")
    if path.suffix.lower() == ".set":
        check_matlab(path)
    settings = json.dumps(options, sort_keys=True)
    if _holds_epochs(path):
        return _open_epochs(path, settings)
    raw, complaints = _raw(path, settings)
    for source in raw.filenames:  # a header file may keep its samples in another
        note_input(Path(source))
    is_edf = path.suffix.lower() in (".edf", ".bdf")
    pauses = _checked_records(path, raw) if is_edf else None
    _report_warnings([c for c in complaints if not (pauses and c.startswith("Omitted"))], path)
    names, eeg, doubtful = exchange.channels_of(raw.info)
    _warn_of_bad_channels(path, raw.info, names)
    scale = _to_microvolts(path, raw, np.isin(names, eeg + doubtful))
    read: Read = partial(_read, path, settings, scale)
    recording = Recording(path, float(raw.info["sfreq"]), names, eeg, int(raw.n_times), read)
    if path.suffix.lower() in _BY_RECORD and len(set(counts := _counts(raw))) > 1:
        recording = _at_eeg_rate(recording, raw.ch_names, counts, scale, options)
    recording.read([0], recording.n_times - 1, recording.n_times)
    notes = raw.annotations
    if pauses is not None:  # MNE has dropped the annotations that lie beyond the joined records
        notes = mne.read_annotations(path, encoding=options.get("encoding", "utf8"))
        count = recording.n_times // len(pauses)
        times = np.add.outer(pauses, np.arange(count) / recording.sfreq).ravel()
        recording = replace(recording, stamps=Clock.of(times, recording.sfreq))
    onsets = (notes.onset - raw.first_time).tolist()
    events = list(map(Event, onsets, map(str, notes.description), notes.duration.tolist()))
    markers: dict[str, Callable[[], list[Event]]] = {"annotations": events.copy}
    for row, (name, kind) in enumerate(zip(names, raw.get_channel_types(), strict=True)):
        if kind == "stim" or is_marker(name):
            markers[name] = partial(_triggers, recording, row, raw.ch_names[row], options)
    return replace(recording, markers=markers, bad=bad_spans(events), doubtful=doubtful)


def _to_microvolts(path: Path, raw: mne.io.BaseRaw, of_eeg: np.ndarray) -> np.ndarray:
    """MNE gives voltages in volts and anything else as stored. The header tells which is which."""
    stored = [raw._orig_units.get(name, "V") for name in raw.ch_names]
    voltage = np.array([unit.upper().endswith("V") for unit in stored])
    voltage &= np.array(raw.get_channel_types()) != "stim"
    scale = np.where(voltage | of_eeg, 1e6, 1.0)
    if path.suffix.lower() in (".edf", ".bdf"):  # it takes "uv" or "nV" for volts
        unconverted = voltage & (raw._raw_extras[0]["units"] == 1)
        scale[unconverted] = np.array(list(map(microvolts_in, stored)))[unconverted]
    return scale


def _warn_of_bad_channels(path: Path, info: mne.Info, names: list[str]) -> None:
    if bad := [names[info["ch_names"].index(name)] for name in info["bads"]]:
        warnings.warn(
            f"{path} marks {', '.join(bad)} as bad; channels= leaves them out.", stacklevel=2
        )


def _triggers(recording: Recording, row: int, label: str, options: Any) -> list[Event]:
    """MNE cuts off the fraction of an EDF's scaled code, and does not scale a BDF's at all."""
    path = recording.path
    if path.suffix.lower() not in _BY_RECORD:
        levels = recording.read([row], 0, recording.n_times)[0]
        return timed(triggers(levels), recording.clock.time, recording.sfreq)
    raw, _ = _raw(path, _only(path, [label], options | {"stim_channel": None}))
    levels = raw.get_data()[0] / raw._raw_extras[0]["units"][0]
    distinct, biosemi = np.unique(levels), path.suffix.lower() == ".bdf"
    whole = np.allclose(distinct, distinct.round(), 0, 0.1) and np.diff(distinct.round()).all()
    if biosemi and not whole:  # then the header's scale is not meant for this channel
        settings = _only(path, [label], options | {"stim_channel": label})
        levels = _raw(path, settings)[0].get_data()[0]
    ratio = recording.sfreq / raw.info["sfreq"]
    events = triggers(levels, biosemi)
    return timed(events, lambda sample: recording.clock.time(sample * ratio), raw.info["sfreq"])


def _only(path: Path, labels: list[str], options: Any) -> str:
    """The settings that open just these channels, and so at their own rate."""
    unique = {} if path.suffix.lower() == ".gdf" else {"exclude_after_unique": True}
    return json.dumps(options | unique | {"include": labels, "exclude": []}, sort_keys=True)


@contextmanager
def _listening(path: Path) -> Iterator[list[str]]:
    """Gather MNE's warnings, so that they can be given with the file's name."""
    complaints: list[str] = []
    remedy = "If MNE's reader needs an option for it, pass that with reader={...}."
    with (
        reading(path, "a recording", remedy),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        yield complaints
    kinds = (UserWarning, RuntimeWarning)
    complaints += [str(one.message) for one in caught if issubclass(one.category, kinds)]


@cached_by_file(64)
def _raw(path: Path, settings: str) -> tuple[mne.io.BaseRaw, list[str]]:
    read = mne.io.read_raw
    if path.suffix.lower() == ".cnt":  # two makers use it, and read_raw would hide the real error
        with path.open("rb") as stream:
            read = mne.io.read_raw_ant if stream.read(2) in (b"RI", b"RF") else mne.io.read_raw_cnt
    with _listening(path) as complaints:
        raw = read(path, **json.loads(settings))
    return raw, complaints


def _checked_records(path: Path, raw: mne.io.BaseRaw) -> list[float] | None:
    """Refuse a truncated EDF or BDF. If it may pause (EDF+D), return when each record starts."""
    with path.open("rb") as stream:
        header = stream.read(256)
        extras = raw._raw_extras[0]
        # A recorder that was not stopped leaves -1 or too low a count, and has lost nothing.
        if int(header[236:244].strip(b" \0")) > extras["n_records"]:
            raise _cut_short(path)
        if header[193:197] != b"DF+D":
            return None
        starts = []
        with reading(path, "EDF+D, whose records must state when they start"):
            ends = extras["dtype_byte"] * np.cumsum([0, *extras["n_samps"]])
            for record in range(extras["n_records"]):
                stream.seek(extras["data_offset"] + record * ends[-1] + ends[extras["tal_idx"][0]])
                starts.append(float(stream.read(32).partition(b"\x14")[0]))
    return starts


def _cut_short(path: Path) -> ValueError:
    return ValueError(
        f"{path} is not as long as its header says: it is cut short or damaged. Copy, export or "
        "download it again."
    )


def _report_warnings(complaints: list[str], path: Path) -> None:
    """MNE reads on past the end of a truncated file with a warning; here that is an error."""
    if any("Invalid tag" in complaint for complaint in complaints):
        raise _cut_short(path)
    for complaint in dict.fromkeys(complaints):
        unscaled = complaint.partition("defined in following channels:")[2].strip().split(", ")
        if any(map(is_eeg, unscaled)):
            raise ValueError(
                f"{path} does not say how to scale {', '.join(unscaled)}. Export it again, or "
                f"leave that out with reader={{'exclude': {unscaled}}}."
            )
        if complaint.startswith("Omitted"):
            warnings.warn(f"{path} may be cut short: {complaint}", stacklevel=2)
        elif not _HARMLESS.search(complaint):
            warnings.warn(f"{path}: {' '.join(complaint.split())}", stacklevel=2)


def _read(
    path: Path, settings: str, scale: np.ndarray, rows: list[int], start: int, stop: int
) -> np.ndarray:
    raw, _ = _raw(path, settings)
    with reading(path, "a recording"):
        return raw.get_data(rows, start, stop, verbose="warning") * scale[rows, None]


def _counts(raw: mne.io.BaseRaw) -> np.ndarray:
    """Each channel's samples in one record of the file."""
    return raw._raw_extras[0]["n_samps"][raw._raw_extras[0]["sel"]]


def _at_eeg_rate(
    whole: Recording, labels: list[str], counts: np.ndarray, scale: np.ndarray, options: Any
) -> Recording:
    """The file at the rate of its EEG.

    MNE stretches slow channels to the fastest rate, and does so wrongly for part of a file. So the
    channels of each rate are opened apart.
    """
    path = whole.path
    alone: dict[int, Recording] = {}
    for count in set(counts):
        rows = np.flatnonzero(counts == count)
        settings = _only(path, [labels[row] for row in rows], options)
        raw, _ = _raw(path, settings)
        read = partial(_read, path, settings, scale[rows])
        names = [whole.ch_names[row] for row in rows]
        part = Recording(path, float(raw.info["sfreq"]), names, [], int(raw.n_times), read)
        alone |= dict.fromkeys(rows.tolist(), part)
    of_eeg = [alone[whole.ch_names.index(name)] for name in whole.eeg] or list(alone.values())
    main = max(of_eeg, key=lambda part: part.sfreq)
    if slow := [name for name in whole.eeg if name not in main.ch_names]:
        warnings.warn(
            f"{path}: {', '.join(slow)} is slower than the other EEG, and is resampled to "
            f"{main.sfreq:g} Hz.",
            stacklevel=2,
        )
    sources = [
        (alone[row].read, alone[row].ch_names.index(name), int(counts[row]))
        for row, name in enumerate(whole.ch_names)
    ]
    count = int(counts[whole.ch_names.index(main.ch_names[0])])
    read = partial(_read_mixed, sources, count, main.n_times // count)
    return replace(whole, sfreq=main.sfreq, n_times=main.n_times, read=read)


def _read_mixed(
    sources: list[tuple[Read, int, int]],
    count: int,
    n_records: int,
    rows: list[int],
    start: int,
    stop: int,
) -> np.ndarray:
    x = np.empty((len(rows), stop - start))
    for own in {sources[row][2] for row in rows}:
        places = [at for at, row in enumerate(rows) if sources[row][2] == own]
        read, inner = sources[rows[places[0]]][0], [sources[rows[at]][1] for at in places]
        if own == count:
            x[places] = read(inner, start, stop)
            continue
        margin = -(-12 // min(own, count))  # records, for the resampler's reach of ten samples
        first, last = max(start // count - margin, 0), min(-(-stop // count) + margin, n_records)
        resampled = filters.resample(read(inner, first * own, last * own), own, count)
        x[places] = resampled[:, start - first * count : stop - first * count]
    return x


@cached_by_file(64)
def _holds_epochs(path: Path) -> bool:
    """By content, since people do not keep to MNE's file names."""
    name = path.name.lower()
    with _listening(path):
        if name.endswith((".fif", ".fif.gz")):
            return mne.what(path) == "epochs"
        if not name.endswith(".set"):
            return False
        from pymatreader import read_mat

        content = read_mat(path, ["trials", "EEG"])
        return int(content.get("EEG", content).get("trials", 1)) > 1


@cached_by_file(4)
def _epochs(path: Path, settings: str) -> tuple[np.ndarray, Recording, mne.Info, list[str]]:
    check_size(path, "array file")
    read = mne.read_epochs_eeglab if path.suffix.lower() == ".set" else mne.read_epochs
    with _listening(path) as complaints:
        epochs = read(path, **json.loads(settings))
        x = epochs.get_data(copy=False)
    names, eeg, doubtful = exchange.channels_of(epochs.info)
    volts = np.isin(epochs.get_channel_types(), ["eeg", "eog", "ecg", "emg"])
    rows = exchange.epoch_rows(epochs, x[:, volts][:, :4], own_places=False)
    if path.suffix.lower() == ".set":
        rows["event"] = _locking_events(path, epochs)
    joined = (np.hstack(list(x)) * np.where(volts, 1e6, 1)[:, None]).astype(np.float32)
    shape = float(epochs.info["sfreq"]), names, eeg, joined.shape[1]
    about: dict[str, Any] = {"doubtful": doubtful, "tmin": float(epochs.tmin)}
    about["epochs"] = list(rows.to_dict("index").values())
    recording = Recording(path, *shape, read_from(_epochs, path, settings), **about)
    return joined, recording, epochs.info, complaints


def _locking_events(path: Path, epochs: mne.BaseEpochs) -> list[str | None]:
    """The event at each EEGLAB epoch's time 0. MNE joins the names of all that lie within it."""
    from pymatreader import read_mat

    content = read_mat(path, ["event", "EEG"])
    events = content.get("EEG", content).get("event") or {"type": [], "latency": []}
    sfreq = epochs.info["sfreq"]
    locked: list[dict[str, None]] = [{} for _ in epochs.events]
    for code, latency in zip(np.ravel(events["type"]), np.ravel(events["latency"]), strict=True):
        place = (latency - 1 + epochs.tmin * sfreq) / len(epochs.times)  # in epochs, end to end
        if abs(place - round(place)) * len(epochs.times) <= 1 and 0 <= round(place) < len(locked):
            locked[round(place)][code_of(code)] = None
    return ["/".join(codes) or None for codes in locked]


def _open_epochs(path: Path, settings: str) -> Recording:
    _, recording, info, complaints = _epochs(path, settings)
    _report_warnings(complaints, path)
    _warn_of_bad_channels(path, info, recording.ch_names)
    return recording
