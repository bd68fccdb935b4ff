# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Recovering a planted graph
#
# {cite:t}`jang` draw their learned graphs on the scalp and read them as neuroscience: a frontal
# layer for emotion, a central one for motion. They could not check that reading, since real EEG
# comes with no true graph. Simulated EEG does. If we plant a graph, does the network find it?
#
# *Covers Section 4.5 and Fig. 5, and goes beyond them.* You will learn to
#
# - summarise many graphs in one picture,
# - score edges against a known truth,
# - tell a consistent graph from a correct one.
#
# **Prerequisites:** {doc}`graph_consistency_analysis` and {doc}`signal_features`.
# **Time:** 50 minutes.

# %% tags=["parameters"]
dataset = "simulated"  # for the pictures; the scoring always uses the simulator
root = None
subjects = None
n_subjects = 6  # simulated
n_stimuli = 4
seconds = 12
signatures = 0.5  # how much people and recordings differ; 0 leaves only the graph
segments = 3  # a trial is cut into so many, and one is tested; the paper has 5
width = 16  # the paper has 256
n_layers = 2  # plus the skip layer; the paper draws 3
epochs = 4
learning_rate = 0.0005
batch_size = 8
normalise_head = True  # our repair; False is the paper's network
seeds = [0, 1]
scheduler = None  # to fit folds at once; see the manual's Long runs

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from sklearn.metrics import roc_auc_score

from eegbook import data, evaluation, exercises, features, page, plots, studies

plots.use_style()

# %% [markdown]
# ## A world with known edges
#
# The simulator has a source under each of 32 electrodes. For each stimulus, 16 of the sources are
# each driven by another one, with a delay of 16 ms. A driven source keeps its usual power, so that
# loudness does not give the edges away. The graph is the only thing that a stimulus changes. As in
# real EEG, people and recordings also have signatures of their own. We train the network to
# identify the stimulus, under the paper's split by segments.

# %% tags=["records"]
world = {"n_subjects": n_subjects, "n_stimuli": n_stimuli, "duration": seconds}
simulated = data.load(
    "simulated",
    **world,
    graph=2.0,
    equal_power=True,
    person=signatures,
    trial=signatures,
    coupling=0,
)
options = {
    "width": width,
    "n_layers": n_layers,
    "epochs": epochs,
    "learning_rate": learning_rate,
    "normalise_head": normalise_head,
}
method = evaluation.method("gnn", sampler="det", batch_size=batch_size, **options)


def experiment(trials, seed):
    settings = {"n_folds": segments, "seed": seed, "scheduler": scheduler}
    return evaluation.Experiment(trials, method, "stimulus", "segment", **settings)


trials = (
    simulated if dataset == "simulated" else data.load(dataset, root, subjects).crop(60)
)
experiments = [experiment(simulated, seed) for seed in seeds]
pictured = experiments[0] if trials is simulated else experiment(trials, seeds[0])
evaluation.run_all([*experiments, pictured], folds=[0])
runs = [one.inspected() for one in experiments]

# %% [markdown]
# ## The paper's picture
#
# Each window has its own graph. The *representative* graph of a layer keeps the 5% of edges that
# appear most often. The paper draws it for all test windows, and for the videos of high and of low
# valence.

# %%
rows, graphs = pictured.inspected()

frequency = graphs.mean(axis=0)  # layer, sender, receiver
top = evaluation.representative_graph(graphs, share=0.05)
assert all(
    f[t].min(initial=1) >= f[~t].max() for f, t in zip(frequency, top, strict=True)
)

