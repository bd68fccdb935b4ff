# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Graph consistency: how far two runs agree
#
# Nobody knows the true graph of a brain watching a video, so {cite:t}`jang` test theirs another
# way. They train the network again and measure how well the graphs agree. The scores run from about
# 60% to 100%, which sounds high. What would two random graphs score?
#
# *Covers Section 4.4, Algorithm 1, Eq. (11) and Table III.* You will learn to
#
# - compare graphs whose layers come in any order,
# - derive the chance level of that comparison,
# - read a consistency beside its density.
#
# **Prerequisites:** {doc}`graph_ablation`.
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
seeds = [1, 0]  # one independent run each
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

from eegbook import data, evaluation, exercises, page, plots, studies

plots.use_style()

# %% [markdown]
# ## The measure
#
# The distance between two layers is the mean absolute difference of their edge weights. But layer 1
# of one run may play the part of layer 3 in another, so Algorithm 1 tries every matching $\sigma$
# and keeps the best. Consistency is one minus that distance, averaged over all pairs of $R$ runs:
#
# $$
# D(A, B) = \min_\sigma \frac{1}{K}\sum_{k=1}^{K} \operatorname{mean}\bigl|A_k -
# B_{\sigma(k)}\bigr|, \qquad C = 1 - \frac{2}{R(R-1)} \sum_{a<b} D(G_a, G_b).
# $$
#
# The paper leaves some details open. We ignore the diagonal and the skip layer, which carry no
# messages, and use one matching for all windows. The library finds it by linear assignment, without
# trying all $K!$ orders.

# %%
rng = np.random.default_rng(0)
a, b = rng.random((2, 5, 3, 8, 8))  # two runs: windows, layers, sender, receiver
edges = ~np.eye(8, dtype=bool)
distance = min(
    abs(a - b[:, list(order)])[..., edges].mean()
    for order in itertools.permutations(range(3))
)
np.testing.assert_allclose(
    1 - distance, evaluation.graph_consistency([a, b]), atol=1e-6
)

# %% [markdown]
# ## The chance level
#
# Let two graphs be drawn independently, each edge being on with probability $p$. That is their
# **density**, the share of the possible edges that are on. They disagree about an edge when one has
# it and the other does not, so
#
# $$
# C_\text{chance} = 1 - 2p(1 - p).
# $$
#
# This is never below 50%, though graphs of unequal density can score less. Two nearly empty graphs
# agree almost everywhere, and so do two nearly full ones. For real graphs, weighted or not, we get
# the chance level by shuffling the edges within each graph, which keeps its density.

# %% tags=["hide-input"]
densities = np.linspace(0, 1, 101)
tried = [0.02, 0.1, 0.25, 1 / 3, 0.5, 0.8, 0.98]
drawn = [
    evaluation.graph_consistency(rng.random((2, 20, 1, 32, 32)) < p) for p in tried
]
paper = page.published("jang_consistency")
fig, ax = plt.subplots(figsize=(6, 2.8))
ax.axhspan(
    paper["value"].min(), paper["value"].max(), color="0.92", label="range of Table III"
)
ax.plot(densities, 100 - 200 * densities * (1 - densities), label="formula")
ax.plot(tried, 100 * np.array(drawn), "o", label="random graphs")
ax.set(xlabel="edge density", ylabel="consistency (%)", ylim=(45, 102))
plots.legend(ax)
alt = (
    "A U-shaped curve from 100% down to 50% and back, which spans the published range."
)
caption = "Unrelated graphs can get any score in the published table."
page.figure(fig, caption, ["random draws", paper], alt=alt)

# %% [markdown]
# ## Table III, rerun
#
# We train each cell once for each seed, on the same segments, and collect the graphs that it draws
# for the same test windows. Shuffled edges are not the only yardstick: two *untrained* networks may
# also agree, if both react to the loudest electrodes. So we score each network's graphs before
# training as well. The `lead` is the consistency's height above chance after training, less its
# height before.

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
repeats = studies.graph_experiments(trials, methods, seeds, scheduler=scheduler)

evaluation.run_all([run for runs in repeats.values() for run in runs], folds=[0])
table = pd.DataFrame(
    {"cell": cell} | studies.consistency_scores(runs) for cell, runs in repeats.items()
)

