# %% [markdown]
# # Many cells, one answer
#
# TOO gives an answer every half second, but a trial has one label. {cite:t}`xu` let the cells vote,
# and add that the cells themselves show how the mental state changes on the way. Do they? Their
# data have no labels within a trial, so they could not check. With simulated EEG we can.
#
# *Covers Section 2.3 and Fig. 4.* You will learn to
#
# - trim a trial so that a vote cannot tie,
# - score a timeline of states against a known truth,
# - run the network on a live stream, and trade accuracy for speed.
#
# **Prerequisites:** {doc}`convolutional_windows`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
n_each = 6  # simulated trials for each of 23 people
epochs = 10
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.stats
import torch

from eegbook import evaluation, exercises, models, page, plots, studies

plots.use_style()

# %% [markdown]
# ## An odd number of votes
#
# With 4 s windows every 0.5 s, a trial of $L$ whole seconds has $2L - 7$ cells, which is always
# odd. So the paper drops the last fraction of a second, and two classes can never tie. Its example
# is a trial of 6.12 s.

# %%
untrained = models.TOO(n_channels=8, sfreq=250)
for seconds in (6.12, 6.62):
    lengths = round(seconds * 250), int(seconds) * 250
    whole, trimmed = (untrained(torch.zeros(1, 8, n)).shape[1] for n in lengths)
    page.say(f"{seconds} s gives {whole} cells, and {trimmed} once trimmed.")

# %% [markdown]
# With more classes or other windows, ties come back. Our rule is that the most votes win; a tie
# goes to the tied class with the highest mean probability, and after that to the first in sorted
# order.
#
# ## Training on whole trials
#
# In each simulated trial one state fills most of the time and gives the label. The other state
# takes up to 45% of the trial, at its start or its end. The network is told only the label, and
# every cell is trained towards it.
#
# Trials of unequal length share a batch by padding. Padded steps are kept out of the loss, the
# batch normalisation and the vote. We add momentum to the paper's SGD so that few epochs suffice.

# %%
trials = studies.variable_trials("simulated", n_each=n_each, seed=seed)
method = evaluation.method("too", epochs=epochs, momentum=0.9)
experiment = evaluation.Experiment(
    trials, method, "state", "subject", test_share=7 / 23, seed=seed, device="cpu"
)
fit = experiment.fit()
cells = fit.predictions

majority = cells.groupby("trial")["predicted"].mean() > 0.5
votes = evaluation.vote(cells)
np.testing.assert_array_equal(majority, votes["predicted"])
page.table(
    votes[["trial", "true", "predicted", "agreement"]].head(4),
    "The vote, for unseen people.",
    trials,
    digits=2,
)

# %% [markdown]
# ## The timeline
#
# Here are the cells of the test trial in which the other state lasts longest.

# %% tags=["hide-input"]
states, sfreq = experiment.trials.planted["states"], trials.sfreq
shown = max(
    votes["trial"], key=lambda t: np.sum(states[t] != trials.metadata["state"][t])
)
own = cells[cells["trial"] == shown]
fig, (top, bottom) = plt.subplots(
    2, 1, figsize=(7.5, 4), sharex=True, height_ratios=[1.6, 1]
)
plots.traces(top, experiment.trials.signals[shown], sfreq, trials.ch_names)
top.set_xlabel("")
time = np.arange(len(states[shown])) / sfreq
bottom.fill_between(time, states[shown], color="0.88", label="planted state 1")
bottom.plot(
    own["start"] + 2, own["p_1"], "o-", label="cell, at the middle of its window"
)
bottom.axhline(0.5, color="0.5", linewidth=0.8, linestyle="--")
bottom.set(xlabel="time (s)", ylabel="probability of state 1", ylim=(0, 1))
plots.legend(bottom)
alt = "Simulated traces, and below them the cells' probabilities over the shaded true state."
page.figure(
    fig,
    "State 1 has more theta at the front and less alpha at the back.",
    trials,
    alt=alt,
)

# %% [markdown]
# One trial proves nothing, so we score them all against the state at the middle of each window. The
# telling cells are those in the minority state. A network that merely repeated the trial's label
# would get every one of them wrong.

# %%
middle = [
    states[t][round((s + 2) * sfreq)]
    for t, s in zip(cells["trial"], cells["start"], strict=True)
]
kind = np.where(
    middle == cells["true"],
    "cells in the trial's main state",
    "cells in the other state",
)
timeline = evaluation.score(
    cells.assign(true=middle, kind=kind), by=["kind"], over="trial"
)
result = timeline.query("metric == 'accuracy'")[
    ["kind", "value", "low", "high", "n_units"]
]
page.table(
    result.rename(columns={"n_units": "trials"}),
    "Accuracy against the planted state.",
    [trials, timeline],
    digits=2,
)

