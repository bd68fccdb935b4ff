# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Classifying preference
#
# Can three seconds of EEG tell whether someone likes the video that they are watching?
# {cite:t}`moon` report an F1 score of 0.969 on DEAP. This chapter reruns their comparison of
# features, networks and electrode orders, and then asks what the score is a score *of*.
#
# *Covers Sections III-C and IV-A, Table II.* You will learn to
#
# - work out which of several F1 scores a paper reports,
# - test one method on random windows, on unseen trials and on unseen people,
# - read a grid of results without reading noise.
#
# **Prerequisites:** {doc}`windows_and_leakage` and {doc}`cnn_structures`.
# **Time:** 70 minutes.

# %% tags=["parameters"]
dataset = "simulated"
root = None
subjects = None
original = False  # DEAP's unprocessed files, which have all of the paper's bands
rating = "liking"  # ratings above 5 are the positive class
seconds = 7  # use this much of each trial; None for all of it
epochs = 4
batch_size = 64
options = {}  # more options of the methods, such as {"patience": 4}
main_method = "plv-cnn1"  # the paper's best is plv-cnn2
main_folds = [0, 1, 2]  # of five; None for all
grid_features = ["psd", "pcc", "plv"]  # and "te"
grid_networks = ["cnn1"]  # and "cnn2", "cnn3"
grid_tests = ["window", "trial"]  # and "window control", "subject"
grid_label = None  # a column to classify in the grid, in place of the rating
grid_folds = [0]
n_random_orders = 1  # the paper averages three
seed = 0
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
import torch
from torch import nn

from eegbook import data, evaluation, exercises, page, plots, studies

plots.use_style()

# The record; or on the paper's own data, this run.
result = partial(page.result, "preference_classification", live=dataset == "deap")

# %% [markdown]
# ## Which F1?
#
# DEAP's viewers rated each video from 1 to 9. The paper calls ratings above 5 "like", which
# makes 66.48% of the data one class, and so it reports F1 in place of accuracy. For one class,
#
# $$
# F_1 = \frac{2\,\mathrm{TP}}{2\,\mathrm{TP} + \mathrm{FP} + \mathrm{FN}},
# $$
#
# where TP counts that class's windows that were found, FN those missed, and FP the false alarms.
# There is one such score for "like" and another for "dislike", and *macro-F1* is their mean. The
# paper does not say which it uses, but a footnote gives the share of each class that its best model
# gets right, its *recall*. That is enough to compute all three.

# %%
share = np.array([0.3352, 0.6648])  # dislike, like


def f1_scores(recall):
    found, missed = share * recall, share * (1 - recall)
    each = (
        2 * found / (2 * found + missed.sum())
    )  # one class's miss is the other's false alarm
    return {"F1 of dislike": each[0], "F1 of like": each[1], "macro-F1": each.mean()}


recalls = {"the paper's best model": [0.974, 0.972], 'always "like"': [0.0, 1.0]}
f1 = pd.DataFrame({name: f1_scores(np.array(r)) for name, r in recalls.items()}).T
page.table(
    f1,
    "Three F1 scores from the same predictions.",
    "class shares and recalls in Moon et al.",
    digits=4,
)

# %% [markdown]
# Only macro-F1 comes near enough to the published 0.969, given that the recalls are rounded, so
# **this book reports macro-F1**. The choice matters. A model that always answers "like" has learned
# nothing, and still has an F1 of 0.80 for that class. Its macro-F1 is 0.40, and that of a coin is
# about 0.5.
#
# ## One method, three tests
#
# The paper cuts each trial into 3 s windows that start every 0.5 s, and deals the windows at
# random into five folds. As {doc}`windows_and_leakage` showed, that puts near-copies of each test
# window into training. We keep the method fixed and change only what is held out. Beside the
# real labels we run a **control**, in which the same labels are dealt to the trials at random.
#
# DEAP needs a licence, and only a run on DEAP is a reproduction. Any other data named under a
# figure are a stand-in: they show how the method behaves, and cannot confirm or refute 0.969.

