# %% [markdown]
# # From electrodes to an image
#
# A convolutional network expects a grid of pixels. EEG gives it a few dozen points scattered over
# a curved surface. How do we get from one to the other, and what is invented on the way?
#
# *Covers Section III-A and Fig. 1 of {cite:t}`moon`.* You will learn to
#
# - flatten the scalp without crowding its edge,
# - interpolate band power to a 32 × 32 × 10 input,
# - see that the whole rendering is one matrix.
#
# **Prerequisites:** {doc}`signal_features`.
# **Time:** 45 minutes.

# %% tags=["parameters"]
dataset = "cvep64"
root = None
subjects = None
channels = "deap"  # "deap" for DEAP's 32 electrodes, a list of names, or None for all
trial = 3  # counted from 0
size = 32

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from eegbook import data, exercises, features, page, plots

plots.use_style()

# %% [markdown]
# We start from the alpha power of one window. The default recording has 64 electrodes, of which we
# keep the 32 that the paper had. The others will let us test the interpolation. Its file names no
# electrodes, so we assume the standard BioSemi order, under which neighbours are correlated as they
# should be.

# %%
recording = data.load(dataset, root, subjects)
wanted = data.DEAP_CHANNELS if channels == "deap" else channels or recording.ch_names
trials = recording.pick(wanted)
x, sfreq, names = trials.signals[trial], trials.sfreq, trials.ch_names
alpha = features.band_power(x, sfreq, [(8, 12)], density=True)[0, 0]

# %% [markdown]
# ## Step 1: flatten the head
#
# Treat the head as a sphere. Looking straight down on it would squeeze the electrodes on its sides
# together. The *azimuthal equidistant* projection instead keeps each electrode's direction from the
# top of the head, and its distance from there along the scalp. An electrode at angle $\theta$ from
# the top and bearing $\varphi$ lands at
#
# $$
# (u, v) = \frac{\theta}{90^\circ}\,(\cos\varphi,\ \sin\varphi).
# $$

# %%
xyz = data.electrode_positions(names)
theta, phi = np.arccos(xyz[:, 2]), np.arctan2(xyz[:, 1], xyz[:, 0])
places = (theta / (np.pi / 2))[:, None] * np.column_stack([np.cos(phi), np.sin(phi)])
np.testing.assert_allclose(places, features.scalp_positions(names), atol=1e-6)

# %% [markdown]
# The unit circle passes through the ears and the bridge of the nose. That scale belongs to the head
# and not to the set of electrodes, so Cz or O1 falls on the same pixel in every data set.
#
# ## Step 2: interpolate
#
# The paper says only that the scalp is filled by interpolation. We join the electrodes into
# triangles and lay a flat patch over each. A pixel is then a weighted mean of its triangle's three
# corners, so the image has no peak or trough that an electrode did not measure.

# %%
centres = (np.arange(size) + 0.5) / size * 2 - 1
u, v = np.meshgrid(centres, -centres)  # row 0 is the nose, column 0 the left ear
between = LinearNDInterpolator(places, alpha)(u, v)

# %% [markdown]
# ## Step 3: reach the edge, and stop there
#
# Triangles end at the outermost electrodes. To fill the rest of the head we add a ring of points
# just outside it, each with a mean of the electrodes that favours the nearest. This is our choice.
# Then, as in the paper, pixels outside the head are set to zero.

# %%
angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
ring = 1.2 * np.column_stack([np.cos(angles), np.sin(angles)])
nearness = cdist(ring, places) ** -4.0
values = np.concatenate([alpha, nearness @ alpha / nearness.sum(axis=1)])
image = LinearNDInterpolator(np.vstack([places, ring]), values)(u, v)
image[np.hypot(u, v) > 1] = 0
np.testing.assert_allclose(
    image, features.topography(alpha, names, size), atol=1e-3 * alpha.max()
)

