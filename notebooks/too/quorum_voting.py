# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Quorum voting and streaming
#
# TOO gives an answer, an *output cell*, every half second, but a trial has one label. {cite:t}`xu`
# give the trial the class that most of its cells chose, which they call quorum voting. They add
# that the sequence of cells shows how the mental state changes during the trial. Does it really?
# The authors' data have no labels within a trial, so they could not check. With the simulator of
# {doc}`eeg_basics` we can.
#
# *Covers Section 2.3 and Fig. 4.* You will learn to
#
# - trim a trial so that a vote cannot tie,
# - score a timeline of states against a known truth,
# - run the network on a live stream, and trade accuracy for speed.
#
# **Prerequisites:** {doc}`convolutional_windows`.
# **Time:** 60 minutes.

# %% tags=["parameters"]
n_each = 6  # simulated trials for each of 23 subjects
epochs = 10
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.stats
import seaborn as sns
import torch
from torch import nn

from eegbook import evaluation, exercises, models, page, plots, studies

plots.use_style()

# %% [markdown]
# ## An odd number of votes
#
# With 4 s windows every 0.5 s, a trial of $L$ whole seconds has $2L - 7$ cells, which is always
# odd. So Xu et al. drop the last fraction of a second, and two classes can never tie.

# %%
untrained = models.TOO(n_channels=8, sfreq=250)
for seconds in (6.12, 6.62):
    whole = untrained(torch.zeros(1, 8, round(seconds * 250))).shape[1]
    trimmed = untrained(torch.zeros(1, 8, int(seconds) * 250)).shape[1]
    page.say(f"{seconds} s gives {whole} cells, and {trimmed} once trimmed.")

# %% [markdown]
# With more classes or other windows, ties come back. Our rule is that the most votes win; a tie
# goes to the tied class with the highest mean probability, and after that to the first in sorted
# order.
#
# ## Training on whole trials
#
# The simulator makes trials in which a person switches once between two mental states. One state
# fills most of the trial, and gives the trial its label. The other takes up to 45% of the time, at
# the start or at the end. The network is told only the label, and every cell is trained to give
# that label. The loss is the **binary cross-entropy**: minus the log of the probability that the
# cell's sigmoid gives to that label.
#
# To put trials of unequal length in one batch, we fill up the short ones to the length of the
# longest. This too is called **padding**, but it happens outside the layers and changes none of the
# real cells. A **mask** keeps the padded steps out of the loss, the batch normalisation and the
# vote. We train on 16 subjects and test on the other 7.
#
# The optimiser is plain stochastic gradient descent (SGD), which steps along the gradient. We add
# **momentum**, which carries on a share of the previous step, so that few epochs suffice.

# %%
trials = studies.variable_trials("simulated", n_each=n_each, seed=seed)
method = evaluation.method("too", epochs=epochs, momentum=0.9)
experiment = evaluation.Experiment(
    trials, method, "state", "subject", test_share=7 / 23, seed=seed, device="cpu"
)
fit = experiment.fit()
cells = fit.predictions  # a row for each cell of each test trial

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 2.5))
plots.learning_curves(ax, fit.history)
plots.legend(ax)
last = fit.history.iloc[-1]
caption = "The losses of TOO in training. " + page.finding(
    "The training loss falls below that of a constant answer, but not to zero.",
    0.1 < last["training_loss"] < 0.95 * last["constant_loss"],
)
alt = "Training and validation loss against the epoch, and a constant answer's loss."
page.figure(fig, caption, [trials, cells[["stalled"]]], alt=alt)

# %% [markdown]
# We should not want the loss to reach zero. Some windows lie wholly in the trial's other state, so
# the label that their cells are trained on is wrong.
#
# To take the vote, we ask whether more than half of a trial's cells say 1.

# %%
majority = cells.groupby("trial")["predicted"].mean() > 0.5
votes = evaluation.vote(cells)
np.testing.assert_array_equal(majority, votes["predicted"])
caption = "Four test trials. Agreement is the share of the cells on the winning side."
columns = ["trial", "true", "predicted", "agreement"]
page.table(votes[columns].head(4), caption, trials, digits=2)

