# %% [markdown]
# # Three networks
#
# {cite:t}`moon` compare a shallow, a medium and a deep convolutional network, and speak of rising
# complexity. Which of the three has the most weights? The answer may not be the deep one.
#
# *Covers Sections III-B and III-C, Fig. 3.* You will learn to
#
# - follow the shape of an input through a CNN,
# - count parameters by hand,
# - set the number of examples against the number of independent labels.
#
# **Prerequisites:** {doc}`signal_features`. No PyTorch is assumed.
# **Time:** 50 minutes.

# %% tags=["parameters"]
dataset = "cvep64"
root = None
subjects = None
channels = "deap"  # "deap" for DEAP's 32 electrodes, a list of names, or None for all
hidden = 256  # units in the dense layer; the paper gives no number
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook import data, evaluation, exercises, features, models, page, plots

plots.use_style()
_ = torch.manual_seed(seed)

# %% [markdown]
# The input is a stack of ten images, one for each band. Here are the PLV matrices of one real
# trial, with the electrodes in the distance order.

# %%
loaded = data.load(dataset, root, subjects)
trials = loaded.pick(
    data.DEAP_CHANNELS if channels == "deap" else channels or loaded.ch_names
)
order = features.electrode_order(trials.ch_names)
batch = torch.from_numpy(features.plv(trials.signals[0][order], trials.sfreq))
shape = tuple(batch.shape[1:])
batch.shape  # windows, bands, electrodes, electrodes

# %% [markdown]
# ## One block
#
# A **convolution** slides a small filter over the image. At each place it multiplies a 3 × 3 patch
# of every input plane by its weights and adds everything up:
#
# $$
# y_{k,i,j} = b_k + \sum_{c}\ \sum_{m,n=-1}^{1} w_{k,c,m,n}\; x_{c,\,i+m,\,j+n}.
# $$
#
# Each filter $k$ makes one output plane, called a *map*. We can verify a single output pixel.

# %%
convolution = nn.Conv2d(10, 32, kernel_size=3, padding=1)
by_hand = (convolution.weight[0] * batch[0, :, 0:3, 0:3]).sum() + convolution.bias[0]
torch.testing.assert_close(by_hand, convolution(batch)[0, 0, 1, 1])

# %% [markdown]
# Three more steps complete the paper's block. **ReLU** sets negative values to zero, without which
# a stack of convolutions would be one linear map. **Max-pooling** keeps the largest value of each
# 2 × 2 patch, halving height and width. **Batch normalisation** rescales each map to a steady mean
# and spread. CNN1 is one block and a *head* of **dense** layers, in which each output is a weighted
# sum of all the inputs.
#
# In PyTorch an array is a *tensor*. A layer holds its weights and is called like a function, and
# `nn.Sequential` chains layers. We copy our weights into the library's CNN1, and compare the
# outputs.