# %% tags=["hide-input"]
scale = {"cmap": "viridis", "vmin": 0, "vmax": alpha.max()}
fig, axes = plt.subplots(1, 4, figsize=(7.5, 3.1))
axes[0].triplot(*places.T, Delaunay(places).simplices, color="0.8", linewidth=0.6)
axes[0].scatter(*places.T, c=alpha, s=35, zorder=3, **scale)
plots.head(axes[0])
plots.scalp_image(axes[1], between, **scale)
drawn = plots.scalp_image(axes[2], image, **scale)
limits = {"cmap": "viridis", "vlim": (0, alpha.max()), "contours": 0, "sensors": False}
mne.viz.plot_topomap(alpha, places, axes=axes[3], sphere=1.0, show=False, **limits)
for ax, title in zip(
    axes,
    ["1. projected", "2. interpolated", "3. filled, masked", "MNE's topomap"],
    strict=True,
):
    ax.set_title(title)
fig.colorbar(drawn, ax=axes, location="bottom", shrink=0.4, label="alpha PSD (µV²/Hz)")
alt = (
    "Four heads: coloured dots, a partial image, a full image, and MNE's smoother map."
)
page.figure(
    fig, "The three steps, and the same values drawn by MNE-Python.", trials, alt=alt
)

# %% [markdown]
# MNE draws more pixels, lays curved (cubic) patches over the triangles, and treats the rim a little
# differently. Its map is smoother and shows the same pattern. The last exercise finds the price of
# that smoothness.
#
# ## The rendering is one matrix
#
# Every step is linear in the electrode values. So we can render each electrode once, with a one
# there and zeros elsewhere, and get any later image as a weighted sum of those. The library does
# this once for a montage, which turns 1.47 million interpolations for DEAP into a matrix product.

# %%
units = features.topography(np.eye(len(names)), names, size)
np.testing.assert_allclose(
    np.tensordot(alpha, units, 1), image, atol=1e-3 * alpha.max()
)
rank = np.linalg.matrix_rank(units.reshape(len(names), -1))
page.say(f"An image has {size * size:,} pixels and {rank} degrees of freedom.")

# %% [markdown]
# The image holds no more than the electrodes did. What it adds is their arrangement, in a form that
# a convolution can use. Because the scale is fixed, that arrangement survives the loss of
# electrodes: a bump spreads into the space that its neighbours leave, and its electrode stays on
# the same pixel.

# %% tags=["hide-input"]
chosen = names[np.linalg.norm(places - [-0.4, 0], axis=1).argmin()]
front = [
    name
    for name, place in zip(names, places, strict=True)
    if place[1] > -0.1 or name == chosen
]
subsets = {
    "all": names,
    "front half": front,
    "every third": list(dict.fromkeys([chosen, *names[::3]])),
}
fig, axes = plt.subplots(1, 3, figsize=(6, 2.2))
for ax, (title, kept) in zip(axes, subsets.items(), strict=True):
    unit = features.topography([name == chosen for name in kept], kept, size)
    drawn = plots.scalp_image(ax, unit, kept, vmin=-1, vmax=1)
    ax.set_title(title)
fig.colorbar(drawn, ax=axes, shrink=0.7, label="weight")
alt = "Three heads with fewer and fewer electrodes, and a red bump in the same place on each."
page.figure(
    fig,
    f"The unit image of {chosen} in three montages.",
    "standard 10-05 positions",
    alt=alt,
)

# %% [markdown]
# ## The network's input
#
# One image a band makes the paper's 32 × 32 × 10 input; PyTorch wants the bands first. Values are
# differences from the baseline, so zero means "no change", as it does outside the head. Where a
# data set has no baseline, we illustrate with the preceding trial.

# %%
before = (
    trials.signals[trial - 1] if trials.baselines is None else trials.baselines[trial]
)
change = features.band_power(x, sfreq, baseline=before, density=True)
stack = features.topography(change, names, size)
stack.shape  # windows, bands, rows, columns

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 5, figsize=(7.5, 3.7))
for ax, plane, band in zip(axes.flat, stack[0], features.MOON_BANDS, strict=True):
    plots.scalp_image(ax, plane)
    ax.set_title(f"{band}\n±{abs(plane).max():.2g} µV²/Hz", fontsize=8)
alt = "Ten red and blue scalp maps, one a band."
page.figure(
    fig,
    "One input, like the paper's Fig. 1. Red is more power, blue less.",
    trials,
    alt=alt,
)