# %% tags=["records"]
files = {"original": True, "sfreq": 128} if original else {}
loaded = data.load(dataset, root, subjects, **files).crop(seconds)
trials, label = evaluation.with_label(loaded, rating), f"{rating}>5"
training = {"epochs": epochs, "batch_size": batch_size} | options
method = evaluation.method(main_method, **training)

length = f"the first {seconds} s of each trial" if seconds else "whole trials"
setting = f"{length}, " + method.settings.replace("=", " ").replace("_", " ")

# %% tags=["records-main"]
predictions = studies.three_ways(
    trials, method, label, "window", folds=main_folds, seed=seed, scheduler=scheduler
)
columns = ["test", "fold", "trial", "subject", "start", "true", "predicted", "p_1"]
page.table(
    predictions[columns].head(4),
    "An experiment yields one row for each test window. p_1 is the probability of class 1.",
    trials,
)

# %% [markdown]
# One more contestant belongs in the race, and it never looks at the EEG. People use rating scales
# differently. When trials are held out but people are not, a model may recognise *who* it is
# reading and answer with that person's usual rating. We can do that directly.

# %% tags=["records-main"]
experiment = evaluation.Experiment(trials, method, label, "trial", seed=seed)
positive = trials.metadata[rating] > 5


def guess_from_person(rows):
    seen = (
        experiment.windows["trial"]
        .iloc[experiment.folds[rows["fold"].iloc[0]].train]
        .unique()
    )
    habit = positive[seen].groupby(trials.metadata["subject"]).mean()
    guess = rows["subject"].map(habit).fillna(positive[seen].mean()) > 0.5
    return rows.assign(
        predicted=guess.astype(int), test="held-out trials, person's habit only"
    )


by_fold = predictions.query("test == 'held-out trials'").groupby("fold")
habits = [guess_from_person(rows) for _, rows in by_fold]
main = evaluation.score(pd.concat([predictions, *habits]), by=["test"], spread=True)

# %% tags=["hide-input", "records-main"]
main_note = (
    f"{main_method}, {label}, {setting}, {len(main_folds or range(5))} of 5 folds"
)
page.keep("main", main, trials, main_note)


# %% tags=["live"]
def show_main(scores, source, finding):
    fig, axes = plt.subplots(1, 2, figsize=(7.5, 2.9), sharey=True)
    for ax, metric in zip(axes, ["macro_f1", "balanced_accuracy"], strict=True):
        plots.scores(ax, scores, metric, rows="test")
    axes[0].axvline(
        0.5, color="0.3", linewidth=0.8, linestyle="--", label="a coin, roughly"
    )
    axes[0].axvline(
        0.969, color=plots.COLORS[1], linestyle=":", label="published best (DEAP)"
    )
    plots.legend(axes[0])
    alt = (
        "Macro-F1 and balanced accuracy under each test, with intervals and baselines."
    )
    page.figure(fig, f"{finding} Bars are 95% intervals.", source, alt=alt)


show_main(main, [trials, main_note], "This short run.")

# %% [markdown]
# In the next figure, read the first two rows together. The control's labels have nothing to do with
# the EEG, so its score under random windows is what recognising the recording earns alone. If it
# scores nearly as well as the real labels, this split cannot tell us whether the model uses the
# rating at all. The lower rows estimate what a user would get on a new trial from a known person,
# or on a new person. Balanced accuracy, on the right, is the mean of the two recalls, and its
# chance level is 0.5 whatever the model's bias.
#
# This is a recorded run on SAM-40. Its 40 people rested and did three stressful tasks, three times
# each, and rated their stress after each task; that rating stands in for liking.