# %% tags=["hide-input"]
meta = trials.metadata
by_valence = "valence" in meta
rank = (
    meta.groupby("stimulus")["valence"].mean()
    if by_valence
    else meta.groupby("stimulus").size().cumsum()
)
upper = rows["stimulus"].map(rank > rank.median()).to_numpy()
names = (
    ("higher valence", "lower valence")
    if by_valence
    else ("later stimuli", "earlier stimuli")
)
groups = {"all stimuli": graphs, names[0]: graphs[upper], names[1]: graphs[~upper]}
fig, axes = plt.subplots(n_layers, 3, figsize=(7.5, 2.5 * n_layers), squeeze=False)
for column, (name, part) in zip(axes.T, groups.items(), strict=True):
    for k, edges in enumerate(evaluation.representative_graph(part)):
        plots.graph(column[k], edges, trials.ch_names, plots.COLORS[k % 7])
        column[k].set_title(f"{name}, layer {k + 1}")
alt = "Heads with arrows between electrodes, a row for each layer and a column for each group."
page.figure(
    fig,
    "The most frequent edges form patterns, whatever they mean.",
    [trials, rows[["stalled"]]],
    alt=alt,
)

# %% [markdown]
# It is tempting to find hubs in these pictures and give them a function. In the simulation we know
# better: the planted edges were drawn at random, and valence has no effect on the signals.
#
# ## Scoring against the truth
#
# For each stimulus we average an estimate over its test windows, and rank all 992 possible edges by
# it. The **AUROC** is the chance that a planted edge outranks an absent one: 1 is perfect and 0.5
# is blind. We score each of the network's graph layers by itself, before training and after. Its
# rivals are the fixed measures of Part I, on the same windows. As a control, we also rank the edges
# by the receiver's power less the sender's, which knows nothing of pairs.

# %% tags=["records"]
rows, truth = runs[0][0], simulated.planted["graphs"]
starts = (rows["start"] * simulated.sfreq).round().astype(int)
signals = {trial: simulated.signals[trial] for trial in rows["trial"].unique()}
cut = [
    signals[trial][:, start : start + 384]
    for trial, start in zip(rows["trial"], starts, strict=True)
]

estimates = {}
for seed, (_, drawn) in zip(seeds, runs, strict=True):
    untrained = studies.untrained_graphs(experiment(simulated, seed))
    for k in range(n_layers):
        estimates["network", f"seed {seed}, layer {k + 1}"] = drawn[:, k]
        estimates["untrained network", f"seed {seed}, layer {k + 1}"] = untrained[:, k]

power = np.log(np.var(cut, axis=-1))  # window, electrode
estimates["power alone", ""] = power[:, None, :] - power[:, :, None]
estimates["PLV", ""] = np.array([features.plv(x, 128, None)[0, 0] for x in cut])
estimates["transfer entropy", ""] = np.array(
    [features.transfer_entropy(x, 128, None, estimator="gaussian")[0, 0] for x in cut]
)

# %% [markdown]
# Volume conduction makes neighbours look connected under every stimulus. So we also score each
# estimate after subtracting its mean over all stimuli, which leaves what is special to one.

# %% tags=["records"]
edges, scored = ~np.eye(32, dtype=bool), []
for (name, run), estimate in estimates.items():
    for stimulus, part in rows.groupby("stimulus"):
        own, planted = estimate[part.index].mean(axis=0), truth[stimulus - 1][edges]
        views = {"as it is": own, "less the mean graph": own - estimate.mean(axis=0)}
        for view, values in views.items():
            scored.append(
                [name, run, view, stimulus, roc_auc_score(planted, values[edges])]
            )
recovery = pd.DataFrame(
    scored, columns=["estimate", "run", "view", "stimulus", "auroc"]
)

# %% tags=["hide-input", "records"]
drawn = [run[1] for run in runs]
facts = {
    "accuracy": np.mean(
        [(run[0]["true"] == run[0]["predicted"]).mean() for run in runs]
    ),
    "accuracy by chance": 1 / n_stimuli,
    "consistency": evaluation.graph_consistency(drawn),
    "consistency by chance": evaluation.chance_consistency(drawn),
    "stalled": np.mean([run[0]["stalled"].mean() for run in runs]),
}
note = (
    f"signatures {signatures}, DET, {n_layers}+skip, width {width}, {epochs} epochs at rate "
    f"{learning_rate}, {len(seeds)} seeds" + ", normalised head" * normalise_head
)
page.keep("recovery", recovery.assign(signatures=signatures), simulated, note)
page.keep("facts", pd.DataFrame([{"signatures": signatures} | facts]), simulated, note)


