# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Identifying the stimulus: telling the videos apart
#
# Given three seconds of EEG, which of 40 videos was the person watching? Guessing gets 2.5%.
# {cite:t}`jang` reach 73.5% on DEAP, where their best baseline reaches 11.2%. There are two ways to
# earn such a score: by knowing what a video does to a brain, or by recognising the recording.
#
# *Covers Sections 4.1 and 4.2, Table I.* You will learn to
#
# - rebuild a split by time segments,
# - place seven baselines by what they read and what graph they use,
# - measure how much of a score is recognition.
#
# **Prerequisites:** {doc}`windows_and_leakage` and {doc}`inception_and_message_passing`.
# **Time:** 55 minutes.

# %% tags=["parameters"]
dataset = "thielen2021"
root = None
subjects = None
channels = None  # all
deal = None  # a number of made-up stimuli, to deal to the recordings at random
sfreq = 120
band = [6, 30]  # None leaves the signal unfiltered
window = 2.1  # one cycle of the flicker code; the paper has 3.0
step = 2.1  # the paper has 1.0
methods = ["de-knn", "de-svm", "dgcnn", "gnn"]  # None for all nine
tests = ["trial"]  # and "segment", "segment control", "subject"
widths = {
    "gnn": 32,
    "gnn-complete": 32,
    "racnn": 16,
    "st-gcn": 4,
}  # others keep their own
repairs = [  # further rows: a network, and the options to switch on
    ["gnn", "normalise_head"],
    ["gnn-complete", "normalise_head"],
    ["gnn-complete", "normalise_head", "equal_mass"],
]
originals = True  # False runs only those further rows
epochs = 8
learning_rate = 0.001  # the paper has 0.0001, for 30 epochs
stopping = {}  # early stopping, such as {"patience": 6, "validation": 0.2}
tuned = {}  # a row's own options, such as {"dgcnn": {"epochs": 20}}
peek = False  # also score the epoch that does best on the test segments
folds = [0]  # of five; None for all
seed = 0
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
import itertools
from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook import data, evaluation, exercises, page, plots, studies

plots.use_style()

# The record; or on the paper's own data, this run.
is_own = dataset in ("deap", "dreamer")
result = partial(page.result, "video_identification", live=is_own)

# %% [markdown]
# ## The paper's split
#
# Each one-minute recording is divided into five segments of 12 s. One is tested, the others train,
# and windows that would straddle a border are dropped. We can check the paper's counts on an empty
# recording.

# %%
minute = data.Trials(
    [np.zeros((1, 60 * 128))], 128, ["Cz"], pd.DataFrame({"subject": [1]})
)
table = evaluation.windows(minute, window=3.0, step=1.0)
segments = evaluation.split(table, "segment", validation=0)
counts = pd.DataFrame(
    [evaluation.audit(table, f) | {"training_windows": len(f.train)} for f in segments]
)
columns = ["training_windows", "test_windows", "shared_samples", "shared_trials"]
caption = "In all five folds, training and test share the recording but no sample."
page.table(counts[columns], caption, "an empty 60 s trial")

