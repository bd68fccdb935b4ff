# %% [markdown]
# # Putting electrodes in order
#
# Shuffle the rows and columns of a connectivity matrix alike, and it holds exactly the same facts.
# To a convolution, which sees three rows and three columns at a time, it is another picture. Which
# order makes the best one?
#
# *Covers Section III-A and Fig. 2 of {cite:t}`moon`.* You will learn to
#
# - turn the paper's distance rule into an algorithm for any montage,
# - measure how local an order is,
# - fit an order to data without touching the test set.
#
# **Prerequisites:** {doc}`topography_rendering`.
# **Time:** 40 minutes.

# %% tags=["parameters"]
dataset = "cvep64"
root = None
subjects = None
channels = "deap"  # "deap" for DEAP's 32 electrodes, a list of names, or None for all
band = [8, 12]
n_random = 200
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from eegbook import data, evaluation, exercises, features, page, plots

plots.use_style()

loaded = data.load(dataset, root, subjects)
trials = loaded.pick(
    data.DEAP_CHANNELS if channels == "deap" else channels or loaded.ch_names
)
names = np.array(trials.ch_names)
xyz = data.electrode_positions(names)

# %% [markdown]
# ## The distance rule
#
# The paper starts at the left of the forehead and moves to the nearest electrode "in the depth
# direction", staying in the left hemisphere. It crosses over at the back, returns along the right,
# and ends in the centre. Its list is given only in a figure, which we have not seen, so the order
# here is **our reconstruction**. The default recording is that of {doc}`topography_rendering`.
#
# Try the simplest reading first: always step to the nearest electrode not yet visited.

# %%
waiting = list(np.flatnonzero(xyz[:, 0] < -1e-6))  # the left hemisphere
path = [waiting.pop(xyz[waiting, 1].argmax())]
while waiting:
    path.append(
        waiting.pop(np.linalg.norm(xyz[waiting] - xyz[path[-1]], axis=1).argmin())
    )
page.say(" → ".join(names[path]))

# %% [markdown]
# A greedy walk can pass an electrode by and have to double back for it. The words "in the depth
# direction" prevent that. We finish each row of the cap (Fp, AF, F, FC and so on) before we enter
# the next, and take the nearest electrode *within* the row. The centre is the midline.

# %%
orders = {
    "distance": features.electrode_order(names, "distance"),
    "random": features.electrode_order(names, "random", seed=seed),
}
page.say(" → ".join(names[orders["distance"]]))

# %% [markdown]
# ## An order fitted to the data
#
# Distance is a proxy. What a filter needs is for neighbouring rows to be related, and we can
# measure that. Going beyond the paper, we cluster the electrodes by their mean PLV and flip the
# branches of the tree so that adjacent leaves are as strongly connected as possible.
#
# Such an order is a fitted parameter like any weight. We take it from training trials, and judge
# it on the others.

# %%
whole = evaluation.windows(trials, window=None)  # one row a trial
fold = evaluation.split(whole, "trial", n_folds=2, validation=0, seed=seed)[0]


def mean_plv(rows):
    each = [
        features.plv(trials.signals[row], trials.sfreq, [band]).mean(axis=0)[0]
        for row in rows
    ]
    return np.mean(each, axis=0)


training, unseen = mean_plv(fold.train), mean_plv(fold.test)
orders["fitted"] = features.electrode_order(
    names, "connectivity", connectivity=training
)

# %% tags=["hide-input"]
places = features.scalp_positions(names)
fig, axes = plt.subplots(2, 3, figsize=(7.5, 5.2))
for (top, bottom), (title, order) in zip(axes.T, orders.items(), strict=True):
    top.plot(*places[order].T, linewidth=1)
    top.plot(*places[order[0]], "o", color=plots.COLORS[1], zorder=4)
    plots.head(top, names)
    top.set_title(title)
    drawn = plots.matrix(
        bottom, unseen[np.ix_(order, order)], names[order], vmin=0, vmax=1
    )
fig.colorbar(drawn, ax=axes[1], shrink=0.7, label="PLV")
alt = "Three paths over the scalp, and beneath each the same matrix in that order."
caption = "Each order as a path from the orange dot, and the unseen trials' mean PLV in that order."
page.figure(fig, caption, trials, alt=alt)

# %% [markdown]
# All three matrices contain the same numbers. Where the path is short, they gather into blocks
# that a small filter could pick up. The random order scatters them.
#
# ## Measuring locality
#
# Two numbers make that precise. The **step** is the mean distance along the scalp between
# consecutive electrodes, as an angle. The **roughness** is the mean absolute difference between
# vertically adjacent entries of the matrix $C$ in the order $\pi$:
#
# $$
# R(\pi) = \operatorname*{mean}_{i,\,j}\ \bigl|C_{\pi(i+1),\,j} - C_{\pi(i),\,j}\bigr|.
# $$


# %%
def locality(order, matrix=unseen):
    cosines = np.sum(xyz[order[1:]] * xyz[order[:-1]], axis=1)
    step = np.degrees(np.arccos(cosines)).mean()
    return {"step": step, "roughness": abs(np.diff(matrix[order], axis=0)).mean()}


