"""The five papers' tables and headline claims, and where in our tables each is tested.

Accuracies are shares of 1 here, also where a paper prints percentages.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.studies.preference import preference_contrasts
from eegbook.support.records import read_published

Measure = Callable[[pd.DataFrame], Estimate]
scored = Estimate.scored


def _where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    """The rows that have each value, or one of each list of values."""
    for column, value in wanted.items():
        table = table[table[column].isin(value if isinstance(value, list) else [value])]
    return table


def _across(
    column: str, *values: str | None, measure: Measure = scored, **wanted: object
) -> Callable[[pd.DataFrame], Findings]:
    """``measure`` of the rows whose ``column`` marks the protocol, held-out data and control."""

    def find(table: pd.DataFrame) -> Findings:
        parts = (_where(table, **wanted, **{column: value}) for value in values)
        return Findings(*(measure(rows) if len(rows) else None for rows in parts))

    return find


def _once(measure: Measure = scored, **wanted: object) -> Callable[[pd.DataFrame], Findings]:
    return lambda table: Findings(measure(_where(table, **wanted)))


def _cells(*columns: str) -> Measure:
    return lambda rows: scored(rows, *columns)


def _lead(column: str, winners: object, others: object) -> Measure:
    return lambda rows: (
        scored(_where(rows, **{column: winners})) - scored(_where(rows, **{column: others}))
    )


def _over_baseline(rows: pd.DataFrame) -> Estimate:
    return scored(rows) - rows["baseline"].mean()


def _arithmetic(text: str, kind: str, published: float, chapter: str, ours: float) -> Claim:
    return Claim(text, kind, published, chapter, None, lambda _: Findings(Estimate.of(ours)))


def _tested_in(
    chapter: str, table: str, own: str | None = None, **rest: Any
) -> Callable[..., Claim]:
    """Makes claims from their text, kind, published value and ``find``."""
    return lambda text, kind, published, find: Claim(
        text, kind, published, chapter, table, find, own, **rest
    )


def _worst_people(errors: pd.DataFrame) -> Estimate:
    """The worst 3 in 32's share of the errors, beyond what shuffling whole trials gives them."""
    people, wrong = pd.factorize(errors["subject"])[0], errors["misclassified"].to_numpy()
    few, rng = max(1, round(3 / 32 * (people.max() + 1))), np.random.default_rng(0)
    seen, *chance = (
        np.sort(np.bincount(people, amounts))[-few:].sum() / max(wrong.sum(), 1)
        for amounts in [wrong, *(rng.permutation(wrong) for _ in range(1000))]
    )
    return Estimate.of(seen - np.mean(chance), np.quantile(chance, 0.975) - np.mean(chance))


