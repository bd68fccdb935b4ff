# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One benchmark for five papers
#
# Five papers, five data sets, five ways to split them. Their scores cannot be set side by side, so
# nobody can say from them which method is best. Here their classifiers get the same recordings,
# the same test people and the same amount of tuning. Does any network beat a linear model on band
# power, and how many people must it learn from first?
#
# *Goes beyond the papers.* You will learn to
#
# - design a comparison in which only the method changes,
# - read a paired difference, and a curve of score against the size of the training set,
# - measure what a leaky split, and choosing the epoch on test data, add to a score.
#
# **Prerequisites:** {doc}`windows_and_leakage`, and at least one of the five parts.
# **Time:** 60 minutes.

# %% tags=["parameters"]
dataset = "simulated"
root = None
subjects = [1, 2, 3, 4, 5, 6]
label = "liking>5"
stimulus = "stimulus"  # the column that held-out stimuli go by
seconds = 6  # use this much of each trial; None for all of it
methods = ["power-linear", "de-knn", "lree-lda", "dgcnn"]  # None for all
options = {}  # a method's exceptions, such as {"gnn": {"width": 32}}
epochs = 4
patience = None  # stop after so many epochs with no new best on validation
people_folds = [0, 1]  # of five, for the test on new people; None for all
sizes = []  # also learn from only so many people, such as [2, 4]
n_seeds = 1  # runs of each of those
most = [72, 72, 72]  # training, validation and test windows; None for all
folds = [0]  # of three, for the six tests; None for all
seed = 0
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
import torch
from torch import nn

from eegbook import data, evaluation, exercises, page, plots, studies

plots.use_style()
# The record; or with every method on DEAP, this run.
is_own = dataset == "deap" and methods is None
result = partial(page.result, "one_benchmark", live=is_own)

# %% [markdown]
# ## What is held fixed
#
# A fair race changes one thing, the method. These are the same for all.
#
# - **The examples** are 2 s windows, end to end.
# - **The test** is on new people. They are dealt into five folds, so each person is tested once.
# - **The training** is Adam in batches of 32. A network sets a fifth of its people aside, stops
#   when its accuracy on them no longer improves, and goes back to its best epoch. A classical
#   method has no epoch to choose, and learns from them all.
# - **The tuning** is three tries. Each network got three learning rates, and most classical methods
#   three values of their main setting, on one fold's validation people. Each winner was written
#   down before its method was tested.
#
# The recorded run is on SAM-40, and asks which of four tasks a person was doing: resting, doing
# arithmetic, comparing mirror images, or naming colours. Unlike the stress rating of Part I, this
# label can be learned from other people, so there is something to find. It is none of the papers'
# own tasks, and no score here is a reproduction.
#
# Four entrants come from none of the papers. Three are logistic regressions: on band power, on PLV,
# and on the channels' covariance matrix (`riemann-linear`). The fourth is `small-cnn`,
# the network of {doc}`first_network`.

# %% tags=["records"]
trials = data.load(dataset, root, subjects).crop(seconds)
trials = trials.with_labels(stimulus=trials.metadata[stimulus])
apart = studies.benchmark_methods(methods, epochs, options, step=2.0, patience=patience)

# %% tags=["hide-input", "records"]
length = f"the first {seconds} s of each trial" if seconds else "whole trials"
stopping = f", with a patience of {patience}" if patience else ""
note = f"label {label}, {length}, at most {epochs} epochs{stopping}"
five = f"{len(people_folds or range(5))} of 5 folds"

# %% [markdown]
# ## Who beats band power?
#
# People differ far more than good methods do. So we do not set two intervals side by side. We
# subtract band power's score from each method's, person by person, and ask whether that **paired
# difference** is above zero. `spread=True` keeps each person's part in a score, and `contrast`
# does the pairing.

# %% tags=["records-people"]
how = {"folds": people_folds, "scheduler": scheduler}
answers = studies.benchmark_people(trials, label, apart, seeds=[seed], **how)
people = evaluation.score(answers, by=["part", "name"], spread=True)
people = people.query("metric == 'balanced_accuracy'")

