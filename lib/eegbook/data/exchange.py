"""To and from MNE's objects, which hold volts."""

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
    """All names in standard spelling, those that are EEG, and those that may be."""
    names = standard_names(info["ch_names"])
    typed = np.compress([kind == "eeg" for kind in info.get_channel_types()], names).tolist()
    return names, *eeg_among(typed)


def epoch_rows(epochs: mne.BaseEpochs, x: np.ndarray, own_places: bool = True) -> pd.DataFrame:
    """Each epoch's ``event`` and metadata; and its ``onset``, if the events can be believed.

    With ``own_places``, the metadata's ``file`` is kept, and an ``onset`` beside it too.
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
    """The rate at which the events count samples; None if they are not the epochs' true times.

    EEGLAB's count the epochs laid end to end. Others may be made up, which shows if they claim
    an overlap that the signals do not have.
    """
    rate, size = float(np.ravel(getattr(epochs, "_raw_sfreq", 0))[0]), x.shape[-1]
    if not rate or type(epochs).__name__ == "EpochsEEGLAB":
        return None
    order = np.argsort(epochs.events[:, 0], kind="stable")
    lags = np.round(np.diff(epochs.events[order, 0]) * epochs.info["sfreq"] / rate).astype(int)
    likeness = []
    for at in np.flatnonzero(lags < max(size - 4, 2))[:20]:
        late = np.diff(x[order[at], :, lags[at] :])
        early = np.diff(x[order[at + 1], :, : size - lags[at]])
        likeness.append((late * early).sum() / (np.linalg.norm(late) * np.linalg.norm(early) or 1))
    return rate if not likeness or np.median(likeness) > 0.7 else None


def band_of(info: mne.Info) -> tuple[float | None, float | None]:
    """The edges in Hz of the filters that MNE knows of; None for an edge that is open."""
    low, high = float(info["highpass"]), float(info["lowpass"])
    return low if low > 0 else None, high if low < high < info["sfreq"] / 2 else None


def from_mne(source: Any) -> tuple[np.ndarray, float, list[str], pd.DataFrame]:
    """Microvolts ``(trials, channels, times)``, their rate, their names, and a row a trial."""
    if not isinstance(source, mne.BaseEpochs | mne.io.BaseRaw):
        raise ValueError(f"Expected MNE's Epochs or Raw, got {type(source).__name__}.")
    names, eeg, doubtful = channels_of(source.info)
    bad = [
        new for old, new in zip(source.ch_names, names, strict=True) if old in source.info["bads"]
    ]
    if left := [name for name in eeg if name in bad] + doubtful:
        warnings.warn(
            f"Left out {listing(left)}: marked as bad, or named like no electrode. To keep one, "
            "interpolate or rename it in MNE.",
            stacklevel=3,
        )
    if not (eeg := [name for name in eeg if name not in bad]):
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
    """Epochs, or the trials end to end."""
    if label is None and "event" in metadata:
        label = "event"
    codes = pd.Series("trial", metadata.index)
    if label is not None:
        codes = metadata[choice("label", label, metadata)].map(str)
    info, unknown = mne.create_info(ch_names, sfreq, "eeg"), unplaced(ch_names)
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
        # Not "BAD boundary" too: MNE rounds its time, and would reject the epoch beside it.
        for start in starts[1:]:
            spans.append(start / sfreq, 0, "EDGE boundary")
        return joined.set_annotations(spans, emit_warning=False)
    if len(set(lengths)) != 1:
        raise ValueError("Epochs need trials of one length. Crop them first, or pass raw=True.")
    numbers, names = pd.factorize(codes, sort=True)
    order = np.arange(len(volts))  # as MNE numbers epochs whose times it does not know
    events = np.column_stack([order, 0 * order, numbers + 1])
    event_id = {name: number for number, name in enumerate(names, 1)}
    return mne.EpochsArray(
        np.stack(volts),
        info,
        events,
        event_id=event_id,
        metadata=metadata.copy(),
        verbose="warning",
    )
