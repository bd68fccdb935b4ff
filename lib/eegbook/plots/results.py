"""Predictions, and scores with their intervals and their chance level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from eegbook.plots.style import COLORS, literal

METRIC_NAMES = {
    "balanced_accuracy": "balanced accuracy",
    "auc": "AUC",
    "macro_f1": "macro-F1",
    "rmse": "RMSE (rating points)",
    "mae": "mean absolute error (rating points)",
}
#: The style of the ring round a point that comes from a stalled fit.
STALLED: dict[str, Any] = {
    "marker": "o",
    "markersize": 11,
    "markerfacecolor": "none",
    "color": "black",
    "linestyle": "",
    "label": "stalled in training",
}
MARKERS = "osD^vP"


def mark_stalled(ax: Axes, table: pd.DataFrame, x: ArrayLike, y: ArrayLike) -> None:
    """Draw a ring round each point that comes from a fit that stalled in training.

    Parameters
    ----------
    ax
        The axes to draw on.
    table
        A row for each point. Those whose ``stalled`` is above zero get a ring. If the table has no
        such column, nothing is drawn.
    x, y
        The points in data coordinates, each ``(n_rows,)``.
    """
    if "stalled" not in table:
        return
    stalled = table["stalled"].to_numpy(float) > 0
    if stalled.any():
        ax.plot(np.asarray(x)[stalled], np.asarray(y)[stalled], **STALLED)


def scores(ax: Axes, table: pd.DataFrame, metric: str, rows: str, hue: str | None = None) -> None:
    """Draw scores with their 95% intervals and their baselines.

    A dot is a score, its bar is the interval, and the grey tick is what a constant answer scores.
    A ring marks a score that comes from a stalled fit.

    Parameters
    ----------
    ax
        The axes to draw on.
    table
        Rows from ``evaluation.score``.
    metric
        The metric to draw, such as ``"balanced_accuracy"``.
    rows
        The column whose values each get a row of the plot. If several scores would share a row and
        a colour, their ``settings`` are added to the name, so that each has its own.
    hue
        The column whose values each get a colour and a marker.
    """
    table = table[table["metric"] == metric]
    if "settings" in table and table.duplicated([rows, hue or rows]).any():
        with_settings = table[rows].astype(str) + ", " + table["settings"]
        table = table.assign(**{rows: with_settings.str.removesuffix(", ")})
    names = list(dict.fromkeys(table[rows]))
    groups = list(table.groupby(hue, sort=False)) if hue else [(None, table)]

    for k, (group_name, group) in enumerate(groups):
        # The groups lie side by side within a row.
        offset = (k - (len(groups) - 1) / 2) * min(0.25, 0.7 / len(groups))
        y = np.array([names.index(name) for name in group[rows]]) + offset
        color = COLORS[k % len(COLORS)]
        marker = MARKERS[k % len(MARKERS)]
        label = literal(group_name) if hue else None
        ax.hlines(y, group["low"], group["high"], color=color)
        ax.plot(group["value"], y, marker, color=color, markersize=5, label=label)
        mark_stalled(ax, group, group["value"], y)
        tick_label = "constant answer" if k == len(groups) - 1 else None  # last in the legend
        ax.plot(group["baseline"], y, "|", color="0.35", ms=13, mew=1.6, zorder=1, label=tick_label)

    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set(xlabel=METRIC_NAMES.get(metric, metric), ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", color="0.93")
    ax.set_axisbelow(True)


def legend(ax: Axes) -> None:
    """Put one legend for all the axes of a figure above them, where it hides nothing.

    Parameters
    ----------
    ax
        Any axes of the figure. A label that is used several times is listed once.
    """
    entries: dict[str, Any] = {}
    for panel in ax.figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    fits_one_row = sum(len(label) for label in entries) < 75
    ncols = len(entries) if fits_one_row else 3
    ax.figure.legend(entries.values(), entries, loc="outside upper center", ncols=ncols)


def class_matrix(ax: Axes, matrix: pd.DataFrame, classes: Sequence[object]) -> None:
    """Draw the class of each stimulus and person as a coloured cell.

    Parameters
    ----------
    ax
        The axes to draw on.
    matrix
        ``(n_stimuli, n_subjects)``, from ``evaluation.prediction_matrix``.
    classes
        The classes, in the order of their colours. A cell that holds none of them stays white.
    """
    classes = list(classes)
    palette = sns.color_palette(COLORS if len(classes) <= len(COLORS) else "viridis", len(classes))
    palette = [0.65 * np.array(color) + 0.35 for color in palette]  # paler, for large areas
    codes = matrix.map(lambda cell: classes.index(cell) if cell in classes else np.nan)
    codes = codes.rename(index=literal, columns=literal)
    limits = {"vmin": -0.5, "vmax": len(classes) - 0.5}
    sns.heatmap(codes, cmap=palette, cbar=False, linewidths=0.3, ax=ax, **limits)
    for name, color in zip(classes, palette, strict=True):
        ax.plot([], [], "s", color=color, label=literal(name))  # only for the legend
    ax.tick_params(labelsize=7)
    ax.set(xlabel="person", ylabel="stimulus")