# %% [markdown]
# The ranges differ greatly between bands, so before training we divide each band by its
# root-mean-square over the training set. We subtract nothing, and the zeros stay zero. A band that
# the data's authors filtered away holds only residue, which this step then amplifies. That is the
# case for delta in preprocessed DEAP, which keeps 4 to 45 Hz.
#
# ## Summary
#
# - A projection that keeps distances from the top of the head flattens any montage to one scale.
# - Interpolation is linear, so a montage's whole rendering is one matrix.
# - An image adds the electrodes' arrangement, and no information about the signal.
#
# ## Exercises
#
# ```{exercise}
# :label: topography-check
#
# How good is the interpolation? Leave out each electrode in turn, render the others, and compare
# the pixel at its place with the measured value. If the recording has electrodes that we dropped,
# test those too.
#
# Start with a function `pixel_of(u, v, size)`. It returns the (row, column) that holds the point
# (u, v) of the unit disc.
# ```
#
# ```{solution-start} topography-check
# :class: dropdown
# ```


# %% tags=["answer"]
def pixel_of(u, v, size):
    """Return the (row, column) that holds the point (u, v) of the unit disc."""
    return np.clip(np.floor(np.array([1 - v, 1 + u]) / 2 * size), 0, size - 1).astype(
        int
    )


# %% tags=["check"]
exercises.check(
    pixel_of,
    ((-0.9, 0.35, 10), [3, 0]),
    ((0.1, -0.95, 32), [31, 17]),
    hint="The nose, v = 1, is at row 0, and the left ear, u = -1, at column 0.",
    slips={"The row comes first.": [0, 3], "Rows count down from the nose.": [6, 0]},
)

# %%
everywhere = features.band_power(
    recording.signals[trial], sfreq, [(8, 12)], density=True
)[0, 0]
guesses = []
for name, place in zip(
    recording.ch_names, features.scalp_positions(recording.ch_names), strict=True
):
    others = [i for i, other in enumerate(names) if other != name]
    without = features.topography(alpha[others], [names[i] for i in others], size)
    guesses.append(without[tuple(pixel_of(*place, size))])
inside = np.array(guesses) != 0
r = np.corrcoef(np.array(guesses)[inside], everywhere[inside])[0, 1]
page.say(f"Over {inside.sum()} electrodes, guess and measurement correlate at {r:.2f}.")

# %% [markdown]
# Volume conduction makes scalp maps smooth, so interpolation often does well. It cannot foresee a
# single noisy electrode.
#
# ```{solution-end}
# ```
#
# ```{exercise}
# :label: topography-negative
#
# Power is never negative. Can a rendered image of power be? And could it with cubic patches,
# which SciPy's `CloughTocher2DInterpolator` lays?
#
# Start with a function `lowest_pixel(units)`. `units` is (electrodes, rows, columns). Return the
# lowest value that any pixel can take when every electrode lies between 0 and 1.
# ```
#
# ```{solution-start} topography-negative
# :class: dropdown
# ```


# %% tags=["answer"]
def lowest_pixel(units):
    """`units` is (electrodes, rows, columns). Return the lowest value that any pixel
    can take when every electrode lies between 0 and 1.
    """
    return np.minimum(units, 0).sum(axis=0).min()


# %% tags=["check"]
exercises.check(
    lowest_pixel,
    (([[[1.3, 0]], [[-0.1, 1]], [[-0.2, 0]]],), -0.3),
    (([[[0.5]], [[0.5]]],), 0),
    hint="Which electrodes would you set to 1 to push a pixel down?",
    slips={"Several negative weights can add up in one pixel.": -0.2},
)

# %%
spread = np.vstack([np.eye(len(names)), nearness / nearness.sum(axis=1, keepdims=True)])
cubic = CloughTocher2DInterpolator(np.vstack([places, ring]), spread)(u, v)
cubic[np.hypot(u, v) > 1] = 0
lowest = lowest_pixel(np.moveaxis(cubic, -1, 0))
assert lowest_pixel(units) > -1e-6  # flat patches have no negative weight
page.say(
    f"With cubic patches, powers between 0 and 1 can give a pixel of {lowest:.2f}."
)

# %% [markdown]
# Ours cannot, since no weight is negative. Cubic patches overshoot beside a sharp peak, most where
# close electrodes border a wide gap. So a smooth map can show a trough, or even a peak, that nobody
# measured.
#
# ```{solution-end}
# ```