# %% tags=["live"]
def show(recovery, facts, finding):
    keys = ["signatures", "estimate", "run", "view"]
    dots = recovery.fillna({"run": ""}).groupby(keys, sort=False)["auroc"].mean()
    dots = dots.reset_index()
    worlds = dots.groupby("signatures", sort=False)
    fig, axes = plt.subplots(
        1, len(worlds), figsize=(7.5, 3), sharey=True, squeeze=False
    )
    for ax, (amount, rows) in zip(axes[0], worlds, strict=True):
        sns.stripplot(
            rows, x="auroc", y="estimate", hue="view", dodge=True, jitter=False, ax=ax
        )
        ax.get_legend().remove()
        ax.axvline(0.5, color="0.5", linestyle="--", label="chance")
        ax.set(xlabel="edge AUROC", ylabel="", xlim=(0.25, 1.03))
        ax.set_title("with signatures" if amount else "without signatures")
    plots.legend(axes[0, 0])
    alt = "Edge AUROC of the network, its untrained twin, power, PLV and transfer entropy."
    caption = f"{finding} For a network, a dot is one layer of one seed."
    page.figure(fig, caption, [recovery, facts], alt=alt)
    table = facts.drop(columns=["stalled", "instalment"], errors="ignore")
    page.table(table, "The same networks' accuracy and consistency.", facts, digits=2)
    return dots


tables = "recovery", "facts"
live = [page.result("graph_structure_analysis", name, live=True) for name in tables]
_ = show(*live, "This short run.")

# %% [markdown]
# The recorded run has 20 simulated people and three seeds, in two worlds. In one, people and
# recordings have their signatures. In the other they have none, so there is no recording to
# recognise.

# %% tags=["hide-input"]
recorded, facts = (page.result("graph_structure_analysis", name) for name in tables)
finding = "Transfer entropy and PLV find the planted edges, and the network does not."
dots = show(recorded, facts, finding)
reach = (dots["auroc"] - 0.5).abs().groupby(dots["estimate"]).max()
page.check("almost always right", lambda: facts["accuracy"].min() > 0.98, facts)
page.check(
    "transfer entropy almost perfectly, PLV well, and power hardly at all",
    lambda: (
        reach["transfer entropy"]
        > 0.49
        > reach["PLV"]
        > 0.3
        > 0.1
        > reach["power alone"]
    ),
    recorded,
)
page.check(
    "hardly further than before training",
    lambda: reach["network"] < reach["untrained network"] + 0.05,
    recorded,
)
page.check(
    "no more alike than chance",
    lambda: (facts["consistency"] - facts["consistency by chance"]).abs().max() < 0.01,
    facts,
)

# %% [markdown]
# The edges can be found: transfer entropy ranks them almost perfectly, PLV well, and power alone
# hardly at all. The networks name the stimulus almost always, yet their layers lie hardly further
# from chance than before training. Nor are the three seeds' graphs any more alike than shuffled
# ones.
#
# An edge that is *off* can carry as much news as one that is on, so a layer that had found the
# graph could land on either side of 0.5. That is why we look at each dot's distance from the line,
# and never average them.
#
# ## Is a consistent graph a correct one?
#
# Not necessarily. The complete graph is perfectly consistent and has an AUROC of exactly 0.5. More
# to the point, nothing in the loss asks for correct edges. An edge is rewarded if its message helps
# to classify, and any wiring that passes useful features along will do. A good accuracy and a good
# consistency can both be had without one true edge.
#
# This test has limits. Both worlds come from one simulator, with linear delayed coupling that suits
# transfer entropy. The network's messages are pooled over half a second, which hides a delay of 16
# ms, and it is far smaller than the paper's. So this does not show that the paper's graphs are
# wrong. It shows that reading them as brain connectivity needs evidence of its own.
#
# ## Summary
#
# - A picture of the most frequent edges always shows something.
# - With planted edges, an AUROC says whether it shows the truth.
# - A loss that rewards classifying does not ask for correct edges.
#
# ## Exercises
#
# ```{exercise}
# :label: structure-direction
#
# Among the planted edges, how often is an estimate larger in the true direction than in reverse?
#
# Write `right_way(estimate, planted)`. It returns the share of planted edges whose
# estimate beats its reverse; a tie is half.
# ```
#
# ```{solution-start} structure-direction
# :class: dropdown
# ```


