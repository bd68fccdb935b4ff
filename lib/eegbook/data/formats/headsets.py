"""The text files of consumer headsets: OpenBCI GUI, BrainFlow and Muse (muse-lsl)."""

import gzip
import io
import re
import warnings
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from eegbook.data.electrodes import is_eeg, numbered_channels, standard_names
from eegbook.data.formats.arrays import cached_by_file, reading
from eegbook.data.formats.limits import check_size
from eegbook.data.formats.recordings import Recording, read_from
from eegbook.data.formats.tables import marked_encoding

SUFFIXES = (".txt", ".csv", ".tsv", ".txt.gz", ".csv.gz", ".tsv.gz")
#: A BrainFlow file names no board. Its number of columns gives the EEG channels and the rate.
BOARDS = {24: (8, 250.0), 32: (16, 125.0), 15: (4, 200.0)}
MUSE_RATES = (220.0, 256.0)
CYTON_RAIL = 187_000.0  # microvolts


@dataclass(frozen=True)
class _Layout:
    skip: int  # lines above the samples
    delimiter: str
    first: list[str]  # the cells of the first sample
    ch_names: list[str]  # of the columns from 1; column 0 counts samples or, for Muse, seconds
    sfreq: float | None  # None for Muse
    marker: int | None


def is_headset_file(path: Path) -> bool:
    """Whether the file begins as one of the three formats does."""
    return path.name.lower().endswith(SUFFIXES) and _layout(path) is not None


def _open(path: Path) -> IO[str]:
    stream = gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")  # noqa: SIM115
    encoding = marked_encoding(stream.peek(4))
    return io.TextIOWrapper(stream, encoding or "utf-8", errors="replace")


def _split(line: str, delimiter: str) -> list[str]:
    return [cell.strip(' "') for cell in line.rstrip(delimiter + " \t").split(delimiter)]


def _layout(path: Path) -> _Layout | None:
    with reading(path, "text"), _open(path) as stream:
        head = stream.read(16_000).split("\n")
    notes = "\n".join(line for line in head if line.startswith("%"))
    lines = [(n, line) for n, line in enumerate(head) if line.strip(",; \t") and line[0] != "%"]
    numeric = [(n, line) for n, line in lines if re.match(r'\s*"?\d[\d.,Ee+]*"?\s*[,;\t]', line)]
    if not numeric:
        return None
    skip, line = numeric[0]
    delimiter = next(mark for mark in "\t;," if mark in line)
    if re.match(r"\d+(, -?\d+,\d+){4}", line):  # the OpenBCI GUI under a decimal-comma locale
        delimiter = ", "
    first = _split(line, delimiter)
    above = [text for n, text in lines if n < skip]
    names = _split(above[-1], delimiter) if above else []
    marker = next((i for i, name in enumerate(names) if name.lower().startswith("marker")), None)
    if re.match("%(OpenBCI|OBCI)", notes):
        rate = re.search(r"Sample Rate\s*=\s*([1-9]\d*(\.\d+)?)", notes)
        stated = re.search(r"Number of channels\s*=\s*(\d+)", notes)
        # Early versions state no count: an index, the EEG, three accelerations and perhaps a time.
        count = int(stated[1]) if stated else {2: 4, 3: 8, 5: 16}.get(len(first) // 4, 0)
        if not rate or not 0 < count < len(first):
            raise ValueError(
                f"{path} does not state its rate and channels, or they do not fit its columns. "
                "Add lines such as '%Sample Rate = 250 Hz' and '%Number of channels = 8'."
            )
        if not names and len(numeric) > 1 and not line.strip("0.,; \t"):  # zeros for names
            skip, first = numeric[1][0], _split(numeric[1][1], delimiter)
        return _Layout(skip, delimiter, first, numbered_channels(count), float(rate[1]), marker)
    if names and names[0].lower() == "timestamps" and len(names) <= len(first):
        return _Layout(skip, delimiter, first, standard_names(names[1:marker]), None, marker)
    if not names and len(first) in BOARDS:
        count, sfreq = BOARDS[len(first)]
        return _Layout(skip, delimiter, first, numbered_channels(count), sfreq, len(first) - 1)
    return None


@cached_by_file(4)
def _parse(path: Path) -> tuple[np.ndarray, _Layout, np.ndarray, np.ndarray]:
    """The signals, the layout, column 0 and the markers."""
    layout = _layout(path)
    if layout is None:
        raise ValueError(
            f"{path} holds no samples in the format of the OpenBCI GUI, of BrainFlow (Cyton, Daisy "
            "or Ganglion) or of muse-lsl. Use the file as that program saved it, or export EDF."
        )
    n = len(layout.ch_names)
    columns = [*range(n + 1), layout.marker or 0]
    clocks, signals, markers = [], [], []
    with reading(path, "a headset's text file"), _open(path) as stream:
        for chunk in pd.read_csv(
            stream,
            sep=layout.delimiter,
            decimal="," if "," in "".join(layout.first) else ".",
            engine="c" if len(layout.delimiter) == 1 else "python",
            header=None,
            skiprows=layout.skip,
            skipinitialspace=True,
            chunksize=20_000,
        ):
            chunk = chunk.dropna(how="all")
            values = chunk[columns].to_numpy(float)
            gaps = np.isnan(values).any(axis=1) | chunk[len(layout.first) - 1].isna()
            if gaps.any():
                raise ValueError(f"line {gaps.idxmax() + layout.skip + 1} is incomplete")
            clocks.append(values[:, 0].copy())
            signals.append(values[:, 1:-1].T.astype(np.float32))
            markers.append(values[:, -1] * (layout.marker is not None))
    return np.hstack(signals), layout, np.concatenate(clocks), np.concatenate(markers)


def open_headset(path: Path) -> Recording:
    """A headset's text file; its markers become events."""
    check_size(path, "text recording")
    x, layout, clock, markers = _parse(path)
    if len(clock) < 2:
        raise ValueError(f"{path} holds a single sample. Record or copy it again.")
    sfreq, steps = layout.sfreq or _muse_rate(clock, path), np.diff(clock)
    if lost := (steps > (1.5 * np.median(steps) if layout.sfreq else 0.1)).sum():
        warnings.warn(
            f"{path} lost samples in {lost} places. Onsets count the samples that are there, so "
            "later ones run early against the clock.",
            stacklevel=2,
        )
    names = layout.ch_names
    if railed := np.compress((np.abs(x) > CYTON_RAIL).mean(axis=1) > 0.05, names).tolist():
        warnings.warn(
            f"{path}: {', '.join(railed)} at the amplifier's limit, as from a loose electrode. "
            "Leave it out with channels=.",
            stacklevel=2,
        )
    events = [(float(at / sfreq), f"{markers[at]:g}") for at in np.flatnonzero(markers)]
    eeg = [name for name in names if is_eeg(name)]
    return Recording(path, sfreq, names, eeg, len(clock), read_from(_parse, path), events)


def _muse_rate(seconds: np.ndarray, path: Path) -> float:
    lag = min(256, len(seconds) - 1)  # timestamps are rounded to a millisecond
    period = np.median(seconds[lag:] - seconds[:-lag]) / lag
    for rate, unit in product(MUSE_RATES, (1, 1000)):  # seconds or milliseconds
        if abs(period * rate / unit - 1) < 0.05:
            return rate
    raise ValueError(
        f"{path}: timestamps lie {period:.3g} s apart, but a Muse records at 220 or 256 Hz. "
        "Use the file as muse-lsl saved it; a spreadsheet may have rounded the timestamps."
    )
