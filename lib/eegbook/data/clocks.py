"""A recording's clock, which says when each sample was taken, and its rate. Neither is guessed."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data.filters import MAX_SFREQ

#: A clock that runs within 1% of one of these is an amplifier's at that rate.
NOMINAL = (
    *(64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024),
    *(1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 5000, 8000, 8192, 10000, 16000, 16384),
)
SLOWEST = 20  # Hz; rows that come less often are summaries, not EEG
#: The rates at which a clock of no stated unit may be in each unit. They do not overlap.
_RATES = {1.0: (5.1, 20_000), 1e-3: (50, 5000), 1e-6: (100, 5000), 1e-9: (100, 5000)}
_UNITS = {1e-9: "ns|nano.*", 1e-6: "[uµμ]s|usec|micro.*", 1e-3: "ms|msec|milli.*"}
_UNITS |= {1.0: "s|sec.*", 60.0: "min.*", 3600.0: "h|hours?"}
_NEIGHBOURS = 64  # stamps on either side that must bear out a jump
_SMOOTHED = 1024  # stamps whose jitter is averaged out


@dataclass(frozen=True, eq=False)
class Clock:
    """The one conversion between seconds from the first sample and samples, for every format.

    Sample ``samples[k]`` was taken at ``times[k]``. Between those points time runs evenly, and
    beyond them at ``rate``. ``gaps`` are the samples that follow a pause or a loss.
    """

    rate: float
    samples: Any = (0,)
    times: Any = (0.0,)
    gaps: Any = ()
    origin: float = 0.0  # the first sample's time stamp, in seconds

    @classmethod
    def of(cls, times: np.ndarray, rate: float, breaks: Sequence[int] = ()) -> "Clock":
        """From a time without jitter for each sample. A step back takes no time, but is a gap."""
        steps = np.diff(times)
        gaps = np.union1d(np.flatnonzero(abs(steps * rate - 1) > 0.5) + 1, breaks).astype(int)
        elapsed = np.append(0, np.where(steps > 0, steps, 1 / rate).cumsum())
        kept = np.unique([*range(0, len(times), 256), *(gaps - 1), *gaps, len(times) - 1])
        return cls(rate, kept, elapsed[kept], gaps, float(times[0]))

    def sample(self, time: float) -> int:
        """Return the sample that was taken nearest to this time."""
        beyond = time - min(max(time, 0), self.times[-1])
        return round(np.interp(time, self.times, self.samples) + beyond * self.rate)

    def time(self, sample: float) -> float:
        """Return the time of a sample, to the nanosecond."""
        beyond = sample - min(max(sample, 0), self.samples[-1])
        return round(float(np.interp(sample, self.samples, self.times) + beyond / self.rate), 9)


def of_column(
    column: pd.Series, name: str, breaks: Sequence[int], places: np.ndarray
) -> Clock | None:
    """Read a clock from numbers, or from times of day. It may start anew at ``breaks``."""
    unit: float | None = 1.0
    if pd.api.types.is_numeric_dtype(column):
        word = ["", *re.findall(r"[^\W\d_]+", name.lower())][-1]
        unit = next((u for u, spelled in _UNITS.items() if re.fullmatch(spelled, word)), None)
        times = column.to_numpy(float)
    else:  # the date is not read, since it is written in too many ways
        parts = column.astype(str).str.extract(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)")
        parts = parts.replace(",", ".", regex=True).astype(float)
        known = parts[2].notna().to_numpy()
        times = parts.fillna({0: 0}).to_numpy() @ [3600, 60, 1]
        times[known] = np.unwrap(times[known], period=86400 if parts[0].notna().any() else 3600)
    steps = np.diff(times, prepend=times[0])
    usual = np.nanmedian(steps) if np.isfinite(steps).any() else 0
    restarts = [at for at in breaks if steps[at] < 0]
    leaps = np.zeros(len(times))
    leaps[restarts] = steps[restarts] - usual
    return measure(times - leaps.cumsum(), unit, places, restarts)


def measure(
    stamps: np.ndarray,
    unit: float | None = None,
    places: np.ndarray | None = None,
    breaks: Sequence[int] = (),
) -> Clock | None:
    """Fit a clock to stamps that may come in bursts, to the second, or with gaps; or else None.

    ``unit`` is in seconds, and is worked out if None. ``places`` numbers the samples as a counter
    of packets does, which shows losses that are too short to see in the stamps.
    """
    places = np.arange(len(stamps)) if places is None else places
    known = np.flatnonzero(np.isfinite(stamps))
    known = known[np.diff(stamps[known], prepend=np.nan) != 0]
    if len(known) < len(stamps) / 2:  # the first stamp of a coarse clock covers part of a tick
        known = known[1:]
    if len(known) < 3:
        return None
    first = stamps[known[0]]
    rows = places[known]
    t = stamps[known] - first
    lag = min(max(len(rows) // 8, 1), 256)
    slopes = (t[lag:] - t[:-lag]) / (rows[lag:] - rows[:-lag])
    if not (rough := np.median(slopes)) > 0:
        return None
    jumps = _jumps(t - rough * rows, rough)
    pieces = list(zip(np.split(rows, jumps), np.split(t, jumps), strict=True))
    centred = np.hstack([[i - i.mean(), s - s.mean()] for i, s in pieces])
    period = (centred[0] @ centred[1]) / (centred[0] @ centred[0] or np.inf)
    if not period > 0 or not (unit := unit or _unit(first, period)):
        return None
    smooth = []
    for (i, s), every in zip(pieces, np.split(places, known[jumps]), strict=True):
        blocks = np.array_split(np.array([i, s - period * i]), max(len(i) // _SMOOTHED, 1), axis=1)
        middles, levels = np.transpose([np.median(block, axis=1) for block in blocks])
        smooth.append(period * every + np.interp(every, middles, levels))
    clock = Clock.of(np.concatenate(smooth) * unit, 1 / (period * unit), breaks)
    return Clock(clock.rate, clock.samples, clock.times, clock.gaps, clock.origin + first * unit)


def _jumps(drift: np.ndarray, period: float) -> np.ndarray:
    """A late sample is no jump if the next ones catch up."""
    steps = np.diff(drift)
    usual = np.quantile(np.abs(steps), 0.99, method="lower")
    found = []
    for at in np.flatnonzero(np.abs(steps) > 1.5 * usual + period / 2) + 1:
        before = np.median(drift[max(at - _NEIGHBOURS, 0) : at])
        if (np.median(drift[at : at + _NEIGHBOURS]) - before) / steps[at - 1] > 0.5:
            found.append(at)
    return np.array(found, dtype=int)


def _unit(first: float, period: float) -> float | None:
    for unit in _RATES:
        if 1e9 < first * unit < 2.5e9:  # Unix time
            return unit
    if abs(period - 1) < 0.01:  # a counter looks the same as milliseconds at 1000 Hz
        return None
    return next((u for u, (low, high) in _RATES.items() if low <= 1 / (period * u) <= high), None)


def _rounded(rate: float) -> float:
    nearest = min(NOMINAL, key=lambda nominal: abs(nominal / rate - 1))
    if abs(round(rate) / rate - 1) < 1e-5:
        return float(round(rate))
    return float(nearest if abs(nearest / rate - 1) < 0.01 else float(f"{rate:.5g}"))


def settled_rate(
    path: Path, given: float | None, stated: float | None = None, clock: Clock | None = None
) -> float:
    """Return the rate that the file states or its clock shows. ``given`` settles any doubt."""
    stated = stated if stated and 0 < stated <= MAX_SFREQ else None
    shown = clock and _rounded(clock.rate)
    if stated and shown and abs(shown / stated - 1) > 0.01:
        if not given:
            raise ValueError(
                f"{path} states a rate of {stated:g} Hz, but its clock shows {shown:g} Hz. Give "
                "the one that is true with rate=."
            )
    elif stated and given and abs(given / stated - 1) > 1e-3:
        raise ValueError(
            f"{path} states a rate of {stated:g} Hz, not {given:g}. Leave rate= out; to resample, "
            "give sfreq=."
        )
    elif given and shown and abs(shown / given - 1) > 0.01:
        problem = f"{path} is read at {given:g} Hz, as you asked, but its clock shows {shown:g} Hz."
        warnings.warn(problem, stacklevel=2)
    if not (rate := given or stated or shown):
        raise ValueError(
            f"{path} states no sampling rate, and has no clock to measure one by. Give the rate "
            "at which it was recorded, as in rate=250. The option sfreq= only resamples."
        )
    if not (given or stated) and rate < SLOWEST:
        raise ValueError(
            f"{path} has {rate:g} rows a second, too low a rate for EEG. Record every sample "
            "(in Mind Monitor, set the interval to Constant); if the clock is wrong, give rate=."
        )
    return float(rate)


def believed(clock: Clock | None, sfreq: float) -> Clock | None:
    """Return the clock, unless the user's rate shows that it does not count seconds."""
    return clock if clock and 0.75 < clock.rate / sfreq < 1.33 else None
