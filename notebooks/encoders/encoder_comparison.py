# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Comparing encoders: EEGNet, CNN, GRU and autoencoder
#
# {cite:t}`jolly` train five methods on six tasks and their GRU network has the top accuracy on
# three. Their table has no row for doing nothing. What does it look like with one?
#
# *Covers Section V, Table II.* You will learn to
#
# - recognise a constant answer from its accuracy and F1,
# - compare networks with a linear model, over seeds and trials,
# - see what an encoding is organised by.
#
# **Prerequisites:** {doc}`encoder_architectures`.
# **Time:** 60 minutes.

# %% tags=["parameters"]
tasks = ["thielen2021", "scp1", "finger_movements", "blink"]
skip_missing = False  # leave out the tasks whose data are not here
all_channels = False  # two stand-ins otherwise keep only some electrodes
methods = ["eegnet", "four-cnn", "gru", "autoencoder-knn", "autoencoder-forest"]
budget = 1000  # examples that a network trains on; None for the paper's 100 epochs
gru_pool = 8  # pooling before the GRU, for speed; the paper has none
adadelta_rate = 1.0  # the paper has 0.001; None leaves those autoencoders out
adam_autoencoders = True  # add rows for autoencoders trained by Adam, our repair
training = {}  # options of every network, such as {"patience": 20}
eegnet = {}  # and of EEGNet alone
seeds = [0]
simple = True  # add a classical method for each task
checks = False  # also run EEGNet for longer, on a control, and on unseen people
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
import itertools
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
import torch
from sklearn.decomposition import PCA
from sklearn.metrics import f1_score
from torch import nn

from eegbook import evaluation, exercises, page, plots, studies

plots.use_style()

# %% tags=["hide-input", "records"]
if skip_missing:
    tasks, missing = studies.tasks_at_hand(tasks)
    page.say(f"Left out for want of data: {', '.join(missing) or 'nothing'}.")
OWN = {"ern", "smr", "smr_person", "bmnist", "bmnist_2", "seed", "thoughtviz"}

# The record; or on the paper's own data, this run.
result = partial(page.result, "encoder_comparison", live=set(tasks) <= OWN)

# %% [markdown]
# ## Reading the published table

# %% tags=["hide-input"]
paper = page.published("jolly_scores")
printed = paper.assign(
    text=[
        f"{a:.3f} / {f:.3f}"
        for a, f in zip(paper["accuracy"], paper["f1"], strict=True)
    ]
)
page.table(
    printed.pivot(index="method", columns="task", values="text"),
    "Accuracy / F1. The GRU has the top accuracy on ern, seed and thoughtviz.",
    paper,
)

# %% [markdown]
# Suppose that a model always gives the commonest of $K$ classes, and so has accuracy $a$. That
# class has an F1 of $2a/(1+a)$ and the others have 0, so macro-F1 is $2a / (K(1+a))$. The paper
# does not say which F1 it gives, and we take it to be this one. We can look for published cells
# near that value.

# %%
n_classes = paper["task"].map(
    {"ern": 2, "smr": 4, "bmnist": 11, "bmnist_2": 2, "seed": 3, "thoughtviz": 10}
)
constant = paper.assign(
    f1_if_constant=2 * paper["accuracy"] / (n_classes * (1 + paper["accuracy"]))
)
close = constant.query("f1 - f1_if_constant < 0.02").drop(columns="source")
page.table(close, "Cells whose F1 is within 0.02 of a constant answer's.", paper)

# %% [markdown]
# On the error task all three networks are, in effect, giving one answer. Their ranking there means
# nothing.
#
# ## The comparison, rerun
#
# We follow the paper's protocol. A data set's own split is used if it has one. Otherwise a quarter
# is tested and a quarter of the rest validates, and the best epoch on validation is kept; we judge
# that by balanced accuracy. With `simple`, we add a classical method that suits the task. For the
# flicker code that is *templates*, which correlate the signal with each class's mean waveform. For
# rhythms it is CSP or band power, and otherwise a *ridge* classifier, which is penalised least
# squares on the samples. Tasks other than the paper's six are stand-ins, and the default live run
# is very short.
#
# Under the paper's optimiser the autoencoder {doc}`hardly moves <../reference/training>` from its
# random start, and its code is then a random projection. So we also train it with Adam.

