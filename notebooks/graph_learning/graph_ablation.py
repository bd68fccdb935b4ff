# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # An ablation study: taking the graph apart
#
# An **ablation** changes one part of a model at a time to see what it contributes. {cite:t}`jang`
# try three samplers with five settings of the layers, and conclude that the sampler matters and the
# layers hardly do. With fifteen noisy numbers, how would we know?
#
# *Covers Section 4.3, Table II.* You will learn to
#
# - run a grid over samplers and layers,
# - split its variation between two factors,
# - use cells that ought to be equal as a yardstick.
#
# **Prerequisites:** {doc}`video_identification`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
dataset = "thielen2021"
root = None
subjects = [1]
channels = None  # all
deal = None  # a number of made-up stimuli, to deal to the recordings at random
sfreq = 120
band = [6, 30]  # None leaves the signal unfiltered
window = 2.1  # the paper has 3.0
step = 2.1  # the paper has 1.0
cells = ["sto 2+skip", "det 2+skip", "con 2+skip"]  # None for all 15
width = 32  # the paper has 256 for DEAP and 512 for DREAMER
epochs = 6
learning_rate = 0.001  # the paper has 0.0001, for 30 epochs
normalise_head = True  # our repair; False is the paper's network
swapped_layers = "2+skip"  # the cells whose graphs we swap
peek = False  # also score the epoch that does best on the test segments
folds = [0]  # of five; None for all
seed = 0
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook import data, evaluation, exercises, page, plots, studies

plots.use_style()

# The record; or on the paper's own data, this run.
result = partial(page.result, "graph_ablation", live=dataset in ("deap", "dreamer"))

# %% [markdown]
# ## The grid, rerun
#
# Each *cell* of the grid is the network of the last chapter with another sampler or number of
# layers, under the paper's split by time segments. Data other than DEAP or DREAMER are a stand-in.

# %% tags=["records"]
trials = data.load(dataset, root, subjects, channels=channels, band=band, sfreq=sfreq)
trials = studies.dealt_stimuli(trials.crop(60), deal)
options = {
    "window": window,
    "step": step,
    "width": width,
    "learning_rate": learning_rate,
}
methods = studies.graph_cells(
    cells, epochs=epochs, normalise_head=normalise_head, **options
)
settings = {"scheduler": scheduler, "every_epoch": peek}
runs = studies.graph_experiments(trials, methods, [seed], **settings)
marked = []
for cell, (experiment,) in runs.items():
    sampler, layers = cell.split()
    marked.append(({"sampler": sampler, "layers": layers}, experiment))

# %% tags=["hide-input", "records"]
# The section on swapping graphs needs these networks themselves, so they come first and are kept.
swaps = []
for marks, experiment in marked:
    if marks["layers"] == swapped_layers:
        swaps.append(studies.graph_swaps(experiment, folds).assign(**marks))

# %% tags=["records"]
predictions = studies.run_marked(marked, folds).assign(epoch_by="last")
if peek:
    predictions = pd.concat(
        [predictions, evaluation.peek(predictions).assign(epoch_by="test")]
    )
scores = evaluation.score(
    predictions, by=["sampler", "layers", "epoch_by"], spread=True
)
scores = scores.query("metric == 'accuracy'")

# %% tags=["hide-input", "records"]
note = (
    f"held-out segments, width {width}, {epochs} epochs at rate {learning_rate}, "
    f"{len(folds or range(5))} of 5 folds, one seed"
    + ", normalised head"
    * normalise_head
)
source = [trials, f"{deal} labels dealt at random" if deal else ""]
page.keep("scores", scores, source, note)
if swaps:
    swaps = evaluation.score(pd.concat(swaps), by=["sampler", "graphs"], spread=True)
    page.keep("swaps", swaps.query("metric == 'accuracy'"), source, note)


