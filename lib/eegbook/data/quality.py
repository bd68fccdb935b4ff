"""Summarise a set of trials, and find problems in it."""

import hashlib
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from eegbook.data import units
from eegbook.data.electrodes import unplaced
from eegbook.data.trials import KEY_COLUMNS, Trials
from eegbook.support.choices import counted, listing


def warn_about_samples(trials: Trials, by: str, filtered: bool) -> None:
    """Warn of wrong units or missing samples in the first trial of each subject or file.

    ``by`` is the column that groups the trials. ``filtered`` says that they are band-passed.
    """
    samples = {}
    gaps = []
    for row, value in trials.metadata[by].drop_duplicates().items():
        x = trials.signals[row]
        samples[value] = x[:, : round(10 * trials.sfreq)].copy()
        if not np.isfinite(x).all():
            gaps.append(value)
    remedy = "Correct them with scale=" if trials.name == "files" else "Check this copy"
    # A filter may have left little in the EEG's band, and the reader of files has checked the unit.
    smallest = 0 if filtered or trials.name == "files" else units.SMALLEST
    units.warn_of_units(trials.name, by, samples, trials.sfreq, trials.ch_names, remedy, smallest)
    if gaps:
        warnings.warn(
            f"{trials.name}: {by} {listing(gaps)} has missing samples (NaN). Check this copy.",
            stacklevel=3,
        )


def describe(trials: Trials) -> dict[str, str]:
    """Summarise the subjects, trials, channels, sampling rate and labels, as text by heading."""
    counts = trials.metadata["subject"].value_counts(sort=False)
    facts = {
        "people": f"{len(counts)} ({listing(counts.index, 12)})",
        "trials": f"{len(trials)}, {_range(counts)} a person, "
        f"{_range(trials.lengths / trials.sfreq)} s long",
        "channels": f"{len(trials.ch_names)} ({' '.join(trials.ch_names)})",
        "rate": f"{trials.sfreq:g} Hz",
    }
    if trials.peripheral_names:
        facts["peripheral"] = " ".join(trials.peripheral_names)
    keys = [key for key in ("session", "stimulus") if trials.metadata[key].nunique() > 1]
    for column in (*keys, *_labels(trials)):
        facts[f"[{column}]"] = _balance(trials.metadata[column])
    return facts


def _labels(trials: Trials) -> list[str]:
    return [name for name in trials.metadata if name not in (*KEY_COLUMNS, "file", "onset")]


def _range(values: np.ndarray | pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _balance(values: pd.Series) -> str:
    if pd.api.types.is_float_dtype(values):
        return f"{_range(values)}, mean {values.mean():.3g}"
    counts = values.value_counts().sort_index()
    if len(counts) > 12:
        return f"{len(counts)} values, each in {_range(counts)} trials"
    return ", ".join(f"{value}: {n} ({n / len(values):.0%})" for value, n in counts.items())


def oddities(trials: Trials) -> list[str]:
    """Read every trial, and return a sentence for each problem to check before training."""
    table = trials.metadata
    found = []
    # The reader of "files" has already warned of unknown electrodes.
    if trials.name != "files" and (unknown := unplaced(trials.ch_names)):
        found.append(f"No known position for {listing(unknown)}; scalp maps need one.")
    for column in _labels(trials):
        if missing := table[column].isna().sum():
            found.append(f"{column} is missing for {counted(missing, 'trial')}.")
    flat: Counter[str] = Counter()
    clipped: Counter[str] = Counter()
    rows_by_fault: dict[str, list[int]] = {}
    seen = set()
    for row in range(len(trials)):
        x = trials.signals[row]
        flat.update(np.compress((x == x[:, :1]).all(axis=1), trials.ch_names).tolist())
        clipped.update(np.compress(units.clipped_channels(x), trials.ch_names).tolist())
        sizes = units.amplitudes(x, trials.sfreq)
        content = hashlib.sha256(x.tobytes()).digest()
        faults = {
            "Missing samples": not np.isfinite(x).all(),
            "Amplitudes unlike EEG in microvolts": units.unit_factor(sizes) != 1,
            "A channel of quite another size than the rest": units.odd_channels(sizes).any(),
            "An exact copy of an earlier trial": content in seen,
        }
        seen.add(content)
        for fault, is_present in faults.items():
            if is_present:
                rows_by_fault.setdefault(fault, []).append(row)
    if "onset" in table and (overlapping := _overlapping_rows(trials)):
        rows_by_fault["Samples shared with an earlier trial"] = overlapping
    for name, n in flat.items():
        found.append(f"{name} is flat in {counted(n, 'trial')}.")
    for name, n in (clipped - flat).items():
        found.append(f"{name} is clipped at the amplifier's limit in {counted(n, 'trial')}.")
    for fault, rows in rows_by_fault.items():
        found.append(f"{fault} in {counted(len(rows), 'trial')}: rows {listing(rows)}.")
    return found


def _overlapping_rows(trials: Trials) -> list[int]:
    """Return the trials that start before an earlier trial of the same file has ended."""
    table = trials.metadata
    spans = table.assign(end=table["onset"] + trials.lengths / trials.sfreq)
    spans = spans.sort_values(["file", "onset"])
    previous_end = spans.groupby("file")["end"].cummax().groupby(spans["file"]).shift()
    return sorted(spans.index[spans["onset"] < previous_end - 0.5 / trials.sfreq])