# %% [markdown]
# These are the paper's 44 or 46 and 10. Its totals imply that all recordings hold out the same
# segment in a fold, so ours do. No sample is shared, which makes this much stricter than random
# windows. But every test window's *recording* is in training, and a recording has only one video.
#
# ## Nine methods
#
# | name | reads | graph |
# |---|---|---|
# | `de-knn`, `de-svm` | differential entropy (DE), which is log power, in five bands | none |
# | `racnn` | raw signals on a 9 × 9 grid, and left minus right | none |
# | `st-gcn` | raw signals | fixed: the nearest electrodes |
# | `chebnet` | log power in eight bands | fixed: the nearest electrodes, and across bands |
# | `dgcnn` | DE | learned, one for all windows |
# | `iag` | DE | computed from each window, one a band |
# | `gnn-complete` | raw signals | every pair connected |
# | `gnn` | raw signals | learned from each window; CON, 3+skip |
#
# The first two are k-nearest neighbours (k-NN), in which the $k$ most similar training windows
# vote, and a support vector machine. The rival networks are the regional-asymmetric CNN
# {cite:p}`cui2020`, the spatial-temporal graph convolutional network {cite:p}`yan2018`, a graph CNN
# with Chebyshev filters {cite:p}`defferrard2016`, the dynamical graph CNN {cite:p}`song2018` and
# the instance-adaptive graph {cite:p}`song2020`.
#
# The baselines start from the versions in the authors' released code, with changes that a note at
# the end of this chapter lists.
#
# Our networks are narrower than the paper's, and some then fail to fit. So the results also have
# rows for three repairs of ours, each beside its original.
#
# - A *normalised head* keeps the dense layer's units alive, as {doc}`graph_ablation` explains.
# - ST-GCN averages its maps over the electrodes, and so loses where a pattern was. With the
#   *electrodes kept*, it averages over time alone.
# - *Equal mass* makes `gnn-complete` a fair **ablation**, a model with one part taken out to see
#   what it adds. The paper's complete graph is unweighted, and we give it three layers, so each
#   pair of electrodes sends messages of total weight 3. The learned graph starts at 0.75, and with
#   equal mass so does the complete one.
#
# We do not hold DEAP, so we take the question apart and ask each half of other data. Neither is a
# reproduction.
#
# - **Can a method recognise a recording?** EEGMAT {cite:p}`zyma2019`, in which 36 people rested and
#   then did mental arithmetic, has 72. A minute of each gives the
#   paper's own numbers of windows. We deal twelve made-up "videos" to them at random. Nothing in
#   the EEG goes with such a label, so recognition is the only way to score.
# - **Can it learn a stimulus?** In Thielen's data, five people watch one of 20 flickering targets.
#   We test on new trials and new people, where recognition cannot help.
#
# Every method tried three settings on validation data, and runs with its best on all five folds.

# %% tags=["records"]
trials = data.load(dataset, root, subjects, channels=channels, band=band, sfreq=sfreq)
trials = studies.dealt_stimuli(trials.crop(60), deal)
paper = page.published("jang_accuracy")
NAMES = {
    "segment": "held-out segments",
    "segment control": "held-out segments, control",
}
NAMES |= {"trial": "held-out trials", "subject": "held-out people"}


def make(name, *repair):
    options = {"window": window, "step": step} | dict.fromkeys(repair, True)
    if not name.startswith("de-"):
        options |= {"epochs": epochs, "learning_rate": learning_rate} | stopping
    if name in widths:
        options["width"] = widths[name]
    row = evaluation.method(name, **options).name
    return evaluation.method(name, **options | tuned.get(row, {}))


# %% tags=["records"]
names = list(methods or paper["method"].unique())
rows = [[name] for name in names] if originals else []
rows += [row for row in repairs if row[0] in names]
marked = []
for row, test in itertools.product(rows, tests):
    how = {"control": "control" in test, "every_epoch": peek and test == "segment"}
    experiment = evaluation.Experiment(
        trials,
        make(*row),
        "stimulus",
        test.split()[0],
        seed=seed,
        scheduler=scheduler,
        **how,
    )
    marked.append(({"test": NAMES[test]}, experiment))

predictions = studies.run_marked(marked, folds)
if peek:
    peeked = evaluation.peek(predictions.query("test == 'held-out segments'"))
    peeked["test"] = "held-out segments, epoch chosen on them"
    predictions = pd.concat([predictions, peeked])
scores = evaluation.score(predictions, by=["dataset", "method", "test"], spread=True)

# %% tags=["hide-input", "records"]
narrow = ", ".join(f"{name} {width}" for name, width in widths.items())
training = f"{epochs} epochs at rate {learning_rate}"
training = "rates and epochs chosen on validation data" if tuned else training
note = (
    f"{window} s windows every {step} s, {training}, {len(folds or range(5))} of 5 folds; "
    f"widths: {narrow or 'as published'}"
)
source = [trials, f"{deal} labels dealt at random" if deal else ""]
page.keep("scores", scores, source, note)


