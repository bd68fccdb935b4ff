"""Signals drawn against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eegbook.plots.style import COLORS, literal


def traces(
    ax: Axes, x: np.ndarray, sfreq: float, names: Sequence[str], spacing: float | None = None
) -> None:
    """Draw signals against time, one below another.

    Parameters
    ----------
    ax
        The axes to draw on.
    x
        ``(n_channels, n_times)`` in microvolts. Each row is centred on its median.
    sfreq
        The sampling rate in Hz.
    names
        The label of each row.
    spacing
        The distance between neighbouring rows in microvolts. The default is about seven times the
        median of their standard deviations.
    """
    centred = x - np.median(x, axis=1, keepdims=True)
    if not spacing:
        spacing = 7 * np.median(centred.std(axis=1))
        spacing = float(f"{spacing:.1g}") or 1.0  # one significant digit, and never zero
    times = np.arange(x.shape[1]) / sfreq
    offsets = -spacing * np.arange(len(x))
    ax.plot(times, centred.T + offsets, color=COLORS[0], linewidth=0.6)
    ax.set_yticks(offsets, [literal(name) for name in names])
    ax.set(xlabel="time (s)", ylabel=f"lines {spacing:g} µV apart", xlim=(0, x.shape[1] / sfreq))