# %% tags=["hide-input", "records-people"]
flops = {name: studies.flops_a_window(trials, m, label) for name, m in apart.items()}
people = people.assign(flops=people["name"].map(flops))
page.keep("people", people, trials, f"{note}, {five}, one seed")


# %%
def gains(scores):
    """Each method's score less band power's, with the 95% interval of that difference."""
    power = scores[scores["name"] == "power-linear"]
    rows = scores.groupby("name", sort=False)
    return pd.DataFrame({n: evaluation.contrast(own, power) for n, own in rows}).T


# %% tags=["live"]
def show(people, caption):
    rows = people.set_index("name").sort_values("value", ascending=False)
    level, gain = rows.loc["power-linear", "value"], gains(people).loc[rows.index]
    y, is_network = np.arange(len(rows)), rows["flops"].notna().to_numpy()
    fig, ax = plt.subplots(figsize=(7.5, 1.1 + 0.19 * len(rows)))
    for k, (kind, own) in enumerate(
        {"network": is_network, "classical": ~is_network}.items()
    ):
        ends = level + gain.loc[own, ["low", "high"]].to_numpy().T
        ax.hlines(y[own], *ends, color=plots.COLORS[k])
        ax.plot(rows["value"][own], y[own], "os"[k], color=plots.COLORS[k], label=kind)
    plots.mark_stalled(ax, rows, rows["value"], y)
    ax.axvline(level, color="0.2", linewidth=1, zorder=0, label="band power")
    ax.axvline(rows["baseline"].mean(), color="0.5", linestyle="--", label="chance")
    parts = [f"  ({part})" if part.isupper() else "" for part in rows["part"]]
    ax.set_yticks(y, rows.index + parts)
    ax.set(xlabel="balanced accuracy on new people", ylim=(len(rows) - 0.4, -0.6))
    plots.legend(ax)
    caption += (
        " A bar that misses the solid line differs from band power (paired, 95%)."
    )
    alt = (
        "The methods in order of accuracy, against lines for band power and for chance."
    )
    page.figure(fig, caption, people, alt=alt)


if "power-linear" in apart:
    show(result("people", live=True), "This short run.")
else:
    page.table(people[["name", "value", "low", "high"]], "This short run.", trials)

# %% tags=["hide-input"]
recorded = result("people", "people")
show(recorded, "No network is clearly ahead of band power.")
gain, networks = gains(recorded), recorded.dropna(subset="flops")
better = list(gain.index[gain["low"] > 0])
best = networks.nlargest(1, "value")["name"].item()
GAIN = "gains {value:+.3f} on band power ({low:+.3f} to {high:+.3f})."
page.say(f"The best network, {best}, {GAIN.format(**gain.loc[best])}")
page.check(
    "only the covariance is ahead", lambda: better == ["riemann-linear"], recorded
)
page.check("EEGNet leads the networks", lambda: best == "eegnet", recorded)
level_with = set(networks["name"]) & set(gain.index[gain["high"] > 0])
page.check(
    "the other networks are behind", lambda: level_with == {"eegnet", "gru"}, recorded
)
at_chance = recorded.query("low < baseline")["name"]
page.check("all but one find it", lambda: list(at_chance) == ["small-cnn"], recorded)

# %% [markdown]
# The task is hard: the best methods are right about four times in ten, where guessing gets one in
# four. EEGNet and the GRU, given only the raw signal, come level with band power, and the other
# networks are behind it. The one method that is clearly ahead is another linear model, which also
# reads how the channels vary together. What any of them reads may be eyes and muscles as much as
# the brain.
#
# The network that did so well in {doc}`first_network` is at chance. It weighs each moment of a
# window separately, which suits a response that is locked to the window's start. Nothing here is.
#
# ## Did the networks train?
#
# A low score says something about a network only if it fitted its training data.

