# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # One table for every method
#
# The lasting idea of {cite:t}`aracena` is not a classifier. It is that every method should hand in
# the same thing, a prediction for each video and person, so that anyone can score it and anyone can
# add a row. We build that here. Which of the methods beat a constant answer on people they have not
# seen?
#
# *Covers Sections 4.1, 4.3 and 5.* You will learn to
#
# - read a matrix of predictions along both axes,
# - test a method against a baseline, person by person,
# - add a method of your own.
#
# **Prerequisites:** {doc}`wavelet_features` and {doc}`per_channel_cnn`.
# **Time:** 70 minutes.

# %% tags=["parameters"]
dataset = "simulated"
root = None
subjects = None
labels = ["thirds(valence)", "state"]  # the simulator plants only the second
own_methods = []  # your own, each as "file.py:function"
n_folds = 4  # of people; None leaves one out at a time
maps = 2  # the CNN's filters a channel
epochs = 6  # the paper has 50
normalise_head = True  # add a row for the CNN with our repair
diagonal = True  # discriminants as in the authors' code
seed = 0
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
import itertools
import tempfile
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

from eegbook import data, evaluation, exercises, features, page, plots, studies

plots.use_style()

# The record; or on the paper's own data, this run.
result = partial(page.result, "unified_evaluation", live=dataset == "deap")

options = {
    "simulated": {"state": 1.0, "n_subjects": 10, "n_stimuli": 9, "duration": 6},
    "deap": {"peripheral": ["GSR"]},
}.get(dataset, {})
trials = data.load(dataset, root, subjects, **options)

# %% [markdown]
# ## Your own method in ten lines
#
# A method is one function that returns a scikit-learn estimator or a PyTorch module. It may take a
# `problem`, which has the shape of an example, the number of outputs and the training data. Ours is
# a *random forest*: a vote among decision trees, each grown on a random sample of the training
# trials.


# %%
def forest(problem):
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier(n_estimators=100, class_weight="balanced")


mine = evaluation.method(forest, features="power")  # or "raw", "statistics", "wavelets"

# %% [markdown]
# Saved in a file, the same function runs from the command line, with no change to the library:
#
# ```sh
# eegbook evaluate --dataset sam40 --label task --hold-out subject \
#     --method mine.py:forest -s features power
# ```
#
# It now joins the methods of this part, all on the same folds of people. We leave out ALREE, which
# repeats LREE. The CNN runs as published, and again with the repair of {doc}`per_channel_cnn`.

# %% tags=["records"]
methods = {name: name for name in ["stats-svm", "stats-mlp"]}
for kind, classifier in itertools.product(["ree", "lree"], ["knn", "lda", "qda"]):
    name = f"{kind}-{classifier}"
    methods[name] = evaluation.method(name, diagonal=diagonal and classifier != "knn")
for repair in sorted({False, normalise_head}):
    cnn = evaluation.method(
        "channel-cnn", maps=maps, epochs=epochs, normalise_head=repair
    )
    methods[cnn.name] = cnn
methods |= {m.name: m for m in [mine, *map(evaluation.method, own_methods)]}

rated, results = {}, {}
for label in labels:
    rated[label] = evaluation.with_label(trials, label)
    settings = {"n_folds": n_folds, "seed": seed, "scheduler": scheduler}
    marked = [
        (
            {"method": name},
            evaluation.Experiment(rated[label], m, label, "subject", **settings),
        )
        for name, m in methods.items()
    ]
    results[label] = studies.run_marked(marked)

# %% [markdown]
# ## The matrix O
#
# The paper's common format is a matrix $O$ whose entry $o_{ij}$ is the class predicted for stimulus
# $i$ and person $j$. A trial that is missing is a gap. Looking at $O$ shows things that an accuracy
# cannot.

