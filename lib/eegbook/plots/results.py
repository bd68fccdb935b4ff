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
#: The ring round any point that rests on a stalled fit.
STALLED: dict[str, Any] = {"marker": "o", "markersize": 11, "markerfacecolor": "none"}
STALLED |= {"color": "black", "linestyle": "", "label": "stalled in training"}


def mark_stalled(ax: Axes, table: pd.DataFrame, x: ArrayLike, y: ArrayLike) -> None:
    """Ring the points, one for each row of ``table``, whose ``stalled`` is above zero."""
    if "stalled" in table and (rows := table["stalled"].to_numpy(float) > 0).any():
        ax.plot(np.asarray(x)[rows], np.asarray(y)[rows], **STALLED)


def scores(ax: Axes, table: pd.DataFrame, metric: str, rows: str, hue: str | None = None) -> None:
    """Draw one metric from ``evaluation.score``: a row for each value of ``rows``.

    A dot is a score, its bar the 95% interval, and the grey tick what a constant answer gets.
    A ring marks a score that rests on a stalled fit.
    """
    table = table[table["metric"] == metric]
    if "settings" in table and table.duplicated([rows, hue or rows]).any():
        named = table[rows].astype(str) + ", " + table["settings"]
        table = table.assign(**{rows: named.str.removesuffix(", ")})
    names = list(dict.fromkeys(table[rows]))
    groups = list(table.groupby(hue, sort=False)) if hue else [(None, table)]
    for k, (label, part) in enumerate(groups):
        y = np.array([names.index(name) for name in part[rows]])
        y = y + (k - (len(groups) - 1) / 2) * min(0.25, 0.7 / len(groups))
        color = COLORS[k % len(COLORS)]
        ax.hlines(y, part["low"], part["high"], color=color)
        name = literal(label) if hue else None
        ax.plot(part["value"], y, "osD^vP"[k % 6], color=color, markersize=5, label=name)
        mark_stalled(ax, part, part["value"], y)
        chance = "constant answer" if k == len(groups) - 1 else None
        ax.plot(part["baseline"], y, "|", color="0.35", ms=13, mew=1.6, zorder=1, label=chance)
    ax.set_yticks(range(len(names)), [literal(name) for name in names])
    ax.set(xlabel=METRIC_NAMES.get(metric, metric), ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="x", color="0.93")
    ax.set_axisbelow(True)


def legend(ax: Axes) -> None:
    """Put one legend for all axes above the figure of ``ax``, where it hides nothing."""
    entries: dict[str, Any] = {}
    for one in ax.figure.axes:
        handles, labels = one.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    ncols = len(entries) if len("".join(entries)) < 75 else 3
    ax.figure.legend(entries.values(), entries, loc="outside upper center", ncols=ncols)


def class_matrix(ax: Axes, matrix: pd.DataFrame, classes: Sequence[object]) -> None:
    """Draw a matrix from ``evaluation.prediction_matrix``, a colour a class; gaps stay white."""
    palette = sns.color_palette(COLORS if len(classes) <= len(COLORS) else "viridis", len(classes))
    codes = matrix.map(lambda one: list(classes).index(one) if one in list(classes) else np.nan)
    codes = codes.rename(index=literal, columns=literal)
    sns.heatmap(codes, cmap=palette, vmin=-0.5, vmax=len(classes) - 0.5, cbar=False, ax=ax)
    for one, color in zip(classes, palette, strict=True):
        ax.plot([], [], "s", color=color, label=literal(one))
    ax.tick_params(labelsize=7)
    ax.set(xlabel="person", ylabel="stimulus")
