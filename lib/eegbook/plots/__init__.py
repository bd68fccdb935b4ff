"""Figures of signals, networks and results, drawn with Matplotlib."""

from eegbook.plots.networks import architecture, diagram, graph
from eegbook.plots.preference import preference_cells
from eegbook.plots.results import class_matrix, legend, mark_stalled, scores
from eegbook.plots.scalp import head, scalp_image
from eegbook.plots.signals import traces
from eegbook.plots.style import COLORS, literal, use_style
from eegbook.plots.training import learning_curves

__all__ = [
    "COLORS",
    "architecture",
    "class_matrix",
    "diagram",
    "graph",
    "head",
    "learning_curves",
    "legend",
    "literal",
    "mark_stalled",
    "preference_cells",
    "scalp_image",
    "scores",
    "traces",
    "use_style",
]
