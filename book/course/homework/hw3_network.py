# %% [markdown]
# # Homework 3: mend a network that does not train
#
# A student has left you a network that should tell two mental states apart, with a note: "It stays
# at chance, so I suppose there is nothing in the EEG." There is. The code has two bugs, and the
# training data have two faults of their own. None of the four raises an error.
#
# The data are simulated, and they and the bugs were chosen for your class alone. This takes about
# three hours, after the chapter *Debugging and regularising a network*. Add as many code cells as
# you like, and put each answer in the cell that is provided for it. The check below an answer tells
# you only whether it has the right form. Before you hand in, restart the kernel and run everything.
# No cell may take more than two minutes.

# %%
import numpy as np
import torch
from torch import nn

CHANNELS = "Fp1 Fp2 F3 F4 P3 P4 O1 O2".split()
BUGS = {
    "old gradients": "The gradients of earlier steps are never cleared.",
    "wrong weights": "The optimiser is not given the weights that are in use.",
    "learning rate": "The learning rate is wrong by a factor of a thousand or more.",
    "double softmax": "The loss is given probabilities in place of logits.",
    "mismatched batch": "The labels of a batch are not those of its examples.",
    "no power": "The network is linear, so it cannot measure the strength of a rhythm.",
    "few steps": "Each epoch takes only one step.",
}

# %% tags=["plant"]
from eegbook import data

KEY = {}
SOUND = """class Network(nn.Module):
    def __init__(self):
        super().__init__()
        self.filters = nn.Conv1d(8, 8, 17, bias=False)
        self.norm = nn.BatchNorm1d(8)
        self.head = nn.Linear(8, 2)

    def forward(self, x):
        maps = self.filters(x)
        features = maps.square().mean(dim=-1).log()
        return self.head(self.norm(features))


def train(x, y):
    torch.manual_seed(0)
    x, y = torch.tensor(x) / 10, torch.tensor(y)
    network = Network()
    optimizer = torch.optim.Adam(network.parameters(), lr=1e-2)
    for epoch in range(15):
        for rows in torch.randperm(len(x)).split(32):
            optimizer.zero_grad()
            loss = nn.functional.cross_entropy(network(x[rows]), y[rows])
            loss.backward()
            optimizer.step()
    return network.eval()


def predict(network, x):
    return network(torch.tensor(x) / 10).argmax(dim=1).numpy()
"""
EDITS = {
    "old gradients": ("            optimizer.zero_grad()\n", ""),
    "wrong weights": ("Adam(network.", "Adam(Network()."),
    "learning rate": ("1e-2", "1e-7"),
    "double softmax": ("self.norm(features))", "self.norm(features)).softmax(dim=1)"),
    "mismatched batch": ("y[rows]", "y[: len(rows)]"),
    "no power": ("maps.square().mean(dim=-1).log()", "maps.mean(dim=-1)"),
    "few steps": ("            optimizer.step()", "        optimizer.step()"),
}


class Code(str):
    def __repr__(self):
        return str(self)


def plant(rng):
    size = {"n_subjects": 20, "n_stimuli": 40, "duration": 2, "sfreq": 64, "state": 1.5}
    size |= {"person": 0.3, "trial": 0.3, "seed": rng.integers(2**62)}
    trials = data.load("simulated", ch_names=CHANNELS, **size)
    x, y = np.array(list(trials.signals)), trials.metadata["state"].to_numpy()
    channel, slip = int(rng.integers(8)), int(rng.choice([-1, 1]) * rng.integers(1, 7))
    x[:600, channel] *= 1000
    bugs, broken = sorted(rng.choice(list(EDITS), 2, replace=False).tolist()), SOUND
    for bug in bugs:
        broken = broken.replace(*EDITS[bug])
    files = {"x.npy": x[:600], "y.npy": np.roll(y[:600], slip), "x_new.npy": x[600:]}
    return files, {
        "broken": Code(broken),
        "sound": Code(SOUND),
        "bugs": bugs,
        "channel": CHANNELS[channel],
        "slip": -slip,
        "labels": "".join(map(str, y[600:])),
    }


# %% [markdown]
# `x` has 600 trials of 2 s at 64 Hz, from 15 people, stored one person after another. `y` has the
# mental state of each trial, 0 or 1. `x_new` has 200 trials of five other people. Nothing is wrong
# with `x_new`, and you do not get its labels. Here is the student's code, which you cannot edit.
# Copy it below to work on it.

# %%
KEY["broken"]

# %%
x, y, x_new = np.load("x.npy"), np.load("y.npy"), np.load("x_new.npy")
network = train(x[:480], y[:480])
print("accuracy on validation people:", np.mean(predict(network, x[480:]) == y[480:]))

# %% [markdown]
# ## 1. The code (3 points)
#
# Which two of the bugs in `BUGS` does the code have? Start by trying to fit a single batch.

# %% tags=["answer"]
bugs = []  # two keys of BUGS
### BEGIN SOLUTION
bugs = KEY["bugs"]
### END SOLUTION

# %% points=3
assert len(set(bugs)) == 2 and set(bugs) <= set(BUGS), "Give two of the keys of BUGS."
### BEGIN HIDDEN TESTS
assert sorted(set(bugs)) == KEY["bugs"]
### END HIDDEN TESTS

# %% [markdown]
# ## 2. The data (3 points)
#
# One channel of `x` was saved in the wrong unit. And the labels were pasted in from another file,
# and have slipped against the trials by up to six rows. Find the channel, and the `shift` for which
# `np.roll(y, shift)` gives the right labels. How can you tell a right shift from a wrong one, when
# a network can learn either by heart?

# %% tags=["answer"]
odd_channel = None  # a name from CHANNELS
shift = None  # from -6 to 6
### BEGIN SOLUTION
odd_channel, shift = KEY["channel"], KEY["slip"]
### END SOLUTION

# %% points=3
assert odd_channel in CHANNELS, "Give one of the names in CHANNELS."
assert shift in range(-6, 7), "Give a whole number from -6 to 6."
### BEGIN HIDDEN TESTS
assert (str(odd_channel), int(shift)) == (KEY["channel"], KEY["slip"])
### END HIDDEN TESTS

# %% [markdown]
# ## 3. The mended network (4 points)
#
# Mend all four faults, train the network, and predict the state of each trial in `x_new`. You need
# an accuracy of 0.8.

# %% tags=["answer"]
predicted = []  # 0 or 1 for each trial of x_new
### BEGIN SOLUTION
KEY["sound"]

mended = x.copy()
mended[:, CHANNELS.index(odd_channel)] /= 1000
predicted = predict(train(mended, np.roll(y, shift)), x_new)
### END SOLUTION

# %% points=4
assert np.shape(predicted) == (200,), (
    "Give one answer for each of the 200 trials of x_new."
)
assert np.isin(predicted, [0, 1]).all(), "Each answer is 0 or 1."
### BEGIN HIDDEN TESTS
assert np.mean(np.asarray(predicted, int) == np.array(list(KEY["labels"]), int)) >= 0.8
### END HIDDEN TESTS
