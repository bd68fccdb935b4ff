# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Transfer learning: one encoder for all
#
# The title of {cite:t}`jolly` promises a universal encoder, but each task gets a freshly trained
# network. Learning from all tasks together is left as future work. Let us try it. If one set of
# weights has seen several kinds of EEG, does it help on a kind that it has never seen?
#
# *Takes up Section VI.* You will learn to
#
# - share weights between data sets with different electrodes and rates,
# - tell freezing from fine-tuning,
# - choose the comparisons that a claim of transfer needs.
#
# **Prerequisites:** {doc}`encoder_comparison`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
tasks = ["thielen2021", "scp1", "finger_movements", "blink"]
skip_missing = False  # leave out the tasks whose data are not here
targets = ["scp1"]  # each is left out of pretraining in turn
sizes = [10, 40, 160]  # labelled trials of the target
pretraining_steps = 100  # batches of each task
n_steps = 40  # updates on the target
seeds = [0]

# %%
import copy
import itertools
from functools import partial

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
import torch
from torch import nn

from eegbook import evaluation, exercises, models, page, plots, studies

plots.use_style()

# %% tags=["hide-input", "records"]
if skip_missing:
    tasks, missing = studies.tasks_at_hand(tasks)
    page.say(f"Left out for want of data: {', '.join(missing) or 'nothing'}.")
    targets = [target for target in targets if target in tasks]

# %% [markdown]
# ## Weights that fit any data set
#
# Three things tie the networks of this part to one data set, and each has a remedy.
#
# - **The rate.** A kernel means other frequencies at another rate, so we resample everything to
#   64 Hz.
# - **The electrodes.** A spatial filter has a weight for each. We have none: every channel passes
#   through the same temporal filters, and only the task's linear head combines channels.
# - **The length.** We pool the maps to 16 steps, however long the example.
#
# `SharedEncoder` is two convolutions in time, with 8 maps. We check that it just filters each
# channel by itself, and averages each map over 16 equal stretches, which `unflatten` marks off.

# %%
encoder = models.SharedEncoder()
x = torch.randn(1, 3, 128)  # three channels at 64 Hz
each = [encoder.filters(channel[None, None, None]) for channel in x[0]]
by_hand = torch.cat([maps.unflatten(-1, (16, -1)).mean(dim=-1) for maps in each], dim=2)
torch.testing.assert_close(
    by_hand.flatten(1), encoder(x, sfreq=64), atol=1e-5, rtol=1e-4
)
page.say(
    f"The encoder has {sum(p.numel() for p in encoder.parameters())} weights, whatever the data."
)

# %% [markdown]
# ## Pretraining, and four ways to go on
#
# We train the encoder on all tasks but the target, taking batches from them in turn, each with its
# own head. That is **pretraining**. Then we discard the heads, and learn the target from a few
# labelled trials. A *frozen* encoder keeps its weights while a new head learns; *fine-tuning*
# trains both. That gives the experiment four *arms*.
#
# | | encoder frozen | encoder trained too |
# |---|---|---|
# | **pretrained** | are its features useful as they are? | is it a good start? |
# | **random** | would any filters do? | training from scratch |
#
# The frozen random encoder is the comparison that is most often left out. Random filters, a
# nonlinearity and pooling already make a respectable set of features.

# %% tags=["records"]
curves = []
for target, seed in itertools.product(targets, seeds):
    data_of = {
        task: studies.task_experiment(task, seed=seed)
        for task in dict.fromkeys([*tasks, target])
    }
    others = [
        e for e in data_of.values() if e.trials.name != data_of[target].trials.name
    ]
    if not others:
        raise FileNotFoundError(f"Transfer needs a second data set beside {target}'s.")
    shared = evaluation.pretrain(others, pretraining_steps, seed=seed)
    curves.append(
        studies.transfer_curve(target, shared, sizes, n_steps, seed).assign(
            target=target
        )
    )

scores = pd.concat(
    evaluation.score(
        pd.concat(c for c in curves if c["target"][0] == target),
        by=["target", "arm", "n_labelled"],
        spread=True,
    )
    for target in targets
).query("metric == 'balanced_accuracy'")

