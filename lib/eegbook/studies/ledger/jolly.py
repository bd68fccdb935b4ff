"""The claims of Jolly et al."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from eegbook.studies.encoders import fair_scores
from eegbook.studies.ledger.reading import (
    difference,
    learnable,
    reading,
    scored,
    stalled,
    tested_in,
    where,
)
from eegbook.studies.ledger.rules import NEEDS_DATA, NEEDS_DOWNLOAD, Claim, Findings
from eegbook.support.records import read_published

Find = Callable[[pd.DataFrame, bool], Findings]
NAMES = {"ern": "ERN", "smr": "SMR", "bmnist": "BMNIST", "bmnist_2": "two-class BMNIST"}
NAMES |= {"seed": "SEED", "thoughtviz": "ThoughtViz"}
AUTOENCODERS = ["autoencoder-knn", "autoencoder-forest"]


def _as_published(table: pd.DataFrame) -> pd.DataFrame:
    """The printed SMR cells are multiples of 1/288, so one person's run stands for them."""
    if "smr_person" not in set(table["name"]):
        return table
    return table[table["name"] != "smr"].replace({"name": {"smr_person": "smr"}})


def _sizes(table: pd.DataFrame, _own: bool) -> Findings:
    counts = dict.fromkeys(["value", "low", "high"], table["examples"])
    return Findings(
        scored(where(table.assign(**counts, baseline=np.nan), task=list(NAMES)), "task")
    )


def _column(table: pd.DataFrame, _own: bool, task: str) -> Findings:
    rows = where(_as_published(table), name=task, metric=["accuracy", "macro_f1"])
    return Findings(scored(rows[~rows["method"].str.contains(",")], "method", "metric"))


def _beats(
    paper: pd.DataFrame, winners: list[str], others: list[str], tasks: list[str] | None
) -> Find:
    """By mean accuracy over tasks; on stand-ins, by the scores of :func:`fair_scores`."""

    def find(table: pd.DataFrame, own: bool) -> Findings:
        table = where(_as_published(table), name=tasks) if tasks else _as_published(table)
        repairs = {f"{name}, Adam": name for name in AUTOENCODERS}
        if repaired := set(repairs) <= set(table["method"]):
            table = table[~table["method"].isin(AUTOENCODERS)].replace({"method": repairs})
        real = table[~table["method"].str.contains("control")]
        rows = where(real, metric="accuracy") if own else fair_scores(real)
        rows = where(rows, method=winners + others)
        kept = [name for name, task in real.groupby("name") if own or learnable(task)]
        untrained = sorted(set(rows["name"][stalled(rows)]) & set(kept))
        left_out = untrained if not own and len(untrained) < len(kept) else []
        kept = [name for name in kept if name not in left_out]
        rows = where(rows, name=kept) if kept else rows
        ours = difference(where(rows, method=winners), where(rows, method=others))
        remark = f"It rests on {', '.join(kept)}." if kept else ""
        remark += f" We leave out {', '.join(left_out)}, where a fit stalled." * bool(left_out)
        remark += " Our autoencoders train by Adam." * (repaired and others == AUTOENCODERS)
        published = _gap(where(paper, task=kept), winners, others) if own else None
        if published is not None and published <= 0:
            return Findings(ours, obstacle="The paper has no such lead on the tasks that were run.")
        return Findings(ours, learnable=bool(kept), published=published, remark=remark.strip())

    return find


def _gap(paper: pd.DataFrame, winners: list[str], others: list[str]) -> float:
    higher, lower = (where(paper, method=side)["accuracy"].mean() for side in (winners, others))
    return higher - lower


def claims() -> Iterator[Claim]:
    paper = read_published("jolly_scores")
    sizes = read_published("jolly_tasks").set_index("task")["examples"]
    claim = tested_in("five_tasks", "tasks", *NAMES)
    yield claim("Table I's sizes of five data sets", "score", sizes, _sizes)
    cells = paper.rename(columns={"f1": "macro_f1"}).set_index(["task", "method"])
    cells = cells[["accuracy", "macro_f1"]].rename_axis(columns="metric").stack()
    for task, name in NAMES.items():
        own = (task, "smr_person") if task == "smr" else (task,)
        waiting = NEEDS_DATA if task in ("ern", "seed") else NEEDS_DOWNLOAD
        claim = tested_in("encoder_comparison", "scores", *own, waiting=waiting)
        text = f"Table II's ten scores on {name}"
        yield claim(text, "score", cells[task], partial(_column, task=task))

    claim, networks = tested_in("encoder_comparison", "scores", *NAMES), ["gru", "four-cnn"]
    for text, sides in (
        ("The GRU network beats EEGNet", (["gru"], ["eegnet"])),
        ("Networks trained on labels beat the autoencoders", (networks, AUTOENCODERS)),
    ):
        yield claim(text, "gain", _gap(paper, *sides), _beats(paper, *sides, None))
    claim = tested_in("encoder_comparison", "scores", "smr", "smr_person")
    gap = _gap(where(paper, task="smr"), ["eegnet"], networks)
    find = _beats(paper, ["eegnet"], networks, ["smr", "eegmmidb"])
    yield claim(
        "On imagined movement, EEGNet beats the GRU network and the four-layer CNN",
        "gain",
        gap,
        find,
    )

    gru, cnn = (where(paper, method=name).set_index("task")["accuracy"] for name in networks)
    earlier = where(read_published("jolly_earlier"), metric="accuracy").set_index("task")["value"]
    behind = earlier.index[(gru[earlier.index] <= earlier) & (earlier.index != "smr")]
    remark = "".join(f"On {NAMES[t]} it has {gru[t]} against {earlier[t]}. " for t in behind)
    remark += "Its Section V says so too. For ERN, the earlier figure is an AUC, and it gives none."
    text = "The GRU network beats the best earlier result on every task but SMR"
    yield reading(text, "encoder_comparison", behind.empty, remark)
    ours, theirs = gru["bmnist_2"], cnn["bmnist_2"]
    remark = f"Table II has {ours} against the four-layer CNN's {theirs}, which is all but a tie."
    text = "The GRU network is the best on two-class BMNIST"
    yield reading(text, "encoder_comparison", ours >= theirs, remark)
