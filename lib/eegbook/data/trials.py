"""The one container that every reader returns."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegbook.data import exchange, filters, units
from eegbook.data.electrodes import Names, as_names, channel_indices
from eegbook.data.signals import Signals, as_signals, cut
from eegbook.support.choices import counted
from eegbook.support.files import state_of

KEY_COLUMNS = ("subject", "session", "stimulus")
_ARRAYS = ("signals", "baselines", "peripheral")


class Step(NamedTuple):
    """One thing that was done to the signals.

    ================  ==========================================================
    ``kind``          ``value``
    ================  ==========================================================
    ``band``          the edges in Hz of a filter that ran over the recording
    ``filter``        the edges of one that saw each trial alone
    ``mne_band``      the edges of one that MNE reports
    ``resample``      the rate before and the rate after
    ``reference``     the names of the channels whose mean was subtracted
    ================  ==========================================================
    """

    kind: str
    value: tuple[Any, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Labelled stretches of EEG.

    Attributes
    ----------
    signals
        One float32 array ``(n_channels, n_times)`` a trial, in microvolts. Lengths may differ.
    sfreq
        Sampling rate in Hz.
    ch_names
        One name a channel.
    metadata
        A row a trial: ``subject``, ``session``, ``stimulus``, then labels. Trials cut from longer
        recordings also have ``file`` and ``onset`` (seconds), by which a split finds neighbours.
        A dict of labels will do, in which one value stands for all trials and ``subject`` is 1
        unless it is given.
    baselines
        The signal before each trial, or None.
    name
        What figures and tables call these data.
    planted
        What the simulator put into the signals; empty for real EEG.
    peripheral, peripheral_names
        Channels that are not EEG, such as skin resistance, or None; a trial's array has the rate
        and length of its ``signals``.
    steps
        The filters, changes of rate and references so far, in order, each as ``(kind, value)``.
        A fit remembers them, and gives new trials the same.
    """

    signals: Sequence[np.ndarray]
    sfreq: float
    ch_names: list[str]
    metadata: pd.DataFrame
    baselines: Sequence[np.ndarray] | None = None
    name: str = "unnamed data"
    planted: Mapping[str, Any] = field(default_factory=dict)
    peripheral: Sequence[np.ndarray] | None = None
    peripheral_names: list[str] = field(default_factory=list)
    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        if isinstance(self.signals, mne.BaseEpochs | mne.io.BaseRaw):
            raise ValueError("MNE's objects hold volts. Convert them with Trials.from_mne.")
        if not (isinstance(self.sfreq, Real) and 0 < float(self.sfreq) < np.inf):
            raise ValueError(f"sfreq must be a positive rate in Hz, got {self.sfreq!r}.")
        if np.ndim(self.ch_names) != 1 or len(set(self.ch_names)) < len(self.ch_names):
            raise ValueError(f"ch_names must give each channel its own name: {self.ch_names!r}.")
        if not isinstance(self.metadata, pd.DataFrame):
            table = _with_columns(pd.DataFrame({"subject": [1] * len(self)}), self.metadata)
            object.__setattr__(self, "metadata", table)
        in_hand = not isinstance(self.signals, Signals)
        if "subject" not in self.metadata or self.metadata["subject"].isna().any():
            raise ValueError(f"{self.name}: every row of metadata needs a 'subject'.")
        for what in _ARRAYS:
            if (arrays := getattr(self, what)) is not None:
                self._check(what, arrays)
                object.__setattr__(self, what, as_signals(arrays))
        if (self.peripheral is None) == bool(len(self.peripheral_names)):
            raise ValueError(f"{self.name}: give peripheral and peripheral_names together.")
        if self.peripheral is not None and any(as_signals(self.peripheral).lengths != self.lengths):
            raise ValueError(f"{self.name}: each peripheral array must be as long as its trial.")
        table = self.metadata.reset_index(drop=True)
        table = table.assign(**{key: 1 for key in KEY_COLUMNS if key not in table})
        labels = [column for column in table if column not in KEY_COLUMNS]
        object.__setattr__(self, "metadata", table[[*KEY_COLUMNS, *labels]])
        object.__setattr__(self, "ch_names", list(map(str, self.ch_names)))
        object.__setattr__(self, "peripheral_names", list(self.peripheral_names))
        object.__setattr__(self, "sfreq", float(self.sfreq))
        if in_hand and not self.planted:
            firsts = table[["subject", "session"]].drop_duplicates().itertuples()
            named = "{}" if table["session"].nunique() < 2 else "{} (session {})"
            samples = {named.format(*who): self.signals[row][:, :4096] for row, *who in firsts}
            remedy = "Convert them first: MNE's get_data gives volts"
            units.warn_of_units(self.name, "subject", samples, self.ch_names, remedy)

    @classmethod
    def from_mne(cls, source: Any, /, name: str = "from MNE", **labels: ArrayLike) -> "Trials":
        """The good EEG channels of ``Epochs``, or of a ``Raw`` as one trial, in microvolts.

        Epochs bring their metadata, and their events as the label ``event``. Each further label is
        one value, or one a trial. ``source`` may be a list or dict of such objects, one a person.
        """
        if isinstance(source, list | tuple):
            source = dict(enumerate(source, 1))
        people = source if isinstance(source, Mapping) and source else {1: source}
        parts = {who: exchange.from_mne(one) for who, one in people.items()}
        _, sfreq, ch_names, _ = next(iter(parts.values()))
        signals, tables = [], []
        for who, (x, rate, names, rows) in parts.items():
            if rate != sfreq or set(names) != set(ch_names):
                raise ValueError(
                    f"Subject {who} has another rate or other good channels than the first. "
                    "Resample, and pick or interpolate channels, in MNE."
                )
            signals += list(x[:, [names.index(one) for one in ch_names]].astype(np.float32))
            known = {"subject": who} | ({"file": f"epochs {who}"} if "onset" in rows else {})
            tables.append(rows.assign(**{k: v for k, v in known.items() if k not in rows}))
        table = _with_columns(pd.concat(tables, ignore_index=True), labels)
        bands = dict.fromkeys(exchange.band_of(one.info) for one in people.values())
        steps = tuple(Step("mne_band", band) for band in bands if band != (None, None))
        return cls(signals, sfreq, ch_names, table, name=name, steps=steps)

    def to_mne(self, label: str | None = None, *, raw: bool = False) -> Any:
        """The EEG as ``Epochs`` in volts, with the metadata, and with ``label`` as their events.

        With ``raw``, a ``Raw`` of the trials end to end, each annotated.
        """
        if not len(self):
            raise ValueError(f"{self.name} has no trials left; select some.")
        return exchange.to_mne(self.signals, self.sfreq, self.ch_names, self.metadata, label, raw)

    def _check(self, what: str, arrays: Sequence[np.ndarray]) -> None:
        if len(arrays) != len(self.metadata):
            raise ValueError(
                f"{self.name}: {len(arrays)} {what} but {len(self.metadata)} rows of metadata. "
                "Give one row a trial."
            )
        names = "peripheral_names" if what == "peripheral" else "ch_names"
        for index, x in enumerate([] if isinstance(arrays, Signals) else arrays):
            if np.ndim(x) != 2 or len(x) != len(getattr(self, names)):
                raise ValueError(
                    f"{self.name}: {what}[{index}] has shape {np.shape(x)}; expected "
                    f"({len(getattr(self, names))}, n_times), a row for each name in {names}. "
                    "An array of trials is (n_trials, n_channels, n_times)."
                )

    def _changed(self, change: Callable[[Signals], Signals], *fields: str) -> dict[str, Any]:
        """``change`` applied to each of these fields that is not None."""
        present = [name for name in fields if getattr(self, name) is not None]
        return {name: change(getattr(self, name)) for name in present}

    def __len__(self) -> int:
        return len(self.signals)

    def __repr__(self) -> str:
        if not len(self):
            return f"<Trials {self.name}: empty>"
        shortest, longest = self.lengths.min() / self.sfreq, self.lengths.max() / self.sfreq
        seconds = f"{shortest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
        return (
            f"<Trials {self.name}: {counted(len(self), 'trial')} of {seconds} s, "
            f"{counted(self.metadata['subject'].nunique(), 'person', 'people')}, "
            f"{counted(len(self.ch_names), 'channel')} at {self.sfreq:g} Hz>"
        )

    @property
    def lengths(self) -> np.ndarray:
        """Samples in each trial, known without reading the signals."""
        return as_signals(self.signals).lengths

    @property
    def fingerprint(self) -> str:
        """A hash of the samples as they are now, the rate and the channels, but not the labels.

        Samples from files are hashed again once a file has changed, and all others every time.
        """
        sources = [one.sources for name in _ARRAYS if (one := getattr(self, name)) is not None]
        if None in sources:
            return self._hash()
        state = [state_of(path) for path in sorted(set().union(*sources))]
        if vars(self).get("hashed", [None])[0] != state:
            vars(self)["hashed"] = state, self._hash()
        return str(vars(self)["hashed"][1])

    def _hash(self) -> str:
        state = hashlib.sha256(repr((self.sfreq, self.ch_names, self.lengths.tolist())).encode())
        for index in range(len(self)):
            state.update(self.signals[index].tobytes())
            if self.baselines is not None:
                state.update(self.baselines[index].tobytes())
            if self.peripheral is not None:
                state.update(repr(self.peripheral_names).encode())
                state.update(self.peripheral[index].tobytes())
        return state.hexdigest()

    def select(self, rows: ArrayLike | slice) -> "Trials":
        """Keep the trials at these positions, or where this mask is true."""
        index: Any = rows if isinstance(rows, slice) else np.asarray(rows) if np.size(rows) else []
        kept = np.atleast_1d(np.arange(len(self))[index])
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [planted["states"][row] for row in kept]
        arrays = self._changed(lambda signals: signals[kept], *_ARRAYS)
        return replace(self, metadata=self.metadata.iloc[kept], planted=planted, **arrays)

    def pick(self, channels: Sequence[str]) -> "Trials":
        """Keep these channels, in this order. Spelling may differ: ``T3`` finds ``T7``."""
        rows = channel_indices(self.ch_names, channels)
        run = partial(cut, rows=rows)
        arrays = self._changed(lambda old: old.map(run, old.lengths), "signals", "baselines")
        planted = dict(self.planted)
        if "graphs" in planted:
            planted["graphs"] = planted["graphs"][:, rows][:, :, rows]
        ch_names = [self.ch_names[row] for row in rows]
        return replace(self, ch_names=ch_names, planted=planted, **arrays)

    def crop(self, seconds: ArrayLike | None) -> "Trials":
        """Keep at most the first ``seconds`` of each trial: one number, one a trial, or None."""
        if seconds is None:
            return self
        limits = np.round(np.asarray(seconds, dtype=float) * self.sfreq)
        if limits.shape not in ((), (len(self),)) or not (limits >= 1).all():
            raise ValueError(f"seconds must be one positive number or one a trial, got {seconds}.")
        lengths = np.minimum(self.lengths, limits).astype(int)
        arrays = self._changed(lambda old: old.cropped(lengths), "signals", "peripheral")
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [s[:n] for s, n in zip(planted["states"], lengths, strict=True)]
        return replace(self, planted=planted, **arrays)

    def filter(self, low: float | None, high: float | None) -> "Trials":
        """Keep ``low`` to ``high`` Hz of the EEG, without a phase shift; None leaves an edge open.

        Each trial and baseline is filtered by itself. For short trials cut from a recording,
        ``load(..., band=)`` is better: it also sees the samples on either side.
        """
        band = filters.checked_band((low, high), self.sfreq)
        if band == (None, None):
            return self
        run = partial(filters.band_pass, sfreq=self.sfreq, band=band)
        arrays = self._changed(
            lambda old: old.filtered(run, old.lengths, self.sfreq), "signals", "baselines"
        )
        return replace(self, steps=(*self.steps, Step("filter", band)), **arrays)

    def filtered_in_recording(self, band: filters.Band) -> "Trials | None":
        """The trials as ``load(band=)`` gives them; None if their recordings are not at hand."""
        names = ["signals"] if self.baselines is None else ["signals", "baselines"]
        arrays: Any = {name: getattr(self, name).filtered_in_recording(band) for name in names}
        if any(signals is None for signals in arrays.values()):
            return None
        return replace(self, steps=(*self.steps, Step("band", band)), **arrays)

    def rereference(self, reference: str | Sequence[str]) -> "Trials":
        """Subtract a new reference from every channel.

        ``reference`` is ``"average"`` for the mean of all channels, the name of a channel, or
        several names for their mean. A channel that is the whole reference stays, and is zero.
        """
        names = reference_channels(reference) or self.ch_names
        rows = channel_indices(self.ch_names, names)
        if len(self.ch_names) < 2:
            raise ValueError(f"{self.name} has one channel, and its own reference would zero it.")
        run = partial(_less_mean_of, rows=rows)
        arrays = self._changed(lambda old: old.map(run, old.lengths), "signals", "baselines")
        step = Step("reference", tuple(self.ch_names[row] for row in rows))
        return replace(self, steps=(*self.steps, step), **arrays)

    def resample(self, sfreq: float) -> "Trials":
        """Change the sampling rate to ``sfreq`` Hz, low-passing against aliasing."""
        old, new = self.sfreq, filters.checked_rate(sfreq)
        if new == old:
            return self
        run = partial(filters.resample, old=old, new=new)
        length = partial(filters.resampled_length, old=old, new=new)
        arrays = self._changed(lambda one: one.filtered(run, length(one.lengths), old), *_ARRAYS)
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [
                states[(np.arange(length(len(states))) * old / new).astype(int)]
                for states in planted["states"]
            ]
        steps = (*self.steps, Step("resample", (old, new)))
        return replace(self, sfreq=new, planted=planted, steps=steps, **arrays)

    def with_labels(self, **labels: ArrayLike) -> "Trials":
        """Add or replace metadata columns, each with one value a trial, or one for all."""
        return replace(self, metadata=_with_columns(self.metadata, labels))


