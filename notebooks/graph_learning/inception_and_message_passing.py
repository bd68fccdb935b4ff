# %% [markdown]
# # Features, and messages along the edges
#
# We have a graph. What travels along it? In the network of {cite:t}`jang`, a second branch turns
# each electrode's signal into a few features, and each electrode then hears from those that point
# to it.
#
# *Covers Sections 3.2.3 and 3.2.4, Eqs. (8) to (10).* You will learn to
#
# - see dilated convolutions as a bank of filters,
# - write message passing as a loop, and then without one,
# - find where the model's weights and memory go.
#
# **Prerequisites:** {doc}`graph_membership_and_sampling`.
# **Time:** 55 minutes.

# %% tags=["parameters"]
dataset = "thielen2021"
root = None
subjects = [1]
width = 32  # the paper has 256
seed = 0

# %%
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import scipy.signal
import torch

from eegbook import data, exercises, models, page, plots

plots.use_style()
torch.manual_seed(seed)
torch.set_grad_enabled(False)

trials = data.load(dataset, root, subjects, sfreq=128)
x = torch.from_numpy(trials.signals[0][:, :384])[None]
x, n = x / x.std(), x.shape[1]
model = models.ConnectivityGNN(n, 384, 20, width=width, sampler="det").eval()

# %% [markdown]
# ## Dilation
#
# A kernel of three neighbouring samples spans 16 ms at 128 Hz, too little to tell one brain rhythm
# from another. A **dilated** kernel spreads the same three weights $d$ samples apart:
#
# $$
# y(t) = w_{-1}\,x(t - d) + w_0\,x(t) + w_1\,x(t + d).
# $$
#
# To see the effect, take the weights $(-\tfrac14, \tfrac12, -\tfrac14)$ and plot their gain at each
# frequency.


# %%
def gain(d):
    taps = np.zeros(2 * d + 1)
    taps[::d] = -0.25, 0.5, -0.25
    freqs, response = scipy.signal.freqz(taps, fs=128)
    np.testing.assert_allclose(
        abs(response), np.sin(np.pi * freqs * d / 128) ** 2, atol=1e-9
    )
    return freqs, abs(response)


# %% tags=["hide-input"]
fig, axes = plt.subplots(4, 1, figsize=(6.5, 3.4), sharex=True, sharey=True)
for ax, d in zip(axes, (1, 2, 4, 8), strict=True):
    ax.fill_between(*gain(d), alpha=0.7)
    ax.set(ylabel=f"d = {d}", xlim=(0, 64))
axes[-1].set_xlabel("frequency (Hz)")
fig.supylabel("gain", fontsize=9)
alt = "Four frequency responses, with one rise, one hump, two humps and four humps."
page.figure(
    fig,
    "One kernel at four dilations, at 128 Hz.",
    "computed from the weights",
    alt=alt,
)

# %% [markdown]
# Each doubling halves the frequency of the first peak, from 64 Hz down to 8. The paper likens this
# to splitting EEG into bands. The likeness is loose, because the response also repeats: dilation 8
# passes 24, 40 and 56 Hz as readily as 8.
#
# An **inception block** runs all four dilations side by side, with eight kernels each, and then
# applies ReLU, max-pooling by 4 and batch normalisation.

# %%
block, signals = model.inception[0], x.view(n, 1, 1, 384)  # electrodes count as a batch
maps = torch.cat([branch(signals) for branch in block.branches], dim=1)
by_hand = block.norm(torch.nn.functional.max_pool2d(maps.relu(), (1, 4)))
torch.testing.assert_close(by_hand, block(signals))

u = model.electrode_features(x)[0]
u.shape  # steps, electrodes, features

# %% tags=["hide-input"]
fig, axes = plt.subplots(4, 1, figsize=(6.5, 4.4), sharex=True)
axes[0].plot(np.arange(384) / 128, x[0, -2], linewidth=0.8)
axes[0].set_ylabel("input (scaled)")
for k, ax in enumerate(axes[1:], 1):
    ax.imshow(
        model.inception[:k](signals)[-2, :, 0], aspect="auto", extent=(0, 3, 32, 0)
    )
    ax.set_ylabel(f"block {k}: map")
axes[-1].set_xlabel("time (s)")
alt = "A trace above three heat maps that get coarser in time."
caption = (
    f"{trials.ch_names[-2]} through three untrained blocks: 384 samples become 96, 24 "
    "and 6 steps."
)
page.figure(fig, caption, trials, alt=alt)

# %% [markdown]
# ## Message passing
#
# At each step $t$, electrode $j$ now has 32 features $u_j(t)$. In layer $k$, every sender $i$
# composes a message for it with a small network $g_k$. The receiver adds the messages up, weighted
# by the edges, and then adds over the layers:
#
# $$
# m_{jk}(t) = \sum_{i \ne j} w_{ijk}\; g_k\bigl(u_j(t) \mid u_i(t)\bigr), \qquad
# m_j(t) = \sum_k m_{jk}(t). \tag{8, 9}
# $$

# %%
w = model.graphs(x)[0]  # layer, sender, receiver
m = torch.zeros(len(u), n, width)
for (k, g), (i, j) in itertools.product(
    enumerate(model.layers), itertools.permutations(range(n), 2)
):
    message = g.second(g.first(torch.cat([u[:, j], u[:, i]], dim=-1)).relu()).relu()
    m[:, j] += w[k, i, j] * message  # Eqs. (8) and (9)

