"""Windows, splits, training and scores."""

from eegbook.evaluation.batch import fits, learning_curves, plan, run_all
from eegbook.evaluation.comparison import compare
from eegbook.evaluation.experiment import Experiment, evaluate, fit
from eegbook.evaluation.graphs import chance_consistency, graph_consistency, representative_graph
from eegbook.evaluation.intervals import contrast
from eegbook.evaluation.labels import thirds, with_label
from eegbook.evaluation.log import StalledWarning
from eegbook.evaluation.matrices import prediction_matrix, read_matrix
from eegbook.evaluation.metrics import peek, score
from eegbook.evaluation.planning import Plan
from eegbook.evaluation.pretraining import pretrain
from eegbook.evaluation.splits import Fold, audit, split, windows
from eegbook.evaluation.tables import read_predictions
from eegbook.evaluation.trained.fit import Fit, load_fit
from eegbook.evaluation.voting import vote
from eegbook.methods import method
from eegbook.methods.spec import Method, Problem
from eegbook.methods.too import whole_seconds
from eegbook.training.recipe import Recipe

__all__ = [
    "Experiment",
    "Fit",
    "Fold",
    "Method",
    "Plan",
    "Problem",
    "Recipe",
    "StalledWarning",
    "audit",
    "chance_consistency",
    "compare",
    "contrast",
    "evaluate",
    "fit",
    "fits",
    "graph_consistency",
    "learning_curves",
    "load_fit",
    "method",
    "peek",
    "plan",
    "prediction_matrix",
    "pretrain",
    "read_matrix",
    "read_predictions",
    "representative_graph",
    "run_all",
    "score",
    "split",
    "thirds",
    "vote",
    "whole_seconds",
    "windows",
    "with_label",
]
