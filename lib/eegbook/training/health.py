"""Did a model fit its own training data? If not, its test score says nothing about the method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eegbook.training.examples import Examples

MOST_SCORED = 1024  # training examples
MOST_CHANCE_MARGIN = 0.1
FEW_UPDATES = 200


@dataclass(frozen=True)
class Score:
    """A score beside a constant answer's. Higher is better.

    ``chance_margin`` is how far a guesser may get above the constant answer by luck.
    ``at_last_epoch`` is a network's score before it went back to the weights that were kept.
    """

    metric: str
    value: float
    constant: float
    chance_margin: float = 0.0
    at_last_epoch: float | None = None

    @property
    def stalled(self) -> bool:
        """Whether it is no better than the constant answer."""
        margin = min(self.chance_margin, MOST_CHANCE_MARGIN)
        return not self.value > self.constant + margin + 1e-9


def score_of(outputs: np.ndarray, targets: np.ndarray) -> Score:
    """Balanced accuracy for classes; for ratings, the share of their variance that is explained."""
    if targets.dtype.kind == "f":
        return explained((outputs.reshape(targets.shape) - targets) ** 2, targets.var())
    return score_of_classes(outputs.argmax(axis=1), targets)


def score_of_classes(predicted: np.ndarray, targets: np.ndarray) -> Score:
    """The balanced accuracy of predicted classes."""
    classes, counts = np.unique(targets, return_counts=True)
    recalls = [np.mean(predicted[targets == one] == one) for one in classes]
    chance = 1 / len(classes)
    error = chance * np.sqrt(np.sum(chance * (1 - chance) / counts))  # of a guesser's score
    return Score("balanced_accuracy", float(np.mean(recalls)), chance, 2 * float(error))


def explained(squared_errors: np.ndarray, of_constant: float) -> Score:
    """R squared, from each example's squared error and a constant answer's mean one."""
    value = 1 - squared_errors.mean() / of_constant if of_constant else 0.0
    return Score("r2", float(value), 0.0, 4 / len(squared_errors))


def sample_of(training: Examples) -> Examples:
    """All the training examples, or a fixed random sample of a large set."""
    rows = np.random.default_rng(0).permutation(len(training))[:MOST_SCORED]
    return training.select(np.sort(rows))


def report(score: Score, history: pd.DataFrame, own_remedy: str = "") -> dict[str, Any]:
    """A fit's row of ``evaluation.fits``: how long it trained, and whether that worked.

    ``score`` is that of the tested model on its training data. An estimator has an empty history.
    """
    trained = not history.empty
    last = score if score.at_last_epoch is None else replace(score, value=score.at_last_epoch)
    return {
        "epochs": len(history),
        "kept_epoch": int(history["epoch"][history["kept"]].iloc[0]) if trained else 0,
        "updates": int(history["updates"].iloc[-1]) if trained else 0,
        "metric": score.metric,
        "training_score": score.value,
        "last_score": last.value,
        "constant_score": score.constant,
        "stalled": score.stalled,
        "remedy": _remedy(history, own_remedy, last) if score.stalled else "",
    }


def _remedy(history: pd.DataFrame, own: str, last: Score) -> str:
    if history.empty:
        return "Weaken its regularisation, or give it other features."
    if not last.stalled:
        return (
            "Later epochs did fit, but none did better on validation: raise patience, or set "
            "validation=0 to test the last epoch."
        )
    updates = history["updates"].iloc[-1]
    losses = history["training_loss"]
    learned = losses.iloc[-1] < 0.9 * history["constant_loss"].iloc[-1]
    if learned:
        return "Its loss fell, so its normalisation may lag behind its weights: train for longer."
    if updates < FEW_UPDATES:
        return f"Updates were few ({updates}): raise epochs, or lower batch_size. {own}".strip()
    if own:
        return own
    if losses.max() > 1.1 * losses.iloc[0] or losses.iloc[0] > 1.5 * losses.iloc[-1]:
        return "Its first steps may have been too large: lower learning_rate, or set warmup_epochs."
    return "Its loss hardly moved: raise learning_rate or epochs, and check the scale of the data."