# %% tags=["hide-input"]
curves = result("curves", "people").query("fold == 0 and seed == @seed")
names = curves["method"].unique()
n_rows = -(-len(names) // 5)
fig, axes = plt.subplots(n_rows, 5, figsize=(7.5, 0.5 + 1.5 * n_rows), sharey=True)
for ax, name in zip(axes.flat, names, strict=False):
    plots.learning_curves(ax, curves[curves["method"] == name])
    ax.set(ylim=(0, 2.5), title=name.split(",")[0])
    ax.xaxis.get_major_locator().set_params(nbins=3)
for ax in axes.flat[len(names) :]:
    ax.remove()
plots.legend(axes.flat[0])
alt = "A small panel of training and validation loss for each network."
caption = (
    "Most networks overfit within a few epochs; EEGNet does not. The panels show the "
    "first fold, and are cut off at a loss of 2.5."
)
page.figure(fig, caption, curves, alt=alt)
fits = result("fits", "people")
page.check("none stalled", lambda: not fits["stalled"].any(), fits)
page.check("stopped by itself", lambda: fits["epochs"].max() < 60, fits)

# %% [markdown]
# No fit stalled, and each stopped by itself before the limit on epochs. In most panels the two
# losses soon part: what the network learns about its training people does not carry over. EEGNet's
# stay together and fall slowly. Did we stop it too soon? After seeing the scores we ran it again
# for all 60 epochs. That is a favour that no other method got, so it stays out of the race.

# %% tags=["hide-input"]
longer = result("people", "longer")
if not is_own:
    again = gains(pd.concat([recorded.query("name == 'power-linear'"), longer]))
    page.say("It then " + GAIN.format(**again.loc["eegnet"]))
    page.check("still undecided", lambda: again.loc["eegnet", "low"] < 0, longer)

# %% [markdown]
# That is a little more, and still no clear lead.
#
# ## What does arithmetic buy?
#
# We count each network's floating-point operations for one window, as in {doc}`too_flop_counting`.
# The work of computing its features is not included.

# %% tags=["hide-input"]
by_cost = networks.sort_values("flops")
size = (7.5, 1.1 + 0.19 * len(by_cost))
fig, (left, right) = plt.subplots(1, 2, figsize=size, sharey=True)
for ax, column in ((left, "flops"), (right, "value")):
    sns.scatterplot(by_cost, x=column, y="name", color=plots.COLORS[0], ax=ax)
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
plots.mark_stalled(right, by_cost, by_cost["value"], np.arange(len(by_cost)))
level = recorded.set_index("name").loc["power-linear"]
right.axvline(level["value"], color="0.2", linewidth=1, label="band power")
right.axvline(level["baseline"], color="0.5", linestyle="--", label="chance")
left.set(xscale="log", xlabel="FLOPs a window", ylabel="")
right.set_xlabel("balanced accuracy on new people")
plots.legend(right)
alt = "The networks in order of their arithmetic, with each one's accuracy beside it."
caption = "No amount of arithmetic here buys a clear lead over band power."
page.figure(fig, caption, recorded, alt=alt)

# %% [markdown]
# ## How many people does a network need?
#
# A network has to learn what a classical method is told, so it should need more data. We take the
# four methods that led *on validation data*, and band power, and give them fewer people to learn
# from. Everybody is still tested. Each seed draws its own training people, which matters most when
# they are few.

# %% tags=["records-sizes"]
how = {"folds": people_folds, "scheduler": scheduler}
seeds = range(seed, seed + n_seeds)
fewer = studies.benchmark_people(
    trials, label, apart, [*sizes, None], seeds=seeds, **how
)
by_size = evaluation.score(fewer, by=["name", "n_people"], spread=True)
by_size = by_size.query("metric == 'balanced_accuracy'")

# %% tags=["hide-input", "records-sizes"]
runs = "one seed" if n_seeds == 1 else f"{n_seeds} seeds"
page.keep("sizes", by_size, trials, f"{note}, {five}, {runs}")

# %% tags=["live"]
own = by_size.pivot(index="name", columns="n_people", values="value")
page.table(own, "Balanced accuracy in this short run.", [trials, by_size], digits=2)

# %% tags=["hide-input"]
sized = result("sizes", live=False)
by_number = sized.groupby("n_people")
ahead = pd.concat({n: gains(rows) for n, rows in by_number}, names=["n_people", "name"])
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3.1), sharex=True)
lines = {"x": "n_people", "y": "value", "hue": "name", "style": "name", "dashes": False}
order = list(sized["name"].unique())
lines |= {"markers": True, "hue_order": order, "style_order": order}
sns.lineplot(sized, **lines, ax=axes[0])
axes[0].axhline(sized["baseline"].mean(), color="0.5", linestyle="--", label="chance")
plots.mark_stalled(axes[0], sized, sized["n_people"], sized["value"])
sns.lineplot(ahead.reset_index(), **lines, legend=False, ax=axes[1])
for k, name in enumerate(order):
    bars = ahead.xs(name, level="name")
    x = bars.index * 1.04 ** (k - len(order) / 2)
    axes[1].vlines(x, bars["low"], bars["high"], color=f"C{k}", linewidth=0.8)
