"""Convert to and from MNE's objects, which hold volts."""

import warnings
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from eegbook.data.electrodes import eeg_among, electrode_positions, standard_names, unplaced
from eegbook.data.events import bad_codes
from eegbook.support.choices import choice, listing

HEAD_RADIUS = 0.095  # metres


def channels_of(info: mne.Info) -> tuple[list[str], list[str], list[str]]:
    """Return three lists in standard spelling: all channels, the EEG, and doubtful channels."""
    names = standard_names(info["ch_names"])
    typed = np.compress([kind == "eeg" for kind in info.get_channel_types()], names).tolist()
    return names, *eeg_among(typed)


def epoch_rows(epochs: mne.BaseEpochs, x: np.ndarray, own_places: bool = True) -> pd.DataFrame:
    """Return a row for each epoch: its metadata, ``event`` and, if it is known, ``onset``.

    ``x`` holds some channels of the epochs, ``(n_epochs, n_channels, n_times)``. With
    ``own_places``, a column ``file`` of the metadata is kept, and so is an ``onset`` beside it.
    A column that is not kept is renamed ``original_file`` or ``original_onset``.
    """
    rows = pd.DataFrame(index=range(len(x)))
    if epochs.metadata is not None:
        rows = epochs.metadata.reset_index(drop=True).rename(columns=str)
    if "event" not in rows:
        names = {code: name for name, code in epochs.event_id.items()}
        rows["event"] = [names[code] for code in epochs.events[:, 2]]
    if own_places and {"file", "onset"} <= set(rows):
        return rows
    replaced = ["onset"] if own_places else ["file", "onset"]
    rows = rows.rename(columns={name: f"original_{name}" for name in replaced})
    if rate := _rate_of_events(epochs, x):
        rows["onset"] = (epochs.events[:, 0] - epochs.events[:, 0].min()) / rate
    return rows


def _rate_of_events(epochs: mne.BaseEpochs, x: np.ndarray) -> float | None:
    """Return the sampling rate of the events' times, or None if those are not the true times.

    EEGLAB's events only count samples of the epochs laid end to end. Other events may be made up,
    which shows when they imply an overlap that the signals do not have.
    """
    rate = float(np.ravel(getattr(epochs, "_raw_sfreq", 0))[0])
    n_times = x.shape[-1]
    if not rate or type(epochs).__name__ == "EpochsEEGLAB":
        return None
    order = np.argsort(epochs.events[:, 0], kind="stable")
    lags = np.round(np.diff(epochs.events[order, 0]) * epochs.info["sfreq"] / rate).astype(int)
    similarities = []
    for pair in np.flatnonzero(lags < max(n_times - 4, 2))[:20]:
        # The end of one epoch should equal the start of the next.
        end = np.diff(x[order[pair], :, lags[pair] :])
        start = np.diff(x[order[pair + 1], :, : n_times - lags[pair]])
        norms = np.linalg.norm(end) * np.linalg.norm(start)
        similarities.append((end * start).sum() / (norms or 1))
    return rate if not similarities or np.median(similarities) > 0.7 else None


def band_of(info: mne.Info) -> tuple[float | None, float | None]:
    """Return the edges in Hz of the pass band that MNE reports; None for an open edge."""
    low, high = float(info["highpass"]), float(info["lowpass"])
    return low if low > 0 else None, high if low < high < info["sfreq"] / 2 else None


def from_mne(source: Any) -> tuple[np.ndarray, float, list[str], pd.DataFrame]:
    """Return microvolts ``(n_trials, n_channels, n_times)``, sfreq, ch_names and metadata."""
    if not isinstance(source, mne.BaseEpochs | mne.io.BaseRaw):
        raise ValueError(f"Expected MNE's Epochs or Raw, got {type(source).__name__}.")
    names, eeg, doubtful = channels_of(source.info)
    bad = [
        new for old, new in zip(source.ch_names, names, strict=True) if old in source.info["bads"]
    ]
    if left_out := [name for name in eeg if name in bad] + doubtful:
        warnings.warn(
            f"Left out {listing(left_out)}: marked as bad, or named like no electrode. To keep "
            "one, interpolate or rename it in MNE.",
            stacklevel=3,
        )
    eeg = [name for name in eeg if name not in bad]
    if not eeg:
        raise ValueError(
            f"None of {listing(names)} is a good channel of the type eeg. Set their types with "
            "set_channel_types, or give them electrodes' names."
        )
    x = 1e6 * source.get_data([names.index(name) for name in eeg], verbose="warning")
    if not len(x):
        raise ValueError("All epochs have been dropped. Their drop_log says why.")
    if isinstance(source, mne.BaseEpochs):
        return x, source.info["sfreq"], eeg, epoch_rows(source, x[:, :4])
    if bad_spans := bad_codes(map(str, source.annotations.description)):
        warnings.warn(
            f"The recording becomes one trial, with the spans marked {listing(sorted(bad_spans))} "
            "in it. To leave them out, cut it into Epochs first.",
            stacklevel=3,
        )
    return x[None], source.info["sfreq"], eeg, pd.DataFrame(index=[0])


def to_mne(
    signals: Sequence[np.ndarray],
    sfreq: float,
    ch_names: list[str],
    metadata: pd.DataFrame,
    label: str | None,
    raw: bool,
) -> mne.EpochsArray | mne.io.RawArray:
    """Return ``Epochs`` or, with ``raw``, a ``Raw`` of the trials joined end to end."""
    if label is None and "event" in metadata:
        label = "event"
    codes = pd.Series("trial", metadata.index)
    if label is not None:
        codes = metadata[choice("label", label, metadata)].map(str)
    info = mne.create_info(ch_names, sfreq, "eeg")
    unknown = unplaced(ch_names)
    if placed := [name for name in ch_names if name not in unknown]:
        places = {name: HEAD_RADIUS * electrode_positions([name])[0] for name in placed}
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore")
    volts = [x.astype(float) / 1e6 for x in signals]
    lengths = np.array([x.shape[1] for x in volts])
    starts = np.cumsum(lengths) - lengths
    if raw:
        joined = mne.io.RawArray(np.hstack(volts), info, verbose="warning")
        spans = mne.Annotations(starts / sfreq, lengths / sfreq, codes.tolist())
        # We add no "BAD boundary": MNE rounds its time, and would reject the epoch beside it.
        for start in starts[1:]:
            spans.append(start / sfreq, 0, "EDGE boundary")
        return joined.set_annotations(spans, emit_warning=False)
    if len(set(lengths)) != 1:
        raise ValueError("Epochs need trials of one length. Crop them first, or pass raw=True.")
    numbers, names = pd.factorize(codes, sort=True)
    order = np.arange(len(volts))  # as MNE numbers epochs whose times it does not know
    events = np.column_stack([order, np.zeros_like(order), numbers + 1])
    event_id = {name: number for number, name in enumerate(names, 1)}
    return mne.EpochsArray(
        np.stack(volts),
        info,
        events,
        event_id=event_id,
        metadata=metadata.copy(),
        verbose="warning",
    )
