"""The papers' grids of experiments, their controls and scores, and the ledger of claims."""

from eegbook.studies.all_papers import (
    benchmark,
    benchmark_methods,
    benchmark_people,
    flops_a_window,
)
from eegbook.studies.blocks import five_blocks
from eegbook.studies.encoders import (
    fair_scores,
    simple_method,
    task_experiment,
    tasks_at_hand,
    transfer_curve,
)
from eegbook.studies.graph_learning import dealt_stimuli, graph_cells, graph_experiments
from eegbook.studies.graph_probes import consistency_scores, graph_swaps, untrained_graphs
from eegbook.studies.grids import over_folds, run_marked
from eegbook.studies.ledger import claims_ledger
from eegbook.studies.preference import (
    as_rating,
    name_tests,
    preference_beside,
    preference_differences,
    preference_scores,
)
from eegbook.studies.variable_length import random_pieces, variable_trials

__all__ = [
    "as_rating",
    "benchmark",
    "benchmark_methods",
    "benchmark_people",
    "claims_ledger",
    "consistency_scores",
    "dealt_stimuli",
    "five_blocks",
    "flops_a_window",
    "graph_cells",
    "graph_experiments",
    "graph_swaps",
    "name_tests",
    "over_folds",
    "preference_beside",
    "preference_differences",
    "preference_scores",
    "random_pieces",
    "run_marked",
    "simple_method",
    "fair_scores",
    "task_experiment",
    "tasks_at_hand",
    "transfer_curve",
    "untrained_graphs",
    "variable_trials",
]