# %% tags=["records"]
label = labels[0]
shown = {
    name: results[label].query("method == @name")
    for name in ("stats-svm", "lree-qda", cnn.name)
}
matrices = {
    "true": evaluation.prediction_matrix(shown["stats-svm"], rated[label], "true")
}
matrices |= {
    name: evaluation.prediction_matrix(run, rated[label]) for name, run in shown.items()
}

# %% tags=["hide-input", "records"]
long = pd.concat(
    {name: m.stack().rename("value") for name, m in matrices.items()}, names=["matrix"]
).reset_index()
note = (
    f"{results[label]['fold'].nunique()} folds of people; CNN with {maps} maps and "
    f"{epochs} epochs"
)
page.keep("matrices", long, trials, f"{label}, {note}")


# %% tags=["live"]
def show_matrices(long, source, caption):
    fig, axes = plt.subplots(2, 2, figsize=(7.5, 4.8), sharex=True, sharey=True)
    for ax, (name, part) in zip(
        axes.flat, long.groupby("matrix", sort=False), strict=True
    ):
        matrix = part.pivot(index="stimulus", columns="subject", values="value").loc[
            part["stimulus"].unique()
        ]
        plots.class_matrix(ax, matrix, sorted(long["value"].dropna().unique()))
        ax.set_title(name)
        ax.label_outer()
    plots.legend(axes[0, 0])
    alt = "Four grids of stimuli by people, coloured by class: the truth and three methods."
    page.figure(fig, caption, source, alt=alt)


show_matrices(long, [trials, label], "This short run: the truth, and three methods.")

# %% [markdown]
# The recorded run is on SAM-40, with the stress rating in three classes.

# %% tags=["hide-input"]
recorded_matrices = result("matrices")
caption = "A method's answers vary less within a person than the true classes do."
show_matrices(recorded_matrices, recorded_matrices, caption)


def steadiness(matrix):
    """The mean share of a person's trials that have their commonest class."""
    people = matrix.groupby("subject")["value"]
    return people.value_counts(normalize=True).groupby("subject").max().mean()


page.check(
    caption,
    lambda: recorded_matrices.groupby("matrix").apply(steadiness).idxmin() == "true",
    recorded_matrices,
)

# %% [markdown]
# One colour means a constant answer. Vertical stripes mean that the method responds to the person
# and not to the stimulus. A matrix made elsewhere can be read from a CSV file and scored like our
# own, along either axis. We try that on a matrix from this page's own run, which by default is on
# simulated data.

# %%
with tempfile.TemporaryDirectory() as folder:
    matrices["lree-qda"].to_csv(Path(folder, "theirs.csv"))
    theirs = evaluation.read_matrix(Path(folder, "theirs.csv"), rated[label], label)
for axis in ("subject", "stimulus"):
    along = evaluation.score(theirs, by=[axis]).query("metric == 'accuracy'")["value"]
    page.say(
        f"By {axis}, the accuracy of lree-qda runs from {along.min():.2f} to {along.max():.2f}."
    )

# %% [markdown]
# ## Against the majority class
#
# For each person we subtract the accuracy of the constant answer from the method's. If the method
# is neither better nor worse, those differences are as likely to be negative as positive, so we
# flip their signs at random to get a *p*-value. With a dozen methods one may well look good by
# luck, and Holm's correction allows for that {cite:p}`holm1979`. It multiplies the smallest of $m$
# such values by $m$, the next by $m - 1$, and so on.

# %% tags=["records"]
everything = pd.concat(results.values())
scores = evaluation.score(everything, spread=True)
paired = pd.concat(
    evaluation.compare(table).assign(label=name) for name, table in results.items()
)

# %% tags=["hide-input", "records"]
page.keep("scores", scores, trials, note)
page.keep("paired", paired, trials, note)

# %% tags=["live"]
paper = page.published("aracena_accuracy")