# %% [markdown]
# ## The timeline
#
# The simulator tells us the state at every sample. We look it up at the middle of each cell's
# window, and draw the test trial in which the other state lasts longest.

# %%
states, sfreq = experiment.trials.planted["states"], trials.sfreq
planted = []
for trial, start in zip(cells["trial"], cells["start"], strict=True):
    planted.append(states[trial][round((start + 2) * sfreq)])
cells = cells.assign(planted=planted)

label = trials.metadata["state"]
shown = max(votes["trial"], key=lambda trial: np.sum(states[trial] != label[trial]))
own = cells[cells["trial"] == shown]
wrong = (own["predicted"] != own["planted"]).sum()
page.say(f"In trial {shown}, {wrong} of the {len(own)} cells name the wrong state.")

# %% tags=["hide-input"]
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
level = own.groupby("planted")["p_1"].mean().reindex([0, 1])
caption = "One test trial and its cells. " + page.finding(
    "The cells move the right way, but are too low during state 1.",
    level[0] < level[1] < 0.6 and wrong >= 2,
)
page.figure(fig, caption, trials, alt=alt)

# %% [markdown]
# In the book's run this timeline is poor. The probability is highest during state 1, but it drops
# below a half long before that state ends. Each simulated subject has rhythms of their own
# strength, and the network has never met this one, so a whole timeline can sit too high or too low.
#
# One trial proves nothing either way. So we line up all the test trials at the moment when their
# state changes, and average.

# %%
rows = []
for trial, part in cells.groupby("trial"):
    changes = np.flatnonzero(np.diff(states[trial]))
    if len(changes):
        since = part["start"] + 2 - changes[0] / sfreq
        kind = "from 1 to 0" if states[trial][0] else "from 0 to 1"
        rows.append(part.assign(since=since.round(), change=kind))
aligned = pd.concat(rows).query("-4 <= since <= 4")
aligned = aligned.groupby(["change", "trial", "since"], as_index=False)["p_1"].mean()

# %% tags=["hide-input"] name="change"
fig, ax = plt.subplots(figsize=(6.5, 2.9))
look = {"hue": "change", "style": "change", "markers": True, "dashes": False}
sns.lineplot(aligned, x="since", y="p_1", seed=seed, ax=ax, **look)
ax.axhline(0.5, color="0.5", linewidth=0.8, linestyle="--")
ax.axvline(0, color="0.5", linewidth=0.8)
ax.set(xlabel="time since the change (s)", ylabel="probability of state 1", ylim=(0, 1))
ax.get_legend().remove()
plots.legend(ax)
alt = "The probability of state 1 round a change of state, in each direction."
before, after = (
    aligned[side].groupby("change")["p_1"].mean()
    for side in (aligned["since"] <= -2, aligned["since"] >= 2)
)
finding = page.finding(
    "On average the cells follow a change of state, over several seconds.",
    after["from 0 to 1"] > before["from 0 to 1"] + 0.15
    and after["from 1 to 0"] < before["from 1 to 0"] - 0.15,
)
caption = (
    f"The cells before and after a change of state. {finding} Bands are 95% intervals "
    "over trials."
)
page.figure(fig, caption, trials, alt=alt)

# %% [markdown]
# The curves cross around the true moment, although the network was never told when that was.
# They are ramps and not steps, because a window near the change holds some of each state. A
# timeline can be no sharper than its 4 s window.
#
# The strictest test uses only the cells that lie in a trial's *other* state, the one that did not
# give the label. A network that merely repeated the trial's label would get every one of them
# wrong.

# %%
kind = np.where(cells["planted"] == cells["true"], "main state", "other state")
against_planted = cells.assign(true=cells["planted"], kind=kind)
timeline = evaluation.score(against_planted, by=["kind"], over="trial")
result = timeline.query("metric == 'accuracy'").set_index("kind")
result = result.rename(columns={"value": "accuracy", "n_units": "trials"})
caption = "How often a cell names the planted state. Low to high is a 95% interval."
columns = ["accuracy", "low", "high", "trials"]
page.table(result[columns].rename_axis(None), caption, [trials, timeline], digits=2)