# %% tags=["answer"]
def right_way(estimate, planted):
    """Return the share of planted edges whose estimate beats its reverse; a tie is half."""
    lead = (estimate - estimate.T)[planted.astype(bool)].round(5)
    return np.mean((np.sign(lead) + 1) / 2)


# %% tags=["check"]
exercises.check(
    right_way,
    (([[0, 3, 1], [2, 0, 0], [1, 0, 0]], [[0, 1, 1], [0, 0, 0], [0, 0, 0]]), 0.75),
    (([[0, 1], [2, 0]], [[0, 1], [0, 0]]), 0),
    hint="Compare the matrix with its transpose, where planted is true.",
    slips={"Count a tie as half.": 0.5, "Rows are the senders.": 0.25},
)

# %%
directions = {}
for (name, run), estimate in estimates.items():
    if name == "untrained network":
        continue
    each = [
        right_way(estimate[part.index].mean(axis=0), truth[s - 1])
        for s, part in rows.groupby("stimulus")
    ]
    directions[name, run] = np.mean(each)
    page.say(f"{name} {run}".strip() + f": {np.mean(each):.0%}")
page.check(
    "transfer entropy gets the direction, and the network is near a coin",
    lambda: (
        directions["transfer entropy", ""] > 0.9
        and pd.Series(directions)["network"].between(0.3, 0.7).all()
    ),
)

# %% [markdown]
# In this build's small run, transfer entropy gets the direction right, and the network's layers do
# about as well as a coin. PLV is symmetric, so it can find a pair but never its direction.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: structure-noise
#
# How much of a representative graph is noise? Write `shared_by_halves(graphs, rng)`.
#
# 1. Deal the windows at random into two halves.
# 2. Find each half's `evaluation.representative_graph`.
# 3. Return the share of the first one's edges that the second has too.
# ```
#
# ```{solution-start} structure-noise
# :class: dropdown
# ```


# %% tags=["answer"]
def shared_by_halves(graphs, rng):
    """Return the share of representative edges that two random halves have in common."""
    halves = np.array_split(rng.permutation(graphs), 2)
    one, other = (evaluation.representative_graph(half) for half in halves)
    return np.logical_and(one, other).sum() / max(one.sum(), 1)


# %% tags=["check"]
with exercises.trying(
    shared_by_halves, hint="Shuffle the windows before you halve them."
):
    draws = np.random.default_rng(0)
    steady = draws.random((2, 1, 1, 20, 20)).repeat(200, axis=1)
    drifting = np.concatenate(steady)  # one graph for 200 windows, and then another
    share = shared_by_halves(drifting, draws)
    assert 0.8 < share <= 1, f"Random halves of two steady graphs shared {share:.0%}."
    share = shared_by_halves(draws.random((400, 2, 20, 20)), draws)
    assert share < 0.25, f"Halves of pure noise shared {share:.0%}."

# %%
share = shared_by_halves(graphs, np.random.default_rng(0))
page.say(f"{share:.0%} of the edges are shared.")
page.check("Most differ", lambda: share < 0.3)

# %% [markdown]
# Unrelated pictures would share 5%. Two can differ this much with no cause at all. Since the halves
# share recordings, that is a lower bound on the noise in any difference between groups of stimuli.
#
# ```{solution-end}
# ```
