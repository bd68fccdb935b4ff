"""Every method under every test."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from eegbook.plots.results import STALLED, mark_stalled
from eegbook.plots.style import COLORS, literal

SHARING, UNSEEN, CONTROL, PEEKED = COLORS[3], COLORS[0], "0.62", COLORS[4]


def benchmark_grid(scores: pd.DataFrame) -> Figure:
    """A row a ``method``, grouped by ``part``, and a column a ``test``; bars start at chance.

    ``scores`` has one metric, with ``epoch_by`` either ``validation`` or ``test``.
    """
    methods = scores.drop_duplicates("method").set_index("method")["part"]
    y = pd.Series(
        np.arange(len(methods)) + 0.7 * (methods != methods.shift()).cumsum(), methods.index
    )
    tests = list(scores["test"].unique())
    fig, axes = plt.subplots(
        1, len(tests), figsize=(7.5, 1.5 + 0.165 * y.max()), sharex=True, sharey=True, squeeze=False
    )
    fig.set_layout_engine("constrained", wspace=0.01, w_pad=0.02)
    for ax, test in zip(axes[0], tests, strict=True):
        rows = scores[scores["test"] == test].set_index("method")
        honest, peeked = (
            rows[rows["epoch_by"] == by].loc[y.index] for by in ("validation", "test")
        )
        shares = "windows" in test or "segments" in test
        color = CONTROL if "control" in test else SHARING if shares else UNSEEN
        chance = honest["baseline"]
        ax.barh(y, honest["value"] - chance, 0.74, left=chance, color=color)
        ax.barh(y, peeked["value"] - honest["value"], 0.74, left=honest["value"], color=PEEKED)
        ax.hlines(y, honest["low"], honest["high"], color="0.15", linewidth=0.6)
        mark_stalled(ax, honest, honest["value"], y)
        ax.axvline(chance.mean(), color="0.3", linewidth=0.7)
        title = "shuffled labels" if "control" in test else literal(test)
        ax.set_title(title.replace(" ", "\n"), fontsize=9)
        ax.set(
            ylim=(y.max() + 0.8, y.min() - 0.8),
            xlim=(scores["low"].min() - 0.01, scores["high"].max() + 0.01),
        )
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5], prune="upper"))
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}".removeprefix("0") or "0")
        ax.tick_params(axis="x", labelsize=7.5)
        ax.tick_params(axis="y", length=0)
        ax.spines["left"].set_visible(False)
        ax.grid(axis="x", color="0.92")
        ax.set_axisbelow(True)
    axes[0, 0].set_yticks(y, y.index.map(literal), fontsize=7.5)
    for part, places in y.groupby(methods, sort=False):
        name = f"Part {part}" if part.isupper() and len(places) > 2 else ""
        axes[0, -1].text(
            1.03,
            places.mean(),
            name,
            rotation=270,
            va="center",
            transform=axes[0, -1].get_yaxis_transform(),
        )
    fig.supxlabel("balanced accuracy", fontsize=9)
    names = {
        CONTROL: "control, random windows",
        SHARING: "recordings shared",
        UNSEEN: "recordings unseen",
        PEEKED: "epoch chosen on test",
    }
    handles: list[Artist] = [Patch(color=color, label=name) for color, name in names.items()]
    if "stalled" in scores and (scores["stalled"] > 0).any():
        handles.append(Line2D([], [], **STALLED))
    ncols = 4 if len(handles) == 4 else 3
    fig.legend(handles=handles, loc="outside upper center", ncols=ncols, fontsize=8)
    return fig