def show_scores(scores, paired, source, caption):
    fig, axes = plt.subplots(
        1, scores["label"].nunique(), figsize=(7.5, 4), sharey=True, squeeze=False
    )
    order = list(scores["method"].unique())
    for ax, (name, part) in zip(
        axes[0], scores.groupby("label", sort=False), strict=True
    ):
        plots.scores(ax, part, "accuracy", rows="method")
        ax.set_title(name)
    axes[0, 0].plot(
        paper["value"] / 100,
        paper["method"].replace("alree-knn", "lree-knn").map(order.index),
        "x",
        color="black",
        label="published (DEAP)",
    )
    plots.legend(axes[0, 0])
    alt = "Accuracy of every method for each label, with intervals and the published values."
    page.figure(fig, f"{caption} Bars are 95% intervals.", source, alt=alt)
    table = paired.pivot(
        index="method", columns="label", values=["gain", "p_holm"]
    ).swaplevel(axis=1)
    page.table(
        table.loc[order].sort_index(axis=1),
        "Gain over the majority class, and its corrected p.",
        [source, paired],
    )


show_scores(scores, paired, [trials, note], "This short run.")

# %% [markdown]
# Here is the recorded run again, for the stress rating and also for SAM-40's four tasks. The
# crosses are the paper's scores, on other data and another label. A small *p* beside a negative
# gain means reliably *worse* than the constant answer.

# %% tags=["hide-input"]
recorded, recorded_paired = result("scores"), result("paired")
caption = "In new people, four methods find the task, and none the rating."
show_scores(recorded, recorded_paired, recorded, caption)
beat = recorded_paired.query("gain > 0 and p_holm < 0.05")
for name, part in recorded_paired.groupby("label", sort=False):
    wins = (beat["label"] == name).sum()
    page.say(
        f"For {name}, {wins} of {len(part)} methods beat the majority class after correction."
    )
found = {"stats-svm", "stats-mlp", "channel-cnn, normalised head", "forest"}
page.check(
    "four find the task, and none the rating",
    lambda: set(beat["method"]) == found and set(beat["label"]) == {"task"},
    recorded,
)

# %% [markdown]
# No method finds the stress rating in new people, so that label cannot rank them. Four find the
# task: the two classifiers of the six statistics, the repaired CNN, and our forest on band power.
#
# ## When electrodes become samples
#
# A wavelet feature array has axes for people, videos, electrodes and bands, and must be flattened
# into samples and features. (A *sample* here is scikit-learn's word for an example, one row of the
# matrix.) DEAP has 32 people *and* 32 electrodes, so a mix-up of those two axes gives a matrix of
# the expected shape. In the paper's released code, a sample is one electrode during one video,
# described by all the people. The other electrodes of the same recordings are then in the training
# set, with the same label.
#
# What is that worth? We give each stimulus a random label, so that nothing carries over to a new
# stimulus, and arrange the same features in several ways. `cube` has the axes (people, stimuli,
# electrodes, bands), and `swapped` makes a row of each stimulus and electrode, as the released code
# does. The last layout goes a step beyond the released code, and first subtracts each electrode's
# mean over the stimuli.

# %% tags=["records"]
meta = trials.metadata
showing = meta.groupby(["subject", "stimulus"]).cumcount()
item = meta.groupby(["stimulus", showing]).ngroup().to_numpy()
lree = np.array(
    [features.wavelet_energies(x, trials.sfreq, "lree") for x in trials.signals]
)

n_people, n_items, n_electrodes = (
    meta["subject"].nunique(),
    item.max() + 1,
    lree.shape[1],
)
cube = np.zeros((n_people, n_items, n_electrodes, 3))  # the last axis is the bands
cube[pd.factorize(meta["subject"])[0], item] = lree
items = np.arange(n_items)


def swapped(values):
    return values.transpose(1, 2, 0, 3).reshape(-1, n_people * 3), items.repeat(
        n_electrodes
    )


layouts = {  # the samples, and the stimulus of each
    "a trial": (cube.reshape(-1, n_electrodes * 3), np.tile(items, n_people)),
    "an electrode of a trial": (
        cube.reshape(-1, 3),
        np.tile(items.repeat(n_electrodes), n_people),
    ),
    "an electrode of a stimulus": swapped(cube),
    "the same, centred": swapped(cube - cube.mean(axis=1, keepdims=True)),
}