for ax, title in zip(axes, ["balanced accuracy", "gain over band power"], strict=True):
    ax.set(xscale="log", xlabel="people to learn from", ylabel=title)
    ax.set_xticks(list(by_number.groups), list(by_number.groups))
    ax.minorticks_off()
axes[0].get_legend().remove()
plots.legend(axes[0])
alt = (
    "Accuracy, and its paired difference from band power, against the number of people."
)
caption = "More people help every method about equally. Bars are paired 95% intervals."
page.figure(fig, caption, sized, alt=alt)
steps = sized.pivot(index="n_people", columns="name", values="value").diff()
lowest = ahead["low"].unstack()
page.check(
    "two or three points", lambda: steps.mean().between(0.02, 0.035).all(), sized
)
page.check("EEGNet is never clearly ahead", lambda: lowest["eegnet"].max() < 0, sized)
page.check("at every size", lambda: lowest["riemann-linear"].min() > 0, sized)
page.check("three points", lambda: ahead.loc[(32, "eegnet"), "high"] < 0.035, sized)

# %% [markdown]
# Each doubling of the people adds two or three points on average, and no curve has levelled
# off. EEGNet seems to trail band power with two people, and is level with it from four on. But it
# does not pull away: with 32 people and three seeds, its lead is at most three points, and may be
# none. The covariance model is ahead at every size, though always on the same test people.
#
# So on this task, a network has not started to pay by 32 people. More people may change that, and
# so may a better recipe: stopping on a handful of validation people is noisy, and takes them out of
# training. Where the label lies in the waveform, as in {doc}`first_network`, band power has nothing
# to offer at any size.
#
# ## Does the ranking survive another test?
#
# Most of the papers do not test on new people. So we put some of the methods through six tests,
# from the leakiest to the strictest. Here the windows overlap by half. Of the units that a test
# holds out, a third train, a third validate and a third test, and `most` trims each set to the same
# size under every test. In SAM-40 a held-out "stimulus" is one of three rounds of the four tasks.

# %% tags=["records-tests"]
chosen = studies.benchmark_methods(methods, epochs, options, patience=patience)
predictions = studies.benchmark(
    trials, label, chosen, most, folds=folds, seed=seed, scheduler=scheduler
)
choices = {"validation": predictions, "test": evaluation.peek(predictions)}
both = pd.concat(table.assign(epoch_by=name) for name, table in choices.items())
scores = evaluation.score(both, by=["part", "method", "test", "epoch_by"])
scores = scores.query("metric == 'balanced_accuracy'")

# %% tags=["hide-input", "records-tests"]
cap = "at most {} training, {} validation and {} test windows"
cap = cap.format(*most) if most else "all windows"
three = f"{len(folds or range(3))} of 3 folds"
page.keep("scores", scores, trials, f"{note}, {cap}, {three}")

# %% tags=["live"]
caption = (
    "Balanced accuracy under each test. A bar starts at chance, and its line is the 95% "
    "interval. An orange tip is what peeking adds."
)
alt = "A row of bars for each method and a column for each test."
page.figure(plots.benchmark_grid(scores), caption, [trials, scores], alt=alt)

