"""Check that amplitudes are plausible for EEG in microvolts."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.signal

from eegbook.support.choices import listing

# Amplitudes in microvolts, within the EEG's band. Drift and mains hum lie outside it, and can make
# sound raw EEG a thousand times as large.
BAND = (1, 40)
SMALLEST = 0.2
LARGEST = 1000.0
TYPICAL = 10.0
#: A channel that spends this share of its samples at one extreme value is clipped.
CLIPPED_SHARE = 0.05
#: Channels of one recording that differ more than this are in different units, or broken.
WIDEST_RATIO = 100
_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}


def microvolts_in(unit: str) -> float:
    """Return the microvolts in a unit such as ``"mV"``; 1 if the unit is not a voltage."""
    voltage = re.fullmatch(r"(\w*?)v(olts?)?", unit.strip().lower())
    return _PREFIXES.get(voltage[1], 1.0) if voltage else 1.0


def amplitudes(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each channel's root mean square within the EEG's band; 0 if it cannot be told."""
    size = min(x.shape[-1], round(sfreq))
    if size < 8:
        return np.zeros(len(x))
    x = np.nan_to_num(x.astype(float), nan=0, posinf=0, neginf=0)
    freqs, power = scipy.signal.welch(x, sfreq, nperseg=size, detrend="linear", average="median")
    inside = (freqs > BAND[0]) & (freqs <= max(BAND[1], freqs[2]))
    return np.sqrt(power[:, inside].sum(axis=1) * freqs[1]) * (np.ptp(x, axis=1) > 0)


def unit_factor(sizes: np.ndarray, smallest: float = SMALLEST) -> float:
    """Return the power of 1000 that makes these :func:`amplitudes` plausible; 1 if they are."""
    usual = np.median(sizes[sizes > 0]) if sizes.any() else TYPICAL
    if smallest <= usual <= LARGEST or odd_channels(sizes).mean() >= 0.5:
        return 1.0
    return 1000.0 ** round(np.log10(TYPICAL / usual) / 3)


def odd_channels(sizes: np.ndarray) -> np.ndarray:
    """Return a mask of the :func:`amplitudes` that are far from the rest, and not flat."""
    live = sizes > 0
    if not live.any():
        return live
    logs = np.log(np.where(live, sizes, 1))
    # An even number of channels has two medians. We take the one that is more like EEG.
    medians = [np.quantile(logs[live], 0.5, method=side) for side in ("lower", "higher")]
    usual = min(medians, key=lambda size: abs(size - np.log(TYPICAL)))
    return live & (np.abs(logs - usual) > np.log(WIDEST_RATIO))


def clipped_channels(x: np.ndarray) -> np.ndarray:
    """Return a mask of the channels that keep hitting one limit, or never leave it."""
    at_limit = (x == x.max(axis=1, keepdims=True)) | (x == x.min(axis=1, keepdims=True))
    n_levels = np.array([len(np.unique(channel)) for channel in x])
    # A signal of few levels is often at its extremes, and is not clipped for that.
    is_fine_grained = (n_levels > 100) | ((n_levels == 1) & (x[:, 0] != 0))
    return is_fine_grained & (at_limit.mean(axis=1) > CLIPPED_SHARE)


def wrong_unit(factor: float) -> str:
    """Say how amplitudes that need this factor differ from EEG's."""
    size = f"{max(factor, 1 / factor):,.0f} times too {'small' if factor > 1 else 'large'}"
    return f"about {size} for EEG in microvolts, which suggests wrong units"


def warn_of_units(
    name: str,
    by: str,
    samples: Mapping[Any, np.ndarray],
    sfreq: float,
    ch_names: Sequence[str],
    remedy: str,
    smallest: float = SMALLEST,
    stacklevel: int = 4,
) -> None:
    """Warn if a recording, or one of its channels, does not look like microvolts.

    ``samples`` maps each file or subject to one trial ``(n_channels, n_times)``, and ``by`` is the
    word for its keys. The warning begins with the data set's ``name`` and ends with ``remedy``.
    """
    odd = {}
    factors = {}
    for key, x in samples.items():
        sizes = amplitudes(x, sfreq)
        if (mask := odd_channels(sizes)).any():
            odd[key] = mask
        elif (factor := unit_factor(sizes, smallest)) != 1:
            factors[key] = factor
    if odd:
        channels = np.compress(np.any(list(odd.values()), axis=0), ch_names)
        warnings.warn(
            f"{name}: in {by} {listing(odd)}, the amplitude of {listing(channels)} is over "
            f"{WIDEST_RATIO} times larger or smaller than the other channels', which suggests "
            f"another unit or a broken electrode. {remedy}, or leave such channels out.",
            stacklevel=stacklevel,
        )
    if factors:
        problem = wrong_unit(next(iter(factors.values())))
        warnings.warn(
            f"{name}: amplitudes of {by} {listing(factors)} are {problem}. {remedy}.",
            stacklevel=stacklevel,
        )