# %% tags=["live"]
def show(scores, caption):
    fig, ax = plt.subplots(figsize=(7.5, 1.2 + 0.14 * len(scores)))
    plots.scores(ax, scores, "accuracy", rows="layers", hue="sampler")
    ax.set(xlim=(0, None), ylabel="layers")
    plots.legend(ax)
    alt = "Accuracy for each setting of the layers, a colour for each sampler."
    page.figure(
        fig, f"{caption} Bars are 95% intervals over recordings.", scores, alt=alt
    )


show(
    page.result("graph_ablation", "scores", live=True).query("epoch_by == 'last'"),
    "The cells of this short run.",
)

# %% [markdown]
# The recorded run tests each of its cells on all five folds. It uses EEGMAT, whose one-minute
# recordings give the paper's own numbers of windows. We deal twelve made-up "videos" to its 72
# recordings at random, so a network can score only by recognising the recording. That makes a task
# of about the paper's difficulty, under the paper's split.

# %% tags=["hide-input"]
both = result("scores")
both = both.assign(layers=both["layers"].astype(str))
recorded = both.query("epoch_by == 'last'")
show(recorded, "Every cell names the dealt label about four times in five.")

paper = page.published("jang_ablation")
printed = paper.rename(columns={"sd": "fold_sd"})
printed = printed.assign(text=studies.over_folds(printed, 1, 1), whose=paper["dataset"])
whose = both["epoch_by"].map({"last": "ours", "test": "ours, epoch chosen on test"})
rows = pd.concat(
    [printed, both.assign(text=studies.over_folds(both, 100, 1), whose=whose)]
)
table = rows.pivot_table("text", ["sampler", "layers"], "whose", "first", sort=False)
caption = "Accuracy in percent, with its standard deviation over the folds."
page.table(table.rename_axis(columns=None), caption, [paper, recorded])

# %% [markdown]
# ## Did the networks train?
#
# Before comparing cells, look at the loss. The head of this network reads a plain sum of messages,
# thousands of positive numbers that are much alike for every window. Adam moves each weight by
# about the learning rate, so one update can shift a hidden unit far, and for all windows at once.
# A ReLU that is off for every input passes no gradient, and is called *dead*.
#
# We train the first cell in three ways. The paper describes the first. The authors' released code
# has the second, a sigmoid and a yes-or-no loss for each class in place of the softmax. The third
# is our repair, batch normalisation of what the head reads.
#
# To count the living units we need the output of a layer inside the network.
# `register_forward_hook` gives the layer a function to call with its input and output whenever it
# runs.

# %%
ways = {
    "softmax loss": {},
    "sigmoid loss": {"loss": "sigmoid"},
    "normalised head": {"normalise_head": True},
}
first, probes = next(iter(methods)), {}
for way, change in ways.items():
    (method,) = studies.graph_cells(
        [first], epochs=epochs, **options, **change
    ).values()
    probes[way] = evaluation.Experiment(
        trials, method, "stimulus", "segment", seed=seed
    )


# %%
def live_units(experiment):
    model, hidden = experiment.fit().model.cpu().requires_grad_(False), []
    model[1].head[1].register_forward_hook(lambda layer, x, y: hidden.append(y))
    rows = np.random.default_rng(seed).permutation(experiment.folds[0].train)[:256]
    for x, _ in experiment.examples.select(rows).batches(32):
        model(torch.from_numpy(x))
    return (torch.cat(hidden) > 0).any(dim=0).sum().item()


alive = [live_units(experiment) for experiment in probes.values()]
fits = evaluation.fits(list(probes.values()), [0]).assign(
    setting=list(ways), live=alive
)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(7.5, 2.5))
for ax, (way, experiment) in zip(axes, probes.items(), strict=True):
    plots.learning_curves(ax, evaluation.learning_curves(experiment, [0]))
    ax.set_title(way)
