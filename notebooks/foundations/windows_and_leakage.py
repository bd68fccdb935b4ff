# %% [markdown]
# # A network that predicts coin flips
#
# We are going to flip a coin once for each trial of a real EEG recording, years after it was made,
# and train a network to read the result from the brain waves. It will score very well on data that
# it was not trained on. What has gone wrong?
#
# You will learn to
#
# - see how overlapping windows carry a test set into training,
# - choose a split by the question that you want answered,
# - audit a split, and check an experiment with a control.
#
# **Prerequisites:** {doc}`eeg_basics`.
# **Time:** 50 minutes.

# %% tags=["parameters"]
dataset = "thielen2021"
root = None
subjects = [1, 2]
window = 3.0  # seconds
step = 0.5
epochs = 15
folds = [0, 1]  # of five; None for all
seed = 0
scheduler = None  # a number of processes, or a Dask address, to fit folds at once

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.neighbors import NearestNeighbors

from eegbook import data, evaluation, exercises, page, plots

plots.use_style()

# %% [markdown]
# ## Too few trials, so many windows
#
# EEG is slow to collect, and a study yields hundreds of trials where a network would like many
# thousands. The usual remedy is to cut each trial into short overlapping **windows**, each of which
# inherits the trial's label. A trial of length $L$, cut into windows of length $W$ that start every
# $S$ seconds, gives
#
# $$
# n = \left\lfloor \frac{L - W}{S} \right\rfloor + 1
# $$
#
# of them. Our label is the coin.

# %%
trials = data.load(dataset, root, subjects)
trials = trials.with_labels(
    coin=np.random.default_rng(seed).integers(2, size=len(trials))
)
windows = evaluation.windows(trials, window, step)
page.say(
    f"{len(trials)} trials, and as many coin flips, have become {len(windows):,} examples."
)

# %% [markdown]
# ## The experiment
#
# The model is a small convolutional network that reads the correlations between channels; Part I
# builds it. We test it by **cross-validation**: the data are dealt into five folds, and each fold
# is predicted by a network trained on the others, for some *epochs*, or passes over the data. The
# only thing that we vary is what gets dealt, single windows or whole trials.

# %%
method = evaluation.method(
    "pcc-cnn1", window=window, step=step, epochs=epochs, batch_size=64
)
units = ["window", "trial"]
runs = {
    unit: evaluation.Experiment(
        trials, method, "coin", unit, seed=seed, scheduler=scheduler
    )
    for unit in units
}
scores = evaluation.score(pd.concat(evaluation.run_all(list(runs.values()), folds)))

# %% tags=["hide-input"]
names = {"window": "random windows", "trial": "held-out trials"}
fig, ax = plt.subplots(figsize=(7.5, 1.8))
plots.scores(
    ax, scores.replace({"hold_out": names}), "balanced_accuracy", rows="hold_out"
)
ax.set_xlim(0.3, 1.02)
plots.legend(ax)
alt = "Balanced accuracy on coin flips under random windows and on held-out trials."
page.figure(
    fig,
    f"Predicting a coin from EEG in {len(folds or range(5))} of 5 folds, with 95% intervals.",
    trials,
    alt=alt,
)
got = scores.query("metric == 'balanced_accuracy'").set_index("hold_out")["value"]
page.say(
    f"The score is {got['window']:.2f} on random windows and {got['trial']:.2f} on new trials."
)

# %% [markdown]
# *Balanced accuracy* is the share of heads that were found, averaged with the share of tails, so
# guessing gets 0.5, which the grey tick marks. The bar is a *95% interval*: we redraw the test
# trials at random many times, with replacement, and keep the middle 95% of the scores. Nobody's
# brain knew about our coin. Any score clearly above 0.5 measures a flaw in the test.
#
# ## Why it happens
#
# Look at where the test windows fall.