def reference_channels(reference: str | Sequence[str]) -> list[str]:
    """The channels that a reference names. The average names none."""
    if isinstance(reference, str) and reference.strip().lower() == "average":
        return []
    if not (names := as_names(reference)):
        raise ValueError(f"reference must be 'average' or names of channels, got {reference!r}.")
    return names


def _less_mean_of(x: np.ndarray, rows: list[int]) -> np.ndarray:
    return x - np.mean(x[rows], axis=0, dtype=float)


def _with_columns(table: pd.DataFrame, labels: Any) -> pd.DataFrame:
    if not isinstance(labels, Mapping):
        raise ValueError(
            f"metadata must be a table or a dict, such as {{'y': y}}; got {type(labels).__name__}."
        )
    columns = {}
    for name, given in labels.items():
        values = np.asarray(given)
        if values.shape not in ((), (len(table),), (len(table), 1)):
            raise ValueError(
                f"The label {name!r} has shape {values.shape}; give one value for each of the "
                f"{len(table)} trials. Of a one-hot array, pass argmax(axis=1)."
            )
        columns[name] = np.broadcast_to(values.ravel(), len(table)).copy()
    return table.assign(**columns)


def as_trials(value: Any) -> Trials:
    """Trials as they are, and MNE's objects converted."""
    if isinstance(value, mne.BaseEpochs | mne.io.BaseRaw):
        return Trials.from_mne(value)
    if not isinstance(value, Trials):
        raise ValueError(
            f"Expected Trials, got {type(value).__name__}. Make them from an array of microvolts "
            "with data.Trials(x, sfreq, ch_names, {'y': y}), or from files with data.load."
        )
    return value