# %% [markdown]
# Each layout is tested on random samples, and on stimuli that were held out whole.

# %% tags=["hide-input", "records"]
classifiers = {"k-NN": KNeighborsClassifier(5), "diagonal QDA": GaussianNB()}
classifiers["QDA"] = QuadraticDiscriminantAnalysis(
    solver="eigen", shrinkage=0.1, tol=1e-12
)
rng = np.random.default_rng(seed)
deals = [("random", rng.permutation(n_items) % 3) for _ in range(5)]
if dataset == "deap":  # where a video has a label of its own
    valence = meta.groupby(item)["valence"].mean()
    deals.append(("real", pd.factorize(evaluation.thirds(valence))[0]))

rows = []
for (kind, dealt), layout, name in itertools.product(deals, layouts, classifiers):
    samples, stimulus = layouts[layout]
    splits = {
        "random samples": KFold(4, shuffle=True, random_state=seed).split(samples),
        "new stimuli": GroupKFold(4).split(samples, groups=stimulus),
    }
    for split, folds in splits.items():
        said = cross_val_predict(classifiers[name], samples, dealt[stimulus], cv=folds)
        rows.append([kind, layout, name, split, np.mean(said == dealt[stimulus])])
keys = ["labels", "a sample is", "classifier", "tested on"]
leak = pd.DataFrame(rows, columns=[*keys, "accuracy"])
leak = leak.groupby(keys, sort=False, as_index=False).mean()
leak_note = "LREE; the random labels go by stimulus, and are dealt five times"
page.keep("leak", leak, trials, leak_note)


# %% tags=["live"]
def show_leak(leak, caption):
    table = leak.pivot_table("accuracy", keys[:2], keys[:1:-1], sort=False).sort_index(
        axis=1
    )
    page.table(
        table,
        caption,
        leak,
        digits=2,
    )


show_leak(
    page.result("unified_evaluation", "leak", live=True), "Accuracy in this short run."
)

# %% tags=["hide-input"]
recorded_leak = result("leak")
caption = "With the axes swapped, random samples give a high accuracy on three random classes."
show_leak(recorded_leak, caption)
swapped_axes = recorded_leak["a sample is"].str.contains("stimulus|centred")
leaks = swapped_axes & (recorded_leak["tested on"] == "random samples")
page.check(
    "only the swapped axes pass 0.8",
    lambda: (
        recorded_leak["accuracy"][leaks].min()
        > 0.8
        > 0.36
        > recorded_leak["accuracy"][~leaks].max()
    ),
    recorded_leak,
)