# %% tags=["hide-input"]
roles = {"train": "training", "validation": "validation", "test": "test"}
colors = dict(zip(roles, ["0.75", plots.COLORS[0], plots.COLORS[1]], strict=True))
first = windows.index[windows["trial"] < 8]
fig, axes = plt.subplots(2, 1, figsize=(7.5, 3.4), sharex=True)
ends = np.cumsum([0, *trials.lengths[:8] + trials.sfreq]) / trials.sfreq
for ax, (unit, run) in zip(axes, runs.items(), strict=True):
    for role, label in roles.items():
        part = windows.loc[np.intersect1d(first, getattr(run.folds[0], role))]
        start = part["start"] / trials.sfreq
        left = ends[part["trial"]] + start
        ax.hlines(
            -start, left, left + window, color=colors[role], linewidth=2.5, label=label
        )
    ax.set(yticks=[], ylabel="windows")
    ax.set_title(names[unit], loc="left")
axes[1].set_xlabel("time (s), trials end to end")
plots.legend(axes[0])
alt = "Staircases of overlapping windows. Above, colours mix in each trial; below, each has one."
page.figure(
    fig,
    "One fold of each split, for the first trials. A bar is a window.",
    trials,
    alt=alt,
)

# %% [markdown]
# Neighbouring windows share a fraction $1 - S/W$ of their samples, five sixths with the defaults.
# When four windows in five are trained on, the chance that *neither* neighbour of a test window is
# among them is $0.2^2 = 4\%$, or about 8% once some are set aside for validation. The network needs
# no theory of coins. It can remember what each training window looked like, and answer with the
# label of the most similar one.
#
# We can check this explanation with no network at all. For each test window, find the nearest
# training window in feature space and see where it comes from.

# %%
vectors = runs["window"].examples.batch()[0].reshape(len(windows), -1)
coin = trials.metadata["coin"].to_numpy()[windows["trial"]]


def look_up(train, test, coin=coin):
    search = NearestNeighbors(n_neighbors=1).fit(vectors[train])
    nearest = train[search.kneighbors(vectors[test])[1][:, 0]]
    same = {f"same {c}": windows[c].to_numpy() for c in ("trial", "subject")} | {
        "same coin": coin
    }
    return {
        name: np.mean(values[nearest] == values[test]) for name, values in same.items()
    }


found = {
    names[unit]: look_up(run.folds[0].train, run.folds[0].test)
    for unit, run in runs.items()
}
caption = "What a test window has in common with its nearest training window."
page.table(pd.DataFrame(found).T, caption, trials, digits=2)

# %% [markdown]
# Information that reaches the test by a route that will not exist in use is called **leakage**.
# Note the middle column as well. With trials held out, the nearest window still tends to come from
# the same person. That is useless for a coin, but real labels often differ between people.
#
# ## Five splits, five questions
#
# This book names a split by what it holds out.
#
# | `hold_out` | The test set is | It asks: does the model work on |
# |---|---|---|
# | `window` | random windows | samples that it has mostly seen? |
# | `segment` | one stretch of every trial | another moment of a known recording? |
# | `trial` | whole trials | a new trial from a known person? |
# | `stimulus` | all trials of some stimuli | a new video, word or task? |
# | `subject` | whole people | a new person? |
#
# The first two exist to rerun published protocols. `trial` is the default. None is right for every
# purpose: a device calibrated to its owner need not work on strangers.
#
# ## Auditing a split
#
# You need not trust a split's name. Count what the test set shares with everything that the model
# saw, including the **validation** data that chose when to stop training.


# %%
def shared(hold_out):
    fold = evaluation.split(windows, hold_out, n_folds=2, seed=seed)[0]
    counts = evaluation.audit(windows, fold)
    things = ["samples", "trials", "stimuli", "people"]
    return {
        thing: 100 * counts[f"shared_{thing}"] / counts[f"test_{thing}"]
        for thing in things
    }


kinds = ["window", "segment", "trial", "stimulus", "subject"]
possible = [
    kind for kind in kinds if kind not in windows or windows[kind].nunique() > 1
]
audits = pd.DataFrame({kind: shared(kind) for kind in possible}).T
page.table(
    audits,
    "Percent of the test set that training also has (two folds).",
    trials,
    digits=0,
)

