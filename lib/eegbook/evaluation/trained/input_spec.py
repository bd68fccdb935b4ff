"""What a fit's training trials were like, and how new trials are made to match them.

Steps that eegbook took are remembered and repeated. Steps taken elsewhere can only be seen in the
samples, so the amplitude, the spectrum and the sum of the channels are compared as well.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.signal

from eegbook.data import filters
from eegbook.data.electrodes import channel_indices, standard_name
from eegbook.data.signals import as_signals
from eegbook.data.trials import Step, Trials
from eegbook.support.choices import listing

#: People and days differ by less than these ratios of amplitude, and of power between octaves.
AMPLITUDE_RATIO = 10
POWER_RATIO = 300
OUR_FILTERS = ("band", "filter")


@dataclass(frozen=True)
class InputSpec:
    """The channels, rate and preprocessing of a fit's training trials.

    Attributes
    ----------
    spread
        A typical channel's standard deviation, in microvolts.
    steps, spectrum, flat
        The trials' steps, the log power in each octave from the highest down, and the channels
        that never moved. All three are None in a fit of format 1, which did not record them.
    """

    sfreq: float
    ch_names: list[str]
    peripheral_names: list[str]
    has_baselines: bool
    spread: float
    steps: list[Step] | None = None
    spectrum: list[float] | None = None
    flat: list[str] | None = None

    @classmethod
    def of(cls, trials: Trials) -> "InputSpec":
        """Describe these trials, from a few of them."""
        sample = _sample(trials)
        steps = list(trials.steps)
        if _sums_to_zero(sample):
            steps.append(Step("reference", tuple(trials.ch_names)))
        n_octaves = int(np.log2(min(trials.lengths.min(), trials.sfreq))) - 1
        return cls(
            trials.sfreq,
            trials.ch_names,
            trials.peripheral_names,
            trials.baselines is not None,
            _spread(sample),
            steps,
            _spectrum(sample, n_octaves).tolist(),
            _flat_channels(sample, trials.ch_names),
        )

    def matched(self, trials: Trials) -> Trials:
        """New trials with the training trials' filters, reference, channels and rate."""
        if not len(trials):
            raise ValueError(f"{trials.name} has no trials left; select some.")
        self._require_rate(trials)
        trials = self._filtered(trials)
        recordings = [name for name in ("subject", "session", "file") if name in trials.metadata]
        for rows in trials.metadata.groupby(recordings, dropna=False).indices.values():
            self._require_similar(trials.select(rows))
        baselines = trials.baselines if self.has_baselines else None
        return replace(trials, baselines=baselines, **self._peripheral(trials))

    def _values(self, *kinds: str) -> list[tuple[Any, ...]]:
        return [tuple(value) for kind, value in self.steps or [] if kind in kinds]

    def _require_rate(self, trials: Trials) -> None:
        slowest = min([self.sfreq, *(min(rates) for rates in self._values("resample"))])
        if trials.sfreq < slowest * (1 - 1e-6):
            raise ValueError(
                f"{trials.name} has a rate of {trials.sfreq:g} Hz, and the fit was trained at "
                f"{slowest:g} Hz. Fit again at the lower rate. If the fit uses no frequency above "
                f"{trials.sfreq / 2:g} Hz, trials.resample({slowest:g}) will do."
            )

    def _filtered(self, trials: Trials) -> Trials:
        """The trials with the filters that they lack, and then :meth:`_aligned`."""
        wanted = self._values(*OUR_FILTERS, "mne_band")
        for kind, band in trials.steps if self.steps is not None else []:
            if kind in OUR_FILTERS and band not in wanted:
                raise ValueError(
                    f"{trials.name} was filtered to the band {band}, and the training trials were "
                    "not. Leave that filter out: a fit applies its own."
                )
        done = [value for kind, value in trials.steps if kind in (*OUR_FILTERS, "mne_band")]
        filtered = trials
        inexact = []
        for kind, (low, high) in (step for step in self.steps or [] if step[0] in OUR_FILTERS):
            if (low, high) in done:
                continue
            band = low, high if high and high < trials.sfreq / 2 else None
            if kind == "band" and (again := filtered.filtered_in_recording(band)) is not None:
                filtered = again
                continue
            filtered = filtered.filter(*band)
            if kind == "band" and filters.reach(band, trials.sfreq, int(trials.lengths.min())):
                inexact.append(band)
        if filtered is trials:
            return self._aligned(trials)
        trials = self._aligned(trials)
        filtered = self._aligned(filtered)
        if 3 * self._mismatch(trials) < self._mismatch(filtered):  # they came already filtered
            return trials
        if inexact:
            raise ValueError(
                f"The fit was trained on recordings filtered to {inexact[0]} before they were cut, "
                f"and the trials of {trials.name} are too short to be filtered alone. Load them "
                f"with band={inexact[0]}."
            )
        return filtered

    def _aligned(self, trials: Trials) -> Trials:
        """The trials with the same reference, channels and rate."""
        wanted = self._values("reference")[-1:]  # a reference undoes all earlier ones
        given = [names for kind, names in trials.steps if kind == "reference"][-1:]
        if given and not wanted and self.steps is not None:
            raise ValueError(
                f"{trials.name} was given a new reference, and the training trials were not. Leave "
                "it out, or fit again with the same reference."
            )
        try:
            if wanted and not (given and _same_channels(given[0], wanted[0])):
                trials = trials.rereference(wanted[0])
            trials = trials.pick(self.ch_names)
        except ValueError as error:
            use = "was trained on" + ", or that its reference needs" * len(wanted)
            raise ValueError(
                f"{trials.name} lacks a channel that the fit {use}. {error} Rename it, or train on "
                "the channels that both have."
            ) from None
        if not np.isclose(trials.sfreq, self.sfreq, rtol=1e-6):
            trials = trials.resample(self.sfreq)
        return replace(trials, sfreq=self.sfreq, ch_names=self.ch_names)

    def _mismatch(self, trials: Trials) -> float:
        """By what factor the balance of power between two octaves differs at most."""
        if not self.spectrum or trials.lengths.min() < 2 ** (len(self.spectrum) + 1):
            return 1.0
        return float(10 ** np.ptp(_spectrum(_sample(trials), len(self.spectrum)) - self.spectrum))

    def _require_similar(self, trials: Trials) -> None:
        """Refuse one recording's trials if their samples were clearly prepared in another way."""
        sample = _sample(trials)
        first = trials.metadata.iloc[0]
        name = f"{trials.name} ({first.get('file', 'subject ' + str(first['subject']))})"
        ratio = _spread(sample) / (self.spread or np.nan)
        if ratio > AMPLITUDE_RATIO or ratio < 1 / AMPLITUDE_RATIO:
            raise ValueError(
                f"The amplitude of {name} is {ratio:.2g} times that of the training trials. Give "
                "it their unit and filter. If it is in volts, as from MNE's get_data, multiply it "
                "by 1e6."
            )
        if self.flat is None:
            return
        if flat := [one for one in _flat_channels(sample, self.ch_names) if one not in self.flat]:
            raise ValueError(
                f"{listing(flat)} is flat in {name}, but was not in training. Check the electrode "
                "and the reference, or fit again without that channel."
            )
        if _sums_to_zero(sample) and not self._values("reference"):
            raise ValueError(
                f"{name} has an average reference, and the training trials had not. Use its "
                "recorded reference, or fit again on trials.rereference('average')."
            )
        if (mismatch := self._mismatch(trials)) > POWER_RATIO:
            raise ValueError(
                f"The spectrum of {name} differs {mismatch:,.0f}-fold from that of the training "
                "trials. Either it is swamped by noise, or only one of the two went through a "
                "filter. Filter both alike; a fit repeats band= and trials.filter by itself."
            )

    def _peripheral(self, trials: Trials) -> dict[str, Any]:
        names = [name for name in self.peripheral_names if name in trials.peripheral_names]
        if trials.peripheral is None or not names:
            return {"peripheral": None, "peripheral_names": []}
        rows = channel_indices(trials.peripheral_names, names)
        old = as_signals(trials.peripheral)
        return {"peripheral": old.map(lambda x: x[rows], old.lengths), "peripheral_names": names}