# %% tags=["records"]
OPTIONS = {"gru": {"pool": gru_pool}, "eegnet": eegnet}


def experiment(task, method, seed, budget=budget, more=None, **settings):
    options = training | OPTIONS.get(method, {}) | (more or {})
    if method.startswith("autoencoder"):  # its loss has no classes
        options.pop("class_weights", None)
    settings |= {"seed": seed, "scheduler": scheduler, "all_channels": all_channels}
    return studies.task_experiment(
        task, method, budget=budget, options=options, **settings
    )


# %% tags=["records-scores"]
marked = []
for task, method, seed in itertools.product(tasks, methods, seeds):
    versions = {method: {}}
    if method.startswith("autoencoder"):
        adadelta = {"optimizer": "adadelta", "learning_rate": adadelta_rate}
        versions = {method: adadelta} if adadelta_rate else {}
        versions |= (
            {f"{method}, Adam": {"optimizer": "adam"}} if adam_autoencoders else {}
        )
    for row, more in versions.items():
        marked.append(
            ({"name": task, "method": row}, experiment(task, method, seed, more=more))
        )
runs = [studies.run_marked(marked)]
for task, seed in itertools.product(tasks if simple else [], seeds):
    classical = studies.simple_method(task, seed, all_channels=all_channels)
    runs.append(classical.assign(name=task))

# %% [markdown]
# Most of these splits share people between training and test, and the paper's for SEED shares
# recordings. With `checks`, we also run EEGNet on shuffled labels, on new people, and for three
# times as long.

# %% tags=["hide-input", "records-scores"]
for task in tasks if checks else []:
    variants = {"eegnet, control": {"control": True}}
    if budget:
        variants["eegnet, longer"] = {"budget": 3 * budget}
    elif training.get("patience"):
        variants["eegnet, longer"] = {"more": {"epochs": 300, "patience": None}}
    usual = experiment(task, "eegnet", seeds[0])
    shared = evaluation.audit(usual.windows, usual.folds[0])["shared_people"]
    if shared >= 5:
        variants["eegnet, new people"] = {"hold_out": "subject", "test_share": None}
    for name, settings in variants.items():
        for seed in seeds if "longer" in name else seeds[:1]:
            run = experiment(task, "eegnet", seed, **settings).run()
            runs.append(run.assign(name=task, method=name))

scores = evaluation.score(pd.concat(runs), by=["name", "method"], auc=True, spread=True)
scores = pd.concat(scores[scores["name"] == task] for task in tasks)

# %% tags=["hide-input", "records"]
length = (
    f"about {budget:,} training examples a network in batches of 32" if budget else ""
)
given = {"GRU pooling": gru_pool, "AdaDelta rate": adadelta_rate, "seeds": len(seeds)}
given |= training | {f"EEGNet's {name}": value for name, value in eegnet.items()}
parts = [
    length or "at most 100 epochs",
    "all channels" * all_channels,
    *(f"{name.replace('_', ' ')} {value}" for name, value in given.items() if value),
]
note, source = ", ".join(filter(None, parts)), ", ".join(tasks) + " (real EEG)"

# %% tags=["hide-input", "records-scores"]
page.keep("scores", scores, source, note)


# %% tags=["live"]
def fair(scores):
    """Each task's balanced accuracy; or its AUC, where one class is rare."""
    names = {"^(templates|csp|samples|power).*": "classical"}
    return studies.fair_scores(scores).replace({"method": names}, regex=True)