# %% tags=["hide-input"]
recorded_main = result("main")
finding = "Under random windows, shuffled labels score almost as well as real ones."
show_main(recorded_main, recorded_main, finding)
got = recorded_main.query("metric == 'macro_f1'").set_index("test")
real, shuffled, new_trials, _, new_people, habit = got.itertuples()
page.say(
    f"Under random windows, macro-F1 is {real.value:.2f} for the real ratings and "
    f"{shuffled.value:.2f} for shuffled ones. It is {new_trials.value:.2f} on unseen "
    f"trials, where knowing only the person gives {habit.value:.2f}, and "
    f"{new_people.value:.2f} on unseen people."
)
page.check(finding, lambda: real.value - shuffled.value < 0.05, recorded_main)
page.check("beats a coin", lambda: new_trials.low > 0.5, recorded_main)
page.check(
    "the habit does better", lambda: new_trials.high < habit.value, recorded_main
)
page.check("no better than a coin", lambda: new_people.value < 0.5, recorded_main)

# %% [markdown]
# On new trials the network beats a coin, and its control does not, so it has learned something
# real. But the rule that knows only the person's habit does better still, and on new people the
# network is no better than a coin. Recognising the person is enough to explain both.
#
# Could the lower scores come from networks that failed to train? Learning curves tell a network
# that cannot fit from one that fits the wrong thing. Each fit sets its validation data aside in the
# same way as its test data: by window, by trial or by person.

# %% tags=["hide-input"]
NAMES = {"window": "random windows", "trial": "new trials", "subject": "new people"}
curves = result("curves", "main").query("not control")
curves = curves[curves["method"] == curves["method"].iloc[0]]
fig, axes = plt.subplots(1, 3, figsize=(7.5, 2.5), sharey=True)
for ax, (unit, name) in zip(axes, NAMES.items(), strict=True):
    plots.learning_curves(ax, curves[curves["hold_out"] == unit])
    ax.set_title(name)
ax.set_ylim(0, 3)
plots.legend(axes[0])
finding = "Training loss falls in every panel, and validation loss only in the first."
alt = "Training and validation loss by epoch, in a panel for each of three tests."
page.figure(fig, f"{finding} A line is a fold, cut off at 3.", curves, alt=alt)
ends = curves.groupby("fit").last()
is_window = ends["hold_out"] == "window"
page.check(
    finding,
    lambda: (
        (ends["training_loss"] < 0.1).all()
        and (ends["validation_loss"] < ends["constant_loss"]).equals(is_window)
    ),
    curves,
)

# %% [markdown]
# The network fits its training windows equally well each time. On unseen recordings its loss is
# soon far above that of a constant answer, because it is confidently wrong. Under random windows
# the curves look like a textbook success, so **learning curves do not reveal a leak** when the
# validation data share it.
#
# ## The whole table
#
# Table II crosses four features with three networks and two electrode orders. A scalp map has no
# order, so PSD has one cell a network, which makes 21 cells.

# %% tags=["hide-input", "records-grid"]
paper = page.published("moon_f1")

# %% [markdown]
# We run the cells that the parameters name, under the paper's split and on unseen data. Scores of
# several random orders are averaged, as in the paper.

# %% tags=["records-grid"]
data_and_label = (loaded, grid_label) if grid_label else (trials, label)
how = {"options": training, "folds": grid_folds, "seed": seed, "scheduler": scheduler}
grid = studies.preference_grid(
    *data_and_label, grid_features, grid_networks, grid_tests, n_random_orders, **how
)
cells, extent = studies.preference_scores(grid)

# %% tags=["hide-input", "records-grid"]
page.keep("grid", cells, data_and_label[0], f"{extent}, {data_and_label[1]}, {setting}")

# %% tags=["live"]
alt = "Macro-F1 of each feature, network and order, under each test."
crosses = "Crosses are the published DEAP scores."
live = page.result("preference_classification", "grid", live=True)
fig = plots.preference_cells(live, "macro_f1", paper)
page.figure(fig, f"This short run. {crosses}", live, alt=alt)

# %% [markdown]
# The record on SAM-40 has all 21 cells, on one fold of the paper's split. Each feature also has a
# control, in CNN2.

