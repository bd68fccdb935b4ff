# %% [markdown]
# # Homework 5: recover the planted graph
#
# In each of three recordings, five of the ten electrodes copy part of another electrode's signal,
# after a short delay. You cannot find them from their power, because each is scaled back to the
# power that it had without the copy. Find the five directed edges of each graph. The three graphs
# differ, and each is harder than the last.
#
# The data are simulated, and were made for your class alone. This takes about three hours, after
# the chapters *Band power and connectivity features* and *Graph membership and sampling*. You may
# use a measure of connectivity or a network. Add as many code cells as you like, and put each
# answer in the cell that is provided for it. The check below an answer tells you only whether it
# has the right form. Before you hand in, restart the kernel and run everything. No cell may take
# more than two minutes.

# %%
import numpy as np

CHANNELS = "Fp1 Fp2 F7 F8 C3 C4 P7 P8 O1 O2".split()
SFREQ = 128


def as_edges(answer):
    """An answer as a set of (sender, receiver) pairs, once its form has been checked."""
    edges = {tuple(map(str, edge)) for edge in answer}
    assert len(edges) == 5, 'List five different edges, each like ("C3", "O1").'
    assert all(len(edge) == 2 and set(edge) <= set(CHANNELS) for edge in edges), (
        "Each edge is two names from CHANNELS, with the sender first."
    )
    return edges


# %% tags=["plant"]
from eegbook import data

KEY = {}


def plant(rng):
    files, key = {}, {}
    plain = {"n_subjects": 1, "n_stimuli": 1, "person": 0, "trial": 0, "coupling": 0}
    plain |= {"ch_names": CHANNELS, "duration": 120, "equal_power": True}
    for name, strength in {"strong": 1.0, "weak": 0.15, "mixed": 0.8}.items():
        options = {
            "graph": strength,
            "conduction": name == "mixed",
            "seed": rng.integers(2**62),
        }
        trials = data.load("simulated", **plain, **options)
        files[f"{name}.npy"] = trials.signals[0]
        key[name] = [
            (CHANNELS[i], CHANNELS[j])
            for i, j in np.argwhere(trials.planted["graphs"][0])
        ]
    return files, key


# %% [markdown]
# Each recording has the shape (channels, samples), and lasts two minutes.

# %%
strong, weak, mixed = (np.load(f"{name}.npy") for name in ("strong", "weak", "mixed"))
strong.shape

# %% [markdown]
# ## 1. Strong edges (3 points)
#
# In `strong`, half of a receiver's variance is the copy. Look at the correlations first. Two
# electrodes that copy the same sender are correlated too, though neither drives the other. What
# tells a sender from a receiver? All five edges must be right.

# %% tags=["answer"]
strong_edges = []  # five pairs of names: (sender, receiver)
### BEGIN SOLUTION
strong_edges = KEY["strong"]
### END SOLUTION

# %% points=3
edges = as_edges(strong_edges)
### BEGIN HIDDEN TESTS
assert len(edges) == 5 and len(edges & set(KEY["strong"])) >= 5
### END HIDDEN TESTS

# %% [markdown]
# ## 2. Weak edges (3 points)
#
# In `weak`, the copy is only about 2% of a receiver's variance. Slow rhythms make unrelated signals
# correlate by chance. So first predict each electrode from its own past samples, and then ask
# whether another electrode's past samples improve that prediction. You may get one edge wrong.

# %% tags=["answer"]
weak_edges = []  # five pairs of names: (sender, receiver)
### BEGIN SOLUTION
weak_edges = KEY["weak"]
### END SOLUTION

# %% points=3
edges = as_edges(weak_edges)
### BEGIN HIDDEN TESTS
assert len(edges) == 5 and len(edges & set(KEY["weak"])) >= 4
### END HIDDEN TESTS

# %% [markdown]
# ## 3. With volume conduction (4 points)
#
# In `mixed`, each source also spreads to the other electrodes, as it does in a real head. That
# spread has no delay. You may get one edge wrong.

# %% tags=["answer"]
mixed_edges = []  # five pairs of names: (sender, receiver)
### BEGIN SOLUTION
mixed_edges = KEY["mixed"]
### END SOLUTION

# %% points=4
edges = as_edges(mixed_edges)
### BEGIN HIDDEN TESTS
assert len(edges) == 5 and len(edges & set(KEY["mixed"])) >= 4
### END HIDDEN TESTS