def panels(names, height, **shared):
    """A figure, and a panel for each name."""
    shape = -(-len(names) // 4), min(len(names), 4)
    size = (7.5, 0.4 + height * shape[0])
    fig, axes = plt.subplots(*shape, figsize=size, squeeze=False, **shared)
    for ax in axes.flat[len(names) :]:
        ax.remove()
    return fig, dict(zip(names, axes.flat, strict=False))


def show(scores, caption):
    rows = fair(scores).query("not method.str.startswith('eegnet,')")
    height = 0.8 + 0.16 * rows["method"].nunique()
    fig, axes = panels(rows["name"].unique(), height, sharey=True)
    for name, ax in axes.items():
        own = rows[rows["name"] == name]
        plots.scores(ax, own, own["metric"].iloc[0], rows="method")
        ax.set_title(name)
    plots.legend(ax)
    alt = "A panel for each task, with each method's score, interval and baseline."
    caption += " The 95% intervals resample seeds, and trials or people."
    page.figure(fig, caption, rows, alt=alt)


show(result("scores", live=True), "This short run.")

# %% [markdown]
# The short run, folded above, gives a network a few dozen updates, and any that did not fit is
# ringed. The recorded one trains each for up to the paper's 100 epochs, on all electrodes, with
# three seeds. It adds three open data sets: imagined movement (`eegmmidb`), a rare picture among
# frequent ones (`muse_p300`), and mental arithmetic (`eegmat`). The rare picture is scored by
# **AUC**, the chance that a rare example gets a higher score than a frequent one, where guessing
# gets 0.5.

# %% tags=["hide-input"]
recorded = result("scores")
show(recorded, "No encoder wins everywhere, and a classical method is seldom beaten.")
rows = fair(recorded)
values = rows.pivot_table("value", "name", "method", sort=False)
five = values.filter(regex="^(eegnet$|four-cnn|gru|autoencoder)")


def clearly(method, other):
    """The tasks on which the paired 95% interval puts `method` ahead."""
    sides = (rows[rows["method"] == one].groupby("name") for one in (method, other))
    ours, theirs = (dict(list(side)) for side in sides)
    return {t for t in ours if evaluation.contrast(ours[t], theirs[t])["low"] > 0}


page.check(
    "only EEGNet, on blinks",
    lambda: (
        [(m, t) for m in five for t in clearly(m, "classical")] == [("eegnet", "blink")]
    ),
    recorded,
)
page.check(
    "clearly ahead of all five",
    lambda: (
        set.intersection(*(clearly("classical", m) for m in five))
        == {"thielen2021", "eegmmidb"}
    ),
    recorded,
)
unclear = (
    rows[rows["method"].isin(five)].eval("low < baseline").groupby(rows["name"]).all()
)
page.check(
    "on three tasks",
    lambda: set(unclear.index[unclear]) == {"finger_movements", "eegmmidb", "eegmat"},
    recorded,
)

# %% [markdown]
# In paired comparisons, only one of the five is ever clearly ahead of the classical method:
# EEGNet, on blinks. On `thielen2021` and `eegmmidb` the classical method is clearly ahead of all
# five. There it is fitted to each person, while one network serves everybody, so the race is not
# quite even. And on three tasks every interval of the five includes chance. Most of these sets have
# a few hundred training examples, which is little for a network.

# %% tags=["hide-input", "hide-output"]
printed = printed.rename(columns={"task": "name", "text": "published"})
cells = recorded.pivot(index=["name", "method"], columns="metric", values="value")
cells = cells.filter(["accuracy", "macro_f1", "auc"]).reset_index()
cells["task"], cells["name"] = cells["name"], cells["name"].replace("smr_person", "smr")
cells = cells.merge(printed[["name", "method", "published"]], how="left")
cells = (
    cells.set_index(["task", "method"]).drop(columns="name").dropna(axis=1, how="all")
)
caption = (
    "Table II's two metrics, and AUC where there are two classes: means over seeds."
)
page.table(cells, caption, [recorded, paper] if "published" in cells else recorded)

# %% [markdown]
# ## Did the networks train?
#
# A network that trails a classical method may be the wrong tool, or may not have finished
# learning. Its curves help to tell.

# %% tags=["hide-input"]
curves = result("curves").query("method in ['eegnet', 'four-cnn', 'gru']")
first = curves.groupby(["dataset", "method"])["fit"].transform("min")
curves = curves[curves["fit"] == first]
if len(curves):
    fig, axes = panels(curves["dataset"].unique(), 1.8)
    for name, ax in axes.items():
        own = curves[curves["dataset"] == name]
        plots.learning_curves(ax, own, hue="method")
        ax.set(title=name, ylim=(0, 2 * own["constant_loss"].max()))
        ax.xaxis.get_major_locator().set_params(nbins=3)
    plots.legend(ax)
    alt = "A panel for each task, with three networks' training and validation loss."
    caption = "The CNN and the GRU soon overfit, and EEGNet learns slowly (first seed)."
    page.figure(fig, caption, curves, alt=alt)
fits = result("fits").query("not control")
stalled = fits.loc[fits["stalled"], ["dataset", "method"]].to_numpy().tolist()
page.check("one fit stalled", lambda: stalled == [["eegmat", "gru"]], fits)

# %% [markdown]
# The two large networks mostly learn their training examples by heart, and on most tasks their
# validation loss soon climbs. More epochs would not help them. The GRU's also has spikes, plainest
# on `blink`. Its states vary so little that the running means of batch normalisation need only lag
# slightly to spoil its answers. Validation passes over such epochs. One run on `eegmat` ended on
# one, and is the only recorded fit on real labels to count as stalled.
#
# EEGNet has the opposite trouble: on some tasks it is still improving at the paper's limit of 100
# epochs. So we also gave it 300, with no early stop.

# %% tags=["hide-input"]
variants = values.filter(regex="^(classical|eegnet)").rename_axis(
    index=None, columns=None
)
caption = (
    "EEGNet gains from longer training on two tasks, and its controls are at chance. "
    "Scores are as in the first figure. New people are tried where a split shares five or more."
)
listed = recorded[~recorded["method"].str.match("four-cnn|gru|autoencoder")]
page.table(variants, caption, listed, digits=2)
more = values.get("eegnet, longer", np.nan) - values.get("eegnet", np.nan)
page.check(
    "about ten points",
    lambda: (
        more[["thielen2021", "eegmmidb"]].between(0.08, 0.12).all()
        and more.drop(["thielen2021", "eegmmidb"]).max() < 0.04
    ),
    recorded,
)
page.check(
    "no new lead", lambda: clearly("eegnet, longer", "classical") == {"blink"}, recorded
)
controls = rows.query("method == 'eegnet, control'")
page.check("at chance", lambda: controls.eval("low < baseline < high").all(), recorded)

# %% [markdown]
# Longer training adds about ten points on `thielen2021` and `eegmmidb`, so part of the gap there
# was impatience. It gives EEGNet no new lead over a classical method. Every control is at chance,
# so there is no sign that EEGNet scores by recognising recordings. That is weak evidence: each is
# one seed, and the one on `scp1` stalled.
#
# ## What is in an encoding?
#
# We project EEGNet's encodings of the first task's test set onto the two directions in which they
# vary most, found by principal component analysis (PCA), and colour the same dots twice. Only the
# first five classes get a colour.

# %% tags=["records-encodings"]
tested, encodings = experiment(tasks[0], "eegnet", seeds[0]).inspected()
plane = PCA(2, svd_solver="full").fit_transform(encodings)
dots = tested[["true", "subject", "stalled"]].assign(x=plane[:, 0], y=plane[:, 1])

# %% tags=["hide-input", "records-encodings"]
page.keep("encodings", dots.round(2), f"{tasks[0]} (real EEG)", note)


# %% tags=["live"]
def show_dots(dots, caption):
    """Draw the dots, and return the share of their variance that each colouring explains."""
    fig, axes = plt.subplots(1, 2, figsize=(7.5, 3.4), sharex=True, sharey=True)
    plane, shares = dots[["x", "y"]], {}
    for ax, (title, column) in zip(axes, COLOURINGS.items(), strict=True):
        means = plane.groupby(dots[column]).transform("mean")
        shares[title] = means.var().sum() / plane.var().sum()
        first = dots[dots[column].isin(np.unique(dots[column])[:5])]
        first = first.sort_values(column).astype({column: str})
        sns.scatterplot(dots, x="x", y="y", color="0.85", s=10, ax=ax)
        sns.scatterplot(first, x="x", y="y", hue=column, style=column, s=18, ax=ax)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2), "ncols": 5}
        sns.move_legend(ax, title=None, columnspacing=0.6, handletextpad=0, **place)
        ax.set_title(f"by {title}: {shares[title]:.0%} of this variance")
        ax.set(xlabel="first component", ylabel="second component")
    alt = "The same cloud of dots, coloured by class and by person."
    page.figure(fig, caption, dots, alt=alt)
    return shares


