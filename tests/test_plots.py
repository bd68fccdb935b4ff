"""What the drawing helpers put where."""

import io

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from eegbook import plots


def test_a_diagram_s_arrows_run_from_box_to_box_and_stop_at_their_frames():
    fig = Figure()
    ax = fig.subplots()
    boxes = {"a": (0, 0, "in", "data"), "b": (1, 0, "filter", "dense"), "c": (2, 0, "out", "other")}
    plots.diagram(ax, boxes, ["a b c"])
    FigureCanvasAgg(fig).draw()
    frames = [label.get_bbox_patch().get_window_extent() for label in ax.texts]
    arrows = [arrow.get_window_extent() for arrow in ax.patches]
    assert [label.get_text() for label in ax.texts] == ["in", "filter", "out"]
    for arrow, start, end in zip(arrows, frames[:-1], frames[1:], strict=True):
        assert 0 <= arrow.x0 - start.x1 < 8 and 0 <= end.x0 - arrow.x1 < 8  # pixels


def test_names_with_dollar_signs_are_drawn_as_written():
    names = ["$5_$10", "win $5 or $10"]
    fig = Figure()
    axes = fig.subplots(3)
    row = {"metric": "accuracy", "value": 0.6, "low": 0.5, "high": 0.7, "baseline": 0.5}
    plots.scores(axes[0], pd.DataFrame(row | {"name": names}), "accuracy", "name", "name")
    plots.traces(axes[1], np.eye(2, 50), 10, names)
    plots.class_matrix(axes[2], pd.DataFrame([names, names], names, names), names)
    plots.legend(axes[0])
    drawn = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        fig.savefig(drawn, format="svg")
    assert [drawn.getvalue().count(f">{name}</text>") for name in names] == [5, 5]


def test_two_settings_of_a_method_get_a_row_each():
    row = {"metric": "accuracy", "value": 0.6, "low": 0.5, "high": 0.7, "baseline": 0.5}
    table = pd.DataFrame(row | {"method": "gru", "settings": ["", "pool=8"]})
    ax = Figure().subplots()
    plots.scores(ax, table, "accuracy", "method")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["gru", "gru, pool=8"]
