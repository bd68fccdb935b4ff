"""``Trials``, the container of labelled EEG that every reader returns."""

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
    """One preprocessing step that was applied to the signals.

    ================  ==========================================================
    ``kind``          ``value``
    ================  ==========================================================
    ``band``          the edges in Hz of a filter applied to the whole recording
    ``filter``        the edges of a filter applied to each trial separately
    ``mne_band``      the edges of a filter that MNE reports
    ``resample``      the sampling rates in Hz before and after
    ``reference``     the names of the channels whose mean was subtracted
    ================  ==========================================================
    """

    kind: str
    value: tuple[Any, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Labelled trials of EEG.

    Each argument is also an attribute. No method changes the trials: it returns new ones.

    Parameters
    ----------
    signals : sequence of arrays, each (n_channels, n_times)
        The EEG of each trial, in microvolts. Trials may differ in length. An array
        ``(n_trials, n_channels, n_times)`` is accepted too. ``signals[i]`` returns a float32 copy.
    sfreq : float
        The sampling rate in Hz.
    ch_names : list of str
        A different name for each channel.
    metadata : DataFrame or dict
        One row for each trial: ``subject``, ``session`` and ``stimulus``, then the labels.
        ``session`` and ``stimulus`` are 1 unless they are given. Trials cut from longer recordings
        also have ``file`` and ``onset`` (seconds), from which a split finds neighbouring trials.
        A dict maps each column to one value for each trial, or to one value for all, and may
        leave out ``subject`` too.
    baselines : sequence of arrays, each (n_channels, n_baseline_times), optional
        The EEG before each trial, in microvolts.
    name : str
        The name of these data in figures, tables and messages.
    planted : dict
        The effects that the simulator put into the signals. It is empty for real EEG.
    peripheral : sequence of arrays, each (n_peripheral, n_times), optional
        Channels that are not EEG, such as skin resistance, at the rate and length of ``signals``.
    peripheral_names : list of str
        A name for each peripheral channel.
    steps : tuple of (kind, value)
        The filtering, resampling and re-referencing so far, in order. A fit stores these steps,
        and applies them to new trials.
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
        from_arrays = not isinstance(self.signals, Signals)
        if "subject" not in self.metadata or self.metadata["subject"].isna().any():
            raise ValueError(f"{self.name}: every row of metadata needs a 'subject'.")
        for what in _ARRAYS:
            if (arrays := getattr(self, what)) is not None:
                self._check_shapes(what, arrays)
                object.__setattr__(self, what, as_signals(arrays))
        if (self.peripheral is None) != (len(self.peripheral_names) == 0):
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
        if from_arrays and not self.planted:
            self._check_units()

    @classmethod
    def from_mne(cls, source: Any, /, name: str = "from MNE", **labels: ArrayLike) -> "Trials":
        """Convert MNE's ``Epochs`` or ``Raw``, from volts to microvolts.

        Parameters
        ----------
        source : Epochs, Raw, or a list or dict of them
            A ``Raw`` becomes one trial. A list or dict holds one object for each subject; the
            subjects of a list are numbered from 1.
        name : str
            The name of these data in figures, tables and messages.
        **labels : scalar or array (n_trials,)
            Further columns of metadata, each with one value for all trials or one for each.

        Returns
        -------
        Trials
            The EEG channels that are not marked as bad. Epochs keep their metadata, and their
            events become the label ``event``.
        """
        if isinstance(source, list | tuple):
            source = dict(enumerate(source, 1))
        by_subject = source if isinstance(source, Mapping) and source else {1: source}
        parts = {subject: exchange.from_mne(one) for subject, one in by_subject.items()}
        _, sfreq, ch_names, _ = next(iter(parts.values()))
        signals = []
        tables = []
        for subject, (x, rate, names, rows) in parts.items():
            if rate != sfreq or set(names) != set(ch_names):
                raise ValueError(
                    f"Subject {subject} has another rate or other good channels than the first. "
                    "Resample, and pick or interpolate channels, in MNE."
                )
            channel_order = [names.index(channel) for channel in ch_names]
            signals += list(x[:, channel_order].astype(np.float32))
            if "subject" not in rows:
                rows = rows.assign(subject=subject)
            if "onset" in rows and "file" not in rows:
                rows = rows.assign(file=f"epochs {subject}")
            tables.append(rows)
        table = _with_columns(pd.concat(tables, ignore_index=True), labels)
        bands = dict.fromkeys(exchange.band_of(one.info) for one in by_subject.values())
        steps = tuple(Step("mne_band", band) for band in bands if band != (None, None))
        return cls(signals, sfreq, ch_names, table, name=name, steps=steps)

    def to_mne(self, label: str | None = None, *, raw: bool = False) -> Any:
        """Convert the EEG to MNE's ``Epochs`` or ``Raw``, from microvolts to volts.

        Parameters
        ----------
        label : str, optional
            The column of metadata that names the events. By default it is ``event``, if there is
            such a column.
        raw : bool
            Whether to join the trials end to end in a ``Raw``, with an annotation for each.
            ``Epochs`` need trials of one length; a ``Raw`` does not.

        Returns
        -------
        mne.Epochs or mne.io.Raw
            The EEG with the known electrode positions. ``Epochs`` also have the metadata.
        """
        if not len(self):
            raise ValueError(f"{self.name} has no trials left; select some.")
        return exchange.to_mne(self.signals, self.sfreq, self.ch_names, self.metadata, label, raw)

    def _check_shapes(self, what: str, arrays: Sequence[np.ndarray]) -> None:
        if len(arrays) != len(self.metadata):
            raise ValueError(
                f"{self.name}: {len(arrays)} {what} but {len(self.metadata)} rows of metadata. "
                "Give one row a trial."
            )
        if isinstance(arrays, Signals):
            return  # checking would read every trial
        names = "peripheral_names" if what == "peripheral" else "ch_names"
        n_channels = len(getattr(self, names))
        for index, x in enumerate(arrays):
            if np.ndim(x) != 2 or len(x) != n_channels:
                raise ValueError(
                    f"{self.name}: {what}[{index}] has shape {np.shape(x)}; expected "
                    f"({n_channels}, n_times), a row for each name in {names}. "
                    "An array of trials is (n_trials, n_channels, n_times)."
                )

    def _check_units(self) -> None:
        """Warn if the first trial of any session does not look like microvolts."""
        first_trials = self.metadata[["subject", "session"]].drop_duplicates()
        several_sessions = self.metadata["session"].nunique() > 1
        samples = {}
        for row, subject, session in first_trials.itertuples():
            key = f"{subject} (session {session})" if several_sessions else f"{subject}"
            samples[key] = self.signals[row][:, :4096]
        remedy = "Convert them first: MNE's get_data gives volts"
        units.warn_of_units(
            self.name, "subject", samples, self.sfreq, self.ch_names, remedy, stacklevel=5
        )

    def _transformed(self, function: Callable[[Signals], Signals], *fields: str) -> dict[str, Any]:
        """Apply ``function`` to each of these fields that is not None; return them by name."""
        present = [name for name in fields if getattr(self, name) is not None]
        return {name: function(getattr(self, name)) for name in present}

    def __len__(self) -> int:
        return len(self.signals)

    def __repr__(self) -> str:
        if not len(self):
            return f"<Trials {self.name}: empty>"
        shortest = self.lengths.min() / self.sfreq
        longest = self.lengths.max() / self.sfreq
        seconds = f"{shortest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
        return (
            f"<Trials {self.name}: {counted(len(self), 'trial')} of {seconds} s, "
            f"{counted(self.metadata['subject'].nunique(), 'person', 'people')}, "
            f"{counted(len(self.ch_names), 'channel')} at {self.sfreq:g} Hz>"
        )

    @property
    def lengths(self) -> np.ndarray:
        """The number of samples in each trial, ``(n_trials,)``. No signal is read to find it."""
        return as_signals(self.signals).lengths

    @property
    def fingerprint(self) -> str:
        """A SHA-256 hex digest of the samples, the sampling rate and the channel names.

        The labels do not count. Samples from files are hashed again only when a file has changed.
        Samples in memory are hashed every time, since they may have been edited.
        """
        sources = [one.sources for name in _ARRAYS if (one := getattr(self, name)) is not None]
        if None in sources:
            return self._hash()
        file_states = [state_of(path) for path in sorted(set().union(*sources))]
        hashed_states, digest = vars(self).get("hashed", (None, ""))
        if hashed_states != file_states:
            digest = self._hash()
            vars(self)["hashed"] = (file_states, digest)  # a frozen dataclass refuses setattr
        return digest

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
        """Keep some of the trials.

        Parameters
        ----------
        rows : int, array of int, slice, or boolean array (n_trials,)
            The positions of the trials to keep, or a mask that is true for them.

        Returns
        -------
        Trials
            Those trials in that order, with their metadata numbered from 0.
        """
        index: Any = rows
        if not isinstance(rows, slice):
            index = np.asarray(rows) if np.size(rows) else []  # NumPy makes floats of []
        kept = np.atleast_1d(np.arange(len(self))[index])
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [planted["states"][row] for row in kept]
        arrays = self._transformed(lambda signals: signals[kept], *_ARRAYS)
        return replace(self, metadata=self.metadata.iloc[kept], planted=planted, **arrays)

    def pick(self, channels: Sequence[str]) -> "Trials":
        """Keep some of the channels.

        Parameters
        ----------
        channels : sequence of str
            The names of the channels to keep. Case and old spellings do not matter: ``T3`` finds
            ``T7``.

        Returns
        -------
        Trials
            The signals and baselines of those channels, in that order.
        """
        rows = channel_indices(self.ch_names, channels)
        transform = partial(cut, rows=rows)
        arrays = self._transformed(
            lambda old: old.map(transform, old.lengths), "signals", "baselines"
        )
        planted = dict(self.planted)
        if "graphs" in planted:
            planted["graphs"] = planted["graphs"][:, rows][:, :, rows]
        ch_names = [self.ch_names[row] for row in rows]
        return replace(self, ch_names=ch_names, planted=planted, **arrays)

    def crop(self, seconds: ArrayLike | None) -> "Trials":
        """Keep only the beginning of each trial.

        Parameters
        ----------
        seconds : float, array (n_trials,), or None
            The duration to keep, in seconds: one for all trials, or one for each. A shorter trial
            stays as it is. None keeps everything.

        Returns
        -------
        Trials
            The cropped signals and peripheral channels. Baselines are unchanged.
        """
        if seconds is None:
            return self
        limits = np.round(np.asarray(seconds, dtype=float) * self.sfreq)
        if limits.shape not in ((), (len(self),)) or not (limits >= 1).all():
            raise ValueError(f"seconds must be one positive number or one a trial, got {seconds}.")
        lengths = np.minimum(self.lengths, limits).astype(int)
        arrays = self._transformed(lambda old: old.cropped(lengths), "signals", "peripheral")
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [s[:n] for s, n in zip(planted["states"], lengths, strict=True)]
        return replace(self, planted=planted, **arrays)

    def filter(self, low: float | None, high: float | None) -> "Trials":
        """Filter the EEG with a zero-phase, fourth-order Butterworth filter.

        Each trial and baseline is filtered separately. For short trials cut from a recording,
        ``load(..., band=)`` is better, because it also uses the samples on either side.

        Parameters
        ----------
        low : float or None
            The lower edge of the pass band in Hz. None gives a low-pass filter.
        high : float or None
            The upper edge in Hz, below half the sampling rate. None gives a high-pass filter.

        Returns
        -------
        Trials
            The filtered signals and baselines. Peripheral channels are unchanged.
        """
        band = filters.checked_band((low, high), self.sfreq)
        if band == (None, None):
            return self
        transform = partial(filters.band_pass, sfreq=self.sfreq, band=band)
        arrays = self._transformed(
            lambda old: old.filtered(transform, old.lengths, self.sfreq), "signals", "baselines"
        )
        return replace(self, steps=(*self.steps, Step("filter", band)), **arrays)

    def filtered_in_recording(self, band: filters.Band) -> "Trials | None":
        """Filter the recordings that the trials were cut from, as ``load(..., band=)`` does.

        Parameters
        ----------
        band : (float or None, float or None)
            The edges of the pass band in Hz. None leaves an edge open.

        Returns
        -------
        Trials or None
            The filtered trials. None if they were not cut from recordings, or if their samples
            have since been filtered or otherwise changed.
        """
        names = ["signals"] if self.baselines is None else ["signals", "baselines"]
        arrays: Any = {name: getattr(self, name).filtered_in_recording(band) for name in names}
        if any(signals is None for signals in arrays.values()):
            return None
        return replace(self, steps=(*self.steps, Step("band", band)), **arrays)

    def rereference(self, reference: str | Sequence[str]) -> "Trials":
        """Subtract a new reference from every EEG channel.

        Parameters
        ----------
        reference : str or sequence of str
            ``"average"`` for the mean of all channels, the name of one channel, or several names
            for their mean.

        Returns
        -------
        Trials
            The re-referenced signals and baselines. If the reference is one channel, that channel
            is kept, and is zero.
        """
        names = reference_channels(reference) or self.ch_names
        rows = channel_indices(self.ch_names, names)
        if len(self.ch_names) < 2:
            raise ValueError(f"{self.name} has one channel, and its own reference would zero it.")
        transform = partial(_subtract_reference, rows=rows)
        arrays = self._transformed(
            lambda old: old.map(transform, old.lengths), "signals", "baselines"
        )
        step = Step("reference", tuple(self.ch_names[row] for row in rows))
        return replace(self, steps=(*self.steps, step), **arrays)

    def resample(self, sfreq: float) -> "Trials":
        """Change the sampling rate, with a low-pass filter against aliasing.

        Parameters
        ----------
        sfreq : float
            The new sampling rate in Hz.

        Returns
        -------
        Trials
            The signals, baselines and peripheral channels at the new rate.
        """
        old = self.sfreq
        new = filters.checked_rate(sfreq)
        if new == old:
            return self
        transform = partial(filters.resample, old=old, new=new)
        length = partial(filters.resampled_length, old=old, new=new)
        arrays = self._transformed(
            lambda one: one.filtered(transform, length(one.lengths), old), *_ARRAYS
        )
        planted = dict(self.planted)
        if "states" in planted:
            planted["states"] = [
                states[(np.arange(length(len(states))) * old / new).astype(int)]
                for states in planted["states"]
            ]
        steps = (*self.steps, Step("resample", (old, new)))
        return replace(self, sfreq=new, planted=planted, steps=steps, **arrays)

    def with_labels(self, **labels: ArrayLike) -> "Trials":
        """Add or replace columns of the metadata.

        Parameters
        ----------
        **labels : scalar or array (n_trials,)
            Each column by name, with one value for all trials or one for each.

        Returns
        -------
        Trials
            The same signals with the new metadata.
        """
        return replace(self, metadata=_with_columns(self.metadata, labels))


def reference_channels(reference: str | Sequence[str]) -> list[str]:
    """Return the channels that ``reference`` names; for ``"average"``, an empty list."""
    if isinstance(reference, str) and reference.strip().lower() == "average":
        return []
    if not (names := as_names(reference)):
        raise ValueError(f"reference must be 'average' or names of channels, got {reference!r}.")
    return names


def _subtract_reference(x: np.ndarray, rows: list[int]) -> np.ndarray:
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
    """Return ``value`` if it is ``Trials``, and convert it if it is MNE's ``Epochs`` or ``Raw``."""
    if isinstance(value, mne.BaseEpochs | mne.io.BaseRaw):
        return Trials.from_mne(value)
    if not isinstance(value, Trials):
        raise ValueError(
            f"Expected Trials, got {type(value).__name__}. Make them from an array of microvolts "
            "with data.Trials(x, sfreq, ch_names, {'y': y}), or from files with data.load."
        )
    return value


def describe_trial(trials: Trials, index: int) -> str:
    """Identify a trial in a message, by its data set, position, subject and file."""
    row = trials.metadata.iloc[index : index + 1].to_dict("records")[0]
    where = f", {row['file']}" if "file" in row else ""
    return f"{trials.name}, trial {index} (subject {row['subject']}{where})"


def read_from(trials: Trials, sources: Sequence[Path]) -> Trials:
    """Record the files or folders that the trials come from, so that their hash can be cached."""
    arrays = trials._transformed(lambda signals: replace(signals, sources=tuple(sources)), *_ARRAYS)
    return replace(trials, **arrays)


def in_memory(trials: Trials, index: int) -> Trials:
    """Read one trial into memory, so that it no longer depends on its file."""
    arrays = trials._transformed(lambda signals: as_signals([signals[index]]), *_ARRAYS)
    return replace(trials, metadata=trials.metadata.iloc[[index]], planted={}, **arrays)


@dataclass(frozen=True)
class Preparation:
    """The preprocessing options of ``load`` that every data set takes. None skips a step."""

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