COLOURINGS = {"class": "true", "person": "subject"}
shares = show_dots(result("encodings", live=True), "This short run.")

# %% tags=["hide-input"]
recorded_dots = result("encodings")
caption = "The encoding's main directions say more about the person than the class."
shares = show_dots(recorded_dots, caption)
page.check(caption, lambda: shares["person"] > 2 * shares["class"], recorded_dots)

# %% [markdown]
# Nobody told the network who was who. Its head needs only that the classes be separable in *some*
# directions, and a two-dimensional picture shows only the largest.
#
# ## The paper's claim beside our result

# %% tags=["hide-input"]
page.check(
    "ahead only on finger_movements",
    lambda: clearly("gru", "eegnet") == {"finger_movements"},
    recorded,
)
page.check(
    "behind on scp1 and blink",
    lambda: clearly("eegnet", "gru") == {"scp1", "blink"},
    recorded,
)

# %% [markdown]
# In the paper the GRU leads clearly on SEED and ThoughtViz, the two tasks of short windows, and by
# 0.002 on the error task. Ours is clearly behind EEGNet on `scp1` and `blink`. It is ahead only on
# `finger_movements`, which has our shortest examples, and where neither is clearly above chance. So
# we find no support for the GRU as the encoder for every task. Nor do we refute the paper's table:
# its two clear wins had tens of thousands of examples or more, and a large network may need them.
#
# Note also that every cell is a separately trained network. What is universal is the architecture,
# and the next chapter tries sharing the weights.
#
# The paper's conclusion says that the GRU beats the best earlier result on every task but SMR. Its
# own figures allow us to check that.

