"""A fitted method, which predicts new trials and can be saved."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegbook.data.trials import Trials, as_trials
from eegbook.evaluation.trained import saving
from eegbook.evaluation.trained.predictor import Predictor


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted method, from :func:`fit`, :meth:`Experiment.fit` or :func:`load_fit`.

    Attributes
    ----------
    model
        An estimator, or ``Sequential(scaler, network)``.
    history
        A network's losses, with a row for each epoch.
    predictions
        The answers on the fold's test windows, if there were any.
    report
        The fit's part of a row of :func:`fits`.
    predictor
        The preprocessing and class names that new trials need. Its fields may change.
    """

    model: Any
    history: pd.DataFrame
    predictions: pd.DataFrame
    report: dict[str, Any]
    predictor: Predictor = field(repr=False)

    @property
    def classes(self) -> np.ndarray | None:
        """The label's values in the order of the model's outputs; None for a rating."""
        return self.predictor.classes

    def predict(self, trials: Trials) -> pd.DataFrame:
        """Predict new trials.

        Parameters
        ----------
        trials
            :class:`Trials` or MNE's ``Epochs``; they need no labels. Channels are matched by name.
            The training trials' filters, reference and rate are applied to trials that lack them,
            and trials that cannot be matched are refused.

        Returns
        -------
        DataFrame
            A row for each window, with ``predicted`` and ``p_<class>``. ``stalled`` marks the
            answers of a fit that never learned. :func:`vote` gives one answer for each trial.
        """
        table = self.predictor.predict(self.model, as_trials(trials))
        return table.assign(stalled=self.report["stalled"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file at ``path``, which :func:`load_fit` reads. It omits ``predictions``."""
        saving.write(Path(path).expanduser(), self.model, self.predictor, self.history, self.report)


def load_fit(
    path: str | os.PathLike[str], method: Any = None, *, trusted: tuple[str, ...] | list[str] = ()
) -> Fit:
    """Read a fit that :meth:`Fit.save` wrote. The file holds no code, and runs none.

    Parameters
    ----------
    path
        The file.
    method
        For a network or features of your own: what you gave as the method when you fitted it.
    trusted
        The full names of any classes or functions of your own that an estimator holds. They are
        imported, so list only code that you know.

    Returns
    -------
    Fit
        With its model on the CPU, and no ``predictions``.
    """
    model, predictor, history, report = saving.read(Path(path).expanduser(), method, trusted)
    return Fit(model, history, pd.DataFrame(), report, predictor)