def describe_trial(trials: Trials, index: int) -> str:
    """Enough for a user to find a trial that an error is about."""
    row = trials.metadata.iloc[index : index + 1].to_dict("records")[0]
    where = f", {row['file']}" if "file" in row else ""
    return f"{trials.name}, trial {index} (subject {row['subject']}{where})"


def read_from(trials: Trials, sources: Sequence[Path]) -> Trials:
    """The same trials, known to change only if one of these files or folders does."""
    arrays = trials._changed(lambda signals: replace(signals, sources=tuple(sources)), *_ARRAYS)
    return replace(trials, **arrays)


def in_memory(trials: Trials, index: int) -> Trials:
    """One trial, with nothing that ties it to a file."""
    arrays = trials._changed(lambda signals: as_signals([signals[index]]), *_ARRAYS)
    return replace(trials, metadata=trials.metadata.iloc[[index]], planted={}, **arrays)


@dataclass(frozen=True)
class Preparation:
    """The options that all data sets share. None leaves the signal as it is."""

    channels: Names = None
    band: filters.Band | None = None
    sfreq: float | None = None

    def apply(self, trials: Trials) -> Trials:
        """Pick channels, filter, then resample."""
        rate = trials.sfreq if self.sfreq is None else filters.checked_rate(self.sfreq)
        if self.channels is not None:
            trials = trials.pick(self.channels)
        if self.band is not None:
            trials = trials.filter(*filters.checked_band(self.band, min(rate, trials.sfreq)))
        return trials.resample(rate)