# %% tags=["hide-input"]
F1 = "metric == 'macro_f1' and "
windows = result("grid", "windows").query(F1 + "hold_out == 'window' and not control")
controls = result("grid", "controls").query(F1 + "hold_out == 'window' and control")
finding = "Every cell scores highly, and so does every feature's control."
fig = plots.preference_cells(pd.concat([windows, controls]), "macro_f1", paper)
page.figure(fig, f"{finding} {crosses}", [windows, controls], alt=alt)
paired = controls.merge(windows, on=["feature", "network", "order"])
page.check(finding, lambda: windows["value"].min() > 0.8, windows)
page.check(
    finding, lambda: (paired["value_y"] - paired["value_x"]).max() < 0.05, windows
)

# %% tags=["hide-input", "hide-output"]
page.table(
    studies.preference_beside(windows, paper),
    "The same scores, laid out as Table II. Over several folds, ± is their SD.",
    [paper, windows],
)

# %% [markdown]
# For connectivity, many of our dots lie near the paper's crosses, although the people, the
# equipment and the label are all different. No control is more than 0.05 behind its real labels. So
# on SAM-40, this table ranks the cells by how well they recognise a recording.
#
# ## The same table on new people
#
# Which cell would you choose for a new user? The stress rating cannot tell us, since the network
# did not find it in new people. So we run the grid again on a label that can be learned: which of
# SAM-40's four tasks the person is doing. All 40 people are tested, and guessing gets 0.25.

# %% tags=["hide-input"]
people = result("grid", "people").query(F1 + "hold_out == 'subject' and not control")
named = people.assign(row=people["feature"].str.upper() + ", " + people["order"])
layout = named.pivot(index="row", columns="network", values="value")
layout = layout.loc[named["row"].unique()].rename(columns=str.upper)
fig, ax = plt.subplots(figsize=(5.5, 0.7 + 0.3 * len(layout)))
bar = {"label": "macro-F1"}
sns.heatmap(layout, annot=True, fmt=".2f", cmap="Blues", cbar_kws=bar, ax=ax)
ax.set(xlabel="", ylabel="")
ax.tick_params(axis="y", rotation=0)
finding = "On new people PCC does best, TE is near chance, and depth does not help."
alt = "A grid of macro-F1 scores, with a row for each feature and order."
page.figure(fig, finding, people, alt=alt)
by_feature = people.groupby("feature")["value"].mean()
page.check(
    finding,
    lambda: (
        by_feature.idxmax() == "pcc"
        and by_feature["te"] < 0.28
        and (layout.idxmax(axis=1) == "CNN1").all()
    ),
    people,
)

# %% [markdown]
# ## The paper's claims beside our result
#
# The paper draws three conclusions: connectivity beats power, a deeper network is not always
# better, and the distance order beats a random one. Each is a difference between groups of cells,
# so we compute those differences in each table. All cells are tested on the same recordings, and
# our intervals pair them.

# %%
LINKS, POWER = "order != 'map'", "order == 'map'"
DEEP, SHALLOW = " and network == 'cnn3'", " and network == 'cnn1'"
comparisons = {
    "connectivity minus power": (LINKS, POWER),
    "the same, without TE": (LINKS + " and feature != 'te'", POWER),
    "CNN3 minus CNN1, on power": (POWER + DEEP, POWER + SHALLOW),
    "the same, on connectivity": (LINKS + DEEP, LINKS + SHALLOW),
    "distance minus random order": ("order == 'distance'", "order == 'random'"),
}
tables = {"published": paper, "random windows": windows, "new people": people}
gaps = {
    name: studies.preference_differences(table, comparisons)
    for name, table in tables.items()
}

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(7.5, 2.3), sharex=True, sharey=True)
for ax, (name, gap) in zip(axes, gaps.items(), strict=True):
    ax.axvline(0, color="0.5", linewidth=0.8)
    ax.plot(gap["value"], gap.index, "o", markersize=4)
    ax.hlines(gap.index, gap["low"], gap["high"])
    ax.set(title=name, xlabel="difference in F1", ylim=(len(gap) - 0.5, -0.5))
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
caption = (
    "The paper's pattern of depth returns under its own split; its large lead for "
    "connectivity does not. Bars are 95% intervals."
)
alt = "Five differences in F1, as published, under random windows and on new people."
page.figure(fig, caption, [paper, windows, people], alt=alt)
signs = {name: list(1 * (g["low"] > 0) - (g["high"] < 0)) for name, g in gaps.items()}
page.check(
    "under its split", lambda: signs["random windows"] == [0, 1, 1, -1, 1], windows
)
page.check("on new people", lambda: signs["new people"] == [0, 1, -1, -1, 0], people)

