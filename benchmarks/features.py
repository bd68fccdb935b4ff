"""Time our features against those of other libraries, starting from the raw signal.

``OMP_NUM_THREADS`` sets the number of threads for both sides. ``make bench`` installs the other
libraries. The run stops if the two sides give different values.
"""

import argparse
import importlib.util
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyinform
import scipy.signal
import torch
from mne_connectivity import spectral_connectivity_time
from pyriemann.estimation import Covariances
from scipy.interpolate import griddata
from threadpoolctl import threadpool_limits

from eegbook import data, features
from eegbook.features.framing import frames
from eegbook.features.scalp import with_rim

SFREQ = 128
SIZE = 384  # samples in a window
HOP = 64  # samples from one window to the next
BANDS = list(features.MOON_BANDS.values())
TRIAL = data.load("simulated", n_subjects=1, n_stimuli=1, duration=60.0)
X = TRIAL.signals[0]
#: The two filters treat a trial's ends differently, so values are compared away from them.
INNER = slice(16, -16)


def braindecode_plv() -> Callable[..., torch.Tensor]:
    """Load Braindecode's PLV from its file, which needs only torch, unlike the whole package."""
    package = Path(importlib.util.find_spec("braindecode").origin).parent
    spec = importlib.util.spec_from_file_location("peer", package / "functional" / "functions.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.plv_time


PLV_TIME = braindecode_plv()
FILTERS = [
    scipy.signal.butter(
        4, band if band[0] else band[1], "band" if band[0] else "low", fs=SFREQ, output="sos"
    )
    for band in BANDS
]


def scipy_bands() -> list[np.ndarray]:
    centred = X - X.mean(axis=1, keepdims=True)
    mirrored = {"padtype": "even", "padlen": 2 * SFREQ}  # as ours are
    return [
        scipy.signal.sosfiltfilt(sos, centred, **mirrored).astype(np.float32) for sos in FILTERS
    ]


def peer_plv() -> np.ndarray:
    """Braindecode takes each window's Hilbert transform, which differs from ours at the edges."""
    windows = [torch.from_numpy(x).unfold(1, SIZE, HOP).transpose(0, 1) for x in scipy_bands()]
    return torch.stack([PLV_TIME(x) for x in windows], dim=1).numpy()


def check_plv_without_edges() -> None:
    """Compare the PLVs of one window as long as the trial, where both use the same samples."""
    theirs = PLV_TIME(torch.from_numpy(np.stack(scipy_bands()))).numpy()
    gap = abs(features.plv(X, SFREQ, window=None)[0] - theirs).max()
    print(f"PLV over the whole trial differs from Braindecode's by at most {gap:.1e}.")
    if not gap < 0.02:
        raise SystemExit("That is too much.")


def peer_pcc() -> np.ndarray:
    estimator = Covariances("corr")
    return np.stack([estimator.transform(frames(x, SIZE, HOP)) for x in scipy_bands()], axis=1)


def peer_transfer_entropy() -> np.ndarray:
    values = np.zeros((len(frames(X, SIZE, HOP)), len(BANDS), len(X), len(X)))
    for band, x in enumerate(scipy_bands()):
        for w, window in enumerate(frames(x, SIZE, HOP)):
            levels = (window.argsort().argsort() * 4 // SIZE).astype(np.int32)
            for i, j in np.argwhere(~np.eye(len(X), dtype=bool)):
                values[w, band, i, j] = pyinform.transfer_entropy(levels[i], levels[j], k=1)
    return values


def peer_power() -> np.ndarray:
    freqs, psd = scipy.signal.welch(frames(X, SIZE, HOP), SFREQ, nperseg=SFREQ, nfft=2 * SFREQ)
    psd[..., [0, -1]] *= 2  # these two bins are half as wide as the others
    low, high = np.transpose(BANDS)[:, :, None]
    hertz = np.clip(np.minimum(freqs + 0.25, high) - np.maximum(freqs - 0.25, low), 0, None)
    return hertz @ psd.swapaxes(1, 2)


def peer_images(power: np.ndarray) -> np.ndarray:
    points, weights = with_rim(TRIAL.ch_names)
    centres = (np.arange(32) + 0.5) / 16 - 1
    x, y = np.meshgrid(centres, -centres)
    at_points = power.reshape(-1, len(X)) @ weights.T
    images = [griddata(points, values, (x, y), "linear") for values in at_points]
    return np.where(np.hypot(x, y) > 1, 0, images).reshape(*power.shape[:2], 32, 32)


def mne_plv() -> np.ndarray:
    """Use a different estimator: Morlet wavelets at each band's middle, window by window."""
    freqs = np.unique(np.mean(BANDS, axis=1))
    windows = np.ascontiguousarray(frames(X, SIZE, HOP), dtype=float)
    options = {"sfreq": SFREQ, "mode": "cwt_morlet", "n_cycles": freqs, "verbose": "error"}
    return spectral_connectivity_time(windows, freqs, "plv", **options).get_data()


def ours_plv() -> np.ndarray:
    return features.plv(X, SFREQ)


def ours_images(power: np.ndarray | None = None) -> np.ndarray:
    return features.topography(
        features.band_power(X, SFREQ) if power is None else power, TRIAL.ch_names
    )


def timed(run: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    """Return the result, and the best time of as many runs as fit into about five seconds."""
    start = timeit.default_timer()
    result = run()
    first = timeit.default_timer() - start
    if first > 10:
        return result, first
    return result, min(timeit.repeat(run, number=1, repeat=int(np.clip(5 / first, 3, 50))))


def main() -> None:
    power = features.band_power(X, SFREQ)
    # Each row has our function, the peer's, and the largest and the mean difference that are
    # allowed, as shares of the largest value.
    comparisons = {
        "PLV, Braindecode": (ours_plv, peer_plv, (np.inf, 0.01)),
        "PCC, pyRiemann": (lambda: features.pcc(X, SFREQ), peer_pcc, (1e-3, 1e-5)),
        "binned TE, PyInform": (
            lambda: features.transfer_entropy(X, SFREQ),
            peer_transfer_entropy,
            (0.05, 1e-4),
        ),
        "images from the signal, griddata": (
            ours_images,
            lambda: peer_images(peer_power()),
            (1e-3, 1e-5),
        ),
        "images from powers, griddata": (
            lambda: ours_images(power),
            lambda: peer_images(power),
            (1e-3, 1e-5),
        ),
        "PLV, mne-connectivity (another estimator)": (ours_plv, mne_plv, None),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="a part of a row's name")
    only = parser.parse_args().only
    check_plv_without_edges()
    print(f"{'':<42}{'ours, ms':>9}{'peer, ms':>10}{'ratio':>8}   difference: largest, mean")
    for name, (ours, peer, tolerance) in comparisons.items():
        if only not in name:
            continue
        ours()  # compiles, and fills the caches of filters and weights
        our_values, our_time = timed(ours)
        peer_values, peer_time = timed(peer)
        agreement = "not compared"
        if tolerance:
            gap = abs(our_values - peer_values)[INNER] / abs(peer_values[INNER]).max()
            agreement = f"{gap.max():.1e}, {gap.mean():.1e}"
            if not (gap.max() < tolerance[0] and gap.mean() < tolerance[1]):
                raise SystemExit(f"{name}: the values differ ({agreement}).")
        times = f"{1e3 * our_time:>9.1f}{1e3 * peer_time:>10.0f}"
        print(f"{name:<42}{times}{peer_time / our_time:>7.0f}x   {agreement}")


if __name__ == "__main__":
    print(f"{torch.get_num_threads()} threads")
    with threadpool_limits(torch.get_num_threads()):
        main()
