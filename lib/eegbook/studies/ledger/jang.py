"""The claims of Jang et al. Accuracies are shares of 1 here, where the paper has percentages."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import t

from eegbook.studies.ledger.reading import (
    Measure,
    difference,
    lead,
    learnable,
    reading,
    scored,
    tested_in,
    where,
)
from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.support.records import read_published

Find = Callable[[pd.DataFrame, bool], Findings]
#: Half of a 95% interval, from a standard deviation in percent over five folds.
SD_TO_MARGIN = t.ppf(0.975, 4) / math.sqrt(5) / 100
#: Our narrow networks need these repairs, so on a stand-in they speak for the paper's.
REPAIRED = {
    "gnn, normalised head": "gnn",
    "gnn-complete (equal mass), normalised head": "gnn-complete",
}
PEEKED = "held-out segments, epoch chosen on them"


def _up_to(ours: Estimate | None, peeked: Estimate | None) -> Estimate | None:
    """The released code picks its epoch on the test fold, so a cell may lie as high as that."""
    if ours is None or peeked is None or ours.cells is None or peeked.cells is None:
        return ours
    return replace(
        ours, cells=ours.cells.assign(high=np.fmax(ours.cells["high"], peeked.cells["high"]))
    )


def _identified(measure: Measure) -> Find:
    def find(table: pd.DataFrame, own: bool) -> Findings:
        table, repairs = where(table, metric="accuracy"), {}
        if not own:
            repairs = {k: v for k, v in REPAIRED.items() if k in set(table["method"])}
        table = table[~table["method"].isin(repairs.values())].replace({"method": repairs})
        tests = "held-out segments", "held-out trials", "held-out segments, control", PEEKED
        last, unseen, control, peeked = (measure(where(table, test=test)) for test in tests)
        found = learnable(where(table, test=tests[1]))
        remark = "Our narrow graph networks have a normalised head." if repairs else ""
        return Findings(_up_to(last, peeked), unseen, control, found, remark=remark)

    return find


def _ablated(measure: Measure) -> Find:
    def find(table: pd.DataFrame, own: bool) -> Findings:
        table = table.assign(layers=table["layers"].astype(str), by=table.get("epoch_by", "last"))
        last, peeked = (measure(where(table, by=by)) for by in ("last", "test"))
        remark = "" if own else "On our data, these networks score by recognising recordings."
        return Findings(_up_to(last, peeked), learnable=learnable(table), remark=remark)

    return find


def _over_best_baseline(rows: pd.DataFrame) -> Estimate | None:
    baselines = rows[~rows["method"].str.startswith("gnn")]
    return difference(where(rows, method="gnn"), baselines.nlargest(1, "value"))


def _in_shares(table: pd.DataFrame, column: str) -> pd.DataFrame:
    value = table[column] / 100
    margin = table.get("margin", 0 * value).fillna(0) / 100
    rows = table.assign(value=value, low=value - margin, high=value + margin, baseline=np.nan)
    return rows.assign(stalled=table.get("stalled", 0))


def _consistencies(table: pd.DataFrame, _own: bool) -> Findings:
    rows = _in_shares(table, "consistency").drop(columns="influence", errors="ignore")
    return Findings(scored(rows, "cell"))


def _reliability(table: pd.DataFrame, _own: bool) -> Findings:
    if "lead" not in table or table["influence"].fillna("").eq("").any():
        return Findings(obstacle="That takes three seeds, and untrained networks to compare with.")
    found = scored(table.assign(value=table["lead"], low=0, high=0, baseline=np.nan))
    remark = "The difference is agreement above chance, less that of untrained networks."
    return Findings(
        found and Estimate(found.value / 100, found.margin / 100, found.stalled), remark=remark
    )


def _tables(name: str) -> Iterator[Claim]:
    first, second, third = (
        where(read_published(f"jang_{table}"), dataset=name)
        for table in ("accuracy", "ablation", "consistency")
    )
    first, second = first.set_index("method"), second.set_index(["sampler", "layers"])
    identify = tested_in("video_identification", "scores", name.lower(), instalment="recognition")
    ours, spread = first["value"]["gnn"], first["sd"] * SD_TO_MARGIN
    find = _identified(lambda rows: scored(where(rows, method="gnn")))
    text = f"The graph network names {ours}% of the videos on {name}"
    yield identify(text, "score", ours / 100, find, spread=spread["gnn"])
    find = _identified(lambda rows: scored(where(rows, method=list(first.index)), "method"))
    text = f"Table I's nine accuracies on {name}"
    yield identify(text, "score", first["value"] / 100, find, spread=spread)
    find = _ablated(lambda rows: scored(rows, "sampler", "layers"))
    text, spread = f"Table II's fifteen accuracies on {name}", second["sd"] * SD_TO_MARGIN
    ablate = tested_in("graph_ablation", "scores", name.lower())
    yield ablate(text, "score", second["value"] / 100, find, spread=spread)
    # Table III prints no spread. But as released, DET with and without a skip layer is one model.
    det = where(read_published("jang_consistency"), sampler="det")
    det = det.pivot(index="dataset", columns="layers", values="value")
    twins = np.sqrt(np.mean([(det[k] - det[f"{k}+skip"]) ** 2 for k in "23"])) / 100
    agreement = third.set_index(third["sampler"] + " " + third["layers"])["value"] / 100
    repeat = tested_in("graph_consistency_analysis", "consistency", name.lower())
    text = f"Table III's fifteen consistencies on {name}"
    yield repeat(text, "score", agreement, _consistencies, spread=twins)


def claims() -> Iterator[Claim]:
    yield from (*_tables("DEAP"), *_tables("DREAMER"))
    both = read_published("jang_accuracy").set_index(["dataset", "method"])
    value, spread = both["value"]["DEAP"] / 100, both["sd"]["DEAP"] * SD_TO_MARGIN
    claim = tested_in("video_identification", "scores", "deap", instalment="flicker")
    rival = value.drop(["gnn", "gnn-complete"]).idxmax()
    for text, other, measure in (
        ("The graph network beats every baseline", rival, _over_best_baseline),
        (
            "A learned graph beats a complete one",
            "gnn-complete",
            lead("method", "gnn", "gnn-complete"),
        ),
    ):
        gap, margin = value["gnn"] - value[other], math.hypot(spread["gnn"], spread[other])
        yield claim(text, "gain", gap, _identified(measure), spread=margin, unseen="stand-in")
    ours, knn = both["value"]["DREAMER"][["gnn", "de-knn"]]
    remark = f"Table I has {ours}% against k-NN's {knn}%, which the paper itself calls similar."
    text = "It beats every baseline on DREAMER too"
    yield reading(text, "video_identification", ours > knn, remark)

    cells = where(read_published("jang_ablation"), dataset="DEAP")
    det, rest = (where(cells, sampler=names) for names in ("det", ["sto", "con"]))
    gap = (det["value"].mean() - rest["value"].mean()) / 100
    margin = SD_TO_MARGIN * math.hypot(*(np.linalg.norm(s["sd"]) / len(s) for s in (det, rest)))
    find = _ablated(lead("sampler", "det", ["sto", "con"]))
    claim = tested_in("graph_ablation", "scores", "deap")
    yield claim("DET is the best sampler", "gain", gap, find, spread=margin)

    def again(table: pd.DataFrame, _own: bool) -> Findings:
        noisy = where(table, sampler=["sto", "con"])
        measure = lead("graphs", "its own", "its own, sampled again")
        return Findings(measure(noisy), learnable=learnable(noisy))

    claim = tested_in("graph_ablation", "swaps", "deap")
    yield claim("Sampling the graph again hardly changes the accuracy", "tie", 0.002, again)
    claim = tested_in("graph_consistency_analysis", "consistency", "deap")
    yield claim("Repeated runs agree on their graphs beyond chance", "gain", math.nan, _reliability)
    found = Findings(obstacle="Real EEG comes with no true graph to check that against.")
    text = "The graphs match what is known of emotion in the brain"
    yield Claim(text, "gain", math.nan, "graph_structure_analysis", None, lambda *_: found)
