# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Regression: predicting the rating itself
#
# "Like" and "dislike" throw away most of a nine-point scale. Can the same networks predict the
# number? {cite:t}`moon` report a root-mean-square error (RMSE) of 1.228 points. Whether that is
# good depends on a figure that the paper does not give: the error of not looking at the EEG.
#
# *Covers Section IV-B, Table III.* You will learn to
#
# - turn a classifier into a regressor,
# - judge an RMSE against the right baseline,
# - recognise a model that has retreated to the mean.
#
# **Prerequisites:** {doc}`preference_classification`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
dataset = "simulated"
root = None
subjects = None
original = False  # DEAP's unprocessed files, which have all of the paper's bands
rating = "liking"
seconds = 7  # use this much of each trial; None for all of it
epochs = 4
batch_size = 64
options = {}  # more options of the methods, such as {"patience": 4}
main_method = "plv-cnn1"  # the paper's best is plv-cnn3
main_folds = [0, 1]  # of five; None for all
grid_features = ["psd", "plv"]  # and "pcc", "te"
grid_networks = ["cnn1"]  # and "cnn2", "cnn3"
grid_tests = ["window", "trial"]  # and "subject"
grid_folds = [0]
n_random_orders = 1  # the paper averages three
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

# The record; or on the paper's own data, this run.
result = partial(page.result, "score_regression", live=dataset == "deap")

# %% [markdown]
# ## The score to beat
#
# For ratings $y_i$ and predictions $\hat y_i$,
#
# $$
# \mathrm{RMSE} = \sqrt{\frac{1}{n}\sum_{i=1}^{n} (\hat y_i - y_i)^2}.
# $$
#
# Suppose that we always answer the same number $c$. The squared error is then the variance of the
# ratings plus $(c - \bar y)^2$. So the best constant is the mean, and its RMSE is the standard
# deviation. A model has learned something only if it does better than that.

# %%
files = {"original": True, "sfreq": 128} if original else {}
loaded = data.load(dataset, root, subjects, **files).crop(seconds)
trials = evaluation.with_label(loaded, rating)
y = trials.metadata[rating].to_numpy(float)
trials = trials.with_labels(**{rating: y})

constants = np.linspace(y.min(), y.max(), 200)
errors = np.sqrt(((y - constants[:, None]) ** 2).mean(axis=1))
np.testing.assert_allclose(errors.min(), y.std(), rtol=1e-3)

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.5))
sns.histplot(y, discrete=True, shrink=0.9, ax=left)
left.set(xlabel=f"{rating} (points)", ylabel="trials")
right.plot(constants, errors)
right.axhline(y.std(), color="0.5", linestyle="--", label="standard deviation")
right.set(xlabel="constant answer (points)", ylabel="RMSE (points)", ylim=(0, None))
right.legend()
page.figure(
    fig,
    f"The ratings, and the error of each constant answer. The best one has RMSE {y.std():.2f}.",
    trials,
    alt="A histogram of ratings, and a U-shaped error curve that is lowest at their mean.",
)

# %% [markdown]
# ## From two outputs to one
#
# The network now ends in a single number. The paper names only cross-entropy as its loss, which
# does not apply to a rating, so we choose the squared error. We standardise the ratings with the
# training set's mean and spread, and convert the outputs back to points. The library does this
# whenever the label is a column of real numbers.
#
# The tests are those of {doc}`preference_classification`.

# %% tags=["records"]
training = {"epochs": epochs, "batch_size": batch_size} | options
method = evaluation.method(main_method, **training)

length = f"the first {seconds} s of each trial" if seconds else "whole trials"
setting = f"{rating}, {length}, " + method.settings.replace("=", " ").replace("_", " ")

# %% tags=["records-main"]
predictions = studies.three_ways(
    trials, method, rating, "window", folds=main_folds, seed=seed, scheduler=scheduler
)
main = evaluation.score(predictions, by=["test"], spread=True)

# %% [markdown]
# One number hides how a regressor fails, so we plot its predictions against the truth, a dot for
# each test trial. A perfect model lies on the diagonal. One that has found nothing lies along a
# horizontal line, or scatters around it.

# %% tags=["records-main"]
dots = predictions.groupby(["test", "trial"], sort=False)[["true", "predicted"]].mean()
dots = dots.reset_index()

# %% tags=["hide-input", "records-main"]
main_note = f"{main_method}, {setting}, {len(main_folds or range(5))} of 5 folds"
page.keep("main", main, trials, main_note)
page.keep("trials", dots.round(2), trials, main_note)