# %% tags=["live"]
def beside_originals(scores):
    """The rows in the paper's order, with each repair after its original."""
    order = {name: k for k, name in enumerate(paper["method"].unique())}
    place = scores["method"].str.extract(r"([\w-]+)", expand=False).map(order)
    return scores.loc[place.sort_values(kind="stable").index]


def show(scores, caption):
    scores = beside_originals(scores)
    n_rows = scores["method"].nunique() * (1 + scores["test"].nunique())
    fig, ax = plt.subplots(figsize=(7.5, 1.2 + 0.1 * n_rows))
    plots.scores(ax, scores, "accuracy", rows="method", hue="test")
    ax.set_xlim(0, None)
    plots.legend(ax)
    alt = "Accuracy of each method, with intervals and the chance level."
    page.figure(fig, f"{caption} Bars are 95% intervals.", scores, alt=alt)


show(result("scores", live=True), "This short run.")

# %% [markdown]
# ## What recognition alone can score

# %% tags=["hide-input"]
known = result("scores", "recognition", live=is_own and "segment" in tests)
known = known.query("metric == 'accuracy'")
known = known[known["test"].str.contains("segments")]
show(known, "On labels that mean nothing, most methods score above 0.7.")

printed = paper.rename(columns={"sd": "fold_sd"})
printed = printed.assign(
    text=studies.over_folds(printed, 1, 1), test="published, " + paper["dataset"]
)
ours = known.assign(text=studies.over_folds(known, 100, 1))
both = beside_originals(pd.concat([printed, ours], ignore_index=True))
both = both.pivot_table("text", "method", "test", "first", sort=False)
caption = "Table I: accuracy in percent, with its standard deviation over the folds."
page.table(both.rename_axis(index=None, columns=None), caption, [paper, known])

LEARNED, COMPLETE = "gnn, normalised head", "gnn-complete (equal mass), normalised head"
got = known.set_index("method")["value"]
RACNN, STGCN = "racnn, normalised head", "st-gcn, electrodes kept"
page.check("most score above 0.7", lambda: (got > 0.7).mean() > 0.6, known)
page.check(
    "each repair gains",
    lambda: got[RACNN] > got["racnn"] + 0.1 and got[STGCN] > 2 * got["st-gcn"],
    known,
)
page.check("gnn, about 0.76", lambda: abs(got["gnn"] - 0.76) < 0.02, known)
page.check("above 0.9", lambda: got[["de-knn", "chebnet"]].min() > 0.9, known)
page.check(
    "the complete graph stalls, and repaired is no worse",
    lambda: got["gnn-complete"] < 0.3 < got[LEARNED] < got[COMPLETE],
    known,
)

# %% [markdown]
# Guessing gets one window in twelve. The graph network gets three in four, a score of the
# published size, with nothing to know about any stimulus. It is not even the best at this: k-NN and
# ChebNet, which read only band power, get nine in ten. A spectrum is a good fingerprint of a
# recording.
#
# Look at the two complete graphs. The plain one mostly fails to train at our narrow width, and
# seems to show that a learned graph is far better. With the two repairs it is as good as the
# learned one. An ablation compares designs only if both sides have trained. The same goes for
# baselines: RACNN, which stalled in one fold, and ST-GCN both gain much from their repairs.
#
# ## What is learned about a stimulus
#
# The flickering targets differ in the *timing* of their flashes, and hardly in power. So the
# methods that read only power should now be near chance, which is one in twenty.

# %% tags=["hide-input"]
unseen = result("scores", "flicker").query("metric == 'accuracy'")
unseen = unseen[~unseen["test"].str.contains("segments")]
if len(unseen):
    show(unseen, "Only RACNN and the learned graph find the flicker.")


def lead(one, other):
    rows = unseen.query("test == 'held-out trials'")
    return evaluation.contrast(*(rows[rows["method"] == m] for m in (one, other)))


