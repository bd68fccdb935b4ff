"""Simulated EEG with a known truth.

One radial source lies under each electrode. Each carries 1/f noise and theta, alpha and beta
rhythms, and MNE's layered sphere model spreads it over the scalp. Effects are planted in the
sources, so they reach the electrodes blurred by volume conduction, as real ones do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import mne
import numpy as np
import pandas as pd
import scipy.fft

from eegbook.data.electrodes import DEAP_CHANNELS, electrode_positions, standard_name
from eegbook.data.folders import Root, Subjects, choose_subjects
from eegbook.data.signals import Signals
from eegbook.data.trials import Trials

BASELINE_SECONDS = 3.0
MICROVOLTS = 8.0
#: Centre (Hz), width (Hz) and amplitude of theta, alpha and beta; the 1/f noise has amplitude 1.
RHYTHMS = np.array([[6.0, 1.0, 0.4], [10.0, 1.0, 0.9], [20.0, 4.0, 0.4]])
THETA, ALPHA = 1, 2  # component 0 is the 1/f noise, and 3 is beta
COUPLING_PHASE = np.pi / 3
GRAPH_LAG = 0.016  # seconds


@dataclass(frozen=True)
class _World:
    """What all trials of one simulation share."""

    seed: int
    sfreq: float
    leadfield: np.ndarray  # (electrodes, sources)
    person: float
    trial: float
    graph: float
    equal_power: bool
    state: float
    pairs: np.ndarray  # (n_pairs, 2) sources whose rhythms lock
    graphs: np.ndarray  # (stimuli, source, target)
    front: np.ndarray  # which sources lie in the front half of the montage


def load(
    root: Root = None,
    subjects: Subjects = None,
    *,
    n_subjects: int = 8,
    n_stimuli: int = 12,
    duration: float | tuple[float, float] = 10.0,
    sfreq: float = 128.0,
    ch_names: Sequence[str] = DEAP_CHANNELS,
    person: float = 1.0,
    trial: float = 1.0,
    coupling: float = 1.0,
    graph: float = 0.0,
    state: float = 0.0,
    seed: int = 0,
    equal_power: bool = False,
) -> Trials:
    """Every person meets every stimulus once and rates it from 1 to 9.

    ``duration`` is in seconds; a pair gives the range of lengths to draw from. Each of the five
    strengths switches its effect off at 0 and makes it plain at 1:

    person, trial
        Gains, mixing and an alpha peak that are fixed for a person, or for a trial.
    coupling
        Phase locking of alpha and beta in ``planted["coupled_pairs"]``, rising with ``liking``.
    graph
        Delayed drive along ``planted["graphs"][stimulus - 1]``, indexed ``[source, target]``.
        It adds to the power of its targets, unless ``equal_power`` scales them back.
    state
        More theta at the front and less alpha at the back, wherever ``planted["states"][trial]``
        is 1. The label ``state`` is the value that fills most of the trial.
    """
    if root is not None:
        raise ValueError(f"Simulated data have no files; leave out root={root!r}.")
    strengths = {"person": person, "trial": trial, "coupling": coupling}
    strengths |= {"graph": graph, "state": state}
    if not all(value >= 0 for value in strengths.values()):
        raise ValueError(f"Strengths must be zero or positive, got {strengths}.")
    if min(n_subjects, n_stimuli, np.min(duration)) <= 0 or sfreq < 64 or len(ch_names) < 2:
        raise ValueError(
            "The simulator needs positive n_subjects, n_stimuli and duration, two or more "
            "ch_names and an sfreq of at least 64 Hz."
        )
    names = tuple(standard_name(name) for name in ch_names)
    n = len(names)
    shuffled = np.random.default_rng([seed, 0]).permutation(n)
    pairs = shuffled[: 2 * max(1, n // 4)].reshape(-1, 2)
    graphs = np.array([_graph(n, np.random.default_rng([seed, 1, s])) for s in range(n_stimuli)])
    front = electrode_positions(names)[:, 1].argsort().argsort() >= n // 2
    world = _World(
        seed,
        sfreq,
        _leadfield(names),
        person,
        trial,
        graph,
        equal_power,
        state,
        pairs,
        graphs,
        front,
    )

    rows, states, signals, baselines = [], [], [], []
    for subject in choose_subjects(range(1, n_subjects + 1), subjects, "The simulation"):
        for stimulus in range(1, n_stimuli + 1):
            rng = np.random.default_rng([seed, 2, subject, stimulus])
            typical = np.random.default_rng([seed, 3, stimulus]).normal(5.2, 1.2, size=3)
            liking, valence, arousal = np.clip(rng.normal(typical, 1.8), 1, 9).round(2)
            seconds = rng.uniform(np.min(duration), np.max(duration))
            label, timeline = _timeline(max(1, round(seconds * sfreq)), rng)
            ratings = {"liking": liking, "valence": valence, "arousal": arousal}
            rows.append({"subject": subject, "stimulus": stimulus, **ratings, "state": label})
            states.append(timeline)
            locking = min(coupling * (liking - 1) / 8, 1.0)
            signals.append(partial(_record, world, subject, stimulus, timeline, locking))
            rest = np.zeros(round(BASELINE_SECONDS * sfreq), dtype=np.int8)
            baselines.append(partial(_record, world, subject, stimulus, rest, None))
    return Trials(
        Signals(signals, [len(timeline) for timeline in states]),
        sfreq,
        list(names),
        pd.DataFrame(rows),
        baselines=Signals(baselines, [len(rest)] * len(rows)),
        name="simulated",
        planted={
            "strengths": strengths,
            "coupled_pairs": [(names[a], names[b]) for a, b in pairs],
            "graphs": graphs,
            "states": states,
        },
    )


@cache
def _leadfield(names: tuple[str, ...]) -> np.ndarray:
    """The potential at each electrode of a unit source under each electrode."""
    places = electrode_positions(names)
    radius = 0.095
    with mne.use_log_level("error"):
        info = mne.create_info(list(names), 100.0, "eeg")
        at = dict(zip(names, radius * places, strict=True))
        info.set_montage(mne.channels.make_dig_montage(at, coord_frame="head"))
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), radius)
        sources = mne.setup_volume_source_space(pos={"rr": 0.8 * radius * places, "nn": places})
        forward = mne.make_forward_solution(info, None, sources, sphere, meg=False)
    gain = np.einsum("esk,sk->es", forward["sol"]["data"].reshape(len(names), -1, 3), places)
    return gain / np.diag(gain).mean()


def _graph(n: int, rng: np.random.Generator) -> np.ndarray:
    """Half of the sources each receive one edge from the other half."""
    senders, receivers = np.array_split(rng.permutation(n), 2)
    edges = np.zeros((n, n), dtype=bool)
    edges[rng.choice(senders, len(receivers)), receivers] = True
    return edges


def _timeline(n_times: int, rng: np.random.Generator) -> tuple[int, np.ndarray]:
    """A trial's main state, and its state at each sample: the other one fills either end."""
    label = int(rng.integers(2))
    timeline = np.full(n_times, label, dtype=np.int8)
    timeline[: int(rng.uniform(0.0, 0.45) * n_times)] = 1 - label
    return label, timeline[:: rng.choice([-1, 1])]