def moon() -> Iterator[Claim]:
    cell = ["network", "order", "feature"]
    f1, rmse = (read_published(name).set_index(cell)["value"] for name in ("moon_f1", "moon_rmse"))
    contrasts = preference_contrasts(f1.reset_index())
    main = partial(_across, "test", "random windows", "held-out trials", "random windows, control")
    # With only trials held out, knowing a person's habit of rating would pass for reading the EEG.
    people = partial(
        _across, "test", "random windows", "held-out people", "random windows, control"
    )
    grid = partial(_across, "hold_out", "window", "trial")
    claim = _tested_in("preference_classification", "main", "deap")
    in_grid = _tested_in("preference_classification", "grid", "deap")
    text = "Best F1, above all the earlier work of Table I"
    yield claim(text, "score", f1.max(), main(metric="macro_f1"))
    find = grid(measure=_cells(*cell), metric="macro_f1")
    yield in_grid("Table II, mean of 21 F1 scores", "score", f1, find)
    text = "EEG predicts the rating: F1 minus a coin's 0.5; held out by person"
    find = people(measure=lambda rows: scored(rows) - 0.5, metric="macro_f1")
    yield claim(text, "gain", f1.max() - 0.5, find)
    find = grid(measure=_lead("order", ["distance", "random"], "map"), metric="macro_f1")
    yield in_grid("Connectivity beats power", "gain", contrasts["connectivity minus power"], find)
    text = "The distance order beats a random one"
    find = grid(measure=_lead("order", "distance", "random"), metric="macro_f1")
    yield in_grid(text, "gain", contrasts["distance minus random order"], find)

    claim = _tested_in("score_regression", "main", "deap", slack=0.1)
    in_grid = _tested_in("score_regression", "grid", "deap", slack=0.1)
    yield claim("Best RMSE, in rating points", "score", rmse.min(), main(metric="rmse"))
    find = grid(measure=_cells(*cell), metric="rmse")
    yield in_grid("Table III, mean of 21 RMSEs", "score", rmse, find)

    claim = _tested_in("misclassification_histograms", "errors", "deap")
    text = "Some people are harder: the worst few's share of errors, minus its chance level"
    yield claim(text, "gain", math.nan, _once(_worst_people))
    n_windows = 32 * 40 * ((60 - 3) // 0.5 + 1)
    yield _arithmetic("The number of windows", "count", 147_200, "cnn_structures", n_windows)


def xu() -> Iterator[Claim]:
    paper = read_published("xu_accuracy").set_index("method")[["cell", "trial"]] / 100
    cells = paper.rename_axis(columns="level").stack()
    networks, classical = ["too", "stqv-convnet"], ["fbcsp-svm", "fbcsp-lda", "fbcsp-nbpw"]
    claim = _tested_in("too_accuracy", "scores", "files")
    # The paper's protocol already holds out people, so those two columns are the same.
    too = partial(_across, "method", "too", "too", "too, control", metric="accuracy", level="trial")
    both = partial(_across, "metric", "accuracy", "accuracy")
    yield claim("TOO's accuracy by trial", "score", cells["too", "trial"], too())
    find = both(measure=_cells("method", "level"), method=list(paper.index))
    yield claim("Table 1, mean of 10 accuracies", "score", cells, find)
    text = "TOO reads the mental state: accuracy minus a constant answer's"
    yield claim(text, "gain", math.nan, too(measure=_over_baseline))
    gap = cells["too", "trial"] - cells["stqv-convnet", "trial"]
    find = both(measure=_lead("method", *networks), level="trial")
    yield claim("TOO is as accurate by trial as sliding windows", "tie", gap, find)
    gap = paper["cell"][networks].mean() - paper["cell"][classical].mean()
    find = both(measure=_lead("method", networks, classical), level="cell")
    yield claim("The networks beat FBCSP by cell", "gain", gap, find)

    text, slices = "TOO's share of the FLOPs; ours is the least possible", 4194 / 294
    yield _arithmetic(text, "floor", 0.1116, "too_flop_counting", (slices + 7) / 2 / (4 * slices))
    text = "The spread of trial lengths in seconds; ours is the most possible"
    yield _arithmetic(text, "ceiling", 5.86, "too_accuracy", math.sqrt((15 - 10.57) * (10.57 - 5)))


def _over_best_baseline(rows: pd.DataFrame) -> Estimate:
    baselines = rows[~rows["method"].str.startswith("gnn")]
    return scored(_where(rows, method="gnn")) - scored(baselines.nlargest(1, "value"))


def _consistencies(rows: pd.DataFrame) -> Estimate:
    values = rows.set_index("cell")["consistency"] / 100
    return Estimate(values, 0 * values)


def _edge_auroc(rows: pd.DataFrame) -> Estimate:
    network = rows[rows["estimate"].str.startswith("network")]
    return Estimate.mean_of(network.groupby("estimate")["auroc"].mean() - 0.5)


def jang() -> Iterator[Claim]:
    tests = ("held-out segments", "held-out trials", "held-out segments, control")
    ways = partial(_across, "test", *tests, metric="accuracy")
    for name in ("DEAP", "DREAMER"):
        first, second, third = (
            _where(read_published(f"jang_{table}"), dataset=name)
            for table in ("accuracy", "ablation", "consistency")
        )
        accuracy = first.set_index("method")["value"] / 100
        ablation = second.set_index(["sampler", "layers"])["value"] / 100
        agreement = third.set_index(third["sampler"] + " " + third["layers"])["value"] / 100
        identify = _tested_in("video_identification", "scores", name.lower())
        ablate = _tested_in("graph_ablation", "scores", name.lower())
        repeat = _tested_in("graph_consistency_analysis", "consistency", name.lower())
        text = f"The graph network's accuracy on {name}"
        yield identify(text, "score", accuracy["gnn"], ways(method="gnn"))
        text = f"Table I, mean of 9 accuracies on {name}"
        yield identify(text, "score", accuracy, ways(measure=_cells("method")))
        text = f"Table II, mean of 15 accuracies on {name}"
        yield ablate(text, "score", ablation, _once(_cells("sampler", "layers")))
        text = f"Table III, mean of 15 consistencies on {name}"
        yield repeat(text, "score", agreement, _once(_consistencies))
        if name != "DEAP":
            continue
        gap = accuracy["gnn"] - accuracy.drop(["gnn", "gnn-complete"]).max()
        yield identify("It beats the best baseline", "gain", gap, ways(measure=_over_best_baseline))
        gap = accuracy["gnn"] - accuracy["gnn-complete"]
        find = ways(measure=_lead("method", "gnn", "gnn-complete"))
        yield identify("The learned graph beats the complete one", "gain", gap, find)
        gap = ablation["det"].mean() - ablation.drop("det", level=0).mean()
        find = _once(_lead("sampler", "det", ["sto", "con"]))
        yield ablate("DET is the best sampler", "gain", gap, find)
        text = "The graphs are reliable: consistency minus its chance level"
        find = _once(lambda rows: Estimate.mean_of((rows["consistency"] - rows["chance"]) / 100))
        yield repeat(text, "gain", math.nan, find)
    claim = _tested_in("graph_structure_analysis", "recovery")
    text = "The graphs are meaningful: AUROC for planted edges minus 0.5"
    yield claim(text, "gain", math.nan, _once(_edge_auroc))


def aracena() -> Iterator[Claim]:
    paper = read_published("aracena_accuracy").set_index("method")["value"] / 100
    claim = _tested_in("statistical_features", "scores", "deap")
    narrow = _across("metric", "accuracy", "accuracy", method="stats-svm (sigma 1)")
    yield claim("Six statistics and an SVM", "score", paper["stats-svm"], narrow)
    wavelet = _tested_in("wavelet_features", "scores", "deap")
    splits = {
        "alree-knn": "10-fold",
        "lree-lda": "leave one trial out",
        "lree-qda": "leave one trial out",
    }
    for method, split in splits.items():
        ways = partial(
            _across, "split", split, "leave one person out", metric="accuracy", method=method
        )
        yield wavelet(f"Wavelet energies, {method}", "score", paper[method], ways())
    # 0.45 is the largest class's share of the labels in the paper's released code.
    gap = paper["lree-qda"] - 0.45
    yield wavelet("lree-qda beats a constant answer", "gain", gap, ways(measure=_over_baseline))

    def rating(table: pd.DataFrame) -> pd.DataFrame:
        return _where(table, label=table["label"].iloc[0])

    claim = _tested_in("unified_evaluation", "scores", "deap")
    people = partial(_across, "metric", "accuracy", "accuracy")
    text = "The per-channel CNN; its split is unstated, and ours holds out people"
    cnn = people(method="channel-cnn")
    yield claim(text, "score", paper["channel-cnn"], lambda table: cnn(rating(table)))
    text, gap = "Wavelet energies beat the six statistics", paper["lree-qda"] - paper["stats-svm"]
    lead = people(measure=_lead("method", "lree-qda", "stats-svm"))
    yield claim(text, "gain", gap, lambda table: lead(rating(table)))


def _sizes(rows: pd.DataFrame) -> Estimate:
    values = rows.set_index("task")["examples"].drop("bmnist_2", errors="ignore")
    return Estimate(values, 0 * values)


def jolly() -> Iterator[Claim]:
    paper = read_published("jolly_scores").rename(columns={"task": "name"})
    sizes = read_published("jolly_tasks").set_index("task")["examples"]
    cells, methods = paper.set_index(["name", "method"]), list(paper["method"].unique())
    claim = _tested_in("five_tasks", "tasks", "bmnist")
    yield claim("Table I, mean examples of 5 data sets", "score", sizes, _once(_sizes))

    claim = _tested_in("encoder_comparison", "scores", "bmnist")
    by_cell = partial(_once, _cells("name", "method"), method=methods)
    text = "Table II, mean of 30"
    yield claim(f"{text} accuracies", "score", cells["accuracy"], by_cell(metric="accuracy"))
    yield claim(f"{text} F1 scores", "score", cells["f1"], by_cell(metric="macro_f1"))
    means = paper.groupby("method")["accuracy"].mean()
    text = "The GRU network beats EEGNet, on average over tasks"
    find = _once(_lead("method", "gru", "eegnet"), metric="accuracy")
    yield claim(text, "gain", means["gru"] - means["eegnet"], find)

    claim = _tested_in("universal_transfer", "scores")
    text = "An encoding serves other tasks: our own encoder, pretrained minus random"
    arms = ["pretrained, frozen", "pretrained, fine-tuned"], ["random, frozen", "from scratch"]
    yield claim(text, "gain", math.nan, _once(_lead("arm", *arms)))


PAPERS = {"Moon": moon, "Xu": xu, "Jang": jang, "Aracena": aracena, "Jolly": jolly}