found = set(unseen.query("value > 0.07")["method"])
page.check("only these", lambda: found == {"racnn", RACNN, "gnn", LEARNED}, unseen)
page.check("learned beats complete", lambda: lead(LEARNED, COMPLETE)["low"] > 0, unseen)
page.check(
    "two to three times as often",
    lambda: (
        unseen.query("test == 'held-out trials'")
        .set_index("method")
        .loc[["gnn", LEARNED], "value"]
        .between(0.1, 0.165)
        .all()
    ),
    unseen,
)
page.check("RACNN leads", lambda: lead("racnn", LEARNED)["low"] > 0, unseen)
page.check("about twice", lambda: 0.15 < lead(RACNN, "racnn")["value"] < 0.22, unseen)
page.check("two in five at best", lambda: 0.37 < unseen["value"].max() < 0.41, unseen)

# %% [markdown]
# The best recognisers know nothing about the stimulus. The learned graph does know something: on
# new trials it is right two to three times as often as a guess. The repaired complete graph, its
# equal at recognition, stays near chance. So here the paper is right that learning the graph helps.
#
# It is not the best of the nine, though. RACNN is ahead of it on new trials; on new people, five
# are too few to rank them. A normalised head about doubles RACNN's score on new trials, to two
# windows in five. That is still far below the small network of {doc}`first_network`.
#
# ST-GCN stays at chance. With its repair it begins to fit its training windows, and is stopped
# because validation never follows. It averages over the whole window, which is a poor way to read
# a label that lies in the timing.
#
# ## Did the networks train?

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3))
shown = []
for ax, study in zip(axes, ["recognition", "flicker"], strict=True):
    curves = result("curves", study, live=is_own and "gnn" in names)
    curves = curves.query("fold == 0 and method.str.startswith('gnn')")
    curves = curves.query("hold_out == hold_out.iloc[0] and control == control.iloc[0]")
    plots.learning_curves(ax, curves.sort_values("method", kind="stable"), hue="method")
    ax.set(title=curves["dataset"].iloc[0], ylim=(0, 7))
    shown.append(curves)
plots.legend(axes[0])
alt = "Training loss by epoch for four graph networks, on each of the two data sets."
caption = "Every graph network but the plain complete one fits (first fold)."
page.figure(fig, caption, shown, alt=alt)
fits = result("fits", live=False)
repaired = fits[~fits["method"].isin(paper["method"])]
page.check("no repaired network stalls", lambda: not repaired["stalled"].any(), fits)

# %% [markdown]
# No repaired network stalled, in any fold. On the left, training runs for the number of epochs that
# validation chose beforehand, since the paper's split sets no validation data aside. On the right
# it stops by itself. There the validation loss *rises* while the training loss falls: the networks
# memorise their windows, and grow sure of their wrong answers too. Accuracy can still improve
# meanwhile, and it is accuracy that picks the epoch.
#
# ## Recognition, caught in the act
#
# The paper notices that the nearest neighbours of a test window often come from the same person and
# video. We can count them, on the flicker data.

# %%
knn = evaluation.method("de-knn", window=window, step=step)
experiment = evaluation.Experiment(trials, knn, "stimulus", "segment", seed=seed)
fold, windows = experiment.folds[0], experiment.windows
queries = experiment.examples.select(fold.test).batch()[0].reshape(len(fold.test), -1)
nearest = fold.train[experiment.fit().model.kneighbors(queries, 1)[1][:, 0]]
same = windows.iloc[nearest].reset_index(drop=True) == windows.iloc[
    fold.test
].reset_index(drop=True)
page.say(
    f"In {trials.name}, the nearest neighbour is from the same person for "
    f"{same['subject'].mean():.0%} "
    f"of test windows, and from the same recording for {same['trial'].mean():.0%}. A blind pick "
    f"would find the recording {1 / len(trials):.1%} of the time."
)
page.check(
    "nearly always the person, and the recording several times as often as 1%",
    lambda: same["subject"].mean() > 0.9 and 0.03 < same["trial"].mean() < 0.2,
)

