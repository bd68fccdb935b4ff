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
#: Indices among a source's four components: 1/f noise, theta, alpha and beta.
THETA = 1
ALPHA = 2
COUPLING_PHASE = np.pi / 3
GRAPH_LAG = 0.016  # seconds


@dataclass(frozen=True)
class _Simulation:
    """The settings and the ground truth that all trials of one simulation share."""

    seed: int
    sfreq: float
    leadfield: np.ndarray  # (electrodes, sources)
    person: float
    trial: float
    graph: float
    equal_power: bool
    state: float
    pairs: np.ndarray  # (n_pairs, 2) sources whose rhythms are phase-locked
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
    conduction: bool = True,
) -> Trials:
    """Simulate an experiment in which each subject sees each stimulus once, and rates it.

    Five arguments are the strengths of effects: ``person``, ``trial``, ``coupling``, ``graph`` and
    ``state``. An effect is absent at 0 and clear at 1.

    Parameters
    ----------
    root : None
        Must be None, since there are no files.
    subjects : int or sequence of int, optional
        The subjects to keep, numbered from 1. By default all are kept.
    n_subjects, n_stimuli : int
        The size of the experiment.
    duration : float or (float, float)
        The length of a trial in seconds, or the range to draw each length from.
    sfreq : float
        The sampling rate in Hz, at least 64.
    ch_names : sequence of str
        Two or more electrodes of the 10-05 system.
    person, trial : float
        Gains, mixing and an alpha peak that are fixed for a subject, or for a trial.
    coupling : float
        Phase locking of alpha and beta in ``planted["coupled_pairs"]``, rising with ``liking``.
    graph : float
        Delayed drive along ``planted["graphs"][stimulus - 1]``, indexed ``[source, target]``.
    state : float
        More theta at the front and less alpha at the back, wherever ``planted["states"][trial]``
        is 1.
    seed : int
        The seed of all random numbers.
    equal_power : bool
        Whether to scale the targets of ``graph`` back to their former power, which it would raise.
    conduction : bool
        Whether a source spreads over the scalp. If it does, two coupled sources change the power
        at the electrodes between them. If not, each electrode reads the source beneath it.

    Returns
    -------
    Trials
        EEG in microvolts with baselines of 3 s. The labels are the ratings ``liking``, ``valence``
        and ``arousal``, from 1 to 9, and the ``state`` that fills most of the trial.
    """
    if root is not None:
        raise ValueError(f"Simulated data have no files; leave out root={root!r}.")
    strengths = {
        "person": person,
        "trial": trial,
        "coupling": coupling,
        "graph": graph,
        "state": state,
    }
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
    graphs = np.array(
        [_random_graph(n, np.random.default_rng([seed, 1, s])) for s in range(n_stimuli)]
    )
    front = electrode_positions(names)[:, 1].argsort().argsort() >= n // 2
    simulation = _Simulation(
        seed=seed,
        sfreq=sfreq,
        leadfield=_leadfield(names) if conduction else np.eye(n),
        person=person,
        trial=trial,
        graph=graph,
        equal_power=equal_power,
        state=state,
        pairs=pairs,
        graphs=graphs,
        front=front,
    )

    rows = []
    states = []
    signals = []
    baselines = []
    for subject in choose_subjects(range(1, n_subjects + 1), subjects, "The simulation"):
        for stimulus in range(1, n_stimuli + 1):
            rng = np.random.default_rng([seed, 2, subject, stimulus])
            typical = np.random.default_rng([seed, 3, stimulus]).normal(5.2, 1.2, size=3)
            liking, valence, arousal = np.clip(rng.normal(typical, 1.8), 1, 9).round(2)
            seconds = rng.uniform(np.min(duration), np.max(duration))
            label, timeline = _state_timeline(max(1, round(seconds * sfreq)), rng)
            ratings = {"liking": liking, "valence": valence, "arousal": arousal}
            rows.append({"subject": subject, "stimulus": stimulus, **ratings, "state": label})
            states.append(timeline)
            locking = min(coupling * (liking - 1) / 8, 1.0)
            signals.append(
                partial(_simulate_trial, simulation, subject, stimulus, timeline, locking)
            )
            rest = np.zeros(round(BASELINE_SECONDS * sfreq), dtype=np.int8)
            baselines.append(partial(_simulate_trial, simulation, subject, stimulus, rest, None))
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
    """Return the potential at each electrode (row) of a unit source under each one (column)."""
    places = electrode_positions(names)
    radius = 0.095
    with mne.use_log_level("error"):
        info = mne.create_info(list(names), 100.0, "eeg")
        ch_pos = dict(zip(names, radius * places, strict=True))
        info.set_montage(mne.channels.make_dig_montage(ch_pos, coord_frame="head"))
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), radius)
        sources = mne.setup_volume_source_space(pos={"rr": 0.8 * radius * places, "nn": places})
        forward = mne.make_forward_solution(info, None, sources, sphere, meg=False)
    gain = np.einsum("esk,sk->es", forward["sol"]["data"].reshape(len(names), -1, 3), places)
    return gain / np.diag(gain).mean()


