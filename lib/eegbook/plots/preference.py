"""Our scores for Tables II and III of Moon et al., beside the published ones."""

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from eegbook.plots.results import legend, scores

CELL = ["feature", "network", "order"]
SPLITS = {"window": "random windows", "trial": "held-out trials", "subject": "held-out people"}


def preference_cells(table: pd.DataFrame, metric: str, published: pd.DataFrame) -> Figure:
    """Draw the scores for each cell of Table II or III of Moon et al., coloured by split.

    Parameters
    ----------
    table
        Rows from ``evaluation.score`` with the columns ``feature``, ``network`` and ``order``,
        which name a cell, and ``hold_out``. Rows whose ``control`` is true get their own colour.
    metric
        The metric to draw, such as ``"macro_f1"`` or ``"rmse"``.
    published
        The paper's table, with the same three columns and ``value``. It is drawn as crosses.

    Returns
    -------
    Figure
        A new figure, with a row for each cell.
    """
    table = table.merge(published[[*CELL, "value"]], "left", CELL, suffixes=("", "_published"))
    table["cell"] = [
        f"{feature.upper()}, {network.upper()}, {order}"
        for feature, network, order in table[CELL].to_numpy()
    ]
    table["split"] = table["hold_out"].replace(SPLITS)
    if "control" in table:
        table["split"] += table["control"].map({True: ", control", False: ""})
    cells = table.drop_duplicates("cell")
    fig, ax = plt.subplots(figsize=(7.5, 1.1 + 0.27 * len(cells)))
    scores(ax, table, metric, rows="cell", hue="split")
    ax.plot(cells["value_published"], range(len(cells)), "x", color="black", label="published")
    if metric == "macro_f1":
        ax.axvline(0.5, color="0.3", linewidth=0.8, linestyle="--", label="a coin, roughly")
    legend(ax)
    return fig