plots.legend(axes[0])
alt = "Three curves of training loss by epoch, each against the loss of a constant answer."
about = f"{first}, width {width}, rate {learning_rate}"
caption = (
    "With a normalised head the loss falls furthest. The sigmoid has its own scale."
)
page.figure(fig, caption, [trials, about], alt=alt)
names = {"training_score": "training score", "constant_score": "constant answer"}
names["live"] = f"live units of {width}"
page.table(
    fits.set_index("setting")[list(names)].rename(columns=names).rename_axis(None),
    "Only the normalised head keeps every unit alive. The scores are balanced accuracy on "
    "the training windows; a live unit fires for at least one of 256 of them.",
    [trials, about, fits],
    digits=2,
)
page.check("many units die", lambda: max(alive[:2]) <= 26 < alive[2] == width)
page.check("fits best", lambda: fits["training_score"].idxmax() == fits.index[-1])
page.check("the sigmoid learns more", lambda: np.diff(fits["training_score"])[0] > 0)

# %% [markdown]
# In the default run about half of the units die under either loss. So the sigmoid does not prevent
# the deaths, though it learns more with the units that are left. The repair keeps them all, and
# fits the training windows best.
#
# The trouble is largely of our making. To save time we use a head an eighth as wide as the paper's,
# at ten times its rate or more. At its own size and rate, the paper's network
# {doc}`fits real EEG <../reference/training>` without help. The recorded networks have the repair,
# and here is how they trained.

# %% tags=["hide-input"]
curves = result("curves").query(
    "method.str.contains('head') or dataset in ['deap', 'dreamer']"
)
curves = curves.assign(
    sampler=curves["method"].str.extract(r"\((\w+),")[0].fillna("con")
)
fig, ax = plt.subplots(figsize=(7.5, 2.8))
plots.learning_curves(ax, curves.query("fold == 0 and seed == 0"), hue="sampler")
plots.legend(ax)
alt = "A bundle of falling loss curves, one for each cell."
page.figure(fig, "Every cell fits its training windows (first fold).", curves, alt=alt)

# %% [markdown]
# ## Sampler or layers?
#
# Write each cell as the overall mean, plus an effect of its sampler, plus an effect of its layers,
# plus a remainder. The sums of squares of the three parts add up to the variation of the whole
# table, so we can say what share each one has.


# %%
def shares(table):
    grid = table.pivot(index="layers", columns="sampler", values="value").to_numpy()
    grid = grid - grid.mean()
    sampler, layers = grid.mean(axis=0, keepdims=True), grid.mean(axis=1, keepdims=True)
    parts = {"sampler": sampler, "layers": layers, "remainder": grid - sampler - layers}
    return {
        name: 100 * np.mean(part**2) / np.mean(grid**2) for name, part in parts.items()
    }


tables = {f"published, {name}": part for name, part in paper.groupby("dataset")}
tables["ours"] = recorded.assign(value=100 * recorded["value"])
split = pd.DataFrame({name: shares(table) for name, table in tables.items()}).T
caption = (
    "Percent of each table's variation. Only on DEAP is the sampler's the largest."
)
page.table(split, caption, [paper, recorded], digits=0)

# %% [markdown]
# Pure noise would not give zeros here. Fifteen cells can differ from their mean in 14 independent
# ways, or *degrees of freedom*, and noise spreads evenly over them. The sampler has 2 and the
# layers 4, so noise alone gives them about 14% and 29%.
#
# ## A free yardstick
#
# Under DET as released, the skip layer has no effect on anything. So "2" and "2+skip" are the same
# model trained twice, and so are "3" and "3+skip". The gaps between these *twins* show what chance
# does to a cell; it moves a sampler's mean of five cells about half as far. For the published rows
# this holds only if the released code made them; the paper's text gives DET the same softmax as
# STO, under which the skip layer would matter.


# %%
def yardstick(table):
    det = table[table["sampler"] == "det"].set_index("layers")["value"]
    gaps = {
        f"DET {k} against {k}+skip": abs(
            det.get(k, np.nan) - det.get(f"{k}+skip", np.nan)
        )
        for k in "23"
    }
    return gaps | {
        "range of sampler means": np.ptp(table.groupby("sampler")["value"].mean())
    }