# %% tags=["hide-input"]
earlier = page.published("jolly_earlier")
gru = (
    paper.query("method == 'gru'")
    .set_index("task")["accuracy"]
    .rename("the GRU's accuracy")
)
table = earlier.drop(columns="source").join(gru, on="task")
caption = "The GRU beats the best earlier result in three of the six tasks."
page.table(table.rename(columns={"value": "earlier best"}), caption, [earlier, paper])

# %% [markdown]
# It does so on the digits and on ThoughtViz. On SEED it is well behind, as the paper's Section V
# concedes, and on ERN there is no AUC to compare.
#
# ```{admonition} Where Part V departs from the paper
# :class: dropdown
#
# These hold under the `paper` profile too.
#
# - **Data.** SEED is each person's first session, which gives the paper's 318,090 windows; it does
#   not say which it used. ERN is the 16 people whose labels are public. SMR runs twice: on all nine
#   people, as the text says, and as `smr_person` on the one that the released code reads. The
#   ledger judges the second, for the reason in the first exercise.
# - **Scaling.** Signals get one z-score, fitted to the training examples and clipped at 10. The
#   released loaders do not scale.
# - **Layers.** {doc}`encoder_architectures` gives the repairs that the printed layers need. The
#   GRU network takes from the released code its two batch normalisations, its dense layer of 100
#   units and its dropout of 0.25.
# - **EEGNet** has the released code's 4 filters of 32 samples and dropout of 0.25, but not its
#   normalisation across electrodes. On the stand-ins it has the usual 8 filters of half a second,
#   and dropout of 0.5.
# - **The epoch** is picked on a quarter of the training data, by accuracy as the paper says; on the
#   stand-ins, by balanced accuracy. The released code scores the last epoch.
# - **Seeds.** We average three runs, where the paper has one.
#
# The record of the stand-ins also trains in batches of 32, stops after 20 epochs with no new best,
# and trains the autoencoders by Adam. No method is tuned. On `muse_p300` the three classifying
# networks and the ridge weigh the two classes equally, as in the last exercise. We added that after
# a first run, in which most of those fits gave a constant answer on their own training data.
# ```
#
# ## Summary
#
# - Accuracy and macro-F1 together give away a constant answer.
# - A network's score needs a classical method beside it. On these small sets it seldom does better.
# - The largest directions of an encoding may belong to the person and not the class.
#
# ## Exercises
#
# ```{exercise}
# :label: comparison-grid
#
# Table I gives SMR 5,184 trials, from nine people with 288 training and 288 test trials each. On
# how many was it tested? Write `possible_sizes(accuracies, largest)`.
#
# 1. For each size up to `largest`, find the whole number of right answers that comes nearest to
#    each accuracy.
# 2. Keep the sizes at which all of those round, at three places, to the published accuracies.
# ```
#
# ```{solution-start} comparison-grid
# :class: dropdown
# ```