# %% [markdown]
# With a trial as the sample, every classifier is near a third or below, as it should be. With the
# axes swapped, in the third row, all three pass 0.8 on labels that mean nothing. On new stimuli
# that is gone; scores even fall below a third, because holding out a stimulus makes its class rarer
# in training.
#
# This shows a mechanism, and not that the published score arose by it. One thing counts against
# that idea: the mix-up lifts k-NN too, and the paper's k-NN has only 41%, less than a constant
# answer. On DEAP, the table also has rows for the videos' real labels.
#
# ## The paper's claims beside our result
#
# The paper concludes that wavelet features and a learned CNN are comparable, near 70%, and that
# statistical features trail at 45%. We cannot confirm or refute those figures without DEAP. But the
# paper, which names leave-one-out as its test, says only for the SVM what was left out: a person.
# One score equals the majority rate, one is the best of a search, and one may rest on the layout
# above. Released code need not be the code behind a number, so that last point is a possibility and
# no finding. The paper's remedy is the right one: the same split, the same output, and one table.
#
# The paper is frank about its limits, in Section 5. It had to guess at what the original studies
# left out, it found that the choice of evaluation moves the results, and its own code mixed MATLAB
# with Lua, which few readers could run together. The first two limits apply to our replication as
# well.
#
# ```{admonition} Where Part IV departs from the paper
# :class: dropdown
#
# These hold under the `paper` profile too.
#
# - **Labels.** As in the paper, each video has one label for all its viewers. We take the thirds of
#   the viewers' mean valence. The released code has a table of its own, probably DEAP's online
#   ratings, so a few videos may differ: it has 9, 18 and 13 in the three classes, and
#   {doc}`emotion_datasets` prints ours.
# - **Statistics.** We use the 60 s of each video. The released code includes the 3 s before it, and
#   standardises on all the data. The small network trains by L-BFGS.
# - **Wavelets.** The released code's choice of levels is not public, so we take those that hold
#   alpha, beta and gamma. A sample is one trial, as the text says. The discriminants are diagonal,
#   as released.
# - **The CNN.** Its maps, hidden units, batch size and decay are ours. We search one setting at a
#   time, momentum included, with a normalised head, since without one it does not train. The paper
#   does not say what it left out for this method, and we hold out people.
# ```
#
# ## Summary
#
# - When every method hands in the same matrix of predictions, anyone can score it.
# - Compare methods person by person, and correct for the number of comparisons.
# - Mixing up two axes of equal length can leak labels without raising an error.
#
# ## Exercises
#
# ```{exercise}
# :label: unified-pair
#
# Is the forest better than `lree-lda` on the last label? Compare them person by person.
# `evaluation.compare(ours, rival)` gives the *p*-value.
#
# Write `paired_gain(ours, theirs, person)`. It returns the mean over people of our
# share of right answers less theirs.
# ```
#
# ```{solution-start} unified-pair
# :class: dropdown
# ```


# %% tags=["answer"]
def paired_gain(ours, theirs, person):
    """Return the mean over people of our share of right answers less theirs."""
    difference = np.asarray(ours, float) - np.asarray(theirs, float)
    return pd.Series(difference).groupby(np.asarray(person)).mean().mean()


# %% tags=["check"]
exercises.check(
    paired_gain,
    (([1, 1, 1, 0], [0, 0, 0, 1], [1, 1, 1, 2]), 0),
    (([1, 1], [0, 1], [1, 2]), 0.5),
    hint="Average within each person first.",
    slips={"Each person counts once, however many trials they have.": 0.5},
)

# %%
last = results[labels[-1]].sort_values("trial")
ours, rival = (last[last["method"] == name] for name in ("forest", "lree-lda"))
gain = paired_gain(
    *(run["true"] == run["predicted"] for run in (ours, rival)), ours["subject"]
)
page.say(
    f"The forest gains {gain:+.3f}, with p = {evaluation.compare(ours, rival)['p'][0]:.2f}."
)

# %% [markdown]
# Pairing removes how hard each person is, so it can separate methods whose intervals overlap.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: unified-smallest
#
# With five people, as in eNTERFACE'06, what is the smallest two-sided *p* that this test can give?
#
# Write `sign_flip_p(gains)`. Return the share of all choices of signs whose sum is
# at least as far from 0 as that of `gains`.
# ```
#
# ```{solution-start} unified-smallest
# :class: dropdown
# ```


# %% tags=["answer"]
def sign_flip_p(gains):
    """Return the share of all choices of signs whose sum is at least as far from 0 as
    that of `gains`.
    """
    signs = np.array(list(itertools.product([-1, 1], repeat=len(gains))))
    return np.mean(abs(signs @ gains) >= abs(gains.sum()) - 1e-12)


# %% tags=["check"]
exercises.check(
    sign_flip_p,
    (([1, 2, 3],), 0.25),
    (([3, 2, -1],), 0.5),
    hint="Try every combination of signs, the observed one included.",
    slips={"Two-sided: count the large negative sums too.": 0.125},
)

# %%
page.say(f"{sign_flip_p(np.ones(5))}, when all five improve.")

# %% [markdown]
# No number of trials can make up for having too few people.
#
# ```{solution-end}
# ```