# %% tags=["hide-input", "records"]
note = (
    f"{len(seeds)} seeds, width {width}, {epochs} epochs at rate {learning_rate}, the first "
    "of 5 folds, at most 1,024 of its test windows"
    + ", normalised head"
    * normalise_head
)
source = [trials, f"{deal} labels dealt at random" if deal else ""]
page.keep("consistency", table, source, note)

# %% tags=["live"]
SHOWN = ["cell", "density", "consistency", "chance", "lead"]
live = page.result("graph_consistency_analysis", "consistency", live=True)
page.table(live[SHOWN], "This short run, in percent.", live, digits=1)

# %% [markdown]
# The recorded run has all 15 cells of the last chapter, on the same task of recognising EEGMAT's
# recordings. Each was trained three times.

# %% tags=["hide-input"]
is_own = dataset in ("deap", "dreamer")
recorded = page.result("graph_consistency_analysis", "consistency", live=is_own)
dots = recorded.assign(sampler=recorded["cell"].str[:3].str.upper())
fig, axes = plt.subplots(1, 2, figsize=(7.5, 3.4), sharex=True, sharey=True)
stages = {"before training": ", untrained", "after training": ""}
for ax, (title, when) in zip(axes, stages.items(), strict=True):
    ax.axline((60, 60), slope=1, color="0.5", linestyle="--", linewidth=0.8)
    place = {"x": f"chance{when}", "y": f"consistency{when}"}
    sns.scatterplot(dots, **place, hue="sampler", style="sampler", ax=ax)
    ax.get_legend().remove()
    ax.set(xlabel="chance level (%)", ylabel="consistency (%)", title=title)
plots.mark_stalled(axes[1], recorded, recorded["chance"], recorded["consistency"])
plots.legend(axes[0])
alt = "Consistency against its chance level for each cell, with the line of equality."
caption = "Trained or not, the graphs agree about as well as chance (the dashed line)."
page.figure(fig, caption, recorded, alt=alt)
above = np.sort(recorded["consistency"] - recorded["chance"])
span = recorded["consistency"].agg(["min", "max"]).round()
page.check("from 51% to 97%", lambda: list(span) == [51, 97], recorded)
page.check("all but one", lambda: abs(above[:-1]).max() < 1.5 < above[-1] < 4, recorded)
page.check("0.4 points", lambda: round(recorded["lead"].mean(), 1) == 0.4, recorded)
by_cell = dots.set_index("cell")
full = by_cell.query("sampler == 'DET'")
page.check("fills its graphs", lambda: full["density"].min() > 80, recorded)
said = by_cell[["density", "consistency", "chance"]].round(1).T.to_dict("list")
page.check("98.6% of its", lambda: said["det 1+skip"] == [98.6, 97.3, 97.2], recorded)
fits = page.result("graph_consistency_analysis", "fits", live=is_own)
page.check("every network", lambda: fits["training_score"].min() > 0.9, fits)

# %% tags=["hide-input", "hide-output"]
printed = paper.assign(cell=paper["sampler"] + " " + paper["layers"])
printed = printed.pivot(index="cell", columns="dataset", values="value")
both = recorded[SHOWN].join(printed.add_prefix("published, "), on="cell")
caption = "Table III, in percent. The paper's is on other data, and gives no density."
page.table(both, caption, [recorded, paper], digits=1)

# %% [markdown]
# Our scores run from 51% to 97%, much like the paper's; the folded table has both. Yet all but one
# are within a point and a half of their chance level, and that one is within four. The mean `lead`
# is 0.4 points. Training moves the dots *along* the line: DET fills its graphs, and full graphs
# agree.
#
# This is no failure to train, since every network got over 90% of its training windows right. The
# task may just not call for one graph rather than another. On DEAP's videos it could be otherwise.
#
# ## The paper's claim beside our result
#
# The paper takes scores of 60% to 100% to show that its graphs are meaningful. Unrelated graphs
# cover that whole range, depending on their density, so the scores alone cannot show it. They do
# not show the opposite either. Without the densities, Table III cannot be read.
#
# For one row the paper does tell us. It puts the 99.9% of "1+skip" on DEAP down to very many edges
# being on. Our DET "1+skip" does the same: with 98.6% of its edges on it scores 97.3%, where chance
# is 97.2%. Such a graph is close to the complete graph of Table I. Yet on DEAP "1+skip" has an
# accuracy of 70% to 74%, and the complete graph 56.6%. That loss is hard to put down to the extra
# edges.
#
# ## Summary
#
# - Consistency is one minus the distance between two runs' graphs, with their layers matched.
# - Unrelated graphs of equal density score from 50% to 100%, depending on that density.
# - Only the height above that chance level is agreement.
#
# ## Exercises
#
# ```{exercise}
# :label: consistency-sto
#
# An STO sampler that has learned nothing picks each of its $M$ logits equally often. What does it
# score? Write `blind_graphs(n_logits, skip, rng)`, which draws such a run.
#
# 1. For 200 windows and 8 × 8 edges, pick one logit at random.
# 2. Turn the picks into 0s and 1s of the shape (windows, layers, sender, receiver).
# 3. With `skip`, throw the first layer away.
#
# Score two runs with `evaluation.graph_consistency`. Compare "2+skip" on DEAP, at 60.9%.
# ```
#
# ```{solution-start} consistency-sto
# :class: dropdown
# ```