# %% tags=["hide-input", "hide-output"]
grid = result("scores")
page.figure(plots.benchmark_grid(grid), caption, grid, alt=alt)

# %% tags=["hide-input"]
wide = grid.pivot_table("value", "method", ["epoch_by", "test"], sort=False)
honest, peeking = wide["validation"], wide["test"] - wide["validation"]
overview = pd.DataFrame(
    {
        "winner": honest.idxmax(),
        "its score": honest.max(),
        "band power": honest.loc["power-linear"],
        "peeking adds": peeking.loc[peeking.index.isin(networks["name"])].mean(),
    }
)
caption = "The winner changes with the test. The whole grid is folded above."
page.table(overview.rename_axis(None), caption, grid)
winners = list(overview["winner"].iloc[[0, 1, -1]])
page.check("winners", lambda: winners == ["stats-svm"] * 2 + ["riemann-linear"], grid)
page.check(
    "new trials are harder than new people",
    lambda: (honest["held-out trials"] < honest["held-out people"]).all(),
    grid,
)

# %% [markdown]
# **A leaky test picks another winner.** The SVM on six statistics leads under random windows, and
# does as well there on shuffled labels: it is good at recognising recordings. On new people it
# falls behind band power. The leak is far smaller than in Part I. Here only a third of the windows
# train, neighbours overlap by just half, and the settings were chosen for new people.
#
# **New trials can be harder than new people.** That looks backwards, but consider a model that
# recognises the person and answers with one of their training trials. Of a person's 11 other
# trials, only 2 have the same task, so it is right 18% of the time, *below* chance. Holding out a
# whole round keeps each person's tasks in balance, and the dip is gone.
#
# The last column, for the grid's networks alone, measures a common slip, **peeking**: watching the
# test score during training, and reporting its peak. Each fit noted its test answers after every
# epoch, without being steered by them, so both choices come from the very same training. Here is
# the dishonest one by hand, for the last method of the short live run.

# %%
run = predictions.query("method == method.iloc[-1] and test == 'held-out people'")
run = run[run["fold"] == run["fold"].min()]
epochwise = run.filter(regex="^epoch_").dropna(axis=1).assign(kept=run["predicted"])
curve = epochwise.eq(run["true"], axis=0).groupby(run["true"]).mean().mean()
peeked = evaluation.score(evaluation.peek(run)).set_index("metric")["value"]
np.testing.assert_allclose(curve.max(), peeked["balanced_accuracy"])
page.say(
    f"Validation's epoch scores {curve['kept']:.2f}, and the best {curve.max():.2f}."
)

# %% [markdown]
# ```{admonition} Where the entrants differ from the papers'
# :class: dropdown
#
# - Every network has the shared optimiser, batches and windows in place of its paper's. TOO votes
#   within a trial, and its windows start every second because each must span two steps.
# - To save time, the GRU's input is pooled by 8.
# - `gnn` and `racnn` have a width of 16. They and `channel-cnn` have the normalised head of
#   {doc}`graph_ablation`.
# - Without that repair, `racnn` lost every unit of its head in one fold of five, at both rates that
#   we ran. So it was repaired and tuned anew, after those runs had been scored.
# - `lree-qda` and `fbcsp-svm` were not tuned.
# - The people who chose the settings are tested in other folds, which can flatter every method a
#   little. Part I's networks were tuned in bfloat16.
# ```
#
# ## Summary
#
# - To compare methods, give them the same examples, folds and training, and change one thing.
# - On SAM-40's tasks no network clearly beats band power, and a linear model on covariance does.
# - A ranking under a split that shares recordings need not be the ranking on new people.
# - Choosing the epoch on test data can only raise a score, even that of a model at chance.
#
# ## Exercises
#
# ```{exercise}
# :label: benchmark-peek
#
# Let a network guess among four classes, afresh in each epoch, on 96 validation and 96 test trials.
# What does it score if validation picks the epoch, and if the test does? Try 5 epochs and 100.
#
# Write `chosen_score(judge, test)`. It returns the mean `test` score at each run's
# best `judge` epoch; both are (runs, epochs).
# ```
#
# ```{solution-start} benchmark-peek
# :class: dropdown
# ```