def _record(
    world: _World, subject: int, stimulus: int, timeline: np.ndarray, locking: float | None
) -> np.ndarray:
    """One trial; with ``locking=None``, its baseline, in which no stimulus acts."""
    n, n_times = len(world.leadfield), len(timeline)
    gains, mixing, peak = np.ones((4, n)), np.eye(n), 0.0
    for strength, identity in (
        (world.person, [4, subject]),
        (world.trial / 2, [5, subject, stimulus]),
    ):
        rng = np.random.default_rng([world.seed, *identity])
        gains = gains * np.exp(0.3 * strength * rng.normal(size=gains.shape))
        mixing = mixing + 0.5 * strength * rng.normal(size=(n, n)) / np.sqrt(n)
        peak += 0.7 * strength * rng.normal()

    rng = np.random.default_rng([world.seed, 6, subject, stimulus, locking is None])
    n_fft = scipy.fft.next_fast_len(n_times + round(world.sfreq), real=True)  # hides the wrap
    freqs = scipy.fft.rfftfreq(n_fft, 1 / world.sfreq)
    centres, widths, amplitudes = RHYTHMS.T[:, :, None]
    centres = centres + np.array([[0.0], [np.clip(peak, -2, 2)], [0.0]])
    bumps = np.exp(-((freqs - centres) ** 2) / (4 * widths**2))
    shapes = np.vstack([(freqs > 0) / np.sqrt(np.maximum(freqs, 1.0)), bumps])
    shapes *= np.vstack([[1.0], amplitudes]) * n_fft / 2 / np.linalg.norm(shapes, axis=1)[:, None]
    spectra = rng.normal(size=(4, n, len(freqs), 2)).view(complex)[..., 0] * shapes[:, None]

    if locking is not None:
        # Locking swaps a source's own rhythm for another's, so that its power stays the same.
        a, b = world.pairs.T
        shared = np.exp(-1j * COUPLING_PHASE) * spectra[ALPHA:, a]
        spectra[ALPHA:, b] = np.sqrt(1 - locking**2) * spectra[ALPHA:, b] + locking * shared
        a, b = np.nonzero(world.graphs[stimulus - 1])
        delayed = np.exp(-2j * np.pi * freqs * GRAPH_LAG) * spectra[:, a]
        spectra[:, b] += world.graph * delayed
        if world.equal_power:
            spectra[:, b] /= np.hypot(1, world.graph)

    parts = scipy.fft.irfft(spectra, n_fft)[..., :n_times] * gains[..., None]
    parts[THETA, world.front] *= np.exp(world.state * timeline)
    parts[ALPHA, ~world.front] *= np.exp(-world.state * timeline)
    scalp = world.leadfield @ mixing @ parts.sum(axis=0)
    return MICROVOLTS * (scalp + 0.1 * rng.normal(size=scalp.shape))
