"""All four features and an epoch of CNN2 on generated data of DEAP's size, and of a tenth of it.

It needs 7 GB of disk in the temporary folder, and removes each feature before making the next.
The network trains on a GPU if there is one, unless ``EEGBOOK_DEVICE`` is ``cpu``. Its
arguments are the number of trials, and then the features to make, of which the last is trained on.
"""

import os
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import psutil

from eegbook import data, evaluation
from eegbook.data.signals import Signals

N_TRIALS, N_TIMES = 32 * 40, 60 * 128
NOISE = 10 * np.random.default_rng(0).standard_normal((32, N_TIMES + N_TRIALS), dtype=np.float32)


def generated(n_trials: int) -> data.Trials:
    """Noise, since no feature's cost depends much on the signal. Each trial starts one later."""

    def part(length: int) -> Signals:
        readers = [partial(lambda k: NOISE[:, k : k + length], k) for k in range(n_trials)]
        return Signals(readers, [length] * n_trials)

    number = np.arange(n_trials)
    table = pd.DataFrame({"subject": number // 40, "stimulus": number % 40, "like": number % 2})
    return data.Trials(part(N_TIMES), 128, data.DEAP_CHANNELS, table, part(3 * 128), "noise")


def own_memory() -> int:
    """Resident memory, less the pages of mapped files, which the system takes back at will."""
    memory = psutil.Process().memory_info()
    return memory.rss - getattr(memory, "shared", 0)


def measured(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds, and the peak of the process's own memory in GB."""
    peaks, done = [own_memory()], threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            peaks.append(own_memory())

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    work()
    done.set()
    return time.perf_counter() - start, max(peaks) / 1e9


def run(n_trials: int, store: str) -> dict[str, tuple[float, float]]:
    trials = generated(n_trials)
    rows = {"fingerprint": measured(lambda: trials.fingerprint)}
    for feature in sys.argv[2:] or ("psd", "pcc", "te", "plv"):
        shutil.rmtree(store, ignore_errors=True)
        method = evaluation.method(f"{feature}-cnn2", epochs=1)
        experiment = evaluation.Experiment(trials, method, "like", "window")
        rows[feature] = measured(lambda e=experiment: e.examples)
        assert isinstance(experiment.examples.array, np.memmap)
    print(f"{len(experiment.windows):,} windows. {evaluation.plan([experiment], [0])}", flush=True)
    rows["one fold, one epoch"] = measured(lambda: experiment.run([0]))
    return rows


def main() -> None:
    full = int(sys.argv[1]) if sys.argv[1:] else N_TRIALS
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        store = os.environ["EEGBOOK_STORE"] = os.path.join(scratch, "store")
        run(2, store)  # compiles
        tenth, whole = run(full // 10, store), run(full, store)
    print(f"{'':<22}{'a tenth, s':>11}{'all, s':>9}{'ratio':>7}{'own memory, GB':>16}")
    for name, (seconds, memory) in whole.items():
        small = tenth[name][0]
        print(f"{name:<22}{small:>11.1f}{seconds:>9.1f}{seconds / small:>7.1f}{memory:>16.2f}")


if __name__ == "__main__":
    main()