gaps = pd.DataFrame({name: yardstick(table) for name, table in tables.items()}).T
caption = "Points of accuracy. Only on DEAP do the samplers differ more than any twins."
page.table(gaps, caption, [paper, recorded], digits=1)
page.check("near 0.8", lambda: recorded["value"].between(0.74, 0.84).all(), both)
page.check(
    "one pair of twins differs more than the samplers",
    lambda: gaps.loc["ours"].iloc[:2].max() > gaps.loc["ours"].iloc[2],
    both,
)

# %% [markdown]
# ## What is the graph for?
#
# The paper's idea is that each window gets a graph of its own. If that matters, a trained network
# should suffer when we hand it some other graph. We try another test window's, and the mean graph
# of the training windows, which is the same for every input. As a yardstick we also let it sample
# its own graph a second time.

# %% tags=["hide-input"]
swapped = result("swaps")
fig, ax = plt.subplots(figsize=(7.5, 2.6))
plots.scores(ax, swapped, "accuracy", rows="graphs", hue="sampler")
ax.set(xlim=(0, None), ylabel="the graph that it is given")
plots.legend(ax)
alt = "Accuracy of three samplers under four kinds of graph."
page.figure(fig, "Given other graphs, the networks score as before.", swapped, alt=alt)
own = swapped.query("graphs == 'its own'")
losses = {
    name: evaluation.contrast(rows, own)
    for name, rows in swapped.groupby("graphs", sort=False)
}
losses = 100 * pd.DataFrame(losses).T.drop("its own")
caption = "The paired change in accuracy is small. In points, with 95% intervals."
page.table(losses, caption, swapped, digits=1)
page.check("within two points", lambda: losses["value"].abs().max() < 2, swapped)
page.check("no worse", lambda: losses.loc["the mean graph", "low"] > -1, swapped)

# %% [markdown]
# The score survives. With another window's graph it stays within two points, and with one fixed
# graph for every window it is no worse at all. So these networks make no use of having a graph for
# each window. Their task is to recognise a recording, for which the electrodes' own signals may be
# enough; on DEAP's videos it could be otherwise, and the `paper` profile asks.
#
# ## The paper's claim beside our result
#
# On DEAP the paper's reading is fair: DET leads by about seven points, much more than its twins
# differ. On DREAMER the twins differ more than the samplers do, and the paper rightly claims little
# there. Ours is like DREAMER. Every cell is near 0.8, and one pair of twins differs more than the
# samplers do, so the shares of our table's variation are shares of noise. That is a narrow model on
# other data.
#
# One caution concerns the headline. The model of Table I is CON with 3+skip, and on DREAMER that is
# the best of these fifteen cells, all scored on the same test folds.
#
# ## Summary
#
# - A grid's variation splits into its factors, and noise alone gives each a share.
# - Cells that ought to be equal show how large that noise is.
# - The best of many cells, chosen on test data, overstates its setting.
# - Cells can be compared only if their networks trained.
#
# ## Exercises
#
# ```{exercise}
# :label: ablation-maximum
#
# Suppose that all fifteen cells were equally good, with Gaussian noise as wide as the spread of
# DREAMER's fifteen accuracies. By how much would the best one exceed the truth? Write
# `winners_bonus(n_cells, spread)`.
#
# 1. Draw the noise of 10,000 such tables, and pick each table's best cell.
# 2. Draw every table a second time, as if on new test data.
# 3. Return the picked cells' mean noise in the first draw, and in the second.
# ```
#
# ```{solution-start} ablation-maximum
# :class: dropdown
# ```


# %% tags=["answer"]
def winners_bonus(n_cells, spread):
    """Return the best cell's mean lead over the truth: when picked, and when tested again."""
    picked_on, again = np.random.default_rng(0).normal(0, spread, (2, 10_000, n_cells))
    tables, best = np.arange(10_000), picked_on.argmax(axis=1)
    return picked_on[tables, best].mean(), again[tables, best].mean()