# %% [markdown]
# An audit finds the leaks that you thought of. A **control** can find the others: deal the labels
# to the trials at random, run everything unchanged, and expect chance. That is what our coin was,
# and `evaluation.evaluate(..., control=True)` does it for any label. The dealing must be by trial.
# Shuffling the labels of windows would break the link between neighbours, and the leaky split would
# pass.
#
# Three habits follow. Say what was held out. Show a control.
# And count trials or people, never windows, when you put an interval on a score.
#
# ## Summary
#
# - Windows from one trial are near-copies, so dealing them at random tests memory.
# - A split answers one question, and is named by what it holds out.
# - An audit counts what is shared. A control, dealt by trial, finds what the audit missed.
#
# ## Exercises
#
# ```{exercise}
# :label: leakage-gap
#
# Is overlap the whole story? Repeat the look-up with windows that do not overlap, still dealt at
# random. Compare "same trial" with a blind pick among the same person's trials.
# `evaluation.split(windows.iloc[kept], "window")` deals the windows that you keep.
#
# Start with a function `not_overlapping(numbers, window, step)`. `numbers` counts the windows of a
# trial from 0. Return a mask that keeps window 0, and as many later ones as fit without overlap.
# ```
#
# ```{solution-start} leakage-gap
# :class: dropdown
# ```


# %% tags=["answer"]
def not_overlapping(numbers, window, step):
    """`numbers` counts the windows of a trial from 0. Return a mask that keeps window
    0, and as many later ones as fit without overlap.
    """
    return numbers % np.ceil(window / step) == 0


# %% tags=["check"]
exercises.check(
    not_overlapping,
    (([0, 1, 2, 3, 4], 2.5, 1.0), [1, 0, 0, 1, 0]),
    (([0, 1, 2, 3, 4], 1.0, 0.5), [1, 0, 1, 0, 1]),
    hint="How many steps pass before a window has ended?",
    slips={"Round the number of steps up: these still overlap.": [1, 0, 1, 0, 1]},
)

# %%
apart = np.flatnonzero(
    not_overlapping(windows.groupby("trial").cumcount(), window, step)
)
fold = evaluation.split(windows.iloc[apart], "window", validation=0, seed=seed)[0]
same_trial = look_up(apart[fold.train], apart[fold.test])["same trial"]
page.say(
    f"The nearest window is from the same trial in {same_trial:.1%} of cases; "
    f"a blind pick would be in about {trials.metadata['subject'].nunique() / len(trials):.1%}."
)

# %% [markdown]
# Removing overlap removes much of the leak, but not all. Posture, alertness and electrode contact
# drift slowly, so a trial resembles itself, and filtering smears adjacent windows into each other.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: leakage-shuffle
#
# Show that the wrong control passes: shuffle the coins among the *windows*, and repeat the look-up
# under random windows.
#
# Start with a function `one_label(labels, trial)`. It returns the share of trials whose windows all
# have the same label.
# ```
#
# ```{solution-start} leakage-shuffle
# :class: dropdown
# ```


# %% tags=["answer"]
def one_label(labels, trial):
    """Return the share of trials whose windows all have the same label."""
    return (pd.Series(labels).groupby(trial).nunique() == 1).mean()


# %% tags=["check"]
exercises.check(
    one_label,
    (([0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 1, 1]), 0.5),
    (([0, 1, 1], [0, 1, 1]), 1),
    hint="Count the distinct labels within each trial.",
    slips={"Count trials, not windows.": 4 / 6},
)

# %%
trial = windows["trial"].to_numpy()
before, coin = one_label(coin, trial), np.random.default_rng(seed).permutation(coin)
fold = runs["window"].folds[0]
page.say(
    f"Trials with one label fall from {before:.0%} to {one_label(coin, trial):.0%}. Accuracy is "
    f"{look_up(fold.train, fold.test, coin)['same coin']:.2f}, and the split is as leaky as before."
)

# %% [markdown]
# A control must keep the structure of the real labels, which are constant within a trial.
#
# ```{solution-end}
# ```