# %% tags=["answer"]
def possible_sizes(accuracies, largest):
    """Return the sizes of test set, up to `largest`, that can give all the accuracies."""
    n = np.arange(1, largest + 1)[:, None]
    nearest = np.round(np.asarray(accuracies) * n) / n
    fits = abs(nearest - np.asarray(accuracies)) <= 0.0005 + 1e-9
    return n[fits.all(axis=1), 0]


# %% tags=["check"]
exercises.check(
    possible_sizes,
    (([0.333, 0.5], 13), [6, 12]),
    (([0.714], 14), [7, 14]),
    hint="One size must fit every accuracy, to within 0.0005.",
)

# %%
sizes = possible_sizes(paper.query("task == 'smr'")["accuracy"], 400).tolist()
page.say(f"Of the sizes up to 400, these fit all five accuracies: {sizes}.")
page.check("288, and few others", lambda: 288 in sizes and len(sizes) < 4)

# %% [markdown]
# Hardly any size fits, and 288 does. By accident that has a chance of about $0.29^5$, or 0.2%. The
# test set was probably one person's. A set of over 1,000 would fit any accuracies, so this is a
# hint and no proof.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: comparison-digits
#
# On BMNIST the autoencoder with a forest looks like a constant answer, at 27.5%. Suppose that this
# is the class with no digit. What would a model score that spots it perfectly, and knows nothing
# about the digits? Write `spot_and_guess(share, n_others)`.
#
# 1. Draw 20,000 labels: class 0 with the chance `share`, and the others equally often.
# 2. Answer 0 exactly when that is right, and otherwise one of the others at random.
# 3. Return the accuracy, and the macro-F1 from scikit-learn's `f1_score`.
# ```
#
# ```{solution-start} comparison-digits
# :class: dropdown
# ```


# %% tags=["answer"]
def spot_and_guess(share, n_others):
    """Return the accuracy and macro-F1 of finding one class and guessing the rest."""
    rng = np.random.default_rng(0)
    is_other = rng.random(20_000) >= share
    true, said = is_other * rng.integers(1, n_others + 1, (2, 20_000))
    return np.mean(true == said), f1_score(true, said, average="macro")


# %% tags=["check"]
exercises.check(
    spot_and_guess,
    ((0.5, 2), [0.75, 2 / 3]),
    ((0.2, 4), [0.4, 0.4]),
    hint="The guess for another class is never 0, and is drawn apart from the truth.",
    tolerance=0.02,
)

