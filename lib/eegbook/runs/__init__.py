"""Running jobs: the store, checkpoints, workers and the plan. Nothing here knows of experiments."""