# %% tags=["hide-input"]
page.check("often right too", lambda: result.loc["other state", "accuracy"] > 0.45)
page.check("down to about a coin's", lambda: result.loc["other state", "low"] < 0.6)

# %% [markdown]
# In the book's run the accuracy in the other state is far above zero, so the network does more than
# repeat the label. But only some trials have such cells, and the interval is wide. It reaches down
# to about 0.5, which is what a coin would get.
#
# ## Streaming
#
# A cell needs nothing after the end of its window, so TOO can run while the signal arrives. Each
# layer keeps the few inputs that its next output needs and forgets the rest. The trained model has
# two parts, a scaler and the network. We scale a trial, and hand it to `models.Stream` in small
# chunks. Each `push` returns the logits of any cells that have become complete.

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
so_far = []
for second in range(4, 16):
    ready = cells[cells["start"] + 4 <= second]
    so_far.append(evaluation.vote(ready).assign(time=second))
curve = evaluation.score(pd.concat(so_far), by=["time"], over="trial")
curve = curve.query("metric == 'accuracy'")

# %% tags=["hide-input"] name="waiting"
fig, ax = plt.subplots(figsize=(6, 2.8))
ax.fill_between(
    curve["time"], curve["low"], curve["high"], alpha=0.2, label="95% interval"
)
ax.plot(curve["time"], curve["value"], "o-", label="vote so far")
ax.plot(curve["time"], curve["baseline"], "--", color="0.5", label="constant answer")
ax.set(xlabel="time to decision (s)", ylabel="trial accuracy", ylim=(0.2, 1.02))
plots.legend(ax)
first, final = curve["value"].iloc[[0, -1]]
caption = (
    f"Accuracy goes from {first:.2f} after 4 s to {final:.2f} at the end of the trial."
)
page.figure(
    fig,
    caption,
    [trials, curve],
    alt="Accuracy against the time to a decision, with its interval.",
)
page.check("Waiting helps", lambda: final > first + 0.05)

# %% [markdown]
# Waiting helps, for two reasons. More cells average out more noise, and a trial that starts in its
# other state has time to change to its main one. As for the claim of Xu et al., the simulation
# shows what the cells *can* do when a state changes the EEG in a simple way. The paper's own two
# states are guessing and understanding the answer to a puzzle. To learn whether those can be
# followed from second to second, one would need real data that are labelled second by second.
#
# ```{admonition} Where this chapter departs from the paper
# :class: dropdown
#
# The paper has two classes, so it needs no rule for ties. That rule, the masking, the momentum, the
# streaming and the early decisions are ours. {doc}`too_accuracy` lists the other departures.
# ```
#
# ## Summary
#
# - A trial that is trimmed to whole seconds has an odd number of cells, so two classes cannot tie.
# - Cells can follow a change of state, no more sharply than their window.
# - One pass can run on a stream, and waiting longer trades speed for accuracy.
#
# ## Exercises
#
# ```{exercise}
# :label: voting-independent
#
# How much would the vote gain if cells erred independently? Write
# `vote_if_independent(right, trial)`, where `right` says of each cell whether it was right.
#
# 1. Find the share of all cells that are right, and count each trial's cells.
# 2. For each trial, find the chance that more than half of so many independent cells are right.
#    `scipy.stats.binom.sf(k, n, p)` is the chance of more than `k` successes.
# 3. Return the mean over the trials, and compare it with the real vote.
# ```
#
# ```{solution-start} voting-independent
# :class: dropdown
# ```


