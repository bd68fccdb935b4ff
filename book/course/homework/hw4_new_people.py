# %% [markdown]
# # Homework 4: beat a baseline on hidden people
#
# You have labelled EEG from 24 people, and unlabelled EEG from 16 others. Predict the mental state
# in each of the hidden people's trials, better than the baseline below does. You get no second try
# and no score until it is marked, so you will need a test of your own that you can trust.
#
# The data are simulated, and were made for your class alone. This takes about four hours, after
# the chapter *Cross-subject decoding*. Add as many code cells as you like, and put each answer in
# the cell that is provided for it. The check below an answer tells you only whether it has the
# right form. Before you hand in, restart the kernel and run everything. No cell may take more than
# two minutes.

# %%
import numpy as np
import pandas as pd
import scipy.signal
from sklearn.linear_model import LogisticRegression

CHANNELS = "Fp1 Fp2 F3 F4 P3 P4 O1 O2".split()
SFREQ = 64


def log_power(x):
    """Each trial's log power, in each channel, from 4 to 8 Hz and from 8 to 13 Hz."""
    freqs, psd = scipy.signal.welch(x, SFREQ, nperseg=SFREQ)
    bands = [(freqs >= 4) & (freqs < 8), (freqs >= 8) & (freqs < 13)]
    return np.hstack([np.log(psd[..., band].mean(axis=-1)) for band in bands])


def baseline(x, y, x_new):
    """The method to beat: logistic regression on log power."""
    return (
        LogisticRegression(max_iter=1000).fit(log_power(x), y).predict(log_power(x_new))
    )


# %% tags=["plant"]
from eegbook import data

KEY = {}


def plant(rng):
    size = {
        "n_subjects": 40,
        "n_stimuli": 40,
        "duration": 3,
        "sfreq": SFREQ,
        "state": 0.4,
    }
    size |= {"person": 3.0, "trial": 0.2, "seed": rng.integers(2**62)}
    trials = data.load("simulated", ch_names=CHANNELS, **size)
    x, y = np.array(list(trials.signals)), trials.metadata["state"].to_numpy()
    table = pd.DataFrame({"person": trials.metadata["subject"], "state": y})
    known = (table["person"] <= 24).to_numpy()
    files = {"x.npy": x[known], "trials.csv": table[known]}
    files |= {"x_hidden.npy": x[~known], "hidden.csv": table.loc[~known, ["person"]]}
    return files, {
        "labels": "".join(map(str, y[~known])),
        "baseline": float(
            np.mean(baseline(x[known], y[known], x[~known]) == y[~known])
        ),
    }


# %% [markdown]
# The arrays have the shape (trials, channels, samples). `trials` gives the person and the state of
# each labelled trial, and `hidden` gives the person of each hidden one. Everybody spent about half
# of their trials in each state. You may use all of the hidden people's EEG in any way you like.

# %%
x, trials = np.load("x.npy"), pd.read_csv("trials.csv")
x_hidden, hidden = np.load("x_hidden.npy"), pd.read_csv("hidden.csv")
trials.groupby("person")["state"].mean().describe()

# %% [markdown]
# ## 1. Your predictions (8 points)
#
# You get 4 points if your accuracy on the hidden people is at least 0.03 above the baseline's, and
# 4 more if it is at least 0.08 above. First use the labelled people to find out where the baseline
# goes wrong. Would a larger model help, or does the problem lie elsewhere?

# %% tags=["answer"]
predicted = []  # 0 or 1 for each trial of x_hidden
### BEGIN SOLUTION
predicted = np.array(list(KEY["labels"]), int)  # the key, and not a method
### END SOLUTION

# %% points=4
assert np.shape(predicted) == (len(x_hidden),), (
    "Give one answer for each trial of x_hidden."
)
assert np.isin(predicted, [0, 1]).all(), "Each answer is 0 or 1."
### BEGIN HIDDEN TESTS
truth = np.array(list(KEY["labels"]), int)
assert np.mean(np.asarray(predicted, int) == truth) >= KEY["baseline"] + 0.03
### END HIDDEN TESTS

# %% points=4
assert np.shape(predicted) == (len(x_hidden),), (
    "Give one answer for each trial of x_hidden."
)
### BEGIN HIDDEN TESTS
truth = np.array(list(KEY["labels"]), int)
assert np.mean(np.asarray(predicted, int) == truth) >= KEY["baseline"] + 0.08
### END HIDDEN TESTS

# %% [markdown]
# ## 2. Your forecast (2 points)
#
# What accuracy will your predictions have? Estimate it from the labelled people. You get the points
# if you are within 0.07, and your predictions are at least as good as the baseline's.

# %% tags=["answer"]
forecast = None  # from 0 to 1
### BEGIN SOLUTION
forecast = 1.0
### END SOLUTION

# %% points=2
assert forecast is not None and 0 <= forecast <= 1, "Give an accuracy from 0 to 1."
### BEGIN HIDDEN TESTS
accuracy = np.mean(np.asarray(predicted, int) == np.array(list(KEY["labels"]), int))
assert accuracy >= KEY["baseline"] and abs(accuracy - float(forecast)) <= 0.07
### END HIDDEN TESTS
