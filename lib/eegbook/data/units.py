"""Check that amplitudes are plausible for EEG in microvolts."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eegbook.support.choices import listing

# All three are in microvolts. A signal is too small if its standard deviation is. It is too large
# only if its steps from sample to sample are, since drift gives good raw EEG a huge deviation.
SMALLEST_SPREAD = 0.1
LARGEST_STEP = 1000.0
TYPICAL_STEP = 5.0
#: Channels of one recording that differ more than this are in different units, or broken.
WIDEST_RATIO = 100
_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3}


def microvolts_in(unit: str) -> float:
    """Return the microvolts in a unit such as ``"mV"``; 1 if the unit is not a voltage."""
    voltage = re.fullmatch(r"(\w*?)v(olts?)?", unit.strip().lower())
    return _PREFIXES.get(voltage[1], 1.0) if voltage else 1.0


def unit_factor(x: np.ndarray, smallest: float = SMALLEST_SPREAD) -> float:
    """Return the power of 1000 that turns ``x`` into plausible microvolts; 1 if it is already."""
    if x.shape[-1] < 2 or not np.isfinite(x).all():
        return 1.0
    step = np.median(np.abs(np.diff(x)).mean(axis=1))
    if step == 0 or (np.median(x.std(axis=1)) >= smallest and step <= LARGEST_STEP):
        return 1.0
    return 1000.0 ** round(np.log10(TYPICAL_STEP / step) / 3)


def odd_channels(x: np.ndarray) -> np.ndarray:
    """Return a mask of the channels whose amplitude is far from the rest, ignoring flat ones."""
    steps = np.abs(np.diff(x)).mean(axis=1) if x.shape[-1] > 1 else np.zeros(len(x))
    live = np.isfinite(steps) & (steps > 0)
    if not live.any():
        return live
    sizes = np.log(np.where(live, steps, 1))
    # An even number of channels has two medians. We take the one that is more like EEG.
    medians = [np.quantile(sizes[live], 0.5, method=side) for side in ("lower", "higher")]
    usual = min(medians, key=lambda size: abs(size - np.log(TYPICAL_STEP)))
    return live & (np.abs(sizes - usual) > np.log(WIDEST_RATIO))


def warn_of_units(
    name: str,
    by: str,
    samples: Mapping[Any, np.ndarray],
    ch_names: Sequence[str],
    remedy: str,
    smallest: float = SMALLEST_SPREAD,
    stacklevel: int = 4,
) -> None:
    """Warn if a recording, or one of its channels, does not look like microvolts.

    ``samples`` maps each file or subject to one trial ``(n_channels, n_times)``, and ``by`` is the
    word for its keys. The warning begins with the data set's ``name`` and ends with ``remedy``.
    """
    odd = {}
    factors = {}
    for key, x in samples.items():
        if (mask := odd_channels(x)).any():
            odd[key] = mask
        elif (factor := unit_factor(x, smallest)) != 1:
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
        factor = next(iter(factors.values()))
        warnings.warn(
            f"{name}: amplitudes of {by} {listing(factors)} are about "
            f"{max(factor, 1 / factor):,.0f} times too {'small' if factor > 1 else 'large'} for "
            f"EEG in microvolts, which suggests wrong units. {remedy}.",
            stacklevel=stacklevel,
        )
