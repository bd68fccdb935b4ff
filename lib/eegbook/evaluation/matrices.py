"""The matrix O of Aracena et al.: one predicted class for each stimulus and person."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.data import Trials
from eegbook.data.formats.tables import column_name, read_table
from eegbook.evaluation import tables
from eegbook.evaluation.labels import labelled
from eegbook.evaluation.voting import vote


def _places(trials: Trials) -> pd.DataFrame:
    """Each trial's row and column in O. A stimulus that is shown again gets ``#2`` and so on."""
    meta = trials.metadata
    showing = meta.groupby(["subject", "stimulus"]).cumcount() + 1
    rows = meta["stimulus"].astype(str) + (" #" + showing.astype(str) if showing.max() > 1 else "")
    order = meta.assign(showing=showing).sort_values(["stimulus", "showing"]).index
    return pd.DataFrame(
        {"stimulus": pd.Categorical(rows, rows[order].unique()), "subject": meta["subject"]}
    )


def prediction_matrix(
    predictions: pd.DataFrame, trials: Trials, column: str = "predicted"
) -> pd.DataFrame:
    """One experiment's ``column`` with stimuli as rows and people as columns; gaps are missing.

    A trial with several windows gets their vote.
    """
    run = tables.among(predictions, tables.EXPERIMENT, tables.VARIANT, ["seed"])
    if len(predictions[run].drop_duplicates()) != 1:
        raise ValueError(
            "A matrix holds one experiment; select one method, setting, label, split and seed."
        )
    people = trials.metadata["subject"].reindex(predictions["trial"])
    if (people.astype(str).to_numpy() != predictions["subject"].astype(str).to_numpy()).any():
        raise ValueError(
            f"The predictions number their trials otherwise than {trials.name}. Pass the trials "
            "that were evaluated. For a model for each person, use per_subject=True."
        )
    if predictions["trial"].duplicated().any():
        predictions = vote(predictions)
    values = predictions.set_index("trial")[column].astype(object)
    matrix = (
        _places(trials)
        .assign(value=values)
        .pivot(index="stimulus", columns="subject", values="value")
    )
    return matrix.set_axis(matrix.index.astype(str))


def _key(value: object) -> str:
    """Spellings that mean the same: ``High`` and ``high``; ``s01``, ``1`` and ``1.0``."""
    text = column_name(str(value).removesuffix(".0"))
    number = text.removeprefix("subject").removeprefix("s").removeprefix("_")
    return "-" * str(value).startswith("-") + (str(int(number)) if number.isdecimal() else text)


def read_matrix(path: str | os.PathLike[str], trials: Trials, label: str) -> pd.DataFrame:
    """A matrix O made elsewhere, as a table of predictions that :func:`score` accepts.

    The file has a column ``stimulus`` and a column for each person. Empty cells are gaps. Its
    ``hold_out`` is ``unknown``.
    """
    table = read_table(Path(path), ["stimulus"])
    true, _ = labelled(trials, label, "classification")
    places = _places(trials).loc[true.index]
    trial_at = {(_key(row), _key(person)): trial for trial, row, person in places.itertuples()}
    classes = {_key(one): one for one in true.unique()}
    if len(trial_at) < len(places) or len(classes) < true.nunique():
        raise ValueError(f"Names in {trials.name} differ only in case or padding; rename them.")
    said = {}
    for person in table.cells.columns.drop("stimulus"):
        for line, cell in table.cells[person].items():
            if cell.lower() in ("", "n/a", "na", "nan") and _key(cell) not in classes:
                continue
            row = table.cells.loc[line, "stimulus"]
            trial = trial_at.get((_key(row), _key(person)))
            if trial is None or trial in said:
                problem = "has no labelled trial" if trial is None else "has only one trial"
                raise table.error(
                    line,
                    f"{trials.name} {problem} of stimulus {row!r} for person {person!r}. Rows look "
                    f"like {places['stimulus'].iloc[0]!r}; leave a cell empty for a gap.",
                )
            if _key(cell) not in classes:
                choices = ", ".join(map(str, sorted(classes.values())))
                raise table.error(
                    line, f"{cell!r} is not a class of {label}. Choose from: {choices}."
                )
            said[trial] = classes[_key(cell)]
    if not said:
        raise ValueError(f"{path} holds no predictions. Add a column of classes for each person.")
    rows = np.sort(list(said))
    about = {"dataset": trials.name, "method": Path(path).stem, "label": label}
    about |= {"task": "classification", "hold_out": "unknown"}
    columns = {"trial": rows, "start": 0.0, "true": true[rows], "predicted": pd.Series(said)}
    ids = trials.metadata.loc[rows, ["subject", "session", "stimulus"]]
    return ids.assign(**about, control=False, seed=0, **columns).reset_index(drop=True)
