"""The claims of Aracena et al. Accuracies are shares of 1 here, where the paper has percentages."""

from collections.abc import Callable, Iterator

import pandas as pd

from eegbook.studies.ledger.reading import (
    Measure,
    above,
    difference,
    lead,
    learnable,
    scored,
    tested_in,
    where,
)
from eegbook.studies.ledger.rules import Claim, Findings
from eegbook.support.records import read_published

Find = Callable[[pd.DataFrame, bool], Findings]
PEOPLE, NARROW = "leave one person out", "stats-svm (sigma 1)"
#: The split behind each published score. ALREE is LREE with its sign changed.
SPLITS = {"lree-knn": "10-fold", NARROW: PEOPLE}
SPLITS |= dict.fromkeys(["lree-lda", "lree-qda"], "leave one trial out")
LARGEST_CLASS = 18 / 40  # of the labels in the released code
UNSTATED = "But the paper does not say how it split the data, and we hold out people."


def _one_label(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of the first label that some method finds in new people, or else of the first."""
    table = table.assign(split=table.get("split", PEOPLE), label=table.get("label", ""))
    table = table.fillna({"split": PEOPLE, "label": ""})
    parts = [rows for _, rows in table.groupby("label", sort=False)]
    return next((rows for rows in parts if learnable(where(rows, split=PEOPLE))), parts[0])


def _find(measure: Measure, held_out: Measure | None = None) -> Find:
    """Each method under its own published split, and all of them on new people."""

    def find(table: pd.DataFrame, own: bool) -> Findings:
        table = _one_label(table)
        people, rows = where(table, split=PEOPLE), where(table, metric="accuracy")
        protocol = measure(rows[rows["method"].map(SPLITS) == rows["split"]])
        unseen = (held_out or measure)(where(people, metric="accuracy"))
        label = table["label"].iloc[0]
        remark = f"Our label is {label}." if label and not own else ""
        return Findings(protocol, unseen, None, learnable(people), remark=remark)

    return find


def _only(method: str, measure: Measure = scored) -> Measure:
    return lambda rows: measure(where(rows, method=method))


def _searched(measure: Measure) -> Find:
    def find(table: pd.DataFrame, _own: bool) -> Findings:
        ours = measure(where(table, metric="accuracy"))
        remark = "Our network has a normalised head."
        return Findings(ours, ours, None, learnable(_one_label(table)), remark=remark)

    return find


def _competitive(table: pd.DataFrame, _own: bool) -> Findings:
    table = _one_label(table)
    repaired = where(table, method="channel-cnn, normalised head")
    cnn, qda = where(table, method="channel-cnn"), where(table, method="lree-qda")
    cnn = cnn if repaired.empty else repaired
    ours = difference(where(cnn, metric="accuracy"), where(qda, metric="accuracy"))
    if learnable(table) and not learnable(pd.concat([cnn, qda])):
        return Findings(
            ours, ours, obstacle="Neither finds the label, so a tie would mean nothing."
        )
    remark = "" if repaired.empty else "Our network has a normalised head."
    return Findings(ours, ours, None, learnable(table), remark=remark)


def claims() -> Iterator[Claim]:
    paper = read_published("aracena_accuracy").set_index("method")["value"] / 100
    paper = paper.rename({"alree-knn": "lree-knn", "stats-svm": NARROW})
    claim = tested_in("statistical_features", "scores", "deap")
    text = f"Six statistics and an SVM get {paper[NARROW]:.0%}"
    yield claim(text, "score", paper[NARROW], _find(_only(NARROW)))
    statistics = "statistical_features", "scores"
    claim = tested_in("wavelet_features", "scores", "deap", instalment="diagonal", also=statistics)
    for method, name in (("lree-knn", "k-NN"), ("lree-lda", "LDA"), ("lree-qda", "QDA")):
        text = f"Wavelet energies and {name} get {paper[method]:.2%}"
        yield claim(text, "score", paper[method], _find(_only(method)))
    gap, find = paper["lree-qda"] - LARGEST_CLASS, _find(_only("lree-qda", above))
    yield claim(
        "Wavelet energies and QDA beat a constant answer", "gain", gap, find, unseen="stand-in"
    )
    gap, find = paper["lree-lda"] - paper["lree-knn"], _find(lead("method", "lree-lda", "lree-knn"))
    yield claim("LDA beats k-NN", "gain", gap, find, unseen="stand-in")
    yield claim(
        "Wavelet energies beat the six statistics",
        "gain",
        paper["lree-qda"] - paper[NARROW],
        _find(lead("method", "lree-qda", NARROW), lead("method", "lree-qda", "stats-svm")),
        unseen="stand-in",
        remark="On held-out people, the SVM has a kernel wide enough to see.",
    )

    others = {"also": ("unified_evaluation", "scores"), "departure": UNSTATED}
    claim = tested_in("per_channel_cnn", "test", "deap", **others)
    find = _searched(lambda rows: scored(where(rows, setting="each fold's winner")))
    text = f"The best per-channel CNN gets {paper['channel-cnn']:.0%}"
    yield claim(text, "score", paper["channel-cnn"], find)
    stages = read_published("aracena_stages").set_index("stages")["value"] / 100
    find = _searched(lead("setting", "starting point", "n_stages = 1"))
    yield claim("Two stages of filters beat one", "gain", stages[2] - stages[1], find)
    claim = tested_in("unified_evaluation", "scores", "deap", departure=UNSTATED, slack=0.05)
    gap = paper["channel-cnn"] - paper["lree-qda"]
    yield claim("Learned features do as well as wavelet energies", "tie", gap, _competitive)
