# %% [markdown]
# # Every window in one pass
#
# People take as long as they take. One solves a puzzle in five seconds and another in fifteen, but
# a dense layer wants inputs of one size. The usual answer is to slide a window along the trial and
# run the network at every position, although neighbouring windows are nearly the same. Can we avoid
# doing that work again and again? {cite:t}`xu` do, and call the result TOO: traverse only once.
#
# *Covers Sections 2.1 and 2.2, Eqs. (1) and (2).* You will learn to
#
# - work out what a stack of convolutions sees, and how fast it moves,
# - turn a dense layer into a 1 × 1 convolution,
# - show that one pass and sliding windows compute the same thing.
#
# **Prerequisites:** {doc}`cnn_structures`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
dataset = "thielen2021"
root = None
subjects = None
trial = 0  # counted from 0; it must last at least 4 s
seed = 0

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from torch import nn

from eegbook import data, exercises, models, page, plots

plots.use_style()
torch.manual_seed(seed)
_ = torch.set_grad_enabled(False)

# %% [markdown]
# ## A convolution is already a sliding window
#
# A kernel of length $K$ that moves $S$ samples at a time over an input of length $I$, padded by $P$
# at each end, fits
#
# $$
# O = \left\lfloor \frac{I - K + 2P}{S} \right\rfloor + 1 \tag{1}
# $$
#
# times. This is the paper's Eq. (1), with the rounding that it leaves out. Stack such layers, and
# each final output depends on one stretch of the input, its **receptive field**. A layer widens the
# field by $K - 1$ steps of the grid that it reads, and multiplies the grid's step by $S$.
#
# The paper uses 4 s windows every 0.5 s, at 250 Hz. So we need six layers with a field of 1,000
# samples and a total stride of 125. Its own layers are given in a figure that we have not seen;
# **this stack is ours**.

# %%
rows, length, field, step = [], 1500, 1, 1  # a trial of 6 s
for stage in models.TOO(n_channels=8, sfreq=250).stages:
    length = (length - stage.kernel) // stage.stride + 1  # Eq. (1)
    field, step = field + (stage.kernel - 1) * step, step * stage.stride
    electrodes = stage.convolution.kernel_size[0]
    rows.append([f"{electrodes} × {stage.kernel}", stage.stride, length, field, step])
stack = pd.DataFrame(rows, columns=["kernel", "stride", "outputs", "field", "step"])
assert (field, step) == (1000, 125)
page.table(
    stack,
    "Six layers on a 6 s trial. Kernels are electrodes × samples.",
    "computed from the model",
)

# %% [markdown]
# The first layer filters in time and the second mixes the electrodes. The rest shrink the time axis
# until one output, a **cell**, is left for every half second. The whole stack acts as one kernel of
# length $W$ and stride $S$, and Eq. (1) becomes the paper's Eq. (2): a trial of length $L$ has
# $\lfloor (L - W)/S \rfloor + 1$ cells, one for each window of {doc}`windows_and_leakage`.

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(7.5, 3.2))
levels = pd.concat(
    [pd.DataFrame({"outputs": [1500], "field": 1, "step": 1}), stack], ignore_index=True
)
for level, row in levels.iterrows():
    centres = (np.arange(row["outputs"]) * row["step"] + row["field"] / 2) / 250
    ax.plot(
        centres,
        np.full(len(centres), level),
        "|" if len(centres) > 60 else ".",
        color="0.25",
        markersize=5,
    )
for cell, color in ((0, plots.COLORS[0]), (1, plots.COLORS[1])):
    left = (125 * cell + levels["field"] / 2) / 250
    right = (125 * cell + 1000 - levels["field"] / 2) / 250
    ax.fill_betweenx(
        levels.index,
        left,
        right,
        color=color,
        alpha=0.25,
        label=f"what cell {cell} needs",
    )
ax.set_yticks(levels.index, ["input", *(f"layer {k}" for k in range(1, 7))])
ax.set_xlabel("time (s)")
plots.legend(ax)
alt = "Seven rows of ever fewer units, with two overlapping cones from the top row to the input."
page.figure(
    fig,
    "The units behind two neighbouring cells. They share most.",
    "computed from the model",
    alt=alt,
)

# %% [markdown]
# ## A dense layer in disguise
#
# An ordinary classifier ends in a dense layer, $z = w \cdot h + b$, on the vector $h$ that the
# convolutions make of one window. Give the same convolutions a longer trial, and they make a row of
# such vectors. To apply $w$ to each of them is a convolution with a 1 × 1 kernel. The weights need
# only a change of shape.

# %%
trials = data.load(dataset, root, subjects)
x = torch.from_numpy(trials.signals[trial][:, : round(15 * trials.sfreq)])
x = (x - x.mean(dim=1, keepdim=True)) / x.std()
windowed = models.WindowConvNet(len(x), trials.sfreq).eval()

one_by_one = nn.Conv2d(windowed.head.in_features, 1, kernel_size=1)
one_by_one.weight.copy_(windowed.head.weight[:, :, None, None])
one_by_one.bias.copy_(windowed.head.bias)

too = models.TOO(len(x), trials.sfreq).eval()
too.stages, too.head = windowed.stages, one_by_one