# %% [markdown]
# The spectrum nearly always gives away the person. It finds the very recording far less often, but
# still several times as often as a blind pick among that person's 100 trials would.
#
# ## The paper's claims beside our result
#
# The paper says that its method clearly beats the others, especially on DEAP. Its own table
# supports that for DEAP. On DREAMER, plain k-NN is level with it, at 56.0 against 55.5. And on DEAP
# two baselines, at 2.52 and 2.58, are at chance: they seem not to have trained, which tells us
# little about those methods.
#
# How much of 73.5% is recognition? Only DEAP can say, and the `paper` profile asks it, with a
# **control** in which the videos are dealt to the recordings at random. Our run shows that the
# split allows all of it to be. It does not show that it is: DEAP has 1,280 recordings to tell apart
# where we have 72, and there k-NN, our best recogniser but one, gets only 11.2%.
#
# ```{admonition} Where Part III departs from the paper
# :class: dropdown
#
# Except for the stand-in runs, these hold under the `paper` and `paper-dreamer` profiles too.
#
# - **Formulas.** Our copy of the paper lacks its equations. We rebuilt them from its prose and its
#   released code, which also gave the constants that the text leaves out.
# - **The epoch.** The released code keeps the epoch with the lowest loss *on the test fold*. The
#   paper does not mention that, and we keep the last. With `peek` we also report the epoch with the
#   best test accuracy, and {doc}`claims_ledger` accepts a published score anywhere between the
#   two.
# - **The loss** is the paper's softmax cross-entropy. The released code has a sigmoid for each
#   class.
# - **Scaling.** Raw signals get one z-score, fitted to the training windows and clipped at 10. The
#   paper is silent; an older released script scales all the data so, and the five-fold one does not
#   scale. We add no filter.
# - **The complete graph** has three layers, which is our choice.
# - **Baselines.** Band powers come from Welch spectra and, except for k-NN, are standardised.
#   ST-GCN is the smallest of the three released sizes, with self-loops and a normalised adjacency.
#   IAG gains a ReLU before its LSTM, and its graph is penalised before normalisation, not after.
#   DGCNN's graph is symmetric and starts with 0.01 on every edge, and its coefficients have fixed
#   starting values. The released RACNN does not run as it stands, so ours is a repair, on a 9 × 9
#   grid for every cap.
# - **Graphs.** Table III and Fig. 5 use 1,024 evenly spaced test windows of the first fold. The
#   number of repeats, five, is ours.
# - **Our stand-in runs** have narrow networks (a width of 32 for the graph networks, 16 for RACNN
#   and 4 for ST-GCN), 14 of EEGMAT's channels, and higher rates than the paper's. The data that
#   chose their settings are tested in other folds, which can flatter every method a little. The
#   repairs of RACNN and ST-GCN were made for their training scores, and tuned like the rest, but
#   after the originals had been tested.
# - **Timings.** We do not rerun the GPU timings of Section 4.1.3. {doc}`../reference/performance`
#   has ours, on a CPU.
#
# On the flicker recordings, we chose the band on validation data, but only after a first setting
# had scored at chance on test trials, so those trials are not quite unseen.
# ```
#
# ## Summary
#
# - Held-out segments share no sample with training, but they share every recording.
# - Recognition alone can give a score of the published size, and the best recognisers may know
#   nothing about the stimulus.
# - A baseline at chance may simply not have trained.
#
# ## Exercises
#
# ```{exercise}
# :label: video-graph
#
# Build the heart of DGCNN, a network with one learned graph for all windows, and find out how it
# earns its score.
#
# 1. Write `OneGraph`. It has an adjacency matrix as a parameter, which starts as the identity. It
#    multiplies the features of each band by that matrix, mixes the bands into 16 maps with a ReLU,
#    and gives all the maps to a dense layer.
# 2. Put it in the place of `dgcnn`'s network, with `replace(method, build=...)`.
# 3. Score it on held-out segments of the flicker data, with the real labels and with
#    `control=True`, and then on held-out trials. Ask `evaluation.fits` how well it trained.
# ```
#
# ```{solution-start} video-graph
# :class: dropdown
# ```


