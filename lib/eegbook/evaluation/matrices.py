"""The matrix O of Aracena et al.: one predicted class for each stimulus and person."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data import Trials
from eegbook.data.formats.tables import Table, column_name, read_table
from eegbook.evaluation import tables
from eegbook.evaluation.labels import labelled
from eegbook.evaluation.voting import vote


def prediction_matrix(
    predictions: pd.DataFrame, trials: Trials, column: str = "predicted"
) -> pd.DataFrame:
    """Arrange the predictions of one experiment by stimulus and person.

    Parameters
    ----------
    predictions
        A table from :func:`evaluate`, for one method, setting, label, split and seed. A trial with
        several windows gets their :func:`vote`.
    trials
        The trials that were evaluated.
    column
        The column of ``predictions`` that fills the cells.

    Returns
    -------
    DataFrame
        ``(n_stimuli, n_subjects)``, with a missing value for a trial that has no prediction. If a
        person saw a stimulus more than once, the rows are numbered ``#1``, ``#2`` and so on.
    """
    run = tables.among(predictions, tables.EXPERIMENT, tables.VARIANT, ["seed"])
    if len(predictions[run].drop_duplicates()) != 1:
        raise ValueError(
            "A matrix holds one experiment; select one method, setting, label, split and seed."
        )
    subjects = trials.metadata["subject"].reindex(predictions["trial"])
    if (subjects.astype(str).to_numpy() != predictions["subject"].astype(str).to_numpy()).any():
        raise ValueError(
            f"The predictions number their trials otherwise than {trials.name}. Pass the trials "
            "that were evaluated. For a model for each person, use per_subject=True."
        )
    if predictions["trial"].duplicated().any():
        predictions = vote(predictions)
    values = predictions.set_index("trial")[column].astype(object)
    cells = _matrix_positions(trials).assign(value=values)
    matrix = cells.pivot(index="stimulus", columns="subject", values="value")
    return matrix.set_axis(matrix.index.astype(str))


def read_matrix(path: str | os.PathLike[str], trials: Trials, label: str) -> pd.DataFrame:
    """Read a matrix of predicted classes that was made elsewhere, so that it can be scored.

    Parameters
    ----------
    path
        A table with a column ``stimulus`` and a column for each person. An empty cell means that
        the trial has no prediction.
    trials
        The trials that the matrix is about.
    label
        The label that was predicted, as a column of the metadata or a rule such as ``"liking>5"``.

    Returns
    -------
    DataFrame
        A row for each predicted trial, which :func:`score` accepts. Its ``method`` is the file's
        name without the suffix, and its ``hold_out`` is ``"unknown"``.
    """
    table = read_table(Path(path), ["stimulus"])
    true, _ = labelled(trials, label, "classification")
    predicted = _read_cells(table, trials, true, label)
    if not predicted:
        raise ValueError(f"{path} holds no predictions. Add a column of classes for each person.")
    rows = np.sort(list(predicted))
    predictions = trials.metadata.loc[rows, ["subject", "session", "stimulus"]].assign(
        dataset=trials.name,
        method=Path(path).stem,
        label=label,
        task="classification",
        hold_out="unknown",
        control=False,
        seed=0,
        trial=rows,
        start=0.0,
        true=true[rows],
        predicted=pd.Series(predicted),
    )
    return predictions.reset_index(drop=True)


def _read_cells(table: Table, trials: Trials, true: pd.Series, label: str) -> dict[int, object]:
    """Return the class that the matrix gives to each trial, by the trial's number."""
    positions = _matrix_positions(trials).loc[true.index]
    trial_at = {
        (_normalised(stimulus), _normalised(subject)): trial
        for trial, stimulus, subject in positions.itertuples()
    }
    classes = {_normalised(name): name for name in true.unique()}
    if len(trial_at) < len(positions) or len(classes) < true.nunique():
        raise ValueError(f"Names in {trials.name} differ only in case or padding; rename them.")

    predicted = {}
    for subject in table.cells.columns.drop("stimulus"):
        for line, cell in table.cells[subject].items():
            answer = _normalised(cell)
            if cell.lower() in ("", "n/a", "na", "nan") and answer not in classes:
                continue
            stimulus = table.cells.loc[line, "stimulus"]
            trial = trial_at.get((_normalised(stimulus), _normalised(subject)))
            if trial is None or trial in predicted:
                problem = "has no labelled trial" if trial is None else "has only one trial"
                example = positions["stimulus"].iloc[0]
                raise table.error(
                    line,
                    f"{trials.name} {problem} of stimulus {stimulus!r} for person {subject!r}. "
                    f"Rows look like {example!r}; leave a cell empty for a gap.",
                )
            if answer not in classes:
                choices = ", ".join(map(str, sorted(classes.values())))
                raise table.error(
                    line, f"{cell!r} is not a class of {label}. Choose from: {choices}."
                )
            predicted[trial] = classes[answer]
    return predicted


def _matrix_positions(trials: Trials) -> pd.DataFrame:
    """Return each trial's row (``stimulus``) and column (``subject``) in the matrix."""
    metadata = trials.metadata
    showing = metadata.groupby(["subject", "stimulus"]).cumcount() + 1
    rows = metadata["stimulus"].astype(str)
    if showing.max() > 1:
        rows = rows + " #" + showing.astype(str)
    order = metadata.assign(showing=showing).sort_values(["stimulus", "showing"]).index
    ordered_rows = pd.Categorical(rows, categories=rows[order].unique())
    return pd.DataFrame({"stimulus": ordered_rows, "subject": metadata["subject"]})


def _normalised(value: object) -> str:
    """Give one spelling to ``High`` and ``high``, and to ``s01``, ``1`` and ``1.0``."""
    sign = "-" if str(value).startswith("-") else ""  # column_name drops it
    text = column_name(str(value).removesuffix(".0"))
    number = text.removeprefix("subject").removeprefix("s").removeprefix("_")
    if number.isdecimal():
        text = str(int(number))
    return sign + text
