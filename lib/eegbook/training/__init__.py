"""Examples, recipes and the one training loop. Nothing here knows of trials or of the store."""