# %% [markdown]
# - **Connectivity** as a whole is level with power under both tests. PCC and PLV are a few
#   hundredths ahead, and TE pulls the mean down. We left TE out only after seeing its scores.
# - **Depth** helps power and harms connectivity under random windows, just as in the paper. On new
#   people it harms both.
# - **The distance order** gains about 0.01 under random windows, and nothing on new people. Single
#   cells differ by more than that in both directions. Our intervals cover the choice of recordings
#   and not of the seed, so we would not count on that gain.
#
# None of this makes the published numbers wrong, and without DEAP we cannot check them. The paper
# states its protocol openly. What does not follow is its comparison with earlier work, most of
# which held out whole videos or trials and so answered a harder question.

# %% tags=["hide-input"]
earlier = page.published("moon_earlier")
page.table(
    earlier.drop(columns="source").rename(columns={"held_out": "held out"}),
    "The earlier results in the paper. For the two best, it does not say what was held out.",
    earlier,
)

# %% [markdown]
# ```{admonition} Where Part I departs from the paper
# :class: dropdown
#
# These hold under the `paper` profile too.
#
# - **Files.** DEAP's preprocessed files hold only 4 to 45 Hz and a baseline of 3 s. The paper has
#   bands from 0 to 50 Hz and a baseline of 5 s. With `original`, we read the unprocessed files,
#   which have both, and resample them to 128 Hz; the paper does not say how it cleaned them. SAM-40
#   has no baseline, so its maps are plain power.
# - **Features.** The Welch settings, the band filters, the binned estimator of transfer entropy and
#   the linear interpolation of the maps are ours. The distance order is rebuilt from the paper's
#   description.
# - **Networks.** The size of the dense layer is ours.
# - **Training.** The paper gives no learning rate, epochs or validation set. We use 0.001 and 30,
#   and keep the epoch that does best on a tenth of the training data. Regression uses the squared
#   error.
# - **Score.** We take its F1 to be macro-F1.
#
# The records on SAM-40 depart further, to save time. They stop after three epochs without a
# better validation score, and train in bfloat16. Every cell has the same recipe, so none is tuned.
# The grid on new people takes windows that do not overlap, validates on a fifth of its training
# people, and waits five epochs. In regression, CNN1 on power and PLV waits ten, which we chose
# after scoring a first run; those cells, and PCC's and TE's, train in float32.
# ```
#
# ## Summary
#
# - Say which F1 you report, and what a constant answer gets by it.
# - Where the control scores nearly as well as the real labels, a score measures recognition.
# - With trials held out, a model can still gain by knowing the person.
# - A design that wins under one split need not win under another. Choose under the one you need.
#
# ## Exercises
#
# ```{exercise}
# :label: preference-vote
#
# A viewer gives one rating a trial, so a system could average `p_1` over a trial's windows before
# it decides. Does that help on held-out trials?
#
# Write `trial_accuracy(p, true, trial)`. It returns the share of trials whose mean
# `p` is on the right side of 0.5.
# ```
#
# ```{solution-start} preference-vote
# :class: dropdown
# ```


# %% tags=["answer"]
def trial_accuracy(p, true, trial):
    """Return the share of trials whose mean `p` is on the right side of 0.5."""
    means = pd.DataFrame({"p": p, "true": true}).groupby(np.asarray(trial)).mean()
    return ((means["p"] > 0.5) == means["true"]).mean()


