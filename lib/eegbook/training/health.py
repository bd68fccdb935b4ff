"""Did a model fit its own training data? If not, its test score says nothing about the method."""

from dataclasses import dataclass

import numpy as np

from eegbook.training.examples import Examples

MOST_SCORED = 1024  # training examples
MOST_LUCK = 0.1


@dataclass(frozen=True)
class Score:
    """A score beside a constant answer's. Higher is better; ``luck`` is what guessing can add."""

    metric: str
    value: float
    constant: float
    luck: float = 0.0

    @property
    def stalled(self) -> bool:
        """Whether it is no better than the constant answer."""
        return not self.value > self.constant + min(self.luck, MOST_LUCK) + 1e-9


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
