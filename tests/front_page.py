"""The front page's figure. Run this after recording `preference_classification`, to redraw it."""

from pathlib import Path

import matplotlib.pyplot as plt

from eegbook import evaluation, page, plots, studies

FIGURE = Path(__file__).parents[1] / "book/_static/three_ways.png"
NAMES = {
    "random windows": "windows split at random",
    "random windows, control": "the same, with shuffled labels",
    "held-out trials": "new trials of known people",
    "held-out people": "new people",
}


def recorded():
    predictions = studies.name_tests(page.recorded("preference_classification", "classify"))
    main = evaluation.score(predictions, by=["test"]).query("metric == 'balanced_accuracy'")
    return main.set_index("test").loc[list(NAMES)].rename(NAMES).reset_index()


def stamp(rows):
    """What the file says that it shows."""
    return rows[["test", "value", "low", "high"]].to_json(orient="values")


def draw(rows, path):
    plots.use_style()
    fig, ax = plt.subplots(figsize=(7.5, 2.1))
    plots.scores(ax, rows, "balanced_accuracy", rows="test")
    for y, row in enumerate(rows.itertuples()):
        ax.text(row.high + 0.008, y, f"{row.value:.2f}", va="center")
    ax.set(xlim=(0.4, 1.05), xticks=[0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])
    plots.legend(ax)
    fig.savefig(path, dpi=page.DPI, metadata={"Description": stamp(rows)})


if __name__ == "__main__":
    draw(recorded(), FIGURE)