# %% tags=["check"]
exercises.check(
    trial_accuracy,
    (([0.9, 0.4, 0.4, 0.2], [1, 1, 1, 0], [0, 0, 0, 1]), 1),
    (([0.9, 0.8, 0.7], [1, 1, 0], [4, 4, 7]), 0.5),
    hint="Average within each trial, and only then decide.",
    slips={"You decided window by window before averaging.": 0.5},
)

# %%
rows = predictions.query("test == 'held-out trials'")
by_window = (rows["true"] == rows["predicted"]).mean()
by_trial = trial_accuracy(rows["p_1"], rows["true"], rows["trial"])
page.say(f"Accuracy is {by_window:.2f} by window and {by_trial:.2f} by trial.")
page.check("It changes little", lambda: abs(by_trial - by_window) < 0.1)

# %% [markdown]
# It changes little. Averaging removes errors that differ from window to window. It cannot remove an
# error that the whole trial shares, and overlapping windows share most of theirs.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: preference-linear
#
# Does it take a deep network to recognise a recording? Try the shallowest one.
#
# 1. Write `Pairs`. A PLV matrix is symmetric, so it keeps only the entries above the diagonal of
#    each band's matrix, and gives them all to one dense layer.
# 2. Put it in place of the CNN, with `replace(method, build=...)`.
# 3. Score it on *shuffled* labels, under random windows and on held-out trials.
# ```
#
# ```{solution-start} preference-linear
# :class: dropdown
# ```


# %% tags=["answer"]
class Pairs(nn.Module):
    """One dense layer on the entries above the diagonal of every band's matrix."""

    def __init__(self, n_bands, n_channels, n_outputs):
        """Make the dense layer, with an input for each band and pair of channels."""
        super().__init__()
        self.rows, self.columns = torch.triu_indices(n_channels, n_channels, offset=1)
        self.dense = nn.Linear(n_bands * len(self.rows), n_outputs)

    def forward(self, x):
        """Turn matrices (batch, bands, channels, channels) into logits."""
        return self.dense(x[:, :, self.rows, self.columns].flatten(1))


# %% tags=["check"]
with exercises.trying(Pairs, hint="torch.triu_indices with offset=1 lists the pairs."):
    torch.manual_seed(0)
    shallow, x = Pairs(2, 4, 3), torch.randn(5, 2, 4, 4, requires_grad=True)
    assert shallow(x).shape == (5, 3), (
        f"The logits have shape {tuple(shallow(x).shape)}."
    )
    shallow(x).sum().backward()
    is_read = x.grad[0] != 0
    assert not is_read.tril().any(), "It reads entries on or below the diagonal."
    assert is_read.sum() == 12, f"It reads {is_read.sum()} of the 12 entries above it."
    n_weights = sum(p.numel() for p in shallow.parameters())
    assert n_weights == 39, f"12 inputs and 3 outputs take 39 weights, not {n_weights}."


# %%
def pairs(problem):
    n_bands, n_channels, _ = problem.shape
    return Pairs(n_bands, n_channels, problem.n_outputs)


mine = replace(evaluation.method("plv-cnn1", **training), name="pairs", build=pairs)
found = {}
for unit in ("window", "trial"):
    run = evaluation.evaluate(
        trials, mine, label, unit, control=True, folds=[0], seed=seed
    )
    found[unit] = evaluation.score(run).set_index("metric").loc["balanced_accuracy"]
    page.say(f"With {unit}s held out, balanced accuracy is {found[unit]['value']:.2f}.")
page.check(
    "One dense layer is enough",
    lambda: found["window"]["low"] > 0.65 and found["trial"]["low"] < 0.5,
)

# %% [markdown]
# One dense layer is enough. It has thousands of weights and only about a hundred recordings to tell
# apart, so it can give each any label that we like. On new trials it is back at chance. The leak
# belongs to the split, and a simpler model does not protect you from it.
#
# ```{solution-end}
# ```
