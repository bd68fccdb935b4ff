"""A student's work on each homework. It sees only the notebook's own variables."""

import numpy as np
import scipy.signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score


def by_person(features, y, person):
    model = LogisticRegression(max_iter=1000)
    return cross_val_score(model, features, y, groups=person, cv=GroupKFold(4)).mean()


def hw1_artefact(x, trials, CHANNELS, QUESTIONS, **_):
    spread = x[:, 2:].std(axis=-1)
    channel = spread.max(axis=0).argmax()
    freqs, psd = scipy.signal.welch(x.reshape(6, -1, 512), 128, nperseg=128)
    peaks = np.diff(np.log(psd.mean(axis=1)), 2)[:, 20:]
    person, place = np.unravel_index(peaks.argmin(), peaks.shape)
    blinks = x[:, :2].mean(axis=1).max(axis=1) > 110
    return {
        "loose_channel": CHANNELS[2 + channel],
        "loose_trials": np.flatnonzero(spread[:, channel] > 55),
        "disturbed_person": person + 1,
        "frequency": freqs[place + 21],
        "blink_trials": np.flatnonzero(blinks),
        "predictable": max(QUESTIONS, key=lambda name: np.mean(trials[name] == blinks)),
    }


def hw2_leak(x, trials, power, is_test, LABELS, **_):
    def unit(label):
        for keys in (["person"], ["person", "session"]):
            if trials.groupby(keys)[label].nunique().max() == 1:
                return keys[-1]
        return "trial"

    likeness = np.corrcoef(x.reshape(len(x), -1))[:, ~is_test].max(axis=1)
    return {
        "units": {label: unit(label) for label in LABELS},
        "leaked_trials": np.flatnonzero(is_test & (likeness > 0.9)),
        "real_label": max(LABELS, key=lambda one: by_person(power, trials[one], trials["person"])),
    }


def hw3_network(x, y, CHANNELS, **_):
    """The data's faults. The key itself holds the mended code, and trains it."""
    power = np.log(np.var(scipy.signal.lfilter([1, 1, 1], 1, x), axis=-1))
    person = np.arange(len(y)) // 40
    return {
        "odd_channel": CHANNELS[x.std(axis=(0, 2)).argmax()],
        "shift": max(range(-6, 7), key=lambda k: by_person(power, np.roll(y, k), person)),
    }


def hw4_new_people(x, trials, x_hidden, log_power, **_):
    def centred(signals):
        power = log_power(signals).reshape(-1, 40, 16)
        return (power - power.mean(axis=1, keepdims=True)).reshape(-1, 16)

    return {
        "predicted": LogisticRegression()
        .fit(centred(x), trials["state"])
        .predict(centred(x_hidden)),
        "forecast": by_person(centred(x), trials["state"], trials["person"]),
    }


def hw5_graph(CHANNELS, **recordings):
    def edges(x):
        past = np.vstack([x[:, 3 - lag : -lag] for lag in (1, 2, 3)])
        weights = np.linalg.lstsq(past.T, x[:, 3:].T)[0][10:20] * (1 - np.eye(10))
        strongest = np.argsort(weights.ravel())[-5:]
        return [(CHANNELS[k // 10], CHANNELS[k % 10]) for k in strongest]

    return {f"{name}_edges": edges(recordings[name]) for name in ("strong", "weak", "mixed")}
