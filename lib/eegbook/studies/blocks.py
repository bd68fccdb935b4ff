"""Examples in five blocks, for the chapters that train with a loop of their own."""

import numpy as np
import pandas as pd

from eegbook import evaluation
from eegbook.data import Trials
from eegbook.evaluation.units import timeline


def five_blocks(
    trials: Trials,
    label: str,
    hold_out: str = "auto",
    *,
    seconds: float = 2.1,
    each_person: bool = False,
) -> tuple[np.ndarray, pd.DataFrame]:
    """Cut trials into examples that do not overlap, and deal those into five blocks.

    Where the label changes from trial to trial, a block is a fifth of each person's trials, in
    their order. Where it goes with a larger unit, such as the person, the blocks are the test sets
    of :func:`evaluation.evaluate`. A trial that shares samples with another block is left out.

    Parameters
    ----------
    trials, label, hold_out
        As for :func:`evaluation.evaluate`. The label is taken as classes.
    seconds
        The length of an example, or that of the shortest trial if it is less.
    each_person
        Refuse the data unless every person has examples in every block.

    Returns
    -------
    examples : array
        ``(n_examples, n_channels, n_times)``, in microvolts.
    about : DataFrame
        Each example's ``trial``, ``subject``, ``start`` in samples, ``label`` as a number from 0,
        and ``block`` from 1 to 5.
    """
    seconds = min(seconds, trials.lengths.min() / trials.sfreq)
    method = evaluation.method("small-cnn", window=seconds, step=seconds)
    experiment = evaluation.Experiment(trials, method, label, hold_out, task="classification")
    examples, labels = experiment.examples.batch()
    about = experiment.windows.assign(label=labels, block=0).reset_index(drop=True)
    about["begins"], about["ends"] = timeline(about)
    if experiment.hold_out == "trial":
        about["block"] = about["trial"].map(_fifths(about.drop_duplicates("trial")))
    else:
        for number, fold in enumerate(experiment.folds, 1):
            about.loc[fold.test, "block"] = number
    kept = about["block"] > 0
    if experiment.hold_out not in ("window", "segment"):  # those leak, and were asked for
        kept &= ~about["trial"].isin(_touching(about[kept].drop_duplicates("trial")))
    about = about.loc[kept, ["trial", "subject", "start", "label", "block"]]

    n_blocks = about.groupby("subject" if each_person else np.zeros(len(about)))["block"].nunique()
    if (n_blocks < 5).any():
        whose = f"{n_blocks.idxmin()}'s data" if each_person else "the data"
        raise ValueError(
            f"This chapter needs five blocks with no {experiment.hold_out} in common, and {whose} "
            f"fill {n_blocks.min()}. Load more data, or take a label that changes from trial to "
            "trial."
        )
    return examples[kept.to_numpy()], about.reset_index(drop=True)


def _fifths(trials: pd.DataFrame) -> pd.Series:
    """Each trial's block. Classes are spread evenly, unless neighbours have to stay together."""
    by_class = trials.groupby(["subject", "label"])["trial"]
    place = (by_class.cumcount() + 0.5) / by_class.transform("size")
    if len(_touching(trials.assign(block=trials["trial"]))):
        place = trials["begins"]
    by_person = place.groupby(trials["subject"])
    fifth = (by_person.rank(method="first") - 1) * 5 // by_person.transform("size")
    return pd.Series(fifth.to_numpy(int) + 1, trials["trial"])


def _touching(trials: pd.DataFrame) -> list[int]:
    """The trials that begin before one of another block, which is itself kept, has ended."""
    touching = []
    last_block, reached = None, -1
    for trial in trials.sort_values("begins", kind="stable").itertuples():
        if trial.begins < reached and trial.block != last_block:
            touching.append(trial.trial)
        else:
            last_block, reached = trial.block, max(reached, trial.ends)
    return touching
