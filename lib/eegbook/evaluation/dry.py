"""A dry run of a chapter: fits are counted and costed, and none is made or stored."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from eegbook.evaluation import log
from eegbook.evaluation.fold import FoldResult
from eegbook.evaluation.jobs import Job
from eegbook.evaluation.learning import Answers
from eegbook.evaluation.planning import Plan, make_plan
from eegbook.runs import store
from eegbook.support.files import DRY_RUN, note_plan


class NotFitted(Exception):
    """A dry run has no model to give. Only the cell that asked for one stops."""


def note(plan: Plan) -> None:
    """Tell the build of a cost."""
    note_plan(asdict(plan))


def count(jobs: Sequence[Job]) -> None:
    """Note what these jobs would cost, but for the fits and features that were counted before."""
    path = Path(os.environ[DRY_RUN])
    seen = set(path.read_text(encoding="utf-8").splitlines())
    new = list({job.name: job for job in jobs if job.name not in seen}.values())
    pending = [job for job in new if not store.holds("folds", job.key)]
    note(make_plan(pending, len(new) - len(pending), estimate=True, promised=seen))
    names = {job.name for job in new} | {str(job.inputs.key) for job in pending}
    with path.open("a", encoding="utf-8") as stream:
        stream.writelines(f"{name}\n" for name in names)


def guesses(job: Job) -> pd.DataFrame:
    """A table of random answers, with which a chapter can go on to its next experiment."""
    shape = len(job.fold.test), job.settings.n_outputs
    report = {"stalled": False, "training_score": np.nan, "constant_score": np.nan}
    curve = {"epoch": 1, "kept": True, "updates": 0, "training_loss": 0, "validation_accuracy": 0}
    log.add(job.name, job.about | report, [curve])
    outputs = np.random.default_rng(0).random(shape)
    return job.table(FoldResult(None, pd.DataFrame(), report, Answers.of(outputs), 0.0))
