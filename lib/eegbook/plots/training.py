"""Learning curves."""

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
    """Draw the training and validation loss of each fit against the epoch.

    The training loss is a solid line. The validation loss is a dashed one, with a dot at the epoch
    that was kept. A dotted line is the loss of a constant answer, and a ring marks a stalled fit.

    Parameters
    ----------
    ax
        The axes to draw on.
    curves
        A ``Fit.history``, or a table from ``evaluation.learning_curves``. It has a row for each
        epoch, and the rows of one fit are together and in order.
    hue
        The column whose values each get a colour.
    """
    if curves.empty:
        raise ValueError("There are no curves to draw: only networks have epochs.")
    # A new fit starts wherever the epoch does not increase.
    fit_number = (curves["epoch"].diff() <= 0).cumsum().to_numpy()
    group = curves[hue].astype(str).to_numpy() if hue else "training"
    curves = curves.reset_index(drop=True).assign(fit_number=fit_number, group=group)
    palette = dict(zip(curves["group"].unique(), cycle(COLORS), strict=False))
    shared: dict[str, Any] = {"x": "epoch", "hue": "group", "palette": palette, "legend": False}
    draw_lines = partial(sns.lineplot, units="fit_number", estimator=None, ax=ax, **shared)

    marker = "." if curves["epoch"].max() == 1 else None  # a line of one point is invisible
    draw_lines(curves, y="training_loss", marker=marker)
    has_validation = "validation_loss" in curves and curves["validation_loss"].notna().any()
    if has_validation:
        validated = curves.dropna(subset="validation_loss")
        draw_lines(validated, y="validation_loss", linestyle="--", linewidth=1)
        sns.scatterplot(validated[validated["kept"]], y="validation_loss", s=22, ax=ax, **shared)

    # The empty lines make the entries of the legend.
    for name, color in palette.items():
        ax.plot([], [], color=color, label=literal(name))
    last_epochs = curves.groupby("fit_number").tail(1)
    mark_stalled(ax, last_epochs, last_epochs["epoch"], last_epochs["training_loss"])
    if has_validation:
        label = "validation, epoch kept"
        color = "0.3" if len(palette) > 1 else COLORS[0]
        ax.plot([], [], "o--", color=color, linewidth=1, markersize=4, label=label)
    if "constant_loss" in curves:
        for level in curves["constant_loss"].dropna().round(2).unique():
            ax.axhline(level, color="0.5", linestyle=":", zorder=0, label="constant answer")
    ax.set(xlabel="epoch", ylabel="loss", ylim=(0, 1.05 * ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
