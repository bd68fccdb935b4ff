"""MindBigData, the "MNIST" of brain digits: one person sees a digit for two seconds."""

import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data.folders import Folder, Root, Subjects, choose_subjects
from eegbook.data.formats.arrays import reading
from eegbook.data.formats.limits import check_size
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials
from eegbook.support.choices import choice

#: Each headset's nominal rate and channels.
DEVICES = {
    "MU": (220.0, "TP9 Fp1 Fp2 TP10".split()),
    "EP": (128.0, "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()),
    "IN": (128.0, "AF3 AF4 T7 T8 Pz".split()),
    "MW": (512.0, ["Fp1"]),
}
LONGEST_LINE = 1_000_000  # bytes
REMEDY = (
    "Run `eegbook data download mindbigdata` for the Muse headset (MU); the others are at "
    "https://mindbigdata.com/opendb/."
)


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    device: str | None = None,
    n_times: int | None = None,
) -> Trials:
    """Load a trial for each event, in the headset's raw units.

    ``digit`` is -1 where none was shown. ``device`` is by default the first of MU, EP, IN and MW
    that is there. Events differ in length. Each keeps its first ``n_times`` samples, by default as
    many as the shortest event has.
    """
    folder = Folder("mindbigdata", root, REMEDY)
    choose_subjects([1], subjects, folder.path)
    wanted = list(DEVICES) if device is None else [choice("device", device, list(DEVICES))]
    files = [(_device_of(path), path) for path in folder.find("*.txt")]
    device = next((name for name in wanted if name in dict(files)), None)
    if device is None:
        raise folder.missing(f"MindBigData text file of device {', '.join(wanted)}")
    path, *others = [path for name, path in files if name == device]
    if others:
        raise ValueError(f"{path} and {others[0]} are both from {device}. Name one with root=.")
    metadata, offsets = _index(path, device)
    n_times = _trial_length(metadata["n_recorded"], n_times, path)
    readers = [partial(_read_trial, path, row, n_times) for row in offsets]
    signals = Signals(readers, [n_times] * len(readers))
    sfreq, ch_names = DEVICES[device]
    return Trials(signals, sfreq, ch_names, metadata, name="mindbigdata")


def _device_of(path: Path) -> str:
    with path.open("rb") as stream:
        match = re.match(rb"(?:\xef\xbb\xbf)?\s*\d+\t\d+\t([A-Z]{2})\t", stream.read(100))
    return match[1].decode() if match else ""


def _index(path: Path, device: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Scan the file, and return the metadata and the byte offsets ``(n_events, n_channels)``.

    Each line holds one channel of one event: id, event, device, channel, digit, size and samples.
    """
    check_size(path, "MindBigData file")
    column = {name.upper().encode(): i for i, name in enumerate(DEVICES[device][1])}
    events: dict[int, list[int]] = {}  # digit, size, then each channel's offset or -1
    end = 0
    with reading(path, "MindBigData text"), path.open("rb", buffering=2**20) as stream:
        for number, line in enumerate(iter(partial(stream.readline, LONGEST_LINE), b""), 1):
            offset = end
            end += len(line)
            if line.isspace():
                continue
            fields = line.split(b"\t", 6)
            if len(fields) < 7 or fields[3].upper() not in column:
                raise ValueError(f"line {number} is not 7 fields with a channel of {device}")
            digit = int(fields[4])
            size = int(fields[5])
            slot = 2 + column[fields[3].upper()]
            if (found := fields[6].count(b",") + 1) != size:
                hint = " (early releases used decimal commas)" if found > size else ""
                raise ValueError(f"line {number} states {size} values but has {found}{hint}")
            event = events.setdefault(int(fields[1]), [digit, size] + [-1] * len(column))
            if not -1 <= digit <= 9 or digit != event[0] or event[slot] >= 0:
                raise ValueError(f"line {number} has a wrong digit, or repeats a channel")
            event[1] = min(event[1], size)
            event[slot] = offset
        table = np.array(list(events.values()))
        if (lacking := (table[:, 2:] < 0).any(axis=1)).any():
            raise ValueError(f"event {list(events)[lacking.argmax()]} lacks a channel")
    digits = table[:, 0]
    metadata = pd.DataFrame({"subject": 1, "stimulus": digits, "digit": digits}).assign(
        shown=np.where(digits < 0, "nothing", "digit"), event=list(events), n_recorded=table[:, 1]
    )
    return metadata, table[:, 2:]


def _trial_length(sizes: pd.Series, n_times: int | None, path: Path) -> int:
    if n_times is None:
        if sizes.min() < 0.75 * sizes.median():
            warnings.warn(
                f"{path}: all trials are cut to the shortest, {sizes.min()} samples, though most "
                f"have about {sizes.median():g}. Choose another length with n_times=.",
                stacklevel=2,
            )
        return int(sizes.min())
    if not isinstance(n_times, int | np.integer) or not 1 <= n_times <= sizes.max():
        raise ValueError(f"n_times must be a whole number from 1 to {sizes.max()}, got {n_times}.")
    if short := (sizes < n_times).sum():
        warnings.warn(
            f"{path}: {short} events have fewer than {n_times} samples and repeat their last one. "
            "The column n_recorded tells which.",
            stacklevel=2,
        )
    return n_times


def _read_trial(path: Path, offsets: np.ndarray, n_times: int) -> np.ndarray:
    x = np.empty((len(offsets), n_times), np.float32)
    with reading(path, "MindBigData text"), path.open("rb") as stream:
        for row, offset in enumerate(offsets):
            stream.seek(offset)
            values = stream.readline(LONGEST_LINE).split(b"\t", 6)[6].split(b",")[:n_times]
            x[row, : len(values)] = list(map(float, values))
            x[row, len(values) :] = x[row, len(values) - 1]
    return x