def _sample(trials: Trials) -> list[np.ndarray]:
    rows = np.unique(np.linspace(0, len(trials) - 1, 9).astype(int))
    return [trials.signals[row] for row in rows]


def _spread(sample: list[np.ndarray]) -> float:
    return float(np.median([x.std(axis=1) for x in sample]))


def _flat_channels(sample: list[np.ndarray], names: list[str]) -> list[str]:
    largest = np.max([x.std(axis=1, dtype=float) for x in sample], axis=0)
    return [name for name, std in zip(names, largest, strict=True) if std <= 1e-6 * largest.max()]


def _sums_to_zero(sample: list[np.ndarray]) -> bool:
    """Independent channels would leave a mean of ``spread / sqrt(n_channels)``."""
    return max(x.mean(axis=0).std() for x in sample) < 0.01 * _spread(sample)


def _spectrum(sample: list[np.ndarray], n_octaves: int) -> np.ndarray:
    """Medians, so that mains hum, a blink or one bad channel does not count."""
    if n_octaves < 1:
        return np.array([])
    power = [scipy.signal.welch(x.astype(float), nperseg=2 ** (n_octaves + 1))[1] for x in sample]
    typical = np.median(np.concatenate(power), axis=0)
    octaves = np.array([np.median(typical[2**k : 2 ** (k + 1)]) for k in range(n_octaves)])
    return np.log10(octaves[::-1] + 1e-7 * octaves.max() + 1e-30)


def _same_channels(first: tuple[str, ...], second: tuple[str, ...]) -> bool:
    return set(map(standard_name, first)) == set(map(standard_name, second))