# %% tags=["answer"]
def chosen_score(judge, test):
    """Return the mean `test` score at each run's best `judge` epoch; both are (runs, epochs)."""
    return test[np.arange(len(test)), judge.argmax(axis=1)].mean()


# %% tags=["check"]
exercises.check(
    chosen_score,
    (([[3, 1], [0, 2]], [[0.2, 0.6], [0.9, 0.4]]), 0.3),
    (([[1, 5, 2]], [[0.1, 0.2, 0.3]]), 0.2),
    hint="Find the best epoch of each run, and look it up in the test scores.",
    slips={"That lets the test set choose.": 0.75},
)

# %%
for n_epochs in (5, 100):
    validation, test = (
        np.random.default_rng(seed).binomial(96, 0.25, (2, 1000, n_epochs)) / 96
    )
    fair, peeked = chosen_score(validation, test), chosen_score(test, test)
    page.say(f"{n_epochs} epochs: {fair:.2f} by validation and {peeked:.2f} by test.")

# %% [markdown]
# An honest choice stays at chance however long we look. Real epochs resemble their neighbours, so
# peeking gains less than this.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: benchmark-entrant
#
# Enter a network of your own: band power, but with filters that are learned.
#
# 1. Write `PowerNet`. A convolution over all channels and 17 samples, with no bias, makes 16
#    filtered signals.
# 2. Take the logarithm of each one's mean square over time, and give those 16 numbers to a dense
#    layer.
# 3. Race it against band power. What must you do before you believe the difference?
# ```
#
# ```{solution-start} benchmark-entrant
# :class: dropdown
# ```


# %% tags=["answer"]
class PowerNet(nn.Module):
    """The log power of 16 learned filters, and a dense layer."""

    def __init__(self, n_channels, n_outputs):
        """Make the convolution and the dense layer."""
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 16, 17, bias=False)
        self.head = nn.Linear(16, n_outputs)

    def forward(self, x):
        """Turn windows (batch, channels, times) into logits (batch, n_outputs)."""
        power = self.filters(x).square().mean(dim=-1)
        return self.head(torch.log(power + 1e-6))


# %% tags=["check"]
with exercises.trying(
    PowerNet, hint="Square, average over time, and then take the log."
):
    torch.manual_seed(0)
    entrant, x = PowerNet(3, 4), torch.randn(5, 3, 200)
    assert entrant(x).shape == (5, 4), (
        f"The logits have shape {tuple(entrant(x).shape)}."
    )
    assert torch.allclose(entrant(-x), entrant(x), atol=1e-4), (
        "The signal's sign matters."
    )
    steps = torch.stack([entrant(scale * x) for scale in (1, 2, 4)]).diff(dim=0)
    assert steps.abs().max() > 1e-3, "The signal's size does not matter."
    assert torch.allclose(*steps, atol=1e-3), (
        "Each doubling should add the same amount."
    )


# %%
def power_net(problem):
    return PowerNet(problem.shape[0], problem.n_outputs)


race = studies.benchmark_methods(["power-linear"], step=2.0)
race["mine"] = evaluation.method(
    power_net, window=2.0, step=2.0, epochs=10, batch_size=32
)
raced = studies.benchmark_people(trials, label, race, folds=people_folds)
raced = evaluation.score(raced, by=["name"], spread=True)
lead = gains(raced.query("metric == 'balanced_accuracy'")).loc["mine"]
page.say("The gain is {value:+.2f}, from {low:+.2f} to {high:+.2f}.".format(**lead))

# %% [markdown]
# The default run tests so few people that even the interval is unreliable. Before you believe a
# gain, test more people, check that the network fitted, and give both sides the same tuning. With
# SAM-40 downloaded, the parameters of the `open` profile test your entrant on all 40 people.
#
# ```{solution-end}
# ```
