"""Many experiments as one run, and the account that each fit gives of its training."""

from collections.abc import Sequence

import pandas as pd

from eegbook.evaluation import log
from eegbook.evaluation.experiment import Experiment, Folds, run_jobs
from eegbook.evaluation.planning import Plan, make_plan
from eegbook.runs import store


def plan(experiments: Sequence[Experiment], folds: Folds = None) -> Plan:
    """Find what :func:`run_all` would cost, without running it.

    Parameters
    ----------
    experiments, folds
        As for :func:`run_all`.

    Returns
    -------
    Plan
        The fits, the disk space and the time. The time comes from a few trials, and is rough.
    """
    jobs = [job for experiment in dict.fromkeys(experiments) for job in experiment.jobs(folds)]
    pending = [job for job in jobs if not store.holds("folds", job.key)]
    return make_plan(pending, len(jobs) - len(pending), estimate=True)


def run_all(
    experiments: Sequence[Experiment], folds: Folds = None, *, announce: bool | None = None
) -> list[pd.DataFrame]:
    """Run several experiments as one, fitting only the folds that are not in the store.

    The run is refused if the disk is too small for it.

    Parameters
    ----------
    experiments
        They all use the first one's ``scheduler``.
    folds
        The folds to run in each, as for :func:`evaluate`. The default is each experiment's own.
    announce
        Whether to print the :class:`Plan` first. By default it is printed if the run is long.

    Returns
    -------
    list of DataFrame
        Each experiment's predictions, with a row for each test window.
    """
    jobs_of = {experiment: experiment.jobs(folds) for experiment in experiments}
    jobs = [job for some in jobs_of.values() for job in some]
    scheduler = experiments[0].scheduler if jobs else None
    tables = dict(zip(jobs, run_jobs(jobs, scheduler, announce), strict=True))
    return [
        pd.concat([tables[job] for job in jobs_of[experiment]], ignore_index=True)
        for experiment in experiments
    ]


def fits(
    experiments: Experiment | Sequence[Experiment] | None = None, folds: Folds = None
) -> pd.DataFrame:
    """Report how long each fit trained, and whether it learned its training data.

    Parameters
    ----------
    experiments
        One or several. Folds that have not been run are run first. The default is every fit that
        this process has used.
    folds
        The folds to report on, as for :func:`evaluate`.

    Returns
    -------
    DataFrame
        A row for each fit, with its ``epochs``, ``updates``, ``training_score``,
        ``constant_score`` and ``stalled``. The training score is that of the weights that were
        tested, from ``kept_epoch``; ``last_score`` is that of the last epoch.
    """
    return log.fits(_logged(experiments, folds))


def learning_curves(
    experiments: Experiment | Sequence[Experiment] | None = None, folds: Folds = None
) -> pd.DataFrame:
    """Report the losses of each network, epoch by epoch.

    Parameters
    ----------
    experiments, folds
        As for :func:`fits`.

    Returns
    -------
    DataFrame
        A row for each epoch, with its ``training_loss`` and any validation scores. ``kept`` marks
        the epoch whose weights were tested, and ``fit`` is a row number in :func:`fits`.
    """
    return log.curves(_logged(experiments, folds))


def _logged(
    experiments: Experiment | Sequence[Experiment] | None, folds: Folds
) -> list[str] | None:
    """The fits' names in the log, once they are all there."""
    if experiments is None:
        return None
    experiments = [experiments] if isinstance(experiments, Experiment) else experiments
    jobs = [job for experiment in experiments for job in experiment.jobs(folds)]
    if new := [job for job in jobs if job.name not in log.FITS]:
        run_jobs(new, experiments[0].scheduler)
    return [job.name for job in jobs]
