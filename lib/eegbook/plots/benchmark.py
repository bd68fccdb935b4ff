"""The scores of every method under every test, in one figure."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eegbook.plots.results import STALLED, mark_stalled
from eegbook.plots.style import COLORS, literal

SHARED_COLOR = COLORS[3]
UNSEEN_COLOR = COLORS[0]
CONTROL_COLOR = "0.62"
PEEKED_COLOR = COLORS[4]
BAR_HEIGHT = 0.74


def benchmark_grid(scores: pd.DataFrame) -> Figure:
    """Draw balanced accuracies as bars, with a row for each method and a column for each test.

    A bar starts at chance, and its line is the 95% interval. Its tip shows what is gained by
    choosing the epoch on the test set instead of the validation set.

    Parameters
    ----------
    scores
        Rows from ``evaluation.score`` for one metric, grouped by ``part``, ``method``, ``test`` and
        ``epoch_by``. Each method and test needs two rows, whose ``epoch_by`` are ``"validation"``
        and ``"test"``. A test whose name contains ``control`` is coloured as a control, and one
        with ``windows`` or ``segments`` as sharing recordings between training and test.

    Returns
    -------
    Figure
        A new figure, in which the methods are grouped by ``part``.
    """
    parts = scores.drop_duplicates("method").set_index("method")["part"]
    gaps = 0.7 * (parts != parts.shift()).cumsum()  # a gap before each new part
    y = pd.Series(np.arange(len(parts)) + gaps, parts.index)
    tests = list(scores["test"].unique())
    xlim = (scores["low"].min() - 0.01, scores["high"].max() + 0.01)
    ylim = (y.max() + 0.8, y.min() - 0.8)

    figsize = (7.5, 1.5 + 0.165 * y.max())
    fig, axes = plt.subplots(
        1, len(tests), figsize=figsize, sharex=True, sharey=True, squeeze=False
    )
    fig.set_layout_engine("constrained", wspace=0.01, w_pad=0.02)
    for ax, test in zip(axes[0], tests, strict=True):
        _draw_bars(ax, scores[scores["test"] == test], y, _bar_color(test))
        ax.set(ylim=ylim, xlim=xlim)
        _format_column(ax, test)
    axes[0, 0].set_yticks(y, y.index.map(literal), fontsize=7.5)
    _label_parts(axes[0, -1], parts, y)
    fig.supxlabel("balanced accuracy", fontsize=9)
    _add_legend(fig, scores)
    return fig


def _bar_color(test: str) -> str:
    if "control" in test:
        return CONTROL_COLOR
    if "windows" in test or "segments" in test:
        return SHARED_COLOR
    return UNSEEN_COLOR


def _draw_bars(ax: Axes, scores: pd.DataFrame, y: pd.Series, color: str) -> None:
    """Draw the scores of one test, at the height that ``y`` gives for each method."""
    scores = scores.set_index("method")
    validated = scores[scores["epoch_by"] == "validation"].loc[y.index]
    peeked = scores[scores["epoch_by"] == "test"].loc[y.index]
    chance = validated["baseline"]
    value = validated["value"]
    ax.barh(y, value - chance, BAR_HEIGHT, left=chance, color=color)
    ax.barh(y, peeked["value"] - value, BAR_HEIGHT, left=value, color=PEEKED_COLOR)
    ax.hlines(y, validated["low"], validated["high"], color="0.15", linewidth=0.6)
    mark_stalled(ax, validated, value, y)
    ax.axvline(chance.mean(), color="0.3", linewidth=0.7)


def _format_column(ax: Axes, test: str) -> None:
    """Give a column a title and ticks that fit its narrow width."""
    title = "shuffled labels" if "control" in test else literal(test)
    ax.set_title(title.replace(" ", "\n"), fontsize=9)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5], prune="upper"))
    ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}".removeprefix("0") or "0")
    ax.tick_params(axis="x", labelsize=7.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)


def _label_parts(ax: Axes, parts: pd.Series, y: pd.Series) -> None:
    """Name each numbered part of the book to the right of its rows, if there is room."""
    transform = ax.get_yaxis_transform()
    for part, heights in y.groupby(parts, sort=False):
        name = f"Part {part}" if part.isupper() and len(heights) > 2 else ""
        ax.text(1.03, heights.mean(), name, rotation=270, va="center", transform=transform)


def _add_legend(fig: Figure, scores: pd.DataFrame) -> None:
    handles: list[Artist] = [
        Patch(color=CONTROL_COLOR, label="control, random windows"),
        Patch(color=SHARED_COLOR, label="recordings shared"),
        Patch(color=UNSEEN_COLOR, label="recordings unseen"),
        Patch(color=PEEKED_COLOR, label="epoch chosen on test"),
    ]
    if "stalled" in scores and (scores["stalled"] > 0).any():
        handles.append(Line2D([], [], **STALLED))
    ncols = 4 if len(handles) == 4 else 3
    fig.legend(handles=handles, loc="outside upper center", ncols=ncols, fontsize=8)
