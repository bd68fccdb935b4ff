"""The five papers' tables and headline claims, and where in our tables each is tested.

Accuracies are shares of 1 here, also where a paper prints percentages.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from eegbook._records import read_published
from eegbook.studies.ledger.rules import Claim, Estimate, Findings
from eegbook.studies.preference import preference_contrasts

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


def _computed(value: float) -> Callable[[pd.DataFrame], Findings]:
    return lambda _: Findings(Estimate.of(value))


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
    claim = partial(Claim, chapter="preference_classification", own="deap")
    yield claim(
        "Best F1, above all the earlier work of Table I",
        "score",
        f1.max(),
        table="main",
        find=main(metric="macro_f1"),
    )
    yield claim(
        "Table II, mean of 21 F1 scores",
        "score",
        f1,
        table="grid",
        find=grid(measure=_cells(*cell), metric="macro_f1"),
    )
    yield claim(
        "EEG predicts the rating: F1 minus a coin's 0.5; held out by person",
        "gain",
        f1.max() - 0.5,
        table="main",
        find=people(measure=lambda rows: scored(rows) - 0.5, metric="macro_f1"),
    )
    for text, name, winners, others in (
        ("Connectivity beats power", "connectivity minus power", ["distance", "random"], "map"),
        (
            "The distance order beats a random one",
            "distance minus random order",
            "distance",
            "random",
        ),
    ):
        find = grid(measure=_lead("order", winners, others), metric="macro_f1")
        yield claim(text, "gain", contrasts[name], table="grid", find=find)
    claim = partial(Claim, chapter="score_regression", own="deap", slack=0.1)
    yield claim(
        "Best RMSE, in rating points", "score", rmse.min(), table="main", find=main(metric="rmse")
    )
    yield claim(
        "Table III, mean of 21 RMSEs",
        "score",
        rmse,
        table="grid",
        find=grid(measure=_cells(*cell), metric="rmse"),
    )
    yield Claim(
        "Some people are harder: the worst few's share of errors, minus its chance level",
        "gain",
        math.nan,
        "misclassification_histograms",
        "errors",
        _once(_worst_people),
        "deap",
    )
    yield Claim(
        "The number of windows",
        "count",
        147_200,
        "cnn_structures",
        None,
        _computed(32 * 40 * ((60 - 3) // 0.5 + 1)),
    )


def xu() -> Iterator[Claim]:
    paper = read_published("xu_accuracy").set_index("method")[["cell", "trial"]] / 100
    cells = paper.rename_axis(columns="level").stack()
    networks, classical = ["too", "stqv-convnet"], ["fbcsp-svm", "fbcsp-lda", "fbcsp-nbpw"]
    claim = partial(Claim, chapter="too_accuracy", table="scores", own="files")
    # The paper's protocol already holds out people, so those two columns are the same.
    too = partial(_across, "method", "too", "too", "too, control", metric="accuracy", level="trial")
    both = partial(_across, "metric", "accuracy", "accuracy")
    yield claim("TOO's accuracy by trial", "score", cells["too", "trial"], find=too())
    yield claim(
        "Table 1, mean of 10 accuracies",
        "score",
        cells,
        find=both(measure=_cells("method", "level"), method=list(paper.index)),
    )
    yield claim(
        "TOO reads the mental state: accuracy minus a constant answer's",
        "gain",
        math.nan,
        find=too(measure=_over_baseline),
    )
    yield claim(
        "TOO is as accurate by trial as sliding windows",
        "tie",
        cells["too", "trial"] - cells["stqv-convnet", "trial"],
        find=both(measure=_lead("method", *networks), level="trial"),
    )
    yield claim(
        "The networks beat FBCSP by cell",
        "gain",
        paper["cell"][networks].mean() - paper["cell"][classical].mean(),
        find=both(measure=_lead("method", networks, classical), level="cell"),
    )
    slices = 4194 / 294
    yield Claim(
        "TOO's share of the FLOPs; ours is the least possible",
        "floor",
        0.1116,
        "too_flop_counting",
        None,
        _computed((slices + 7) / 2 / (4 * slices)),
    )
    yield Claim(
        "The spread of trial lengths in seconds; ours is the most possible",
        "ceiling",
        5.86,
        "too_accuracy",
        None,
        _computed(math.sqrt((15 - 10.57) * (10.57 - 5))),
    )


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
        claim = partial(Claim, own=name.lower())
        identify = partial(claim, chapter="video_identification", table="scores")
        ablate = partial(claim, chapter="graph_ablation", table="scores")
        repeat = partial(claim, chapter="graph_consistency_analysis", table="consistency")
        yield identify(
            f"The graph network's accuracy on {name}",
            "score",
            accuracy["gnn"],
            find=ways(method="gnn"),
        )
        yield identify(
            f"Table I, mean of 9 accuracies on {name}",
            "score",
            accuracy,
            find=ways(measure=_cells("method")),
        )
        yield ablate(
            f"Table II, mean of 15 accuracies on {name}",
            "score",
            ablation,
            find=_once(_cells("sampler", "layers")),
        )
        yield repeat(
            f"Table III, mean of 15 consistencies on {name}",
            "score",
            agreement,
            find=_once(_consistencies),
        )
        if name != "DEAP":
            continue
        yield identify(
            "It beats the best baseline",
            "gain",
            accuracy["gnn"] - accuracy.drop(["gnn", "gnn-complete"]).max(),
            find=ways(measure=_over_best_baseline),
        )
        yield identify(
            "The learned graph beats the complete one",
            "gain",
            accuracy["gnn"] - accuracy["gnn-complete"],
            find=ways(measure=_lead("method", "gnn", "gnn-complete")),
        )
        yield ablate(
            "DET is the best sampler",
            "gain",
            ablation["det"].mean() - ablation.drop("det", level=0).mean(),
            find=_once(_lead("sampler", "det", ["sto", "con"])),
        )
        yield repeat(
            "The graphs are reliable: consistency minus its chance level",
            "gain",
            math.nan,
            find=_once(lambda rows: Estimate.mean_of((rows["consistency"] - rows["chance"]) / 100)),
        )
    yield Claim(
        "The graphs are meaningful: AUROC for planted edges minus 0.5",
        "gain",
        math.nan,
        "graph_structure_analysis",
        "recovery",
        _once(_edge_auroc),
    )


def aracena() -> Iterator[Claim]:
    paper = read_published("aracena_accuracy").set_index("method")["value"] / 100
    claim = partial(Claim, own="deap")
    narrow = _across("metric", "accuracy", "accuracy", method="stats-svm (sigma 1)")
    yield claim(
        "Six statistics and an SVM",
        "score",
        paper["stats-svm"],
        "statistical_features",
        "scores",
        narrow,
    )
    wavelet = partial(claim, chapter="wavelet_features", table="scores")
    splits = {
        "alree-knn": "10-fold",
        "lree-lda": "leave one trial out",
        "lree-qda": "leave one trial out",
    }
    for method, split in splits.items():
        ways = partial(
            _across, "split", split, "leave one person out", metric="accuracy", method=method
        )
        yield wavelet(f"Wavelet energies, {method}", "score", paper[method], find=ways())
    # 0.45 is the largest class's share of the labels in the paper's released code.
    yield wavelet(
        "lree-qda beats a constant answer",
        "gain",
        paper["lree-qda"] - 0.45,
        find=ways(measure=_over_baseline),
    )

    def rating(table: pd.DataFrame) -> pd.DataFrame:
        return _where(table, label=table["label"].iloc[0])

    unified = partial(claim, chapter="unified_evaluation", table="scores")
    people = partial(_across, "metric", "accuracy", "accuracy")
    cnn, lead = (
        people(method="channel-cnn"),
        people(measure=_lead("method", "lree-qda", "stats-svm")),
    )
    yield unified(
        "The per-channel CNN; its split is unstated, and ours holds out people",
        "score",
        paper["channel-cnn"],
        find=lambda table: cnn(rating(table)),
    )
    yield unified(
        "Wavelet energies beat the six statistics",
        "gain",
        paper["lree-qda"] - paper["stats-svm"],
        find=lambda table: lead(rating(table)),
    )


def _sizes(rows: pd.DataFrame) -> Estimate:
    values = rows.set_index("task")["examples"].drop("bmnist_2", errors="ignore")
    return Estimate(values, 0 * values)


def jolly() -> Iterator[Claim]:
    paper, sizes = (
        read_published("jolly_scores").rename(columns={"task": "name"}),
        read_published("jolly_tasks"),
    )
    cells, methods = paper.set_index(["name", "method"]), list(paper["method"].unique())
    yield Claim(
        "Table I, mean examples of 5 data sets",
        "score",
        sizes.set_index("task")["examples"],
        "five_tasks",
        "tasks",
        _once(_sizes),
        "bmnist",
    )
    claim = partial(Claim, chapter="encoder_comparison", table="scores", own="bmnist")
    for text, column, metric in (
        ("accuracies", "accuracy", "accuracy"),
        ("F1 scores", "f1", "macro_f1"),
    ):
        yield claim(
            f"Table II, mean of 30 {text}",
            "score",
            cells[column],
            find=_once(_cells("name", "method"), metric=metric, method=methods),
        )
    means = paper.groupby("method")["accuracy"].mean()
    yield claim(
        "The GRU network beats EEGNet, on average over tasks",
        "gain",
        means["gru"] - means["eegnet"],
        find=_once(_lead("method", "gru", "eegnet"), metric="accuracy"),
    )
    pretrained = _lead(
        "arm", ["pretrained, frozen", "pretrained, fine-tuned"], ["random, frozen", "from scratch"]
    )
    yield Claim(
        "An encoding serves other tasks: our own encoder, pretrained minus random",
        "gain",
        math.nan,
        "universal_transfer",
        "scores",
        _once(pretrained),
    )


PAPERS = {"Moon": moon, "Xu": xu, "Jang": jang, "Aracena": aracena, "Jolly": jolly}