# %% tags=["answer"]
def vote_if_independent(right, trial):
    """Return the trial accuracy of a vote among cells that err independently."""
    p = np.mean(right)
    _, n = np.unique(trial, return_counts=True)
    return scipy.stats.binom.sf(n // 2, n, p).mean()


# %% tags=["check"]
exercises.check(
    vote_if_independent,
    (([1, 1, 1, 0], [7, 7, 7, 9]), (0.75**3 + 3 * 0.75**2 * 0.25 + 0.75) / 2),
    (([1, 0, 1, 0, 1, 0], [1, 1, 1, 2, 2, 2]), 0.5),
    hint="Use one chance for all cells, and each trial's own number of them.",
    slips={"That is the real vote.": 0.5},
)

# %%
right = cells["true"] == cells["predicted"]
ideal, real = vote_if_independent(right, cells["trial"]), curve["value"].iloc[-1]
page.say(
    f"Cells are right {right.mean():.2f} of the time. Independent ones would give "
    f"{ideal:.2f}; the vote gives {real:.2f}."
)
page.check("The vote gains less than that", lambda: ideal > real + 0.03)

# %% [markdown]
# The vote gains less than that. Neighbouring cells share seven eighths of their samples, and so
# most of their mistakes.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: voting-mask
#
# Write the training step for a padded batch. `network` maps `x` to logits of shape (trials, cells),
# of which only the first `n_cells[i]` in row `i` are real. Write
# `masked_step(network, optimizer, x, y, n_cells)`.
#
# 1. Give every cell its trial's label from `y`.
# 2. Make a mask of the real cells, and average the loss over those alone. Use
#    `nn.functional.binary_cross_entropy_with_logits`, which wants the labels as floats.
# 3. Take one step of the optimiser, and return the loss as a number.
#
# Then see what the mask prevents. Make trials of pure noise, five cells long in class 0 and fifteen
# in class 1, and pad them with zeros. Train a small network with the true `n_cells`, and with 15
# for every trial. How low does each loss go?
# ```
#
# ```{solution-start} voting-mask
# :class: dropdown
# ```


# %% tags=["answer"]
def masked_step(network, optimizer, x, y, n_cells):
    """Take one training step on the real cells, and return their mean loss."""
    logits = network(x)
    targets = y[:, None].float().expand_as(logits)
    real = torch.arange(logits.shape[1]) < n_cells[:, None]
    loss = nn.functional.binary_cross_entropy_with_logits(logits[real], targets[real])
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    return loss.item()


# %% tags=["check"]
with exercises.trying(masked_step, hint="Compare torch.arange(cells) with n_cells."):
    tiny = nn.Sequential(nn.Conv1d(1, 1, 1, bias=False), nn.Flatten())
    nn.init.ones_(tiny[0].weight)
    descent = torch.optim.SGD(tiny.parameters(), lr=1.0)
    padded = torch.tensor([[[1.0, 1, 1]], [[2, 50, 50]]])
    arguments = tiny, descent, padded, torch.tensor([1, 0]), torch.tensor([3, 1])
    got = masked_step(*arguments)
    assert abs(got - 0.7667) < 1e-3, (
        f"The four real cells average 0.767, not {got:.3f}."
    )
    got = tiny[0].weight.item()
    assert abs(got - 0.7613) < 1e-3, (
        f"One step takes the weight to 0.761, not {got:.3f}."
    )
    masked_step(*arguments)
    got = tiny[0].weight.item()
    assert abs(got - 0.5897) < 1e-3, (
        "The second step is off. Is the old gradient cleared?"
    )

# %%
torch.manual_seed(seed)
y = torch.arange(200) % 2
n_cells = 5 + 10 * y
noise = torch.randn(200, 4, 15) * (torch.arange(15) < n_cells[:, None, None])
chance, losses = {"With": scipy.stats.entropy([5, 15]), "Without": np.log(2)}, {}
for name, counted in {"With": n_cells, "Without": torch.full((200,), 15)}.items():
    small = nn.Sequential(
        nn.Conv1d(4, 8, 1), nn.ReLU(), nn.Conv1d(8, 1, 1), nn.Flatten()
    )
    optimizer = torch.optim.Adam(small.parameters(), lr=0.05)
    for _ in range(60):
        losses[name] = masked_step(small, optimizer, noise, y, counted)
    page.say(
        f"{name} the mask the loss reaches {losses[name]:.2f}; a constant answer has "
        f"{chance[name]:.2f}."
    )
page.check(
    "Only without the mask does the network beat a constant answer by much",
    lambda: (
        chance["With"] - losses["With"]
        < 0.05
        < 0.15
        < chance["Without"] - losses["Without"]
    ),
)

# %% [markdown]
# There is nothing to learn in noise, and with the mask the network learns next to nothing. Without
# it, the network learns that zeros mean class 0: it reads the trial's length. That is a real danger
# when the length is a response time, which may well differ between guessing and understanding.
#
# ```{solution-end}
# ```
