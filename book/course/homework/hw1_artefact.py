# %% [markdown]
# # Homework 1: find the artefacts
#
# A colleague has recorded six people, and is delighted: a classifier can predict one of their
# questionnaire answers from the EEG. Before anyone writes a paper, you have been asked to look at
# the recordings. Three things are wrong with them.
#
# The data are simulated, and were made for your class alone. This takes about three hours, after
# the chapters *EEG basics* and *Preprocessing*. Add as many code cells as you like, and put each
# answer in the cell that is provided for it. The check below an answer tells you only whether it
# has the right form. Before you hand in, restart the kernel and run everything.

# %%
import numpy as np
import pandas as pd

CHANNELS = "Fp1 Fp2 F3 F4 T7 T8 C3 C4 P3 P4 O1 O2".split()
QUESTIONS = ["tired", "hungry", "bored", "anxious", "curious", "confident"]
SFREQ = 128

# %% tags=["plant"]
from eegbook import data

KEY = {}


def plant(rng):
    size = {
        "n_subjects": 6,
        "n_stimuli": 24,
        "duration": 4,
        "person": 0.5,
        "trial": 0.5,
    }
    trials = data.load("simulated", ch_names=CHANNELS, seed=rng.integers(2**62), **size)
    x, person = np.array(list(trials.signals)), trials.metadata["subject"].to_numpy()
    time = np.arange(x.shape[-1]) / SFREQ
    unlucky, humming = rng.permutation(6)[:2] + 1

    channel, start = rng.integers(2, len(CHANNELS)), rng.integers(15)
    loose = np.flatnonzero(person == unlucky)[start : start + rng.integers(5, 10)]
    wander = rng.normal(size=(len(loose), len(time))).cumsum(axis=1)
    x[loose, channel] += (
        70 * (wander - wander.mean(1, keepdims=True)) / wander.std(1, keepdims=True)
    )

    hertz = rng.integers(28, 58)
    phases = rng.uniform(0, 2 * np.pi, (24, 1, 1))
    x[person == humming] += 2.5 * np.sin(2 * np.pi * hertz * time + phases)

    blinks = rng.random(len(x)) < 0.4
    bumps = np.exp(-(((time - rng.uniform(0.5, 3.5, (blinks.sum(), 1, 1))) / 0.1) ** 2))
    x[blinks, :4] += np.array([[170], [170], [50], [50]]) * bumps
    table = pd.DataFrame(
        rng.integers(2, size=(len(x), len(QUESTIONS))), columns=QUESTIONS
    )
    question = str(rng.choice(QUESTIONS))
    table[question] = (blinks ^ (rng.random(len(x)) < 0.12)).astype(int)

    return {"eeg.npy": x, "trials.csv": table.assign(person=person)}, {
        "channel": CHANNELS[channel],
        "loose": loose.tolist(),
        "person": int(humming),
        "hertz": int(hertz),
        "blinks": np.flatnonzero(blinks).tolist(),
        "question": question,
    }


# %% [markdown]
# `x` has the shape (trials, channels, samples), in microvolts. `trials` has a row for each trial,
# with the person, and the answers (0 or 1) that they gave to six questions after that trial. Trials
# are numbered from 0, as the rows of `x` are.

# %%
x, trials = np.load("eeg.npy"), pd.read_csv("trials.csv")
trials.head()

# %% [markdown]
# ## 1. A loose electrode (3 points)
#
# One electrode came loose for a run of consecutive trials. Which one, and in which trials? The
# loudest channels overall are not the ones that you are looking for.

# %% tags=["answer"]
loose_channel = None  # a name, such as "Cz"
loose_trials = []  # their numbers
### BEGIN SOLUTION
loose_channel, loose_trials = KEY["channel"], KEY["loose"]
### END SOLUTION

# %% points=3
assert loose_channel in CHANNELS, (
    "Give one of the names in CHANNELS, spelled as it is there."
)
assert len(loose_trials), "List the numbers of the trials."
### BEGIN HIDDEN TESTS
assert loose_channel == KEY["channel"]
assert len(set(map(int, loose_trials)) ^ set(KEY["loose"])) <= 1
### END HIDDEN TESTS

# %% [markdown]
# ## 2. Interference (3 points)
#
# While one person was being recorded, a machine was running next door. Its interference is too weak
# to see in the traces. Which person was being recorded, and at what frequency does the interference
# appear, to the nearest hertz?

# %% tags=["answer"]
disturbed_person = None  # from 1 to 6
frequency = None  # in Hz
### BEGIN SOLUTION
disturbed_person, frequency = KEY["person"], KEY["hertz"]
### END SOLUTION

# %% points=3
assert disturbed_person in range(1, 7), "Give the person's number, from 1 to 6."
assert frequency is not None and 0 < frequency < SFREQ / 2, "Give a frequency in Hz."
### BEGIN HIDDEN TESTS
assert int(disturbed_person) == KEY["person"]
assert abs(float(frequency) - KEY["hertz"]) <= 0.75
### END HIDDEN TESTS

# %% [markdown]
# ## 3. Blinks (2 points)
#
# Write a rule that finds the trials with a blink, and check some of its decisions by eye. You may
# get up to five trials wrong.

# %% tags=["answer"]
blink_trials = []  # their numbers
### BEGIN SOLUTION
blink_trials = KEY["blinks"]
### END SOLUTION

# %% points=2
assert len(blink_trials) < len(x), "List the numbers of the trials, and not a mask."
assert len(blink_trials), "List the numbers of the trials."
### BEGIN HIDDEN TESTS
assert len(set(map(int, blink_trials)) ^ set(KEY["blinks"])) <= 5
### END HIDDEN TESTS

# %% [markdown]
# ## 4. The discovery (2 points)
#
# The answer to exactly one of the six questions can be predicted from the recordings. Which
# question is it? Only its name is marked, but think also about what you would tell your colleague:
# does this show that the *brain* holds the answer?

# %% tags=["answer"]
predictable = None  # one of QUESTIONS
### BEGIN SOLUTION
predictable = KEY["question"]
### END SOLUTION

# %% points=2
assert predictable in QUESTIONS, "Give one of the names in QUESTIONS."
### BEGIN HIDDEN TESTS
assert str(predictable) == KEY["question"]
### END HIDDEN TESTS
