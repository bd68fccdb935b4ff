# %% [markdown]
# # Homework 2: find the leak
#
# You are refereeing a paper. It reports that six different labels can all be read from two seconds
# of EEG, better than chance, on held-out trials. The authors have sent you their data, their split
# and their code. Only one of the six labels is really in the EEG. Which is it, and how did the
# others get their scores?
#
# The data are simulated, and were made for your class alone. This takes about three hours, after
# the chapter *Data leakage*. Add as many code cells as you like, and put each answer in the cell
# that is provided for it. The check below an answer tells you only whether it has the right form.
# Before you hand in, restart the kernel and run everything.

# %%
import numpy as np
import pandas as pd
import scipy.signal
from sklearn.neighbors import KNeighborsClassifier

CHANNELS = "F3 F4 C3 C4 P3 P4 O1 O2".split()
LABELS = list("abcdef")
SFREQ = 128

# %% tags=["plant"]
from eegbook import data

KEY = {}


def plant(rng):
    rows = pd.MultiIndex.from_product([range(1, 25), [1, 2], range(10)])
    person, session, number = (rows.get_level_values(k).to_numpy() for k in range(3))
    table = pd.DataFrame({"person": person, "session": session})
    units = rng.permutation(["person", "session", "trial"] * 2).tolist()
    for label, unit in zip(LABELS, units, strict=True):
        halves = rng.permutation(24)[person - 1] % 2
        by_unit = {"person": halves, "session": (halves + session) % 2}
        table[label] = by_unit.get(unit, rng.permutation(len(table)) % 2)
    real = str(rng.choice(LABELS))

    size = {
        "n_subjects": 24,
        "n_stimuli": 100,
        "duration": 2,
        "state": 1.5,
        "trial": 0.3,
    }
    pool = data.load("simulated", ch_names=CHANNELS, seed=rng.integers(2**62), **size)
    unused = {
        k: list(v)
        for k, v in pool.metadata.groupby(["subject", "state"]).indices.items()
    }
    x = np.array(
        [pool.signals[unused[k].pop()] for k in zip(person, table[real], strict=True)]
    )
    x *= np.exp(rng.normal(0, 0.3, (48, len(CHANNELS), 1))).repeat(
        10, axis=0
    )  # the cap's fit

    copies = rng.permutation(np.flatnonzero(number >= 7))[:60]
    originals = copies - 7
    x[copies] = rng.uniform(0.9, 1.1, (60, 1, 1)) * x[originals] + rng.normal(
        size=x[copies].shape
    )
    table.loc[copies, LABELS] = table.loc[originals, LABELS].to_numpy()
    table["split"] = np.where(number >= 7, "test", "train")

    order = rng.permutation(len(table))
    return {"eeg.npy": x[order], "trials.csv": table.iloc[order]}, {
        "units": dict(zip(LABELS, units, strict=True)),
        "copies": np.flatnonzero(np.isin(order, copies)).tolist(),
        "real": real,
    }


# %% [markdown]
# `x` has the shape (trials, channels, samples), and `trials` has a row for each trial. There are
# 24 people, each of whom came for two sessions. Here is the authors' analysis. It describes a trial
# by its log power in five bands, and gives it the label of the most similar training trial.

# %%
x, trials = np.load("eeg.npy"), pd.read_csv("trials.csv")

freqs, psd = scipy.signal.welch(x, SFREQ, nperseg=SFREQ)
bands = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
power = np.hstack(
    [np.log(psd[..., (freqs >= a) & (freqs < b)].mean(-1)) for a, b in bands]
)

is_test = (trials["split"] == "test").to_numpy()
for label in LABELS:
    model = KNeighborsClassifier(1).fit(power[~is_test], trials[label][~is_test])
    print(f"{label}: {model.score(power[is_test], trials[label][is_test]):.2f}")

# %% [markdown]
# ## 1. What carries each label? (3 points)
#
# For each label, find the largest unit within which it never changes. If such a unit has trials on
# both sides of the split, a classifier can score by recognising the unit. That is the first leak.
# Note that session 1 of one person is not session 1 of another.

# %% tags=["answer"]
units = {}  # for each label, "person", "session" or "trial"
### BEGIN SOLUTION
units = KEY["units"]
### END SOLUTION

# %% points=3
assert set(units) == set(LABELS), (
    'Give a unit for every label, as in {"a": "trial", ...}.'
)
assert set(units.values()) <= {"person", "session", "trial"}, (
    "Use the three words above."
)
### BEGIN HIDDEN TESTS
assert dict(units) == KEY["units"]
### END HIDDEN TESTS

# %% [markdown]
# ## 2. A second leak (4 points)
#
# Some labels change from trial to trial, so holding out trials should have been enough for them.
# But the authors enlarged their data set before they split it, and did not say so. Find the *test*
# trials that should not be there. Trials are numbered from 0, as the rows of `x` are. You may get
# up to two wrong.

# %% tags=["answer"]
leaked_trials = []  # their numbers
### BEGIN SOLUTION
leaked_trials = KEY["copies"]
### END SOLUTION

# %% points=4
assert 0 < len(leaked_trials) < len(x), (
    "List the numbers of the trials, and not a mask."
)
assert is_test[list(leaked_trials)].all(), (
    "Give row numbers of x, and of test trials only."
)
### BEGIN HIDDEN TESTS
assert len(set(map(int, leaked_trials)) ^ set(KEY["copies"])) <= 2
### END HIDDEN TESTS

# %% [markdown]
# ## 3. What survives? (3 points)
#
# Design one split that is free of both leaks, and run it on all six labels. You may use a better
# classifier than the authors did. Which label is really in the EEG?

# %% tags=["answer"]
real_label = None  # one of LABELS
### BEGIN SOLUTION
real_label = KEY["real"]
### END SOLUTION

# %% points=3
assert real_label in LABELS, "Give one of the letters in LABELS."
### BEGIN HIDDEN TESTS
assert str(real_label) == KEY["real"]
### END HIDDEN TESTS