# %% [markdown]
# ## Both ways on real EEG
#
# The library builds a stack to match any sampling rate. We cut one trial into windows for the first
# network, and hand it whole to the second. The weights are untrained; the identity holds for any.
# Each output is a *logit*, the score that a sigmoid would turn into a probability.

# %%
slices = x.unfold(1, too.size, too.hop).transpose(0, 1)  # windows, channels, samples
sliding, one_pass = windowed(slices), too(x[None])[0]
torch.testing.assert_close(one_pass, sliding, atol=1e-5, rtol=0)
page.say(
    f"The {len(one_pass)} cells differ by at most {(one_pass - sliding).abs().max():.0e}. The "
    f"windows held {slices.numel() / x.numel():.1f} times as many samples as the trial."
)

# %% tags=["hide-input"]
fig, (top, bottom) = plt.subplots(
    2, 1, figsize=(7.5, 4), sharex=True, height_ratios=[1.5, 1]
)
plots.traces(
    top, trials.signals[trial][:8, : x.shape[1]], trials.sfreq, trials.ch_names[:8]
)
middles = (np.arange(len(one_pass)) * too.hop + too.size / 2) / trials.sfreq
bottom.plot(
    middles, sliding, "o", markersize=9, fillstyle="none", label="sliding windows"
)
bottom.plot(middles, one_pass, ".", label="one pass")
top.set_xlabel("")
bottom.set(
    xlabel="time (s); a cell is drawn at the middle of its window", ylabel="logit"
)
plots.legend(bottom)
alt = "EEG traces, and below them dots that sit exactly inside circles."
page.figure(fig, "The same untrained weights, applied both ways.", trials, alt=alt)

# %% [markdown]
# The paper's claim that each cell equals one sliding window holds, to rounding error. It rests on
# two conditions. No layer may pad in time, and none may use a statistic of the whole input. Batch
# normalisation is allowed because, once trained, it is a fixed scale and shift.
#
# ## Summary
#
# - A stack of convolutions acts as one long kernel, with a receptive field and a stride.
# - A dense layer on each window is a 1 × 1 convolution on the whole trial.
# - The two agree if no layer pads in time or uses a statistic of its whole input.
#
# ## Exercises
#
# ```{exercise}
# :label: windows-poke
#
# Add a large spike to the sample at 4.2 s, or the last one if the trial is shorter. Predict which
# cells can change, and check.
#
# Start with a function `cells_containing(second, n_cells)`. It returns the numbers, from 0, of the
# 4 s cells every 0.5 s that contain this moment.
# ```
#
# ```{solution-start} windows-poke
# :class: dropdown
# ```


# %% tags=["answer"]
def cells_containing(second, n_cells):
    """Return the numbers, from 0, of the 4 s cells every 0.5 s that contain this moment."""
    starts = 0.5 * np.arange(n_cells)
    return np.flatnonzero((starts <= second) & (second < starts + 4))


# %% tags=["check"]
exercises.check(
    cells_containing,
    ((5.1, 6), [3, 4, 5]),
    ((0.7, 20), [0, 1]),
    hint="Cell i starts at 0.5 i seconds and lasts for 4.",
    slips={"There are only n_cells cells.": list(range(3, 11))},
)

# %%
poked, sample = x.clone(), min(round(4.2 * trials.sfreq), x.shape[1] - 1)
poked[:, sample] += 1000
changed = (too(poked[None])[0] - one_pass).abs() > 1e-6
expected = cells_containing(sample / trials.sfreq, len(one_pass))
page.say(
    f"Predicted {expected.tolist()}; cells {changed.nonzero().flatten().tolist()} changed."
)

# %% [markdown]
# Cell $i$ covers $0.5i$ to $0.5i + 4$ seconds, so only cells 1 to 8 contain 4.2 s.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: windows-zscore
#
# Many pipelines standardise each input by its own spread. Do that to each window and to the whole
# trial. Do the two ways still agree?
#
# Start with a function `own_scale(inputs)`. `inputs` is (inputs, channels, times). Return each
# input divided by its own standard deviation.
# ```
#
# ```{solution-start} windows-zscore
# :class: dropdown
# ```


# %% tags=["answer"]
def own_scale(inputs):
    """`inputs` is (inputs, channels, times). Return each input divided by its own
    standard deviation.
    """
    return inputs / inputs.std(axis=(1, 2), keepdims=True)


# %% tags=["check"]
exercises.check(
    own_scale,
    (([[[1, -1]], [[7, -7]]],), [[[1, -1]], [[1, -1]]]),
    (([[[2], [-2]]],), [[[1], [-1]]]),
    hint="One standard deviation for each input, over its channels and times.",
    slips={"That is one scale for all the inputs.": [[[0.2, -0.2]], [[1.4, -1.4]]]},
)

# %%
each, whole = (torch.from_numpy(own_scale(a.numpy())) for a in (slices, x[None]))
page.say(
    f"They now differ by up to {(windowed(each) - too(whole)[0]).abs().max():.0e}."
)

# %% [markdown]
# The spread of a trial depends on samples outside a cell's window. Scale by constants taken from
# the training set instead.
#
# ```{solution-end}
# ```
