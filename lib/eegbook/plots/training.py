"""How training went."""

from functools import partial
from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eegbook.plots.results import mark_stalled
from eegbook.plots.style import COLORS, literal


def learning_curves(ax: Axes, curves: pd.DataFrame, hue: str | None = None) -> None:
    """Draw the losses in a ``Fit.history``, or in a table from ``evaluation.learning_curves``.

    Each fit has a solid line for training and a dashed one for validation, with a dot at the epoch
    that was kept. ``hue`` names the column that picks the colour.
    """
    if curves.empty:
        raise ValueError("There are no curves to draw: only networks have epochs.")
    number = (curves["epoch"].diff() <= 0).cumsum().to_numpy()
    group = curves[hue].astype(str).to_numpy() if hue else "training"
    curves = curves.reset_index(drop=True).assign(number=number, group=group)
    palette = dict(zip(curves["group"].unique(), cycle(COLORS), strict=False))
    shared: dict[str, Any] = {"x": "epoch", "hue": "group", "palette": palette, "legend": False}
    lines = partial(sns.lineplot, units="number", estimator=None, ax=ax, **shared)
    lines(curves, y="training_loss", marker="." if curves["epoch"].max() == 1 else None)
    if "validation_loss" in curves and len(watched := curves.dropna(subset="validation_loss")):
        lines(watched, y="validation_loss", linestyle="--", linewidth=1)
        sns.scatterplot(watched[watched["kept"]], y="validation_loss", s=22, ax=ax, **shared)
    for label, color in palette.items():
        ax.plot([], [], color=color, label=literal(label))
    ends = curves.groupby("number").tail(1)
    mark_stalled(ax, ends, ends["epoch"], ends["training_loss"])
    if "validation_loss" in curves and len(watched):
        ax.plot(
            [], [], "o--", color="0.3", linewidth=1, markersize=4, label="validation, epoch kept"
        )
    if "constant_loss" in curves:
        for level in curves["constant_loss"].dropna().round(2).unique():
            ax.axhline(level, color="0.5", linestyle=":", zorder=0, label="constant answer")
    ax.set(xlabel="epoch", ylabel="loss", ylim=(0, 1.05 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