# %%
size = -(-shape[1] // 2)  # after pooling
block = [convolution, nn.ReLU(), nn.MaxPool2d(2, ceil_mode=True), nn.BatchNorm2d(32)]
head = [
    nn.Flatten(),
    nn.Linear(32 * size * size, hidden),
    nn.ReLU(),
    nn.Linear(hidden, 2),
]
ours, library = (
    nn.Sequential(*block, *head),
    models.CNN1(10, shape[1], 2, hidden=hidden),
)

library.load_state_dict(
    dict(zip(library.state_dict(), ours.state_dict().values(), strict=True))
)
torch.testing.assert_close(ours(batch), library(batch), atol=1e-4, rtol=1e-4)

# %% tags=["hide-input"]
maps = nn.Sequential(*block[:3])(batch)[0].detach()
liveliest = maps.std(dim=(1, 2)).argsort(descending=True)[:4]
fig, axes = plt.subplots(1, 5, figsize=(7.5, 1.9))
titles = ["input, alpha plane", *(f"map {k}" for k in liveliest)]
for ax, plane, title in zip(axes, [batch[0, 4], *maps[liveliest]], titles, strict=True):
    ax.imshow(plane)
    ax.set(title=title, xticks=[], yticks=[])
alt = "A connectivity matrix and four coarser maps made from it."
page.figure(
    fig, "One input plane and four pooled maps, before any training.", trials, alt=alt
)

# %% [markdown]
# ## Deeper
#
# CNN2 adds two convolutions and one more pooling. CNN3 has five blocks. Each convolution has twice
# the filters of the one before. The paper does not mention *padding*, the border of zeros that
# keeps a map's size. We use it, because an unpadded CNN3 runs out of pixels in its fourth block.

# %%
networks = {
    cls.__name__: cls(10, shape[1], 2, hidden=hidden)
    for cls in (models.CNN1, models.CNN2, models.CNN3)
}
layers = {name: models.summary(network, shape) for name, network in networks.items()}
page.table(
    layers["CNN2"].drop(columns="layer"),
    "CNN2, layer by layer.",
    "computed from the model",
)

# %% tags=["hide-input"]
fig, axes = plt.subplots(3, 1, figsize=(7.5, 4.6), sharex=True)
for ax, (name, table) in zip(axes, layers.items(), strict=True):
    plots.architecture(ax, table, shape)
    ax.set_title(name, loc="left")
plots.legend(axes[0])
alt = "Three rows of boxes that get shorter and thicker from input to output."
caption = "A box is a layer's output: the number of maps, and below it their size."
page.figure(fig, caption, "computed from the models", alt=alt)

# %% [markdown]
# ## Where the weights are
#
# A convolution from $c$ planes to $k$ has $(9c + 1)k$ parameters, however large the image. A dense
# layer from $m$ values to $h$ has $(m + 1)h$.

# %%
counts = pd.DataFrame(
    {name: t.groupby("kind")["parameters"].sum() for name, t in layers.items()}
)
counts = counts.loc[["Conv2d", "BatchNorm2d", "Linear"]].T.rename_axis(columns=None)
assert counts.loc["CNN1", "Conv2d"] == (9 * 10 + 1) * 32
counts["total"] = counts.sum(axis=1)
page.table(
    counts.astype(float),
    f"Parameters, with {hidden} hidden units.",
    "computed from the models",
    digits=0,
)
page.say(
    f"{counts['total'].idxmax()} is the largest and {counts['total'].idxmin()} the smallest."
)

# %% [markdown]
# The shallow networks hand thousands of values to the dense layer, and nearly all their weights
# sit there. CNN3 pools its maps down to a single pixel first. So the three differ in depth, and not
# simply in size. How they rank depends on `hidden`, which is our choice.
# ## How the weights are learned
#
# The two outputs are *logits*, which the **softmax** $e^{z_k} / \sum_l e^{z_l}$ turns into
# probabilities. The **loss** is minus the log of the true class's probability, averaged over a
# **batch** of examples. Its **gradient** says how the loss changes with each weight, so a small
# step the other way lowers it. The size of that step is the **learning rate**.

# %%
labels = torch.arange(len(batch)) % 2  # made up
before = nn.functional.cross_entropy(ours(batch), labels)
before.backward()
torch.optim.SGD(ours.parameters(), lr=1e-4).step()  # each weight -= lr * its gradient
after = nn.functional.cross_entropy(ours(batch), labels)
page.say(f"One step takes the loss from {before:.4f} to {after:.4f}.")

# %% [markdown]
# Repeating this over batches in random order is *stochastic gradient descent* (SGD), and one pass
# over the data is an **epoch**. *Momentum* averages the recent steps, and *Adam*, which the paper
# uses, also scales them weight by weight. From here on, the library runs that loop.
#
# ## How much data?
#
# DEAP has 32 people, 40 videos and 60 s a video. The paper cuts 3 s windows that overlap by 2.5 s.
# We can count them without the data, on empty trials of the same layout.

# %%
rows = pd.MultiIndex.from_product([range(32), range(40)], names=["subject", "stimulus"])
empty = data.Trials([np.zeros((1, 60 * 128))] * len(rows), 128, ["Cz"], rows.to_frame())
windows = evaluation.windows(empty, window=3.0, step=0.5)
page.say(
    f"That is {len(windows) // len(empty)} windows a trial and {len(windows):,} in all; the paper "
    f"states 115 and 147,200. They carry {len(empty):,} ratings, so CNN1 has "
    f"{counts.loc['CNN1', 'total'] / len(empty):,.0f} parameters for each label."
)

# %% [markdown]
# A network with that much room can memorise every trial. This need not stop it from generalising,
# but it means that only the test set can tell us whether it has.
#
# ## Summary
#
# - A block is a convolution, a ReLU, a pooling and a normalisation.
# - In a shallow network nearly all weights sit in the first dense layer, so deeper can be smaller.
# - Windows multiply the examples, and leave the number of independent labels as it was.
#
# ## Exercises
#
# ```{exercise}
# :label: cnn-field
#
# How many rows of the input can one unit of the last map see, in each network? A 3 × 3 convolution
# widens the view by two steps of the current grid, and a pooling by one.
#
# Start with a function `receptive_field(kinds)`. It returns the rows that one unit sees after
# layers such as ("Conv2d", "MaxPool2d").
# ```
#
# ```{solution-start} cnn-field
# :class: dropdown
# ```


# %% tags=["answer"]
def receptive_field(kinds):
    """Return the rows that one unit sees after layers such as ("Conv2d", "MaxPool2d")."""
    field, grid = 1, 1
    for kind in kinds:
        field += {"Conv2d": 2, "MaxPool2d": 1}.get(kind, 0) * grid
        grid *= 2 if kind == "MaxPool2d" else 1
    return field


# %% tags=["check"]
exercises.check(
    receptive_field,
    ((("Conv2d", "MaxPool2d", "Conv2d"),), 8),
    ((("Conv2d", "ReLU", "Conv2d"),), 5),
    hint="Keep the field and the grid's step. Other layers change neither.",
    slips={"After a pooling, one step is two rows.": 6},
)

# %%
for name, table in layers.items():
    page.say(f"{name}: {receptive_field(table['kind'])} rows")

# %% [markdown]
# This is the *receptive field*. Only CNN3's convolutions take in a whole 32 × 32 matrix; the others
# leave distant entries to the dense layer.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: cnn-hidden
#
# For 32 × 32 inputs, below what width of the dense layer does CNN3 become the largest network?
#
# Start with a function `break_even(lead, n_inputs, n_rival_inputs)`. It returns the hidden units at
# which a rival's dense layer makes up a `lead` in weights.
# ```
#
# ```{solution-start} cnn-hidden
# :class: dropdown
# ```


# %% tags=["answer"]
def break_even(lead, n_inputs, n_rival_inputs):
    """Return the hidden units at which a rival's dense layer makes up a `lead` in weights."""
    return lead / (n_rival_inputs - n_inputs)


# %% tags=["check"]
exercises.check(
    break_even,
    ((900, 10, 100), 10),
    ((64, 8, 16), 8),
    hint="Each hidden unit costs a network one weight for each input of the dense layer.",
    slips={"Both networks pay for each hidden unit.": 9},
)

# %%
deep, medium = (
    sum(p.numel() for p in net().convolutions.parameters())
    for net in (models.CNN3, models.CNN2)
)
page.say(f"Below about {break_even(deep - medium, 512, 8192):.0f} units.")

# %% [markdown]
# Each hidden unit costs CNN2 8,192 weights and CNN3 only 512, which uses up the lead that CNN3 has
# in its convolutions.
#
# ```{solution-end}
# ```
