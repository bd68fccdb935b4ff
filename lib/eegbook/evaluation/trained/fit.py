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
    """A fitted method. Its ``model`` is an estimator, or ``Sequential(scaler, network)``.

    ``history`` has a row an epoch, ``predictions`` are for the fold's test windows, and ``report``
    is the fit's part of a row of :func:`fits`. The fields of ``predictor`` may change.
    """

    model: Any
    history: pd.DataFrame
    predictions: pd.DataFrame
    report: dict[str, Any] = field(default_factory=dict)
    predictor: Predictor | None = field(default=None, repr=False)

    @property
    def classes(self) -> np.ndarray | None:
        """The label's values in the order of the model's outputs; None for a rating."""
        return self._whole().classes

    def predict(self, trials: Trials) -> pd.DataFrame:
        """A row for each window of new trials, with ``predicted`` and ``p_<class>``.

        Channels are matched by name. The training trials' filters, reference and rate are applied
        to trials that lack them, and trials that cannot be matched are refused. ``stalled`` marks
        the answers of a fit that never learned. :func:`vote` gives one answer a trial.
        """
        table = self._whole().predict(self.model, as_trials(trials))
        return table.assign(stalled=bool(self.report.get("stalled", False)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, which :func:`load_fit` reads. It leaves out ``predictions``."""
        saving.write(Path(path).expanduser(), self.model, self._whole(), self.history, self.report)

    def _whole(self) -> Predictor:
        if self.predictor is None:
            raise ValueError("This fit knows no method. Make it again with evaluation.fit.")
        return self.predictor


def load_fit(
    path: str | os.PathLike[str], method: Any = None, *, trusted: tuple[str, ...] | list[str] = ()
) -> Fit:
    """A fit that :meth:`Fit.save` wrote, on the CPU. The file holds no code, and runs none.

    Parameters
    ----------
    method
        For a network or features of your own: what you gave as the method when you fitted it.
    trusted
        The full names of any classes or functions of your own that an estimator holds. They are
        imported, so list only code that you know.
    """
    model, predictor, history, report = saving.read(Path(path).expanduser(), method, trusted)
    return Fit(model, history, pd.DataFrame(), report, predictor)