# %% tags=["check"]
exercises.check(
    winners_bonus,
    ((2, 1.0), [1 / np.sqrt(np.pi), 0]),
    ((3, 0.5), [0.75 / np.sqrt(np.pi), 0]),
    hint="Pick on the first draw only, and look the same cells up in the second.",
    slips={"You picked again in the second draw.": [0.564, 0.564]},
    tolerance=0.04,
)

# %%
dreamer = tables["published, DREAMER"]["value"]
luck, kept = winners_bonus(15, dreamer.std())
page.say(
    f"By {luck:.1f} points, of which a second test leaves {kept:z.1f}. The best published "
    f"cell is {dreamer.max() - dreamer.mean():.1f} above the mean."
)

# %% [markdown]
# The best of many equal cells looks just like this one. Choose a setting on validation data, and
# test it once.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ablation-repair
#
# Kill a head, and then save it.
#
# 1. Write `head(n_inputs, width, n_classes)`: a dense layer, a ReLU and a second dense layer, with
#    one more layer in front that keeps the ReLUs alive. Use `nn.Sequential`.
# 2. Write `train_and_count(network, x, y)`. It takes 30 steps of Adam at 0.001, and returns the
#    last loss and the number of hidden units that still fire for any input.
# 3. Imitate the sums of messages: 2,000 numbers near 5, of which a few move a little with the
#    class. Train your head on them with that first layer and without.
# ```
#
# ```{solution-start} ablation-repair
# :class: dropdown
# ```


# %% tags=["answer"]
def head(n_inputs, width, n_classes):
    """Return an nn.Sequential that ends in a dense layer, a ReLU and a dense layer."""
    return nn.Sequential(
        nn.BatchNorm1d(n_inputs, affine=False),
        nn.Linear(n_inputs, width),
        nn.ReLU(),
        nn.Linear(width, n_classes),
    )


def train_and_count(network, x, y):
    """Train such a network, and return its last loss and its number of live units."""
    optimizer = torch.optim.Adam(network.parameters(), lr=0.001)
    for _ in range(30):
        optimizer.zero_grad()
        loss = nn.functional.cross_entropy(network(x), y)
        loss.backward()
        optimizer.step()
    return loss.item(), (network[:-1](x) > 0).any(dim=0).sum().item()


# %% tags=["check"]
with exercises.trying(
    head, train_and_count, hint="Scaling is not enough: take away each input's mean."
):
    torch.manual_seed(0)
    x, y = 5 + 0.1 * torch.randn(32, 2000), torch.arange(32) % 2
    loss, n_alive = train_and_count(head(2000, 16, 2), x, y)
    assert n_alive == 16, f"{n_alive} of 16 units still fire."
    assert loss < 0.2, f"The loss is still {loss:.2f}; guessing gets 0.69."
    _, n_alive = train_and_count(head(2000, 16, 2)[1:], x, y)
    assert n_alive < 8, f"Without the first layer, you count {n_alive} live units."

# %%
torch.manual_seed(seed)
classes = torch.arange(64) % 4
sums = 5 + 0.1 * torch.randn(64, 2000)
sums[:, :200] += 0.1 * torch.eye(4)[classes].repeat(1, 50)
for name, first_layer in {"Without": 1, "With": 0}.items():
    loss, n_alive = train_and_count(head(2000, 32, 4)[first_layer:], sums, classes)
    page.say(f"{name} it, {n_alive} of 32 units fire, and the loss is {loss:.2f}.")

# %% [markdown]
# Adam's first update moves each of 2,000 weights by 0.001, all the same way, and each multiplies a
# 5. That shifts a unit by 10, for every input at once. Centred inputs have mixed signs, so their
# shifts cancel.
#
# ```{solution-end}
# ```