# %% [markdown]
# Expect the second row to be lower. Those cells lie near a change, so their 4 s windows hold some
# of each state. A timeline can be no sharper than its window.
#
# ## Streaming
#
# Nothing in a cell depends on the future, so TOO can run while the signal arrives. This goes beyond
# the paper. Each layer keeps the few inputs that its next output needs and forgets the rest.

# %%
scaler, network = fit.model[0], fit.model[1].network
x = scaler(torch.from_numpy(experiment.trials.signals[shown]))
stream, logits, held = models.Stream(network), [], []
for chunk in x.split(37, dim=1):  # any size will do
    logits += stream.push(chunk).tolist()
    held.append(stream.n_buffered)

np.testing.assert_allclose(torch.tensor(logits).sigmoid(), own["p_1"], atol=1e-5)
page.say(
    f"The same {len(logits)} cells, with at most {max(held):,} numbers kept; the trial has "
    f"{x.numel():,}."
)

# %% [markdown]
# ## How long should we wait?
#
# A live system can stop early and take the vote so far. The first cell is ready after 4 s. Trials
# that have ended keep their final vote, so every point below is about the same trials.

# %%
so_far = [
    evaluation.vote(cells[cells["start"] + 4 <= t]).assign(time=t) for t in range(4, 16)
]
curve = evaluation.score(pd.concat(so_far), by=["time"], over="trial").query(
    "metric == 'accuracy'"
)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 2.8))
ax.fill_between(
    curve["time"], curve["low"], curve["high"], alpha=0.2, label="95% interval"
)
ax.plot(curve["time"], curve["value"], "o-", label="vote so far")
ax.plot(curve["time"], curve["baseline"], "--", color="0.5", label="constant answer")
ax.set(xlabel="time to decision (s)", ylabel="trial accuracy", ylim=(0.2, 1.02))
plots.legend(ax)
page.figure(
    fig,
    "Accuracy against waiting time.",
    [trials, curve],
    alt="Accuracy over time, with a band.",
)

# %% [markdown]
# Waiting averages out noise, and here it also outlasts a misleading start. As for the paper's
# claim, the simulation shows what the cells *can* do when a state has a plain signature. Whether
# guessing and understanding have one from second to second is a question for labelled real data.
#
# ## Summary
#
# - Whole seconds give an odd number of cells, so two classes cannot tie.
# - Cells can follow a change of state, no more sharply than their window.
# - One pass can run on a stream, and waiting longer trades speed for accuracy.
#
# ## Exercises
#
# ```{exercise}
# :label: voting-independent
#
# If cells erred independently, what trial accuracy would the vote reach? Compare the real one.
#
# Start with a function `majority_right(p, n)`. It returns the chance that most of `n` independent
# cells, an odd number, are right.
# ```
#
# ```{solution-start} voting-independent
# :class: dropdown
# ```


# %% tags=["answer"]
def majority_right(p, n):
    """Return the chance that most of `n` independent cells, an odd number, are right."""
    return scipy.stats.binom.sf(n // 2, n, p)


# %% tags=["check"]
exercises.check(
    majority_right,
    ((0.6, 3), 0.648),
    ((0.7, 1), 0.7),
    ((0.5, 9), 0.5),
    hint="Add the binomial chances of more than n / 2 right answers.",
    slips={"A majority need not be unanimous.": 0.216},
)

# %%
p, n = (cells["true"] == cells["predicted"]).mean(), votes["cells"].map(len)
page.say(
    f"Cells are right {p:.2f} of the time. Independent ones would give "
    f"{np.mean(majority_right(p, n)):.2f}; the vote gives {curve['value'].iloc[-1]:.2f}."
)

# %% [markdown]
# Neighbouring cells share seven eighths of their samples, and so most of their mistakes.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: voting-soft
#
# Average the cells' probabilities instead of counting votes. How often does the answer change?
#
# Start with a function `both_votes(p)`. It returns a trial's class by counting its cells, and by
# averaging their probabilities.
# ```
#
# ```{solution-start} voting-soft
# :class: dropdown
# ```


# %% tags=["answer"]
def both_votes(p):
    """Return a trial's class by counting its cells, and by averaging their probabilities."""
    return int(np.mean(p > 0.5) > 0.5), int(np.mean(p) > 0.5)


# %% tags=["check"]
exercises.check(
    both_votes,
    (([0.4, 0.4, 0.99],), [0, 1]),
    (([0.6, 0.6, 0.0],), [1, 0]),
    (([0.9],), [1, 1]),
    hint="One thresholds and then averages; the other averages and then thresholds.",
    slips={"The count comes first.": [1, 0]},
)

# %%
answers = [both_votes(p) for _, p in cells.groupby("trial")["p_1"]]
page.say(f"In {sum(hard != soft for hard, soft in answers)} of {len(answers)} trials.")

# %% [markdown]
# The two differ when a few confident cells face many unsure ones. A count has the advantage that
# one wild cell, from an artefact say, cannot outweigh the rest.
#
# ```{solution-end}
# ```