def _random_graph(n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a graph in which half of the sources each receive one edge from the other half."""
    senders, receivers = np.array_split(rng.permutation(n), 2)
    edges = np.zeros((n, n), dtype=bool)
    edges[rng.choice(senders, len(receivers)), receivers] = True
    return edges


def _state_timeline(n_times: int, rng: np.random.Generator) -> tuple[int, np.ndarray]:
    """Draw a trial's main state, and its state at each sample. The other state fills one end."""
    label = int(rng.integers(2))
    timeline = np.full(n_times, label, dtype=np.int8)
    timeline[: int(rng.uniform(0.0, 0.45) * n_times)] = 1 - label
    return label, timeline[:: rng.choice([-1, 1])]


def _simulate_trial(
    simulation: _Simulation,
    subject: int,
    stimulus: int,
    timeline: np.ndarray,
    locking: float | None,
) -> np.ndarray:
    """Return one trial ``(n_channels, n_times)``, or with ``locking=None`` its baseline."""
    n = len(simulation.leadfield)
    n_times = len(timeline)

    # The subject and the trial each change the gains, the mixing and the alpha peak.
    gains = np.ones((4, n))
    mixing = np.eye(n)
    peak = 0.0
    for strength, identity in (
        (simulation.person, [4, subject]),
        (simulation.trial / 2, [5, subject, stimulus]),
    ):
        rng = np.random.default_rng([simulation.seed, *identity])
        gains = gains * np.exp(0.3 * strength * rng.normal(size=gains.shape))
        mixing = mixing + 0.5 * strength * rng.normal(size=(n, n)) / np.sqrt(n)
        peak += 0.7 * strength * rng.normal()

    # Each component of each source is Gaussian noise with its own spectrum.
    rng = np.random.default_rng([simulation.seed, 6, subject, stimulus, locking is None])
    # An inverse FFT is periodic. A spare second keeps the trial's end from joining its start.
    n_fft = scipy.fft.next_fast_len(n_times + round(simulation.sfreq), real=True)
    freqs = scipy.fft.rfftfreq(n_fft, 1 / simulation.sfreq)
    centres, widths, amplitudes = RHYTHMS.T[:, :, None]
    centres = centres + np.array([[0.0], [np.clip(peak, -2, 2)], [0.0]])
    bumps = np.exp(-((freqs - centres) ** 2) / (4 * widths**2))
    shapes = np.vstack([(freqs > 0) / np.sqrt(np.maximum(freqs, 1.0)), bumps])
    shapes *= np.vstack([[1.0], amplitudes]) * n_fft / 2 / np.linalg.norm(shapes, axis=1)[:, None]
    spectra = rng.normal(size=(4, n, len(freqs), 2)).view(complex)[..., 0] * shapes[:, None]

    if locking is not None:
        # Locking swaps a source's own rhythm for another's, so that its power stays the same.
        a, b = simulation.pairs.T
        shared = np.exp(-1j * COUPLING_PHASE) * spectra[ALPHA:, a]
        spectra[ALPHA:, b] = np.sqrt(1 - locking**2) * spectra[ALPHA:, b] + locking * shared
        senders, receivers = np.nonzero(simulation.graphs[stimulus - 1])
        delayed = np.exp(-2j * np.pi * freqs * GRAPH_LAG) * spectra[:, senders]
        spectra[:, receivers] += simulation.graph * delayed
        if simulation.equal_power:
            spectra[:, receivers] /= np.hypot(1, simulation.graph)

    # The components, (4, sources, times), are summed and projected to the scalp.
    parts = scipy.fft.irfft(spectra, n_fft)[..., :n_times] * gains[..., None]
    parts[THETA, simulation.front] *= np.exp(simulation.state * timeline)
    parts[ALPHA, ~simulation.front] *= np.exp(-simulation.state * timeline)
    scalp = simulation.leadfield @ mixing @ parts.sum(axis=0)
    return MICROVOLTS * (scalp + 0.1 * rng.normal(size=scalp.shape))