# %% tags=["hide-input", "records"]
source = ", ".join(tasks) + " (real EEG)"
note = (
    f"{pretraining_steps} pretraining batches a task, {n_steps} updates on the target, "
    f"{len(seeds)} seed{'s' * (len(seeds) > 1)}"
)
page.keep("scores", scores, source, note)


# %% tags=["live"]
def show(scores, caption):
    n = scores["target"].nunique()
    n_rows, n_columns = -(-n // 3), min(n, 3)
    size = (7.5, 0.6 + 2.5 * n_rows)
    fig, axes = plt.subplots(n_rows, n_columns, figsize=size, squeeze=False)
    arm = pd.factorize(scores["arm"])[0]
    dots = scores.assign(x=scores["n_labelled"] * 1.06 ** (arm - 1.5), number=arm)
    lines = {"hue": "arm", "style": "arm", "markers": True, "dashes": False}
    by_target = dots.groupby("target", sort=False)
    for ax, (target, own) in zip(axes.flat, by_target, strict=False):
        sns.lineplot(own, x="x", y="value", **lines, ax=ax).get_legend().remove()
        colours = [f"C{k}" for k in own["number"]]
        ax.vlines(own["x"], own["low"], own["high"], colors=colours, linewidth=0.8)
        plots.mark_stalled(ax, own, own["x"], own["value"])
        ax.axhline(own["baseline"].mean(), color="0.5", linestyle="--")
        ax.set(xscale="log", xlabel="labelled trials", title=target)
        ax.set_ylabel("balanced accuracy")
        ax.set_xticks(own["n_labelled"].unique(), own["n_labelled"].unique())
        ax.minorticks_off()
    plots.legend(axes[0, 0])
    alt = (
        "Accuracy against the number of labelled trials, a line for each of four arms."
    )
    caption += " Bars are 95% intervals, and the dashed line is chance."
    page.figure(fig, caption, scores, alt=alt)


show(page.result("universal_transfer", "scores", live=True), "This short run.")

# %% [markdown]
# If pretraining transfers, its two lines should lie above the others, most of all on the left,
# where labels are scarce. The recorded run pretrains on six tasks, for twenty times as long, and
# tries three targets.

# %% tags=["hide-input"]
OWN = {"ern", "smr", "bmnist", "bmnist_2", "seed", "thoughtviz"}
result = partial(page.result, "universal_transfer", live=set(tasks) <= OWN)
recorded = result("scores")
show(recorded, "The pretrained encoder does no better than a random one.")

# %% [markdown]
# The arms share their trials and seeds, so we can pair them. We take each pretrained arm less its
# random twin, and average over the numbers of labels.

# %%
PAIRS = {
    "frozen": ("pretrained, frozen", "random, frozen"),
    "trained too": ("pretrained, fine-tuned", "from scratch"),
}
gains = pd.DataFrame(
    {
        (target, name): evaluation.contrast(*(own[own["arm"] == arm] for arm in pair))
        for target, own in recorded.groupby("target", sort=False)
        for name, pair in PAIRS.items()
    }
).T.rename_axis(["target", "encoder"])
caption = "Pretraining adds nothing clear to balanced accuracy. The intervals are 95%."
page.table(gains.rename(columns={"value": "gain"}), caption, recorded)
page.check("includes zero", lambda: gains.eval("low < 0 < high").all(), recorded)
best = recorded.groupby("target")["value"].max()
page.check(
    "only scp1", lambda: best["scp1"] > 0.8 > 0.6 > best.drop("scp1").max(), recorded
)

# %% [markdown]
# Every interval includes zero. Only `scp1` is learned well, and there random filters serve as well
# as pretrained ones; but with three seeds, its intervals leave room for a gain or a loss of about
# ten points. On the other two targets every arm stays under 0.6, so they have little to tell.
#
# ## Was the pretraining long enough?
#
# An encoder that has learned nothing has nothing to transfer. Every hundredth step we scored it on
# the validation windows of the tasks that it was learning.

# %% tags=["hide-input"]
learning = result("curves").query("method == 'shared encoder'").copy()
fig, (left, right) = plt.subplots(1, 2, figsize=(7.5, 2.7), sharex=True)
plots.learning_curves(left, learning)
each = {"units": "fit", "estimator": None, "linewidth": 1, "linestyle": "--"}
if "validation_accuracy" in learning:
    sns.lineplot(learning, x="epoch", y="validation_accuracy", **each, ax=right)
    right.axhline(learning["constant_score"].mean(), color="0.5", linestyle=":")
left.set_xlabel("batches of each task")
right.set(xlabel="batches of each task", ylabel="validation accuracy")
left.xaxis.get_major_locator().set_params(nbins=5)
plots.legend(left)
alt = "Losses and validation accuracy over pretraining, a line for each encoder."
caption = "Pretraining levels off early, and then overfits. Means over the tasks."
page.figure(fig, caption, recorded, alt=alt)


def at(first, last):
    return learning[learning["epoch"].between(first, last)].mean(numeric_only=True)


change = at(1500, 2000) - at(300, 800)
page.check("level", lambda: abs(change["validation_accuracy"]) < 0.01, recorded)
page.check("loss climbs", lambda: change["validation_loss"] > 0.2, recorded)

# %% [markdown]
# Validation accuracy is well above a constant answer's, and level after a few hundred steps. From
# there the validation loss climbs, as the networks grow sure of their training examples. So more
# steps would not help. Fewer might: we fixed the length beforehand, and kept the last weights.
#
# ## The paper's claim beside our result
#
# The paper claims a representation that is independent of task and format. Its experiments test an
# architecture, and ours tests weights, so neither settles the other. We find no transfer, but that
# is for one small encoder and a few small data sets. Such an encoder can learn little more than
# which frequencies tend to matter. The spatial knowledge, often the larger part, must still be
# learned anew for every cap. {doc}`attention_and_pretraining` takes the question further.
#
# ## Summary
#
# - One rate, filters shared by all channels, and pooling to a fixed length let weights fit any set.
# - A claim of transfer needs a random encoder beside the pretrained one, frozen and not.
# - What is spatial must still be learned for every cap.
#
# ## Exercises
#
# ```{exercise}
# :label: transfer-order
#
# Our head has a weight for every channel, so it cannot move to another cap. Build one that can, and
# find out what it gives up.
#
# 1. Write `AnyCap`. It passes the signal through a `SharedEncoder`, whose output reshapes to
#    (batch, 8 maps, channels, 16 steps). It averages over the channels, and gives the 128 numbers
#    that are left to a dense layer.
# 2. Train it to tell whether a 10 Hz rhythm is present in two channels of noise.
# 3. Train it to tell *which* of the two channels has the rhythm, as in left or right movement.
# ```
#
# ```{solution-start} transfer-order
# :class: dropdown
# ```


# %% tags=["answer"]
class AnyCap(nn.Module):
    """A classifier for any number of channels, at 64 Hz."""

    def __init__(self, encoder, n_outputs):
        """Keep the encoder, and make the dense layer."""
        super().__init__()
        self.encoder, self.head = encoder, nn.Linear(8 * 16, n_outputs)

    def forward(self, x):
        """Turn signals (batch, channels, times) into logits (batch, n_outputs)."""
        maps = self.encoder(x).reshape(len(x), 8, -1, 16)
        return self.head(maps.mean(dim=2).flatten(1))


# %% tags=["check"]
with exercises.trying(AnyCap, hint="After the reshape, the channels are on axis 2."):
    torch.manual_seed(0)
    anywhere, three = AnyCap(models.SharedEncoder(), 4), torch.randn(5, 3, 64)
    logits = anywhere(three)
    assert logits.shape == (5, 4), f"The logits have shape {tuple(logits.shape)}."
    same = torch.allclose(anywhere(three.flip(1)), logits, atol=1e-5)
    assert same, "The order of the channels matters."
    same = torch.allclose(anywhere(three.repeat(1, 2, 1)), logits, atol=1e-5)
    assert same, "Giving each channel twice should leave their average as it is."
    n_weights = sum(p.numel() for p in anywhere.parameters())
    assert n_weights == 728 + 516, "It should hold the encoder and one dense layer."

# %%
torch.manual_seed(0)
y = torch.arange(400) % 2
rhythm = torch.sin(2 * torch.pi * (10 * torch.arange(64) / 64 + torch.rand(400, 1, 1)))
strengths = {"Whether": y[:, None].repeat(1, 2), "Where": torch.eye(2)[y]}
right = {}
for question, strength in strengths.items():
    signals = strength[..., None] * rhythm + 0.3 * torch.randn(400, 2, 64)
    network = AnyCap(models.SharedEncoder(), 2)
    optimizer = torch.optim.Adam(network.parameters(), lr=0.01)
    for _ in range(60):
        optimizer.zero_grad()
        nn.functional.cross_entropy(network(signals[:100]), y[:100]).backward()
        optimizer.step()
    right[question] = (network(signals[100:]).argmax(dim=1) == y[100:]).float().mean()
    page.say(f"{question}: {right[question]:.2f} on new simulated examples.")
page.check("whether, not where", lambda: right["Whether"] > 0.95 > 0.6 > right["Where"])

# %% [markdown]
# It learns whether the rhythm is there, and can never learn where. Swapping the two channels swaps
# the classes, and leaves its answer the same. A model for any cap must be *told* where each
# electrode is, for instance by adding a learned vector for the electrode's name to its features.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: transfer-rates
#
# Between freezing an encoder and training it lies a common compromise: a smaller learning rate for
# the pretrained weights than for the new ones. Write `fine_tune(encoder, head, x, y, share)`.
#
# 1. Copy the encoder, so that the original stays as it is, and put the head after the copy.
# 2. Give Adam a list of two *parameter groups*, each a dictionary with `params` and `lr`. The
#    head's rate is 0.01, and the encoder's is `share` times that.
# 3. Train for 30 steps, and return the joined network.
#
# Fine-tune `shared` on 20 examples of noise with random labels. How far do its weights move, and
# does the network need to move them to fit?
# ```
#
# ```{solution-start} transfer-rates
# :class: dropdown
# ```


# %% tags=["answer"]
def fine_tune(encoder, head, x, y, share):
    """Return a trained nn.Sequential of a copy of `encoder`, and `head`."""
    network = nn.Sequential(copy.deepcopy(encoder), head)
    groups = [
        {"params": network[0].parameters(), "lr": 0.01 * share},
        {"params": network[1].parameters(), "lr": 0.01},
    ]
    optimizer = torch.optim.Adam(groups)
    for _ in range(30):
        optimizer.zero_grad()
        nn.functional.cross_entropy(network(x), y).backward()
        optimizer.step()
    return network


# %% tags=["check"]
with exercises.trying(
    fine_tune, hint="Give Adam the copy's parameters, at their own rate."
):
    torch.manual_seed(0)
    first, x, y = nn.Linear(20, 20), torch.randn(8, 20), torch.arange(8) % 2
    start = first.weight.detach().clone()
    for share in (0.01, 1.0):
        tuned = fine_tune(first, nn.Linear(20, 2), x, y, share)
        assert torch.equal(first.weight, start), "The original encoder has changed."
        moved = (tuned[0].weight - start).abs().max() / share
        assert 0.02 < moved < 0.4, (
            f"At a share of {share}, it moved {moved * share:.4f}."
        )
        assert (tuned(x).argmax(dim=1) == y).all(), "It does not fit eight examples."

# %%
torch.manual_seed(0)
x, y = torch.randn(20, 28, 64), torch.arange(20) % 2
before = nn.utils.parameters_to_vector(shared.cpu().parameters())
fitted, moved = {}, {}
for share in (0.0, 0.1, 1.0):
    tuned = fine_tune(shared, nn.Linear(28 * 128, 2), x, y, share)
    after = nn.utils.parameters_to_vector(tuned[0].parameters())
    moved[share] = (after - before).norm() / before.norm()
    fitted[share] = (tuned(x).argmax(dim=1) == y).float().mean()
    page.say(
        f"At a share of {share:g} the weights move by {moved[share]:.0%}, and training "
        f"accuracy is {fitted[share]:.2f}."
    )
page.check("It fits unmoved", lambda: fitted[0.0] == 1 and moved[1.0] > 3 * moved[0.1])

# %% [markdown]
# The head fits by itself: for 28 channels it has ten times the encoder's weights, all starting from
# nothing, which limits what any pretraining can bring here. Yet at the full rate the encoder is
# changed too, by labels that mean nothing. A small rate protects what it had learned.
#
# ```{solution-end}
# ```