# %% tags=["live"]
def show(dots, scores, source, finding):
    rmse = scores.query("metric == 'rmse'").set_index("test")
    fig, axes = plt.subplots(1, 5, figsize=(7.5, 2.3), sharex=True, sharey=True)
    for ax, (test, part) in zip(axes, dots.groupby("test", sort=False), strict=True):
        ax.axline((5, 5), slope=1, color="0.6", linewidth=0.8)
        sns.scatterplot(part, x="true", y="predicted", s=8, alpha=0.4, lw=0, ax=ax)
        ax.set_title(test.replace(", ", ",\n"), fontsize=9)
        ax.set(xlabel="true rating", aspect="equal")
    axes[0].set_ylabel("predicted rating")
    alt = "Predicted against true ratings under five tests, each with the diagonal."
    caption = f"{finding} Each dot is the mean over one trial's test windows."
    page.figure(fig, caption, source, alt=alt)
    table = rmse[["value", "low", "high", "baseline"]].rename(columns={"value": "RMSE"})
    page.table(
        table,
        "RMSE by window, its 95% interval, and that of the training mean.",
        source,
        digits=2,
    )


show(dots, main, [trials, main_note, main], "This short run.")

# %% [markdown]
# Here is a recorded run on real EEG, with SAM-40's ten-point stress rating in place of liking. The
# second panel follows the diagonal, so the network has fitted ratings that were dealt out at
# random. It can do so only by looking up which trial a window came from.

# %% tags=["hide-input"]
recorded_main = result("main")
finding = "Random windows recover any ratings, and on new people the cloud is flat."
show(result("trials"), recorded_main, recorded_main, finding)
errors = recorded_main.query("metric == 'rmse'").set_index("test")
beats_mean = errors["high"] < errors["baseline"]
page.check(finding, lambda: list(beats_mean) == [True] * 3 + [False] * 2, recorded_main)
page.check(
    "worse than the mean",
    lambda: (errors["value"] > errors["baseline"]).iloc[3:].all(),
    recorded_main,
)
fits = result("fits", "main")
page.check("fitted its training data", lambda: fits["training_score"].min() > 0.8, fits)

# %% [markdown]
# On new trials the cloud still rises, and the error is below that of the mean. Knowing the person
# can do that, as the last exercise shows. On new people the network does worse than the mean,
# although every fit explained over 80% of the variance of its training ratings. It has not quite
# retreated to the mean: its answers still vary, and variation that is unrelated to the truth only
# adds to the error.
#
# ## The whole table
#
# Table III has the same 21 cells as Table II. We rerun those that the parameters name.

# %% tags=["records-grid"]
how = {"options": training, "folds": grid_folds, "seed": seed, "scheduler": scheduler}
grid = studies.preference_grid(
    trials, rating, grid_features, grid_networks, grid_tests, n_random_orders, **how
)
cells, extent = studies.preference_scores(grid)

# %% tags=["hide-input", "records-grid"]
page.keep("grid", cells, trials, f"{extent}, {setting}")
paper = page.published("moon_rmse")

# %% tags=["live"]
alt = "RMSE of each feature, network and order, under each test."
crosses = "Crosses are the published DEAP errors, on DEAP's own scale."
live = page.result("score_regression", "grid", live=True)
fig = plots.preference_cells(live, "rmse", paper)
page.figure(fig, f"This short run. {crosses}", live, alt=alt)

# %% [markdown]
# A dot must lie to the *left* of its grey tick to beat the mean. The record on SAM-40 has all 21
# cells, on one fold of the paper's split.

# %% tags=["hide-input"]
every_run = result("grid")
CELL = ["feature", "network", "order"]
recorded = every_run.drop_duplicates(
    [*CELL, "hold_out", "control", "metric"], keep="last"
)
recorded = recorded.sort_values(CELL)
ours = recorded.query("metric == 'rmse' and hold_out == 'window'")
finding = "Every cell beats the mean, and TE by the least."
fig = plots.preference_cells(recorded, "rmse", paper)
page.figure(fig, f"{finding} {crosses}", recorded, alt=alt)
worst = set(ours.nlargest(6, "value")["feature"])
page.check(finding, lambda: (ours["high"] < ours["baseline"]).all(), recorded)
page.check(finding, lambda: worst == {"te"}, recorded)

# %% tags=["hide-input", "hide-output"]
page.table(
    studies.preference_beside(ours, paper),
    "The same errors, laid out as Table III. Over several folds, ± is their SD.",
    [paper, recorded],
)