# %% tags=["answer"]
class OneGraph(nn.Module):
    """A graph convolution whose adjacency matrix is learned."""

    def __init__(self, n_bands, n_channels, n_outputs):
        """Make `self.graph`, the mixing of the bands, and the dense layer."""
        super().__init__()
        self.graph = nn.Parameter(torch.eye(n_channels))
        self.mix = nn.Conv1d(n_bands, 16, 1)
        self.dense = nn.Linear(16 * n_channels, n_outputs)

    def forward(self, x):
        """Turn features (batch, bands, channels) into logits."""
        return self.dense(self.mix(x @ self.graph).relu().flatten(1))


# %% tags=["check"]
with exercises.trying(
    OneGraph, hint="Wrap the matrix in nn.Parameter, and use it first."
):
    torch.manual_seed(0)
    network, x = OneGraph(5, 6, 3), torch.randn(4, 5, 6)
    assert network(x).shape == (4, 3), f"The logits have the shape {network(x).shape}."
    assert any(p is network.graph for p in network.parameters()), (
        "The graph cannot learn."
    )
    network(x).square().sum().backward()
    assert network.graph.grad.any(), "No gradient reaches the graph."
    nn.init.zeros_(network.graph)
    assert torch.allclose(network(x), network(-x)), "Something passes an empty graph."


# %%
def one_graph(problem):
    return OneGraph(*problem.shape, problem.n_outputs)


mine = evaluation.method(
    "dgcnn", window=window, step=step, epochs=5 * epochs, learning_rate=0.01
)
mine = replace(mine, name="one graph", build=one_graph)
right, fitted = {}, {}
for name, hold_out, control in [
    ("Held-out segments", "segment", False),
    ("Their control", "segment", True),
    ("Held-out trials", "trial", False),
]:
    entry = evaluation.Experiment(trials, mine, "stimulus", hold_out, control=control)
    run = entry.run([0])
    right[name] = (run["true"] == run["predicted"]).mean()
    fitted[name] = evaluation.fits(entry, [0])["training_score"].item()
    page.say(f"{name}: {right[name]:.2f}, and {fitted[name]:.2f} on the training data.")
real, dealt, new = right.values()
page.check("All is recognition", lambda: min(real, dealt) > 0.08 > new)
page.check("About two in five", lambda: all(0.3 < x < 0.5 for x in fitted.values()))

# %% [markdown]
# Guessing gets 0.05, and this small network gets about two in five of its training windows right.
# It beats a guess on held-out segments too, and does as well when the labels mean nothing. On new
# trials it is back at chance. All that it had learned was to recognise some of the recordings.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: video-count
#
# The paper says that the test segment is chosen at random for each of 1,280 recordings. How many
# training windows would that give on average? It reports 56,320 or 58,880.
#
# Write `n_training(segment)`. A 60 s trial has 3 s windows, one a second, and five
# 12 s segments. Return how many windows do not overlap segment number `segment`, counted from 0.
# ```
#
# ```{solution-start} video-count
# :class: dropdown
# ```


# %% tags=["answer"]
def n_training(segment):
    """A 60 s trial has 3 s windows, one a second, and five 12 s segments. Return how
    many windows do not overlap segment number `segment`, counted from 0.
    """
    starts = np.arange(58)
    return np.sum((starts + 3 <= 12 * segment) | (starts >= 12 * (segment + 1)))


# %% tags=["check"]
exercises.check(
    n_training,
    ((2,), 44),
    ((0,), 46),
    ((4,), 46),
    hint="Windows start at 0, 1, ..., 57 s. One that only touches the border is clear.",
    slips={"Windows that straddle a border are dropped too.": 48},
)

# %%
sizes = 1280 * np.array([n_training(segment) for segment in range(5)])
page.say(
    f"About {sizes.mean():,.0f}. One segment for all gives {sizes.min():,} or {sizes.max():,}."
)

# %% [markdown]
# This is how we know that the segment was shared.
#
# ```{solution-end}
# ```
