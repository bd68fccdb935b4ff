"""Continuous recordings, and opening them with MNE."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegbook.data.electrodes import is_eeg, standard_names
from eegbook.data.formats.arrays import cached_by_file, reading
from eegbook.data.formats.limits import check_size
from eegbook.support.files import note_input

#: ``read(rows, start, stop)`` gives those channels and samples.
Read = Callable[[list[int], int, int], np.ndarray]
Opener = Callable[[Path], mne.io.BaseRaw]

_CUT_SHORT = re.compile("does not match the file size|Invalid tag")


@dataclass(frozen=True, eq=False)
class Recording:
    """One file's channels, of which those named in ``eeg`` are EEG in microvolts."""

    path: Path
    sfreq: float
    ch_names: list[str]
    eeg: list[str]
    n_times: int
    read: Read
    events: Sequence[tuple[float, str]] = ()  # onset in seconds, code


def read_from(parse: Callable[[Path], Any], path: Path) -> Read:
    """For formats that are only parsed whole: slice the samples, which ``parse`` returns first."""
    return partial(_slice, parse, path)


def _slice(parse: Callable[[Path], Any], path: Path, rows: list[int], start: int, stop: int) -> Any:
    return parse(path)[0][rows, start:stop]


def open_raw(path: Path, opener: Opener = mne.io.read_raw) -> Recording:
    """Any file that MNE reads. Only its header and its last sample are read now."""
    check_size(path, "recording")
    raw, complaints = _raw(path, opener)
    for source in raw.filenames:  # a header file may keep its samples in another
        note_input(Path(source))
    _heed(complaints, path)
    names = standard_names(raw.ch_names)
    kinds = raw.get_channel_types()
    eeg = [name for name, kind in zip(names, kinds, strict=True) if kind == "eeg" and is_eeg(name)]
    if bad := [names[raw.ch_names.index(name)] for name in raw.info["bads"]]:
        warnings.warn(
            f"{path} marks {', '.join(bad)} as bad; channels= leaves them out.", stacklevel=2
        )
    # MNE gives voltages in volts and anything else as stored; only the header tells which is which.
    stored = [raw._orig_units.get(name, "V") for name in raw.ch_names]
    voltage = [
        name in eeg or (kind != "stim" and unit.upper().endswith("V"))
        for name, kind, unit in zip(names, kinds, stored, strict=True)
    ]
    read = partial(_read, opener, path, np.where(voltage, 1e6, 1.0))
    read([0], raw.n_times - 1, raw.n_times)
    onsets = raw.annotations.onset - raw.first_time
    events = list(zip(onsets.tolist(), map(str, raw.annotations.description), strict=True))
    return Recording(path, float(raw.info["sfreq"]), names, eeg, int(raw.n_times), read, events)


@cached_by_file(64)
def _raw(path: Path, opener: Opener) -> tuple[mne.io.BaseRaw, list[str]]:
    with (
        reading(path, "a recording"),
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
    ):
        warnings.simplefilter("always")
        raw = opener(path)
    return raw, [str(warning.message) for warning in caught]


def _heed(complaints: list[str], path: Path) -> None:
    """MNE reads on past the end of a truncated file with a warning; here that is an error."""
    header = b""
    if path.suffix.lower() in (".edf", ".bdf"):
        with path.open("rb") as stream:
            header = stream.read(256)
    if header[192:197] in (b"EDF+D", b"BDF+D"):
        warnings.warn(f"{path} may have pauses (EDF+D); onsets do not count them.", stacklevel=2)
    length_stated = header[236:244].strip() != b"-1"
    for complaint in complaints:
        if _CUT_SHORT.search(complaint) and length_stated:
            raise ValueError(
                f"{path} is not as long as its header says: it is cut short or damaged. Copy, "
                "export or download it again."
            )
        if complaint.startswith("Omitted"):
            warnings.warn(f"{path} may be cut short: {complaint}", stacklevel=2)


def _read(
    opener: Opener, path: Path, scale: np.ndarray, rows: list[int], start: int, stop: int
) -> np.ndarray:
    raw, _ = _raw(path, opener)
    with reading(path, "a recording"):
        return raw.get_data(rows, start, stop, verbose="error") * scale[rows, None]