# %% [markdown]
# Our errors are smaller than the paper's, which says nothing of either: we have fewer recordings to
# tell apart, and other ratings.
#
# One cell is a lesson in early stopping. A fit here ends after three epochs with no new best on
# validation, which is called its *patience*. CNN1 learns slowly from scalp maps, and a short pause
# was enough to stop it half trained. So we ran CNN1 again on power and PLV with a patience of ten,
# and those are the runs shown above.

# %% tags=["hide-input"]
if every_run.attrs.get("committed"):
    stopped, longer = (
        page.result("score_regression", "curves", name).query("method == 'psd-cnn1'")
        for name in ("windows", "longer")
    )
    both = pd.concat(
        [longer.assign(patience="patience 10"), stopped.assign(patience="patience 3")]
    )
    fig, ax = plt.subplots(figsize=(7.5, 2.6))
    plots.learning_curves(ax, both, hue="patience")
    plots.legend(ax)
    finding = (
        "CNN1 on scalp maps goes on improving for some 60 epochs after its first pause."
    )
    alt = "Two pairs of loss curves. One ends after seven epochs, and the other falls far lower."
    page.figure(fig, finding, longer, alt=alt)
    page.check(
        finding,
        lambda: (
            stopped["epoch"].max() < 10
            and 55 < longer.query("kept")["epoch"].item() < 70
        ),
        longer,
    )
    page.check(
        "nearly doubled",
        lambda: (
            1.7
            < np.divide(
                *every_run.query(
                    "metric == 'rmse' and feature == 'psd' and network == 'cnn1'"
                )["value"]
            )
            < 2
        ),
        every_run,
    )

# %% [markdown]
# The early stop nearly doubled that cell's error, which would have been put down to the feature
# or to the depth. Look at a curve before you trust where it was stopped.
#
# ## The paper's claims beside our result
#
# The paper finds that connectivity beats power, that here the deeper networks mostly do better,
# and that the distance order helps the deepest. A negative difference agrees with it.

# %% tags=["hide-input"]
LINKS, POWER, DEEP = "order != 'map'", "order == 'map'", " and network == 'cnn3'"
comparisons = {
    "connectivity minus power": (LINKS, POWER),
    "the same, without TE": (LINKS + " and feature != 'te'", POWER),
    "CNN3 minus CNN1, on power": (POWER + DEEP, POWER + " and network == 'cnn1'"),
    "the same, on connectivity": (LINKS + DEEP, LINKS + " and network == 'cnn1'"),
    "distance minus random order, in CNN3": (
        "order == 'distance'" + DEEP,
        "order == 'random'" + DEEP,
    ),
}
gaps = studies.preference_differences(ours, comparisons)
table = gaps.rename(columns={"value": "ours"})
table.insert(
    0, "published", studies.preference_differences(paper, comparisons)["value"]
)
caption = (
    "Depth helps on power, as published. Connectivity's lead depends on the measure. "
    "RMSE under random windows, with our 95% intervals."
)
page.table(table, caption, [paper, recorded], digits=2)
signs = list((gaps["low"] > 0).astype(int) - (gaps["high"] < 0))
page.check("which way each goes", lambda: signs == [1, -1, -1, 1, -1], recorded)
cell = ours.pivot_table("value", "feature", ["network", "order"])
page.check(
    "only TE gains from the order; depth helps PCC and harms TE",
    lambda: (
        list(cell.index[cell["cnn3", "distance"] < cell["cnn3", "random"]]) == ["te"]
        and (cell["cnn3"].loc["pcc"] < cell["cnn1"].loc["pcc"]).sum() == 2
        and (cell["cnn3"].loc["te"] > cell["cnn1"].loc["te"]).sum() == 2
    ),
    recorded,
)

# %% [markdown]
# PCC and PLV are a little ahead of power, but TE is so far behind that connectivity as a whole
# trails. As in the last chapter, we left TE out only after seeing its scores. Depth helps PCC and
# harms TE, and the gain from the distance order is TE's alone. Each cell is one fit, and the
# intervals do not cover what another seed would give, so read nothing into a few hundredths.
#
# The paper concludes that preference can be read on a finer scale than two classes. Its protocol
# supports a narrower statement: given rated windows from a recording, the rating can be recovered
# from other windows of that recording. Predicting a rating that nobody has given yet is the task
# of the held-out panels.
#
# ## Summary
#
# - The RMSE to beat is the ratings' standard deviation.
# - A plot of predictions against the truth shows a model that has retreated to the mean.
# - Under random windows even shuffled ratings can be fitted, by looking up the trial.
# - Too little patience can stop a slow learner half trained, and decide a comparison.
#
# ## Exercises
#
# ```{exercise}
# :label: regression-retreat
#
# What does a regressor learn when its input says nothing about the rating?
#
# 1. Write `train_regressor(x, y, loss)`. It builds a dense layer from the columns of `x` to one
#    output, and trains it on all the rows for 300 steps of Adam at a rate of 0.05. `y` has the
#    shape (n,), so mind the shape of the output.
# 2. Give it noise as input, and ratings of which three quarters are 2 and the rest 9.
# 3. Predict what it will answer under `nn.MSELoss()` and under `nn.L1Loss()`, the mean absolute
#    error. Then look.
# ```
#
# ```{solution-start} regression-retreat
# :class: dropdown
# ```