# %% tags=["answer"]
def blind_graphs(n_logits, skip, rng):
    """Return the graphs of a sampler that picks a logit at random for every edge."""
    picks = rng.integers(n_logits, size=(200, 1, 8, 8))
    graphs = (picks == np.arange(n_logits)[:, None, None]).astype(float)
    return graphs[:, 1:] if skip else graphs


# %% tags=["check"]
with exercises.trying(blind_graphs, hint="Compare each pick with each layer's number."):
    drawn = blind_graphs(3, False, np.random.default_rng(0))
    assert np.shape(drawn) == (200, 3, 8, 8), f"The shape is {np.shape(drawn)}."
    assert (drawn.sum(axis=1) == 1).all(), "Each edge should be in exactly one layer."
    drawn = blind_graphs(4, True, np.random.default_rng(0))
    assert drawn.shape[1] == 3, "Four logits with a skip layer leave three layers."
    density = drawn.mean(axis=(0, 2, 3))
    assert np.allclose(density, 0.25, atol=0.03), (
        f"The densities are {density.round(2)}."
    )

# %%
blind = {}
for cell, m, skip in [("2", 2, False), ("2+skip", 3, True), ("3+skip", 4, True)]:
    blind[m] = evaluation.graph_consistency([blind_graphs(m, skip, rng) for _ in "ab"])
    page.say(f"{cell}: {blind[m]:.0%}")
page.check(
    "the formula",
    lambda: np.allclose([*blind.values()], [1 / 2, 5 / 9, 5 / 8], atol=0.01),
)

# %% [markdown]
# The density of each layer is $1/M$, and "2+skip" has $M = 3$, for which the formula gives 55.6%.
# The published 60.9% is about five points above that, and somewhat sparser layers would be enough
# to explain it.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: consistency-matching
#
# What if the layers are matched afresh for every window? Write `both_matchings(one, other)`, for
# two runs of the shape (windows, layers, edges).
#
# 1. For each order of the second run's layers, find each window's distance from the first run.
# 2. Return the consistency with the best single order for all windows, and then with the best order
#    for each window.
#
# Try it on two unrelated runs with three layers and 56 edges.
# ```
#
# ```{solution-start} consistency-matching
# :class: dropdown
# ```


# %% tags=["answer"]
def both_matchings(one, other):
    """Return the consistency with one matching, and with a matching for each window."""
    orders = itertools.permutations(range(one.shape[1]))
    distances = [abs(one - other[:, list(order)]).mean(axis=(1, 2)) for order in orders]
    distances = np.array(distances)  # orders, windows
    return 1 - distances.mean(axis=1).min(), 1 - distances.min(axis=0).mean()


# %% tags=["check"]
on_off, off_on = [[1], [0]], [[0], [1]]
exercises.check(
    both_matchings,
    (([on_off, on_off, on_off], [off_on, off_on, on_off]), [2 / 3, 1]),
    (([on_off], [[[1], [1]]]), [0.5, 0.5]),
    hint="The two differ only in whether the mean or the minimum comes first.",
    slips={
        "Those are distances.": [1 / 3, 0],
        "Try the other orders too.": [1 / 3, 1 / 3],
    },
)

# %%
once, each = both_matchings(*rng.integers(2, size=(2, 200, 3, 56)))
page.say(f"{once:.1%} with one matching, and {each:.1%} with one for each window.")
page.check("agreement in noise", lambda: each > once + 0.02)

# %% [markdown]
# Picking the best of six matchings finds agreement in noise. A chance level has to be computed with
# the same freedom as the score. The library's option for this is `per_sample=True`.
#
# ```{solution-end}
# ```