shuffles = [
    features.electrode_order(names, "random", seed=seed + k) for k in range(n_random)
]
chance = pd.DataFrame([locality(order) for order in shuffles])
measured = pd.DataFrame(
    {name: locality(orders[name]) for name in ("distance", "fitted")}
).T

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6, 3))
ax.plot(
    chance["step"],
    chance["roughness"],
    ".",
    color="0.65",
    label=f"{n_random} random orders",
)
for (name, row), marker in zip(measured.iterrows(), "os", strict=True):
    ax.plot(row["step"], row["roughness"], marker, markersize=8, label=name)
ax.set(
    xlabel="mean step along the scalp (degrees)",
    ylabel="roughness (PLV)",
    xlim=(0, None),
    ylim=(0, None),
)
ax.legend()
alt = "A cloud of random orders, with the distance and fitted orders marked apart from it."
page.figure(
    fig, "Locality on unseen trials. Lower left is more local.", trials, alt=alt
)

# %% [markdown]
# ## Does the network care?
#
# A smoother picture is not yet a better prediction. The paper compares the two orders in nine
# combinations of feature and network, and concludes that distance is better overall: mainly for the
# deep network, and hardly for the shallow one.


# %%
def advantage(name, sign):
    cells = page.published(name).pivot(
        index=["network", "feature"], columns="order", values="value"
    )
    gain = sign * (cells["distance"] - cells["random"]).dropna()
    return {
        "mean gain": gain.mean(),
        "largest gain": gain.max(),
        "cells won": f"{(gain > 0).sum()} of 9",
    }


gains = pd.DataFrame(
    [advantage("moon_f1", 1), advantage("moon_rmse", -1)], index=["F1", "RMSE"]
)
page.table(
    gains,
    "The advantage of the distance order.",
    [page.published("moon_f1"), page.published("moon_rmse")],
)

# %% [markdown]
# F1 scores a classification and RMSE is an error in rating points; later chapters define both. The
# advantage holds in nearly every cell for classification, and is small; no spread is given to judge
# it by. That is not so strange. Each network ends in a *dense* layer, a weighted sum of everything
# before it, which can join any entries wherever they lie. {doc}`preference_classification` reruns
# the comparison, and `evaluation.method("plv-cnn2", order="connectivity")` fits an order inside
# each training fold.
#
# ## Summary
#
# - A convolution sees a connectivity matrix differently in every order of the electrodes.
# - Ordering by distance, or by measured connectivity, makes the matrix smoother.
# - A fitted order is a parameter, and must come from training data.
#
# ## Exercises
#
# ```{exercise}
# :label: ordering-neighbours
#
# A line cannot keep all the neighbours of a surface. For what share of electrodes is the nearest
# one on the scalp also adjacent in the order?
#
# Start with a function `adjacent_share(order, nearest)`. It returns the share of electrodes `i`
# that stand next to `nearest[i]` in `order`.
# ```
#
# ```{solution-start} ordering-neighbours
# :class: dropdown
# ```


# %% tags=["answer"]
def adjacent_share(order, nearest):
    """Return the share of electrodes `i` that stand next to `nearest[i]` in `order`."""
    position = order.argsort()
    return np.mean(abs(position - position[nearest]) == 1)


# %% tags=["check"]
exercises.check(
    adjacent_share,
    (([1, 2, 0, 3], [1, 0, 3, 2]), 0),
    (([0, 1, 2, 3], [1, 0, 0, 2]), 0.75),
    hint="First find each electrode's position in the order.",
    slips={"order[k] is who stands at k, not where electrode k stands.": 0.5},
)

# %%
nearest = (xyz @ xyz.T - 2 * np.eye(len(names))).argmax(axis=1)
for name, order in orders.items():
    page.say(f"{name}: {adjacent_share(order, nearest):.0%}")

# %% [markdown]
# Even a good order separates many neighbours. A graph network has no such limit, since it needs no
# order at all.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: ordering-overfit
#
# Fit an order to a single window. Compare its roughness on that window and on the unseen trials
# with that of the order fitted to all training trials.
#
# Start with a function `roughness_ratio(matrix, order, other)`. It returns the roughness of
# `matrix` in `order`, divided by that in the order `other`.
# ```
#
# ```{solution-start} ordering-overfit
# :class: dropdown
# ```


# %% tags=["answer"]
def roughness_ratio(matrix, order, other):
    """Return the roughness of `matrix` in `order`, divided by that in the order `other`."""
    first, second = (abs(np.diff(matrix[o], axis=0)).mean() for o in (order, other))
    return first / second


# %% tags=["check"]
exercises.check(
    roughness_ratio,
    (([[0, 0], [1, 1], [3, 3]], [0, 1, 2], [1, 0, 2]), 0.75),
    (([[0], [4], [2]], [0, 1, 2], [0, 2, 1]), 1.5),
    hint="Reorder the rows, then average the absolute differences between neighbours.",
    slips={"Rises and falls cancel unless you take absolute values.": 1.5},
)

# %%
one = features.plv(trials.signals[fold.train[0]], trials.sfreq, [band])[0, 0]
hasty = features.electrode_order(names, "connectivity", connectivity=one)
own, new = (roughness_ratio(m, hasty, orders["fitted"]) for m in (one, unseen))
page.say(
    f"The hasty order is {own:.2f} times as rough on its own window, and {new:.2f} "
    "times on unseen trials."
)

# %% [markdown]
# Each order tends to win on the kind of data that it was fitted to. Even a permutation can overfit.
#
# ```{solution-end}
# ```
