"""What several chapters share: prepared data, tables in the papers' layouts, and the ledger."""

from eegbook.studies.blocks import five_blocks
from eegbook.studies.encoders import task_experiment, tasks_at_hand
from eegbook.studies.graph_learning import (
    graph_cells,
    graph_trials,
    graph_windows,
    repeats,
    untrained_graphs,
)
from eegbook.studies.ledger import claims_ledger
from eegbook.studies.preference import (
    as_rating,
    name_tests,
    preference_beside,
    preference_differences,
    preference_scores,
)
from eegbook.studies.tables import answers_only, over_folds
from eegbook.studies.variable_length import random_pieces, variable_trials

__all__ = [
    "answers_only",
    "as_rating",
    "claims_ledger",
    "five_blocks",
    "graph_cells",
    "graph_trials",
    "graph_windows",
    "name_tests",
    "over_folds",
    "preference_beside",
    "preference_differences",
    "preference_scores",
    "random_pieces",
    "repeats",
    "task_experiment",
    "tasks_at_hand",
    "untrained_graphs",
    "variable_trials",
]
