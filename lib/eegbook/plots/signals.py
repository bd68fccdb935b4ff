"""Signals drawn against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from eegbook.plots.style import COLORS, literal


def traces(
    ax: Axes, x: np.ndarray, sfreq: float, names: Sequence[str], spacing: float | None = None
) -> None:
    """Stack the rows of ``x``, ``spacing`` microvolts apart."""
    centred = x - np.median(x, axis=1, keepdims=True)
    gap = spacing or float(f"{7 * np.median(centred.std(axis=1)):.1g}") or 1.0
    offsets = -gap * np.arange(len(x))
    ax.plot(np.arange(x.shape[1]) / sfreq, centred.T + offsets, color=COLORS[0], linewidth=0.6)
    ax.set_yticks(offsets, [literal(name) for name in names])
    ax.set(xlabel="time (s)", ylabel=f"lines {gap:g} µV apart", xlim=(0, x.shape[1] / sfreq))