# %% [markdown]
# Finally each electrode's own features are laid beside its messages, and a dense network reads the
# lot (Eq. 10). Because $u$ goes straight to that network, the model can classify without using the
# graph at all.

# %%
logits = model.head(torch.cat([u, m], dim=-1).flatten()[None])  # Eq. (10)
torch.testing.assert_close(logits, model(x), atol=1e-4, rtol=1e-4)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(7.5, 2.4))
receiver = int(w.sum(dim=(0, 1)).argmax())
for k, ax in enumerate(axes):
    plots.graph(
        ax,
        (w[k] * (torch.arange(n) == receiver)).numpy(),
        trials.ch_names,
        plots.COLORS[k],
    )
    ax.set_title(f"layer {k + 1}")
alt = "Three heads with arrows that converge on one electrode."
page.figure(
    fig,
    f"The terms of Eq. (8) for {trials.ch_names[receiver]}, untrained.",
    trials,
    alt=alt,
)

# %% [markdown]
# ## The cost of all pairs
#
# The loop is slow, and its obvious replacement, a tensor of all joined pairs, is huge. The paper
# names memory as what keeps it from larger caps. Part of that cost is needless. A linear layer on a
# joined pair is one matrix on the receiver plus another on the sender, and each of those can be
# computed once an electrode.

# %%
first = model.layers[0].first
to_receiver, to_sender = first.weight.chunk(2, dim=1)
split = u[:, 0] @ to_receiver.T + u[:, 1] @ to_sender.T + first.bias
torch.testing.assert_close(
    split, first(torch.cat([u[:, 0], u[:, 1]], dim=-1)), atol=1e-5, rtol=1e-4
)

# %% [markdown]
# The library does this, works through the pairs in small chunks, and keeps one byte for each hidden
# unit for the backward pass. {doc}`../reference/performance` has the measured gain.
#
# The weights, on the other hand, are not where one might expect.

# %%
full = models.ConnectivityGNN(32, 384, 40)
counts = pd.Series(
    {
        name: sum(p.numel() for p in part.parameters())
        for name, part in full.named_children()
    }
)
table = pd.DataFrame(
    {"parameters": counts.astype(float), "share (%)": 100 * counts / counts.sum()}
)
page.table(
    table,
    f"The paper's model for DEAP: {counts.sum():,} parameters.",
    "computed from the model",
    digits=0,
)

# %% [markdown]
# Nearly all of them belong to the final dense network. The paper gives no count. The released code
# has 15,261,164 by our reckoning: it allocates a fourth message network for the skip layer, which
# it never uses (82,432 more), and omits the three batch normalisations that the paper describes
# (192 fewer).
#
# ## Summary
#
# - Dilated kernels make a cheap bank of filters, whose responses repeat.
# - Each electrode adds up its senders' messages, weighted by the edges.
# - The pairs take the memory and the last dense network takes the weights. It can ignore the graph.
#
# ## Exercises
#
# ```{exercise}
# :label: inception-field
#
# How many samples can one of the six final steps see?
#
# Start with a function `field_after(n_blocks)`. It returns the samples that one step can see after
# this many inception blocks.
# ```
#
# ```{solution-start} inception-field
# :class: dropdown
# ```


# %% tags=["answer"]
def field_after(n_blocks):
    """Return the samples that one step can see after this many inception blocks."""
    return 1 + sum((2 * 8 + 3) * 4**depth for depth in range(n_blocks))


# %% tags=["check"]
exercises.check(
    field_after,
    ((2,), 96),
    ((1,), 20),
    hint="The widest kernel spans 17 steps of its grid, and pooling joins 4 outputs.",
    slips={"Each block's grid is four times as coarse as the last.": 39},
)

# %%
page.say(f"Up to {field_after(3)} samples, or {field_after(3) / 128:.1f} s.")

# %% [markdown]
# Each block adds 16 steps of its grid by the widest kernel and 3 by pooling. That is more than the
# whole window, so the six steps are far from independent.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: inception-memory
#
# How large is one tensor of all messages for a batch of 32 at the paper's width, with 32 electrodes
# and with 62?
#
# Start with a function `message_bytes(batch, steps, electrodes, width)`. It returns the bytes of
# one float32 message along every edge of one layer.
# ```
#
# ```{solution-start} inception-memory
# :class: dropdown
# ```


# %% tags=["answer"]
def message_bytes(batch, steps, electrodes, width):
    """Return the bytes of one float32 message along every edge of one layer."""
    return 4 * batch * steps * electrodes * (electrodes - 1) * width


# %% tags=["check"]
exercises.check(
    message_bytes,
    ((1, 1, 4, 10), 480),
    ((2, 3, 2, 5), 240),
    hint="Edges are directed, and a float32 takes four bytes.",
    slips={"No electrode sends to itself.": 640, "Each pair has two edges.": 240},
)

# %%
for electrodes in (32, 62):
    page.say(
        f"{electrodes} electrodes: {message_bytes(32, 6, electrodes, 256) / 1e9:.2f} GB"
    )

# %% [markdown]
# A plain implementation keeps two of these, and the joined inputs, for each of three layers.
#
# ```{solution-end}
# ```