# %% tags=["answer"]
def train_regressor(x, y, loss):
    """Return a dense layer, trained so that its one output predicts `y` from `x`."""
    network = nn.Linear(x.shape[1], 1)
    optimizer = torch.optim.Adam(network.parameters(), lr=0.05)
    for _ in range(300):
        optimizer.zero_grad()
        loss(network(x)[:, 0], y).backward()
        optimizer.step()
    return network


# %% tags=["check"]
with exercises.trying(
    train_regressor,
    hint="Outputs (n, 1) against targets (n,) broadcast to (n, n), and then the mean wins.",
):
    torch.manual_seed(0)
    inputs = torch.randn(100, 2)
    targets = 5 + 2 * inputs[:, 0]
    off = train_regressor(inputs, targets, nn.MSELoss())(inputs).ravel() - targets
    assert off.abs().max() < 0.2, f"It misses a straight line by {off.abs().max():.1f}."
    targets[:10] += 30
    off = train_regressor(inputs, targets, nn.L1Loss())(inputs).ravel() - targets
    assert off[10:].abs().max() < 0.5, "Outliers pull it away. Is `loss` being used?"

# %%
torch.manual_seed(seed)
noise, lopsided = torch.randn(400, 3), torch.tensor([2.0, 2.0, 2.0, 9.0]).repeat(100)
answers = {}
for name, loss in {"squared": nn.MSELoss(), "absolute": nn.L1Loss()}.items():
    answers[name] = train_regressor(noise, lopsided, loss)(noise).mean().item()
    page.say(f"Under the {name} error, its mean answer is {answers[name]:.1f}.")
page.check(
    "mean, median", lambda: np.allclose([*answers.values()], [3.75, 2], atol=0.1)
)

# %% [markdown]
# The squared error leads it to the mean, 3.75, which is a rating that nobody gave. The absolute
# error leads it to the median, 2. In both runs the loss falls a long way although there is nothing
# to learn, so compare a regressor's loss with the best constant's, and not with where it started.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: regression-person
#
# Predict each rating by the mean of the same person's *other* ratings. What RMSE does that give,
# and to which test is it a fair baseline?
#
# Write `mean_of_others(ratings, person)`. It returns, for each rating, the mean of
# the same person's other ratings.
# ```
#
# ```{solution-start} regression-person
# :class: dropdown
# ```


# %% tags=["answer"]
def mean_of_others(ratings, person):
    """Return, for each rating, the mean of the same person's other ratings."""
    own = pd.Series(ratings).groupby(person)
    return (own.transform("sum") - ratings) / (own.transform("size") - 1)


# %% tags=["check"]
exercises.check(
    mean_of_others,
    (([1, 2, 6, 4, 8], [1, 1, 1, 2, 2]), [4, 3.5, 1.5, 8, 4]),
    hint="Take each rating out of its person's sum.",
    slips={"The rating itself is in your mean, which is a leak.": [3, 3, 3, 6, 6]},
)

# %%
others = mean_of_others(y, trials.metadata["subject"])
rmse = np.sqrt(((others - y) ** 2).mean())
page.say(f"Here, RMSE is {rmse:.2f}, against {y.std():.2f} for the overall mean.")
sam40 = page.result("misclassification_histograms", "errors")  # a row a rated trial
missed = mean_of_others(sam40["stress"], sam40["subject"]) - sam40["stress"]
by_habit = np.sqrt((missed**2).mean())
page.say(f"On SAM-40 it is {by_habit:.2f}, against {sam40['stress'].std(ddof=0):.2f}.")
page.check(
    "does as well as the network",
    lambda: by_habit < errors["value"]["held-out trials"],
    recorded_main,
)

# %% [markdown]
# It is the baseline for held-out trials, where the model has met the person. It beats the overall
# mean only as far as people differ in their mean rating. SAM-40's do, and there this rule does at
# least as well as the network, without any EEG. It is not available for held-out people.
#
# ```{solution-end}
# ```