# %%
free = spot_and_guess(0.275, 10)
best = paper.query("task == 'bmnist'")[["accuracy", "f1"]].max()
page.say(
    "It gets an accuracy of {:.2f} and an F1 of {:.2f}. The best published are {:.2f} and "
    "{:.2f}.".format(*free, *best)
)
page.check("no room", lambda: (best < np.array(free) + 0.02).all())

# %% [markdown]
# On that reading, the published scores leave almost no room for knowledge of the digit.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: comparison-constant
#
# Make a network give a constant answer, and then cure it. One example in ten is of a rare class,
# and its one feature is higher by one standard deviation.
#
# 1. Write `class_weights(y)`. It returns a weight for each class, such that all classes have the
#    same total weight and the mean weight of an example is 1.
# 2. Write `train_weighted(x, y, weights)`. It trains a dense layer on all of `x` for 200 steps of
#    Adam at a rate of 0.05, with these weights in the cross-entropy, and returns it.
# 3. Compare equal weights with yours, by accuracy and by the share of the rare class that is found.
# ```
#
# ```{solution-start} comparison-constant
# :class: dropdown
# ```


# %% tags=["answer"]
def class_weights(y):
    """Return a weight for each of the classes 0, 1, ... in the tensor `y`."""
    counts = torch.bincount(y)
    return len(y) / (len(counts) * counts)


def train_weighted(x, y, weights):
    """Return a dense layer, trained under the weighted cross-entropy."""
    network = nn.Linear(x.shape[1], len(weights))
    optimizer = torch.optim.Adam(network.parameters(), lr=0.05)
    for _ in range(200):
        optimizer.zero_grad()
        nn.functional.cross_entropy(network(x), y, weight=weights).backward()
        optimizer.step()
    return network


# %% tags=["check"]
with exercises.trying(
    class_weights, train_weighted, hint="cross_entropy has an argument `weight`."
):
    torch.manual_seed(0)
    few = torch.tensor([0, 0, 0, 0, 1])
    got = np.round(class_weights(few).tolist(), 3).tolist()
    assert got == [0.625, 2.5], f"Four and one should get [0.625, 2.5], not {got}."
    blank = torch.zeros(5, 1)  # with nothing to go on, the weighted shares remain
    for given_weights, share in (([1.0, 1.0], 0.2), ([1.0, 4.0], 0.5)):
        layer = train_weighted(blank, few, torch.tensor(given_weights))
        got = layer(blank).softmax(dim=1)[0, 1]
        assert abs(got - share) < 0.02, (
            f"Under {given_weights} the rare class should get {share}, not {got:.2f}."
        )

# %%
torch.manual_seed(0)
y = (torch.arange(4000) % 10 == 0).long()
x = torch.randn(4000, 1) + y[:, None]
(x_train, x_test), (y_train, y_test) = x.chunk(2), y.chunk(2)
outcome = {}
for name, weights in {
    "Equal": torch.ones(2),
    "Balanced": class_weights(y_train),
}.items():
    said = train_weighted(x_train, y_train, weights)(x_test).argmax(dim=1)
    outcome[name] = (said == y_test).float().mean(), said[y_test == 1].float().mean()
    page.say(
        "{} weights: accuracy {:.2f}, rare class found {:.0%}.".format(
            name, *outcome[name]
        )
    )
page.check("nearly constant", lambda: outcome["Equal"][1] < 0.12)
page.check("seven in ten", lambda: np.allclose(outcome["Balanced"], 0.7, atol=0.06))

# %% [markdown]
# With equal weights the answer is nearly constant, and that is no bug: the feature seldom outweighs
# odds of nine to one. Balanced weights find about seven in ten of the rare class, and *lower* the
# accuracy. So a constant answer need not mean that a network learned nothing. AUC would tell, and
# the paper's Table II gives none for the error task.
#
# ```{solution-end}
# ```
